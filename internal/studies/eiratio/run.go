package eiratio

import (
	"context"
	"fmt"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

func (p *point) Run(ctx context.Context, env *study.Env) (*study.Result, error) {
	if p.Stride > 0 {
		return p.runConvolutional(ctx, env)
	}
	p, err := p.withData(ctx, env.Memory)
	if err != nil {
		return nil, err
	}
	images, err := p.openSamples(ctx, env)
	if err != nil {
		return nil, err
	}
	learning := coding.LearningShare(p.Cost())
	dictionary, err := p.atoms(ctx, env, func(done float64) { env.Progress(learning * done) })
	if err != nil {
		return nil, err
	}
	tests := &coding.LastDraw{Samples: images} // the first block is wanted three times
	probe, _ := p.Test.DrawBlock(tests, env.Seed, 0)
	lca, err := p.LCA.Resolve(ctx, env.Backend, dictionary, probe, p.threshold())
	if err != nil {
		return nil, err
	}
	net, err := p.wire(ctx, env, dictionary)
	if err != nil {
		return nil, err
	}
	defer func() { _ = net.Close() }()

	exact, err := p.exactErrors(ctx, env, tests, dictionary, lca)
	if err != nil {
		return nil, err
	}
	power, err := study.Derive(env.Memory, spectrumKey{p.Source, p.Data, env.Seed}, func() (*tensor.Dense, error) {
		return spectrum(ctx, env, images)
	})
	if err != nil {
		return nil, err
	}

	cells := p.cells()
	seen := newActivity(net)
	result := p.newResult(net)
	if p.Record.Codes && !p.Learns() {
		result.Arrays[coding.DictionaryArray] = dictionary
	}
	stable, err := coding.Evaluation{
		Samples: tests, Test: p.Test, Record: p.Record, Seed: env.Seed, Memory: env.Memory, Cells: cells.excitatory + cells.inhibitory,
		Progress: func(done float64) { env.Progress(learning + (1-learning)*done) },
		Respond: func(patches dense.Matrix, _ int) (*coding.Response, error) {
			response, err := net.respond(ctx, patches, lca, p.Record.Codes)
			if response != nil {
				seen.add(response)
			}
			return response, err
		},
		Finish: func(perPatch map[string][]float64, source []int) {
			if exact != nil {
				perPatch[exactColumn] = exact
			}
			result.Arrays[spectrumArray] = power
			seen.describe(result, p.LCA.Signed)
			result.Arrays[imageErrorsArray] = imageErrors(perPatch["recon_error"], source)
		},
	}.Run(ctx, result)
	if !stable {
		result.Diverged = cells.divergence()
	}
	return result, err
}

// newResult returns a result that holds the sizes of the network.
func (p *point) newResult(net *network) *study.Result {
	cells := p.cells()
	return &study.Result{
		Measures: map[string]float64{
			"n_e": float64(cells.excitatory), "n_i": float64(cells.inhibitory), "n_i_used": float64(net.interneurons),
			"synapses": p.synapses(cells), "volume": p.volumeOf(cells),
		},
		Arrays: study.Arrays{},
	}
}

// divergence explains why a network of these cells has diverged.
func (c census) divergence() string {
	return fmt.Sprintf("activity grew without bound: %d interneurons cannot restrain %d E cells; "+
		"a lower ratio, a higher lambda or fewer lca.steps would help", c.inhibitory, c.excitatory)
}

// atoms returns the E cells' dictionary: a learned one, or the first atoms of the user's.
func (p *point) atoms(ctx context.Context, env *study.Env, progress func(done float64)) (*tensor.Dense, error) {
	if p.Learns() {
		return p.dictionary().Get(ctx, env, progress)
	}
	own, err := p.OwnFor(env, p.Pixels())
	if err != nil {
		return nil, err
	}
	n := p.cells().excitatory
	if n < own.Rows {
		env.Warn(fmt.Sprintf("%s has more atoms than there are E cells; each point takes its first ones", p.File))
	}
	return own.Slice(0, n).Tensor(), nil
}
