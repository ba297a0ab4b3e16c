package eiratio

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/contract/summary"
	"github.com/eigpu/eigpu/internal/imageset"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

const (
	// exactColumn is the reconstruction error of the same dictionary with the whole of G, as with I cells to spare.
	exactColumn = "recon_error_exact"
	// spectrumArray is the mean square of the patches along each of their principal components, the largest first.
	spectrumArray = "patch_spectrum"
)

// exactErrors returns each test patch's reconstruction error under exact inhibition, or nil if that diverges.
func (p *point) exactErrors(ctx context.Context, env *study.Env, samples coding.Samples, dictionary *tensor.Dense, lca engine.LCA) ([]float64, error) {
	coder, err := env.Backend.Load(ctx, engine.Network{Dictionary: dictionary})
	if err != nil {
		return nil, err
	}
	defer func() { _ = coder.Close() }()
	var errors []float64
	for first := 0; first < p.Test.Patches; first += coding.Block {
		patches, _ := p.Test.DrawBlock(samples, env.Seed, first)
		more, err := relativeErrors(ctx, env.Backend, coder, dictionary, patches, lca)
		if more == nil || err != nil {
			return nil, err
		}
		errors = append(errors, more...)
	}
	return errors, nil
}

// relativeErrors codes some patches and returns the error of each, or nil if one diverges.
func relativeErrors(ctx context.Context, backend engine.Backend, coder engine.Coder, dictionary, patches *tensor.Dense, lca engine.LCA) (errors []float64, _ error) {
	if summarizer, ok := coder.(summary.Coder); ok {
		sums, err := summarizer.Summarize(ctx, patches, lca, summary.Request{})
		if err != nil || sums.Diverged {
			return nil, err
		}
		for _, patch := range sums.Patches {
			errors = append(errors, coding.RelativeError(patch))
		}
		return errors, nil
	}
	codes, err := coder.Encode(ctx, patches, lca)
	if err != nil || slices.Contains(codes.Status, engine.Diverged) {
		return nil, err
	}
	fits, err := sparse.Measure(ctx, backend, dictionary, patches, codes.Rates)
	for _, fit := range fits {
		errors = append(errors, coding.OrNaN(fit.RelativeError()))
	}
	return errors, err
}

// A spectrumKey holds all that the spectrum depends on.
type spectrumKey struct {
	images imageset.Source
	data   coding.Data
	seed   uint64
}

// spectrum returns the eigenvalues of the patches' matrix of second moments, in falling order.
func spectrum(ctx context.Context, env *study.Env, samples coding.Samples) (*tensor.Dense, error) {
	// XᵀX and XXᵀ have the same eigenvalues. Large patches take the second, to keep it quick.
	const largest = 1024
	count, product := 4*largest, engine.TransposeA
	if samples.Pixels() > largest {
		count, product = largest, engine.TransposeB
	}
	patches, _ := samples.Draw(env.Seed, imageset.TestStream, 0, count)
	moments, err := env.Backend.Multiply(ctx, patches, patches, product)
	if err != nil {
		return nil, err
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(moments.Shape()[0], dense.Float64s(moments)), false) {
		return nil, fmt.Errorf("the eigenvalues of %d patches did not converge", count)
	}
	values := eigen.Values(nil)
	slices.Reverse(values)
	for i, v := range values {
		values[i] = math.Max(v, 0) / float64(count)
	}
	return dense.Of(values), nil
}

// covered returns the share of a spectrum's sum that lies in its first n components.
func covered(spectrum []float64, n int) float64 {
	return floats.Sum(spectrum[:min(n, len(spectrum))]) / floats.Sum(spectrum)
}
