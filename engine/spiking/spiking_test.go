package spiking_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/spiking"
	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/rng"
)

var background = context.Background()

func small() spiking.Params {
	p := spiking.Default()
	p.Neurons, p.Duration, p.Beta = [2]int{24, 8}, 20, 3
	return p
}

// On a sphere, half of all pairs are connected and the mean weight is a_pre·a_post/4.
func TestWiringStatistics(t *testing.T) {
	network := must(spiking.Default().Draw(1, 0)).Network
	near(t, "θ of E", float64(network.E.Thresholds[7]), 7.5, 1e-6)
	near(t, "θ of I", float64(network.I.Thresholds[7]), 11.5, 1e-6)
	near(t, "the diagonal of I→I", table(network.I.Inhibition)[5][5], 9, 1e-6)
	weights := dense.Float64s(network.I.Excitation)
	near(t, "the mean of E→I", stat.Mean(weights, nil), 0.75, 0.02)
	near(t, "the share connected", float64(floats.Count(func(w float64) bool { return w > 0 }, weights))/float64(len(weights)), 0.5, 0.02)
}

func TestAdaptationConventions(t *testing.T) {
	p := small()
	p.TauTrace = [2]float64{20, 5}
	published := must(p.Draw(1, 0)).Adaptation
	p.Adaptation = spiking.Derived
	derived := must(p.Draw(1, 0)).Adaptation
	sameTable(t, "α", [][]float64{published[:], derived[:]}, [][]float64{{0.15, -0.3}, {0.003, -0.006}})
}

func TestRewiring(t *testing.T) {
	network := must(small().Draw(1, 0)).Network
	before := dense.Float64s(network.E.Inhibition)
	connected := func(weights []float64) bool {
		return slices.EqualFunc(weights, before, func(a, b float64) bool { return (a > 0) == (b > 0) })
	}
	for _, partial := range []bool{false, true} {
		shuffled := spiking.Rewiring{Shuffle: spiking.IToE, Partial: partial}.Apply(network, 1)
		after := dense.Float64s(shuffled.E.Inhibition)
		if slices.Equal(after, before) || !slices.Equal(slices.Sorted(slices.Values(after)), slices.Sorted(slices.Values(before))) {
			t.Errorf("partial=%v: the weights are not permuted", partial)
		}
		if connected(after) != partial || shuffled.I.Excitation != network.I.Excitation || shuffled.I.Inhibition != network.I.Inhibition {
			t.Errorf("partial=%v: the wrong weights moved", partial)
		}
	}
	var factors []float64
	for i, w := range dense.Float64s(spiking.Rewiring{Jitter: 0.5}.Apply(network, 1).E.Inhibition) {
		if before[i] > 0 {
			factors = append(factors, w/before[i])
		}
	}
	near(t, "the SD of the jitter", stat.StdDev(factors, nil), 0.5, 0.15)
	if !slices.Equal(dense.Float64s(network.E.Inhibition), before) {
		t.Error("the original changed")
	}
}

func TestBadNetworksAreRefused(t *testing.T) {
	_, mismatch := spiking.Connect(dense.Zeros(4, 3), dense.Zeros(2, 2), 1)
	_, missing := spiking.Connect(nil, nil, 1)
	_, empty := spiking.Params{}.Draw(1, 0)
	_, huge := spiking.Params{Neurons: [2]int{1e6, 1e6}, Features: 3}.Draw(1, 0)
	for i, err := range []error{mismatch, missing, empty, huge} {
		if !errors.Is(err, engine.ErrInput) {
			t.Errorf("case %d gave %v", i, err)
		}
	}
}

func TestRepeatKeepsOrderAndStops(t *testing.T) {
	p, stop, next := small(), errors.New("enough"), 0
	p.Duration = 0.1
	err := spiking.Repeat(t.Context(), backend, 1e9, func(i int) (engine.Trial, error) { return p.Draw(1, i) },
		func(i int, trial engine.Trial, _ engine.Outcome) error {
			if i != next || trial.Seed != must(p.Draw(1, i)).Seed {
				t.Fatalf("got trial %d, want %d", i, next)
			}
			if next++; next == 2500 {
				return stop
			}
			return nil
		})
	if !errors.Is(err, stop) || next != 2500 {
		t.Errorf("ended with %v after %d trials", err, next)
	}
}

func TestMemoryDoesNotGrowWithDuration(t *testing.T) {
	allocated := func(duration float64) float64 {
		p := small()
		p.Duration = duration
		trial := must(p.Draw(1, 0))
		trial.Measure = engine.MeasureDetails
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		simulate(t, trial)
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if short, long := allocated(100), allocated(5000); long > 1.2*short {
		t.Errorf("a trial of 0.1 s allocates %v bytes and one of 5 s %v", short, long)
	}
}

func gaussian(purpose string, rows, cols int) *tensor.Dense {
	m, random := dense.NewMatrix(rows, cols), rng.New(1, purpose)
	for i := range m.Data {
		m.Data[i] = float32(random.NormFloat64())
	}
	return m.Tensor()
}

func TestDecoderFindsALinearMap(t *testing.T) {
	var decoder spiking.Decoder
	if _, err := decoder.Test(t.Context(), backend, dense.Zeros(1, 1), dense.Zeros(1, 1)); err == nil {
		t.Error("an untrained decoder answered")
	}
	var rmse float64
	for _, trial := range []string{"a", "b", "test"} {
		traces := gaussian(trial, 2000, 6)
		for n := range 2000 {
			dense.View(traces).Row(n)[2] = 0 // a silent neuron
		}
		target := must(backend.Multiply(t.Context(), traces, gaussian("map", 6, 2), engine.TransposeNone))
		for i, noise := range gaussian(trial+" noise", 2000, 2).Float32s() {
			target.Float32s()[i] += 0.1 * noise
		}
		if trial == "test" {
			rmse = must(decoder.Test(t.Context(), backend, traces, target))
		} else if err := decoder.Train(t.Context(), backend, traces, target); err != nil {
			t.Fatal(err)
		}
	}
	near(t, "the error", rmse, 0.1, 0.005)
}

func TestBias(t *testing.T) {
	var b spiking.Bias
	for _, readout := range [][]float32{{1, 2, 3}, {0, 0, 0}} {
		b.Add(engine.Recording{Target: dense.Of([]float32{0, 2, 4}, 3, 1), Readouts: [2]*tensor.Dense{dense.Of(readout, 3, 1)}})
	}
	bias, slope := b.Result(0)
	_, mean := b.Means(0)
	sameTable(t, "bias", [][]float64{{bias, slope}, dense.Float64s(mean)}, [][]float64{{-1, 0.25}, {0.5, 1, 1.5}})
}

func TestCorrelations(t *testing.T) {
	c := follow(t, must(small().Draw(1, 0)))
	for i, row := range table(must(spiking.Correlations(t.Context(), backend, c.Recording.Voltages))) {
		for j, got := range row {
			near(t, "a correlation", got, stat.Correlation(column(c.v, i), column(c.v, j), nil), 1e-4)
		}
	}
}

func TestCorrelogramFollowsItsDefinition(t *testing.T) {
	const trials, bin, lags = 3, 9, 4
	trial := must(small().Draw(1, 0))
	trial.Start, trial.Sigma, trial.MaxRate, trial.Record.Spikes = 0, 15, 0, 1e6
	correlogram := must(spiking.NewCorrelogram(trial, bin, lags, 0.2, 2))
	bins := (trial.Steps-1)/bin + 1
	trains, pooled := make([][][]float64, trials), zeros(32, bins)
	for k := range trains {
		trial.Seed, trains[k] = uint64(k), zeros(32, bins)
		spikes := simulate(t, trial).Recording.Spikes
		correlogram.Add(spikes)
		for _, spike := range spikes {
			trains[k][spike.Neuron][spike.Step/bin]++
			pooled[spike.Neuron][spike.Step/bin] += 1.0 / trials
		}
	}
	w := append(table(trial.Network.E.Tuning), table(trial.Network.I.Tuning)...)
	for kind, curve := range must(correlogram.Result(t.Context(), backend)) {
		for m, got := range curve {
			lag := m - lags
			product := func(a, b []float64) float64 {
				return floats.Dot(a[max(-lag, 0):bins-max(lag, 0)], b[max(lag, 0):bins+min(lag, 0)])
			}
			var pairs []float64
			for at := range 32 * 32 {
				i, j := at/32, at%32
				if i != j && i/24 == kind/2 && j/24 == (kind+1)/2 && floats.Dot(w[i], w[j]) > 0.2*floats.Norm(w[i], 2)*floats.Norm(w[j], 2) {
					excess := -product(pooled[i], pooled[j])
					for _, train := range trains {
						excess += product(train[i], train[j]) / trials
					}
					pairs = append(pairs, excess)
				}
			}
			if want := stat.Mean(pairs, nil); want == 0 || !(math.Abs(got-want) < 1e-6) {
				t.Errorf("kind %d at lag %d is %v, want %v", kind, lag, got, want)
			}
		}
	}
}

func TestSelectivity(t *testing.T) {
	// A lone peak is smoothed into a plateau of a tenth, with one step up and one down.
	rates := make([]float64, 41)
	if _, defined := spiking.Selectivity(rates, 0.5); defined {
		t.Error("a silent neuron has a selectivity")
	}
	rates[20] = 7
	got, _ := spiking.Selectivity(rates, 0.5)
	near(t, "the selectivity", got, 2*0.1/0.5/40, 1e-12)
}
