package spiking

import (
	"math"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/dense"
)

// Similarity returns the cosines φ between the tuning vectors of all neurons, E first, (neurons, neurons).
// That of a vector of length zero is 0.
func Similarity(network *engine.SpikingNetwork) (*tensor.Dense, error) {
	var unit dense.Matrix
	for y, tuning := range []*tensor.Dense{network.E.Tuning, network.I.Tuning} {
		if y == 1 && tuning == nil {
			break
		}
		w, err := dense.Check("the tuning vectors", tuning)
		if err != nil {
			return nil, err
		}
		unit = dense.Matrix{Rows: unit.Rows + w.Rows, Cols: w.Cols, Data: append(unit.Data, w.Data...)}
	}
	for i := range unit.Rows {
		row := unit.Row(i)
		if length := float32(math.Sqrt(squaredLength(row))); length > 0 {
			for k := range row {
				row[k] /= length
			}
		}
	}
	return overlaps(unit, unit, false).Tensor(), nil
}

// MeanRates returns each neuron's instantaneous rate 1000·r/τ_r, averaged over a span, from all the spikes of a
// trial. Its change from before a Pulse to after the onset is the influence of the stimulated neuron.
func MeanRates(t engine.Trial, spikes []engine.Spike, span engine.Span) []float64 {
	firstI, size := members(t.Network, 1)
	rates := make([]float64, firstI+size)
	for _, spike := range spikes {
		keep, lag := traceOf(t, min(int(spike.Neuron)/firstI, 1))
		if jump := int(spike.Step) + lag; jump < span.To {
			// The whole of a spike's trace sums to τ_r/dt, and this is the share of it within the span.
			share := math.Pow(keep, float64(max(span.From-jump, 0))) - math.Pow(keep, float64(span.To-jump))
			rates[spike.Neuron] += 1000 * share / (float64(span.To-span.From) * t.Step)
		}
	}
	return rates
}
