package circuit_test

import (
	"context"
	"fmt"
	"log"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/circuit"
)

func Example() {
	ctx, backend := context.Background(), cpu.Reference()
	atoms := tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float32{1, 0, 0.6, 0.8, -0.6, 0.8}))
	c, err := circuit.Build(ctx, backend, atoms, circuit.Design{Kind: circuit.SVD, Variance: 0.99})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(c.Interneurons), "interneurons,", c.Violations(), "weights of the wrong sign")

	lca := engine.LCA{Lambda: 0.1, Step: 0.1, Steps: 500}
	simulation, err := c.Simulate(ctx, backend, circuit.Dynamics{Rule: circuit.Synaptic}, lca)
	if err != nil {
		log.Fatal(err)
	}
	codes, err := simulation.Encode(ctx, tensor.New(tensor.WithShape(1, 2), tensor.WithBacking([]float32{0.6, 0.8})))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rates %.2f\n", codes.Rates.Float32s())
	if err := simulation.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 4 interneurons, 0 weights of the wrong sign
	// rates [0.00 0.90 0.00]
}
