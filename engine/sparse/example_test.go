package sparse_test

import (
	"context"
	"fmt"
	"log"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
)

// With orthonormal atoms, the code is the patch less λ, where that is positive.
func ExampleMeasure() {
	ctx, backend := context.Background(), cpu.Reference()
	dictionary := tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float32{1, 0, 0, 1}))
	patches := tensor.New(tensor.WithShape(1, 2), tensor.WithBacking([]float32{1, 0.1}))

	coder, err := backend.Load(ctx, engine.Network{Dictionary: dictionary})
	if err != nil {
		log.Fatal(err)
	}
	codes, err := coder.Encode(ctx, patches, engine.LCA{Lambda: 0.2, Step: 0.1, Steps: 300})
	if err != nil {
		log.Fatal(err)
	}
	fits, err := sparse.Measure(ctx, backend, dictionary, patches, codes.Rates)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rates %.2f, energy %.3f\n", codes.Rates.Float32s(), fits[0].Energy(0.2))
	// Output: rates [0.80 0.00], energy 0.185
}
