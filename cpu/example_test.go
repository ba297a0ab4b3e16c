package cpu_test

import (
	"context"
	"fmt"
	"log"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
)

// Three atoms compete to code a patch of two pixels. The one that matches it silences the others.
func Example() {
	ctx := context.Background()
	backend, err := cpu.New(cpu.Options{})
	if err != nil {
		log.Fatal(err)
	}
	atoms := tensor.New(tensor.WithShape(3, 2), tensor.WithBacking([]float32{1, 0, 0, 1, 0.6, 0.8}))
	coder, err := backend.Load(ctx, engine.Network{Dictionary: atoms})
	if err != nil {
		log.Fatal(err)
	}
	patches := tensor.New(tensor.WithShape(1, 2), tensor.WithBacking([]float32{1.2, 1.6}))
	codes, err := coder.Encode(ctx, patches, engine.LCA{Lambda: 0.1, Step: 0.1, Steps: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", codes.Rates.Float32s())
	// Output: [0.00 0.00 1.90]
}
