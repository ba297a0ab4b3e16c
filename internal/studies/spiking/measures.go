package spiking

import (
	"math"

	"github.com/eigpu/eigpu/engine/spiking"
)

var suffixes = [2]string{"_e", "_i"}

// A quantity is measured for each population in each trial.
type quantity struct {
	name, title string
	detail      bool       // it needs measures=all
	paper       [2]float64 // the authors' mean of 200 trials at the defaults, or 0 if they have none
	of          func(m spiking.Measures, errorWeight float64) float64
}

var quantities = []quantity{
	{"rmse", "RMSE", false, [2]float64{3.467, 2.447}, func(m spiking.Measures, _ float64) float64 { return m.RMSE }},
	{"cost", "metabolic cost", false, [2]float64{4.431, 2.841}, func(m spiking.Measures, _ float64) float64 { return m.Cost }},
	{"rate", "rate (Hz)", false, [2]float64{8.31, 12.94}, func(m spiking.Measures, _ float64) float64 { return m.Rate }},
	{"loss", "loss of each", false, [2]float64{3.756, 2.565}, spiking.Measures.Loss},
	{"r2", "R²", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.R2 }},
	{"cv", "CV of the intervals", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.CV }},
	{"cvfold", "folded CV", true, [2]float64{0.857, 0.906}, func(m spiking.Measures, _ float64) float64 { return m.FoldedCV }},
	{"exc", "excitation (mV/ms)", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.Excitation }},
	{"inh", "inhibition (mV/ms)", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.Inhibition }},
	{"net", "net input (mV/ms)", true, [2]float64{-0.973, -0.437}, func(m spiking.Measures, _ float64) float64 { return m.Net }},
	{"rho", "instantaneous balance", true, [2]float64{-0.241, -0.429}, func(m spiking.Measures, _ float64) float64 { return m.Balance }},
	{"vsd", "voltage SD (mV)", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.VoltageSD }},
	{"efficient", "share of efficient spikes", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.Efficient }},
	{"reducing", "share of error-reducing spikes", true, [2]float64{}, func(m spiking.Measures, _ float64) float64 { return m.ErrorReducing }},
}

// paperLoss is the authors' loss at the defaults.
const paperLoss = 3.161

// A measure is a column that holds a mean over trials.
type measure struct {
	column string
	of     func([]spiking.Measures) float64
}

func (p *point) measures() []measure {
	measures := []measure{{"loss", func(m []spiking.Measures) float64 {
		return p.combine(m[0].Loss(p.ErrorWeight), m[len(m)-1].Loss(p.ErrorWeight))
	}}}
	for _, q := range quantities {
		for y, suffix := range suffixes {
			if q.detail && !p.allMeasures() {
				continue
			}
			measures = append(measures, measure{q.name + suffix, func(m []spiking.Measures) float64 {
				if y >= len(m) {
					return math.NaN()
				}
				return q.of(m[y], p.ErrorWeight)
			}})
		}
	}
	return measures
}

// combine weighs the values of E and I as the loss does.
func (p *point) combine(e, i float64) float64 {
	if p.oneType() {
		return e
	}
	return p.EWeight*e + (1-p.EWeight)*i
}

// A mean follows a stream of values by Welford's method, and passes over those that are undefined.
type mean struct{ n, value, scatter float64 }

func (m *mean) add(v float64) {
	if !math.IsNaN(v) {
		m.n++
		step := v - m.value
		m.value += step / m.n
		m.scatter += step * (v - m.value)
	}
}

// get returns the mean, or NaN if there was no value.
func (m *mean) get() float64 {
	if m.n == 0 {
		return math.NaN()
	}
	return m.value
}

// se returns the standard error of the mean, or NaN if there were fewer than two values.
func (m *mean) se() float64 { return math.Sqrt(m.scatter / (m.n - 1) / m.n) }
