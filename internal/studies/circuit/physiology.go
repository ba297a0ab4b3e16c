package circuit

import (
	"context"
	"slices"

	"github.com/eigpu/eigpu/engine/circuit"
	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/report/figure"
	"github.com/eigpu/eigpu/internal/study"
)

// mapInterneurons records receptive fields and orientation tuning.
func (e *experiment) mapInterneurons(ctx context.Context, simulation *circuit.Simulation, found *study.Result) (err error) {
	if found.Arrays["receptive_fields"], err = simulation.ReceptiveFields(ctx, float32(e.Dots)); err != nil {
		return err
	}
	tunings, err := simulation.Tuning(ctx, circuit.Gratings(e.Gratings))
	if err != nil {
		return err
	}
	var curves, frequencies, all []float64
	byClass := map[circuit.Class][]float64{}
	for k, tuning := range tunings {
		class := e.circuit.Interneurons[k].Class
		curves = append(curves, tuning.Rates...)
		frequencies = append(frequencies, tuning.Frequency)
		all = append(all, tuning.Selectivity())
		byClass[class] = append(byClass[class], all[k])
	}
	found.Arrays["tuning"] = dense.Of(curves, len(tunings), e.Gratings.Orientations)
	found.Arrays["tuning_frequency"], found.Arrays["osi"] = dense.Of(frequencies), dense.Of(all)
	found.Measures["osi"] = meanDefined(all)
	found.Measures["osi_low_rank"] = meanDefined(byClass[circuit.LowRank])
	found.Measures["osi_sparse"] = meanDefined(byClass[circuit.Sparse])
	found.Measures["silent_interneurons"] = float64(len(all) - len(defined(all)))
	return nil
}

// weightQuantiles is how many evenly spaced quantiles stand for a distribution of weights.
const weightQuantiles = 4000

// describeWeights records the distributions of the single I→E synapses, and of the whole inhibition from
// one E cell to another. Both arrays have a row for each; the QQ plot's has the normal quantiles before them.
func (e *experiment) describeWeights(ctx context.Context, _ *circuit.Simulation, found *study.Result) error {
	inhibition, err := e.circuit.Recurrent.Inhibition(ctx, e.env.Backend)
	if err != nil {
		return err
	}
	normal := figure.Steps(71, -3.5, 0.1)
	qq := slices.Clone(normal)
	var quantiles []float64
	for _, weights := range [][]float32{e.circuit.Recurrent.IE.Float32s(), inhibition.Float32s()} {
		d := coding.DescribeWeights(weights)
		qq = append(qq, d.LogNormalQQ(normal)...)
		quantiles = append(quantiles, d.Quantiles(weightQuantiles)...)
	}
	found.Arrays["weight_qq"] = dense.Of(qq, 3, len(normal))
	found.Arrays["weight_quantiles"] = dense.Of(quantiles, 2, weightQuantiles)
	return nil
}
