package spiking

import (
	"context"
	"errors"
	"image/color"
	"math"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/spiking"
	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/figure"
	"github.com/eigpu/eigpu/internal/study"
)

// similarityBins divides the similarities from −1 to 1.
const similarityBins = 8

func voltages() analysis {
	return analysis{
		name: "voltages", title: "Voltage correlations",
		caption: "The correlation over time of the voltages of two neurons of one type, averaged over pairs in bins of their similarity.",
		paper: "At beta=5.99, sigma=5.51, Koren et al. found −0.40 for E pairs of opposite tuning (similarity below −0.75) and 0.59 for " +
			"pairs alike (above 0.75); for I pairs, 0.02 and 0.48. With a private stimulus for each E neuron they found 0.00, 0.01, 0.01 and 0.45.",
		columns: ofBoth("vcorr_opposite", "vcorr_alike"),
		wanted:  func(a analysisKeys) bool { return a.Voltages },
		bytes:   func(_ *point, neurons, samples float64) float64 { return 8 * neurons * (samples + neurons) },
		start:   startVoltages,
		draw:    drawVoltages,
	}
}

func startVoltages(ctx context.Context, j *job) (collector, error) {
	similarity, err := spiking.Similarity(j.frozen.structured)
	everyone := make([]int, j.neurons())
	for i := range everyone {
		everyone[i] = i
	}
	var bins [2][similarityBins]mean
	return collector{
		request: func(t *engine.Trial) { t.Record.Voltages = everyone },
		add: func(_ int, _ engine.Trial, outcome engine.Outcome) error {
			correlations, err := spiking.Correlations(ctx, j.env.Backend, outcome.Recording.Voltages)
			if err != nil {
				return err
			}
			for y := range j.populations() {
				from, to := j.members(y)
				for a := from; a < to; a++ {
					phi, c := dense.View(similarity).Row(a), dense.View(correlations).Row(a)
					for b := from; b < a; b++ {
						bins[y][min(max(int((phi[b]+1)*similarityBins/2), 0), similarityBins-1)].add(float64(c[b]))
					}
				}
			}
			return nil
		},
		finish: func(r *study.Result) error {
			for y, s := range j.populations() {
				curve := make([]float64, similarityBins)
				for i := range curve {
					curve[i] = bins[y][i].get()
				}
				r.Arrays["voltage_correlation"+s] = dense.Of(curve)
				r.Measures["vcorr_opposite"+s], r.Measures["vcorr_alike"+s] = curve[0], curve[similarityBins-1]
			}
			return nil
		},
	}, err
}

func drawVoltages(row study.Row, read *reader, title func(string) string) []*figure.Panel {
	panel := figure.New(title("pairs"), "similarity", "voltage correlation")
	panel.YLine("", 0, figure.Grey)
	panel.Y.Range(-1, 1)
	for y, s := range pointOf(row).populations() {
		centres := figure.Steps(similarityBins, 1.0/similarityBins-1, 2.0/similarityBins)
		panel.Line(figure.Series{Label: names[y], X: centres, Y: read.all("voltage_correlation" + s), Color: inks[y], Markers: true})
	}
	return []*figure.Panel{panel}
}

const correlogramBin, correlogramLags = 0.1, 50 // in ms, and in bins

var (
	pairKinds   = [3]string{"ee", "ei", "ii"}
	pairClasses = [2]struct {
		name      string
		low, high float64
	}{{"similar", 0.5, math.Inf(1)}, {"different", math.Inf(-1), 0}}
)

func correlograms() analysis {
	return analysis{
		name: "correlograms", title: "Cross-correlograms",
		caption: "Coincidences of a pair in a trial, beyond those that the stimulus explains, for similar pairs (similarity above 0.5) and " +
			"different ones (below 0). In the E-I panel, a positive lag means that I fired after E.",
		paper:   "Koren et al. found very weak coordination between E neurons, and stronger peaks for E-I and I-I pairs, at lags below 1 ms only.",
		columns: []string{"synchrony_ee", "synchrony_ei", "synchrony_ii"},
		wanted:  func(a analysisKeys) bool { return a.Correlograms },
		bytes: func(p *point, neurons, _ float64) float64 {
			return 16*neurons*float64(p.steps(p.Duration)/p.binSteps()) + 8*neurons*neurons
		},
		start: startCorrelograms,
		draw:  drawCorrelograms,
	}
}

func (p *point) binSteps() int { return max(p.steps(correlogramBin), 1) }

func startCorrelograms(ctx context.Context, j *job) (collector, error) {
	var classes [len(pairClasses)]*spiking.Correlogram
	like := j.params().Trial(j.frozen.structured, engine.Stimulus{}, 0)
	var errs [len(pairClasses)]error
	for i, class := range pairClasses {
		classes[i], errs[i] = spiking.NewCorrelogram(like, j.binSteps(), correlogramLags, class.low, class.high)
	}
	return collector{
		request: requestSpikes,
		add: func(_ int, _ engine.Trial, outcome engine.Outcome) error {
			spikes, err := allSpikes(outcome)
			for _, c := range classes {
				c.Add(spikes)
			}
			return err
		},
		finish: func(r *study.Result) error {
			for i, c := range classes {
				curves, err := c.Result(ctx, j.env.Backend)
				if err != nil {
					return err
				}
				for kind, curve := range curves[:2*len(j.populations())-1] {
					r.Arrays["correlogram_"+pairClasses[i].name+"_"+pairKinds[kind]] = dense.Of(curve)
					if i == 0 {
						r.Measures["synchrony_"+pairKinds[kind]] = curve[correlogramLags]
					}
				}
			}
			return nil
		},
	}, errors.Join(errs[:]...)
}

func drawCorrelograms(row study.Row, read *reader, title func(string) string) (panels []*figure.Panel) {
	p := pointOf(row)
	bin := float64(p.binSteps()) * p.Dt
	lags := figure.Steps(2*correlogramLags+1, -correlogramLags*bin, bin)
	for kind, pair := range []string{"E-E", "E-I", "I-I"}[:2*len(p.populations())-1] {
		panel := figure.New(title(pair), "lag (ms)", "excess coincidences")
		for i, class := range pairClasses {
			curve := read.all("correlogram_" + class.name + "_" + pairKinds[kind])
			panel.Line(figure.Series{Label: class.name, X: lags, Y: curve, Color: []color.Color{figure.Green, figure.Grey}[i]})
		}
		panels = append(panels, panel)
	}
	return panels
}
