package eiratio

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/studies/coding"
	"github.com/eigpu/eigpu/internal/study"
)

// examples is how many test patches are kept, with their reconstructions.
const examples = 24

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
	net, err := truncated(ctx, env.Backend, dictionary, inhibitory)
	if err != nil {
		return nil, err
	}
	defer func() { _ = net.coder.Close() }()

	result := &study.Result{
		Measures: map[string]float64{"n_e": float64(excitatory), "n_i": float64(inhibitory)},
		Arrays:   study.Arrays{},
	}
	t := tally{cells: p.Neurons, perPatch: map[string][]float64{}}
	for first := 0; first < p.Test.Patches; first += coding.Block {
		patches, source := images.Draw(env.Seed, coding.TestStream, first, min(coding.Block, p.Test.Patches-first))
		codes, err := net.coder.Encode(ctx, patches, lca)
		if err != nil {
			return nil, err
		}
		if slices.Contains(codes.Status, engine.Diverged) {
			result.Diverged = fmt.Sprintf("activity grew without bound: %d interneurons cannot restrain %d E cells; "+
				"a lower ratio, a higher lambda or fewer lca.steps would help", inhibitory, excitatory)
			return result, nil
		}
		if first == 0 {
			if err := net.keepExamples(ctx, result.Arrays, patches, codes.Rates); err != nil {
				return nil, err
			}
		}
		if err := t.add(ctx, net, patches, codes.Rates, source); err != nil {
			return nil, err
		}
		env.Progress(learning + (1-learning)*float64(len(t.source))/float64(p.Test.Patches))
	}
	result.Measures["active"] = float64(t.active) / float64(p.Test.Patches)
	result.Measures["silent_patches"] = float64(t.silent)
	return result, coding.Average(ctx, result, t.perPatch, t.source, env.Seed, p.Test.Resamples)
}

// A network is a dictionary with the inhibition that its interneurons can carry.
type network struct {
	backend    engine.Backend
	dictionary *tensor.Dense
	components sparse.Components
	coder      engine.Coder
}

// truncated loads the network in which each interneuron carries one of G's largest components.
// The drive is not truncated.
func truncated(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, interneurons int) (*network, error) {
	all, err := sparse.Decompose(ctx, backend, dictionary)
	if err != nil {
		return nil, err
	}
	n := &network{backend: backend, dictionary: dictionary, components: all.Truncate(interneurons)}
	weights := engine.Network{Dictionary: dictionary}
	if interneurons < len(all.Values) {
		if weights.Recurrent, err = n.components.Matrix(ctx, backend); err != nil {
			return nil, err
		}
	}
	n.coder, err = backend.Load(ctx, weights)
	return n, err
}

func (n *network) keepExamples(ctx context.Context, arrays study.Arrays, patches, rates *tensor.Dense) (err error) {
	kept := min(examples, patches.Shape()[0])
	arrays["patches"] = dense.View(patches).Slice(0, kept).Tensor()
	arrays["reconstructions"], err = n.backend.Multiply(ctx, dense.View(rates).Slice(0, kept).Tensor(), n.dictionary, engine.TransposeNone)
	return err
}

// A tally gathers the measures of each test patch.
type tally struct {
	cells          int
	perPatch       map[string][]float64
	source         []int
	active, silent int
}

func (t *tally) add(ctx context.Context, net *network, patches, rates *tensor.Dense, source []int) error {
	fits, err := sparse.Measure(ctx, net.backend, net.dictionary, patches, rates)
	if err != nil {
		return err
	}
	interneurons, err := net.components.Interneurons(ctx, net.backend, rates)
	if err != nil {
		return err
	}
	for i, fit := range fits {
		total := fit.L1
		for _, b := range dense.View(interneurons).Row(i) {
			total += math.Abs(float64(b))
		}
		t.record("recon_error", coding.OrNaN(fit.RelativeError()))
		t.record("density", 1-coding.OrNaN(sparse.Sparsity(dense.View(rates).Row(i))))
		t.record("atp", sparse.ATP(t.cells, total))
		t.active += fit.Active
		if fit.Active == 0 {
			t.silent++
		}
	}
	t.source = append(t.source, source...)
	return nil
}

func (t *tally) record(measure string, value float64) {
	t.perPatch[measure] = append(t.perPatch[measure], value)
}
