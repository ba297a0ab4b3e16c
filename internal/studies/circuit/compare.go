package circuit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/circuit"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// natural starts the names of the columns and arrays that belong to natural patches, not gratings.
const natural = "natural_"

// frequencyLadder is where the energy error is measured whatever the test gratings are, as it depends so much on frequency.
var frequencyLadder = []float64{0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4}

// compared are the measures that are kept for each stimulus, as an array (2, stimuli) of the ideal network and the circuit.
var compared = []struct{ name, title string }{
	{"energy", "energy"}, {"active_fraction", "share of active cells"}, {"recon_error", "relative error"},
}

type encoder func(context.Context, *tensor.Dense) (*engine.Codes, error)

func (e *experiment) fit(ctx context.Context, encode encoder, patches *tensor.Dense) ([]sparse.Fit, error) {
	codes, err := encode(ctx, patches)
	if err != nil {
		return nil, err
	}
	if slices.Contains(codes.Status, engine.Diverged) {
		return nil, circuit.ErrDiverged
	}
	return sparse.Measure(ctx, e.env.Backend, e.circuit.Dictionary, patches, codes.Rates)
}

// A comparison gives the same stimuli to the ideal network and the circuit, for the same number of steps.
type comparison struct {
	*experiment
	ideal, actual encoder
}

// add appends the measures of each patch to scores.
func (c comparison) add(ctx context.Context, scores map[string][]float64, patches *tensor.Dense) error {
	ideal, err := c.fit(ctx, c.ideal, patches)
	if err != nil {
		return err
	}
	actual, err := c.fit(ctx, c.actual, patches)
	if err != nil {
		return err
	}
	record := func(name string, v float64) { scores[name] = append(scores[name], v) }
	for i := range ideal {
		for suffix, fit := range map[string]sparse.Fit{"_ideal": ideal[i], "": actual[i]} {
			record("energy"+suffix, fit.Energy(c.Lambda))
			record("active_fraction"+suffix, float64(fit.Active)/float64(c.circuit.Dictionary.Shape()[0]))
			record("recon_error"+suffix, coding.OrNaN(fit.RelativeError()))
		}
		best := ideal[i].Energy(c.Lambda)
		record("energy_error", coding.OrNaN(math.Abs(actual[i].Energy(c.Lambda)-best)/best, best > 0))
	}
	return nil
}

// keep records the means of the scores, and the scores themselves. source is the image of each stimulus.
func (c comparison) keep(ctx context.Context, found *study.Result, prefix string, scores map[string][]float64, source []int) error {
	means := &study.Result{Measures: map[string]float64{}, Arrays: study.Arrays{}}
	if err := coding.Average(ctx, c.env.Memory, means, scores, source, c.env.Seed, c.Test.Resamples); err != nil {
		return err
	}
	for name, mean := range means.Measures {
		found.Measures[prefix+name] = mean
	}
	for _, m := range compared {
		found.Arrays[prefix+m.name] = dense.Of(slices.Concat(scores[m.name+"_ideal"], scores[m.name]), 2, len(source))
	}
	return nil
}

func (e *experiment) compare(ctx context.Context, simulation *circuit.Simulation, found *study.Result) error {
	coder, err := e.env.Backend.Load(ctx, engine.Network{Dictionary: e.circuit.Dictionary})
	if err != nil {
		return err
	}
	defer func() { _ = coder.Close() }()
	c := comparison{e, func(ctx context.Context, patches *tensor.Dense) (*engine.Codes, error) {
		return coder.Encode(ctx, patches, e.lca)
	}, simulation.Encode}

	scores := map[string][]float64{}
	if err := c.add(ctx, scores, e.probes[0]); err != nil {
		return err
	}
	if err := c.keep(ctx, found, "", scores, make([]int, e.Gratings.count())); err != nil {
		return err
	}

	scores = map[string][]float64{}
	var sources []int
	for first := 0; first < e.Test.Patches; first += coding.Block {
		patches, source := e.Test.DrawBlock(e.images, e.env.Seed, first)
		if err := c.add(ctx, scores, patches); err != nil {
			return err
		}
		sources = append(sources, source...)
	}
	if err := c.keep(ctx, found, natural, scores, sources); err != nil {
		return err
	}
	found.Arrays["error_by_frequency"], err = c.byFrequency(ctx)
	return err
}

// byFrequency returns a row of frequencies and a row of mean energy errors. The error is NaN where the circuit diverges.
func (c comparison) byFrequency(ctx context.Context) (*tensor.Dense, error) {
	errs := make([]float64, len(frequencyLadder))
	for i, frequency := range frequencyLadder {
		g := circuit.Gratings(c.Gratings)
		g.Frequencies = []float64{frequency}
		patches, err := g.Patches(c.Patch)
		if err != nil {
			return nil, err
		}
		scores := map[string][]float64{}
		if err := c.add(ctx, scores, c.Achromatic(patches)); err != nil && !errors.Is(err, circuit.ErrDiverged) {
			return nil, err
		}
		errs[i] = meanDefined(scores["energy_error"])
	}
	return dense.Of(slices.Concat(frequencyLadder, errs), 2, len(errs)), nil
}

func defined(values []float64) []float64 { return slices.DeleteFunc(slices.Clone(values), math.IsNaN) }

// meanDefined returns the mean of the values that are not NaN, or NaN if there is none.
func meanDefined(values []float64) float64 { return stat.Mean(defined(values), nil) }
