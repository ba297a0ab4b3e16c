// Command outside uses eigpu as a library, from a module of its own: it learns a dictionary from an image
// of stripes, and checks that it codes new patches well.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	const side, lambda = 64, 0.05
	ctx := context.Background()
	pixels := make([]float32, side*side)
	for i := range pixels {
		pixels[i] = float32(math.Sin(0.9*float64(i%side)) + math.Sin(0.6*float64(i/side)))
	}
	images := []*tensor.Dense{tensor.New(tensor.WithShape(side, side), tensor.WithBacking(pixels))}
	if err := sparse.Whiten(ctx, images); err != nil {
		log.Fatal(err)
	}
	sampler := must(sparse.NewSampler(images, 8))
	backend := must(cpu.New(cpu.Options{}))

	learning := sparse.Learning{Atoms: 32, Lambda: lambda, Patches: 4000}
	dictionary := must(sparse.Learn(ctx, backend, sampler.Stream(1, "train"), learning)).Dictionary
	coder := must(backend.Load(ctx, engine.Network{Dictionary: dictionary}))
	patches, _ := sampler.Draw(1, "test", 0, 100)
	step := must(sparse.AutoStep(ctx, backend, dictionary, engine.Soft))
	codes := must(coder.Encode(ctx, patches, engine.LCA{Lambda: lambda, Step: step, Steps: 300}))

	mean := 0.0
	for _, fit := range must(sparse.Measure(ctx, backend, dictionary, patches, codes.Rates)) {
		mean += fit.Residual / fit.Norm / 100
	}
	fmt.Printf("mean reconstruction error %.3f\n", mean)
	if !(mean < 0.2) {
		log.Fatal("the stripes were not learned")
	}
}
