package cuda_test

import (
	"context"
	"fmt"
	"log"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/cuda"
	"github.com/eigpu/eigpu/engine"
)

// Use the GPUs where there are any, and the CPU elsewhere.
func ExampleNew() {
	backend, err := cuda.New(cuda.Options{})
	if err != nil { // it says why there is no GPU
		backend, err = cpu.New(cpu.Options{})
	}
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = backend.Close() }()

	a := tensor.New(tensor.WithShape(2, 2), tensor.WithBacking([]float32{1, 2, 3, 4}))
	product, err := backend.Multiply(context.Background(), a, a, engine.TransposeB)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(product.Float32s())
	// Output: [5 11 11 25]
}
