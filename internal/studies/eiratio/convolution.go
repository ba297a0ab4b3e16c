package eiratio

import (
	"context"
	"math"
	"slices"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/circuit"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/coding/convolution"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/imageset"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// checkStride refuses the keys that a convolutional network has no use for.
func (p *point) checkStride() error {
	plain := defaults()
	var key string
	switch {
	case p.Stride == 0:
		return nil
	case p.Patch%p.Stride != 0:
		return fault.Optionf("stride", "`stride=%d` does not divide `patch=%d`, so the filters cannot be cut into whole tiles; change one of them", p.Stride, p.Patch)
	case p.Kind != string(circuit.SVD):
		key = "kind"
	case p.Volume.Synapse != 0:
		key = "volume.synapse"
	case !p.Learns():
		key = "dictionary"
	case p.Data.Path != "":
		key = "data.path"
	case p.Learn.Rule != plain.Learn.Rule:
		key = "learn.rule"
	case p.Learn.Start != plain.Learn.Start:
		key = "learn.start"
	default:
		return nil
	}
	return fault.Optionf(key, "`%s` applies only to a network of patches; with `stride`, leave it at its default", key)
}

// addConvolutionCost puts the test of a convolutional network in place of that of patches.
func (p *point) addConvolutionCost(cost *study.Cost) {
	side := convolution.CropFilters*p.Patch/p.Stride + 1
	cells := side * side * p.cells().excitatory
	pixels := convolution.CropFilters * convolution.CropFilters * p.Pixels()
	cost.Time = convolution.StepTime(pixels, cells, p.Pixels(), 2*float64(p.Test.Patches)*float64(p.LCA.Steps))
	cost.Memory += 3 * 4 * int64(cells+pixels) * int64(min(p.Test.Patches, coding.Block))
	recorded := p.Record.Bytes(p.Test.Patches, pixels, side*side*p.Neurons)
	cost.Memory += 2 * recorded
	cost.Disk += recorded + 2*4*coding.Examples*int64(pixels)
}

// A convolutionalTest sends test crops through a convolutional circuit. Its measures are for one position, which has
// a cell of each E map and of each I map.
type convolutionalTest struct {
	*point
	env         *study.Env
	crops       convolution.Crops
	exact       *convolution.Layer
	circuit     *convolution.Circuit
	lca         engine.LCA
	seen        *activity
	exactErrors []float64
}

// runConvolutional is Run for a point with a stride.
func (p *point) runConvolutional(ctx context.Context, env *study.Env) (*study.Result, error) {
	images, err := p.OpenFor(ctx, env)
	if err != nil {
		return nil, err
	}
	learning := coding.LearningShare(p.Cost())
	t := &convolutionalTest{point: p, env: env}
	if err := t.build(ctx, images, func(done float64) { env.Progress(learning * done) }); err != nil {
		return nil, err
	}
	tiles, err := images.WithPatch(p.Stride)
	if err != nil {
		return nil, err
	}
	power, err := spectrum(ctx, env, tiles)
	if err != nil {
		return nil, err
	}

	cells := p.cells()
	result := p.newResult(t.seen.net)
	delete(result.Measures, "synapses") // its formula is for patches
	stable, err := coding.Evaluation{
		Samples: t.crops, Test: p.Test, Record: p.Record, Seed: env.Seed, Memory: env.Memory, Cells: cells.excitatory + cells.inhibitory,
		Progress: func(done float64) { env.Progress(learning + (1-learning)*done) },
		Respond:  func(crops dense.Matrix, _ int) (*coding.Response, error) { return t.respond(ctx, crops) },
		Finish: func(perPatch map[string][]float64, source []int) {
			perPatch[exactColumn] = t.exactErrors
			result.Arrays[spectrumArray] = power
			result.Arrays[imageErrorsArray] = imageErrors(perPatch["recon_error"], source)
			t.describe(result)
		},
	}.Run(ctx, result)
	if !stable {
		result.Diverged = cells.divergence()
	}
	return result, err
}

// build learns the filters, and wires their inhibition.
func (t *convolutionalTest) build(ctx context.Context, images *imageset.Set, progress func(done float64)) error {
	backend, cells := t.env.Backend, t.cells()
	filters, err := t.dictionary().Get(ctx, t.env, progress)
	if err != nil {
		return err
	}
	if t.crops, err = convolution.ImageExamples(images.Images).Crops(cells.excitatory, t.Patch, t.Stride); err != nil {
		return err
	}
	layer := engine.Convolution{Filters: filters, Stride: t.Stride}
	if t.Stride < t.Patch { // or else only the rims of filters would reach the edge of a crop
		layer.Pad = engine.PadSame
	}
	if t.exact, err = convolution.NewLayer(backend, layer, t.crops.Shape()); err != nil {
		return err
	}
	t.lca = engine.LCA{
		Lambda: float32(t.threshold()), Step: float32(t.LCA.Step), Steps: t.LCA.Steps,
		Signed: t.LCA.Signed, Threshold: coding.Thresholds[t.LCA.Threshold],
	}
	if t.lca.Step == 0 {
		t.lca.Step = t.exact.AutoStep(t.lca.Threshold)
	} else {
		probe, _ := t.Test.DrawBlock(t.crops, t.env.Seed, 0)
		if err := t.exact.CheckStep(ctx, "lca.step", dense.View(probe), t.lca); err != nil {
			return err
		}
	}
	if t.circuit, err = t.exact.Truncated(ctx, backend, cells.inhibitory/t.CellsPerComponent); err != nil {
		return err
	}

	// The analysis of the inhibition takes each tile of a filter for a cell. They share that cell's self-excitation.
	tiles := cells.excitatory * t.circuit.Tiles()
	net := &network{
		Network:    &coding.Network{},
		excitation: slices.Repeat([]float64{1 / float64(t.circuit.Tiles())}, tiles),
		inhibition: make([]float64, tiles),
	}
	net.useComponents(t.circuit.Components, t.CellsPerComponent)
	t.circuit.Components = sparse.Components{Values: net.gains, Vectors: dense.Of(net.weights, net.interneurons, tiles)}
	t.seen = newActivity(net)
	return nil
}

// respond codes some crops with the circuit, and with exact inhibition. It returns nil if the circuit diverges.
func (t *convolutionalTest) respond(ctx context.Context, crops dense.Matrix) (*coding.Response, error) {
	rates, status, err := t.circuit.Encode(ctx, crops, t.lca)
	if err != nil || slices.Contains(status, engine.Diverged) {
		return nil, err
	}
	_, decoded, err := t.circuit.Measure(ctx, crops, rates)
	if err != nil {
		return nil, err
	}
	share := 1 / t.area()
	response := &coding.Response{Rates: rates, Interneurons: t.circuit.Interneurons(rates), Decoded: decoded, Hertz: share}
	t.seen.add(&coding.Response{
		Rates:        sumMaps(rates, t.crops.Filters, t.circuit.Tiles(), share),
		Interneurons: sumMaps(response.Interneurons, t.seen.net.interneurons, 1, share),
	})
	return response, t.addExactErrors(ctx, crops)
}

// area returns that of a crop without its padding, in positions.
func (t *convolutionalTest) area() float64 {
	return float64(t.crops.Y.Size*t.crops.X.Size) / float64(t.Stride*t.Stride)
}

// sumMaps returns, for each row, the sum of each of its maps times a factor. Each sum is repeated so many times.
func sumMaps(rows dense.Matrix, maps, repeats int, factor float64) dense.Matrix {
	sums := dense.Matrix{Rows: rows.Rows, Cols: maps * repeats}
	for values := range slices.Chunk(rows.Data, rows.Cols/maps) {
		sums.Data = append(sums.Data, slices.Repeat([]float32{float32(factor * dense.Sum(values))}, repeats)...)
	}
	return sums
}

func (t *convolutionalTest) addExactErrors(ctx context.Context, crops dense.Matrix) error {
	rates, status, err := t.exact.Encode(ctx, crops, t.lca)
	if err != nil {
		return err
	}
	fits, _, err := t.exact.Measure(ctx, crops, rates)
	for i, fit := range fits {
		defined := fit.SquaredNorm > 0 && status[i] == engine.OK
		t.exactErrors = append(t.exactErrors, coding.OrNaN(math.Sqrt(fit.SquaredError/fit.SquaredNorm), defined))
	}
	return err
}

// describe adds the analysis of the inhibition, and turns the counts for a crop into those for a position.
func (t *convolutionalTest) describe(result *study.Result) {
	t.seen.describe(result, t.LCA.Signed)
	result.Measures["active"] /= t.area()
	if !t.LCA.Signed { // an E cell gets the input of all its tiles
		result.Measures["excitation"] *= float64(t.circuit.Tiles())
		result.Measures["inhibition"] *= float64(t.circuit.Tiles())
	}
	for _, name := range []string{"patches", "reconstructions"} {
		result.Arrays[name] = dense.Of(result.Arrays[name].Float32s(), t.crops.ImageShape(result.Arrays[name].Shape()[0])...)
	}
}
