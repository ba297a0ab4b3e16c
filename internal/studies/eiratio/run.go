package eiratio

import (
	"context"
	"fmt"

	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/studies/coding"
	"github.com/eigpu/eigpu/internal/study"
)

func (p *point) Run(ctx context.Context, env *study.Env) (*study.Result, error) {
	images, err := p.OpenFor(ctx, env)
	if err != nil {
		return nil, err
	}
	cost := p.Cost()
	learning := float64(cost.Shared[0].Time) / float64(cost.Shared[0].Time+cost.Time+1)
	dictionary, err := p.dictionary().Get(ctx, env, func(done float64) { env.Progress(learning * done) })
	if err != nil {
		return nil, err
	}
	probe, _ := images.Draw(env.Seed, coding.TestStream, 0, min(p.Test.Patches, coding.Block))
	lca, err := p.LCA.Resolve(ctx, env.Backend, dictionary, probe, p.Lambda)
	if err != nil {
		return nil, err
	}
	excitatory, inhibitory := coding.Split(p.Neurons, p.Ratio)
	net, err := coding.Truncated(ctx, env.Backend, dictionary, inhibitory)
	if err != nil {
		return nil, err
	}
	defer func() { _ = net.Close() }()

	result := &study.Result{
		Measures: map[string]float64{"n_e": float64(excitatory), "n_i": float64(inhibitory)},
		Arrays:   study.Arrays{},
	}
	stable, err := coding.Evaluation{
		Images: images, Test: p.Test, Seed: env.Seed, Cells: p.Neurons,
		Progress: func(done float64) { env.Progress(learning + (1-learning)*done) },
		Respond: func(patches dense.Matrix, _ int) (*coding.Response, error) {
			codes, err := net.Encode(ctx, patches.Tensor(), lca)
			if err != nil {
				return nil, err
			}
			return net.Response(ctx, codes, 1)
		},
	}.Run(ctx, result)
	if !stable {
		result.Diverged = fmt.Sprintf("activity grew without bound: %d interneurons cannot restrain %d E cells; "+
			"a lower ratio, a higher lambda or fewer lca.steps would help", inhibitory, excitatory)
	}
	return result, err
}
