package spikingimages

import (
	"context"
	"fmt"
	"time"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/studies/ratiosweep"
	"github.com/eigpu/eigpu/internal/study"
)

// A responder is coding.Evaluation's Respond.
type responder func(patches dense.Matrix, first int) (*coding.Response, error)

func (p *point) Run(ctx context.Context, env *study.Env) (*study.Result, error) {
	images, err := p.OpenFor(ctx, env)
	if err != nil {
		return nil, err
	}
	stage := p.stages(env.Progress)
	var tuning []*tensor.Dense
	for _, d := range p.dictionaries() {
		dictionary, err := d.Get(ctx, env, stage(d.Cost().Time))
		if err != nil {
			return nil, err
		}
		tuning = append(tuning, dictionary)
	}
	excitatory, inhibitory := ratiosweep.Split(p.Neurons, p.Ratio)
	var respond responder
	if p.Network == efficient {
		respond, err = p.efficientNetwork(ctx, env, tuning[0], tuning[1])
	} else {
		var net *coding.Network
		if net, err = coding.TruncatedOnDevice(ctx, env.Backend, tuning[0], inhibitory); err != nil {
			return nil, err
		}
		defer func() { _ = net.Close() }()
		respond, err = p.lcaNetwork(ctx, env, images, net)
	}
	if err != nil {
		return nil, err
	}

	result := &study.Result{
		Measures: map[string]float64{"n_e": float64(excitatory), "n_i": float64(inhibitory)},
		Arrays:   study.Arrays{},
	}
	var firingE, firingI float64
	stable, err := coding.Evaluation{
		Samples: images, Test: p.Test, Record: p.Record, Seed: env.Seed, Memory: env.Memory, Cells: p.Neurons, Scaled: true, Progress: stage(p.Cost().Time),
		Respond: func(patches dense.Matrix, first int) (*coding.Response, error) {
			response, err := respond(patches, first)
			for n := 0; response != nil && n < patches.Rows; n++ {
				e, i := response.Firing(n)
				firingE, firingI = firingE+e, firingI+i
			}
			return response, err
		},
	}.Run(ctx, result)
	if !stable {
		result.Diverged = fmt.Sprintf("activity ran away with %d E and %d I cells; %s would help", excitatory, inhibitory, cures[p.Network])
		return result, err
	}
	result.Measures["rate_e"] = firingE / float64(excitatory) / float64(p.Test.Patches)
	result.Measures["rate_i"] = firingI / float64(inhibitory) / float64(p.Test.Patches)
	return result, err
}

var cures = map[string]string{
	rateLCA:    "a lower ratio, a higher lambda or fewer lca.steps",
	spikingLCA: "a lower ratio, a higher lambda or a smaller spiking_lca.step",
	efficient:  "a higher efficient.beta or efficient.a_i, or a lower efficient.gain",
}

// stages divides a point's progress among the parts of its work: its dictionaries, then its test. Call the
// returned function with each part's estimated time, in turn, to get the function that reports that part's progress.
func (p *point) stages(progress func(float64)) func(part time.Duration) func(float64) {
	cost := p.Cost()
	var before float64
	total := float64(cost.Time) + 1
	for _, shared := range cost.Shared {
		total += float64(shared.Time)
	}
	return func(part time.Duration) func(float64) {
		start := before
		before += float64(part)
		return func(done float64) { progress((start + done*float64(part)) / total) }
	}
}

// lcaNetwork runs LCA with rates or with spikes, under the same truncated inhibition.
func (p *point) lcaNetwork(ctx context.Context, env *study.Env, samples coding.Samples, net *coding.Network) (responder, error) {
	if p.Network == rateLCA {
		probe, _ := p.Test.DrawBlock(samples, env.Seed, 0)
		lca, err := p.LCA.Resolve(ctx, env.Backend, net.Dictionary, probe, p.Lambda)
		return func(patches dense.Matrix, _ int) (*coding.Response, error) {
			codes, err := net.Encode(ctx, patches.Tensor(), lca)
			if err != nil {
				return nil, err
			}
			return net.Response(ctx, codes, 1)
		}, err
	}
	lca, err := p.Spikes.Resolve(p.Lambda, "spiking_lca.")
	hertz := 1000 / (p.Spikes.Quantum * p.Tau) // a rate is q times the spikes per τ
	return func(patches dense.Matrix, _ int) (*coding.Response, error) {
		codes, err := net.Spike(ctx, patches.Tensor(), lca)
		if err != nil {
			return nil, err
		}
		if 100*coding.Saturated(codes, lca) > patches.Rows {
			env.Warn("at some points, over 1% of the patches make a cell of spiking LCA fire at every step, which caps its rate at " +
				"quantum/step; too few interneurons do that, or too large a spiking_lca.step")
		}
		return net.Response(ctx, codes, hertz)
	}, err
}
