package cpu_test

import (
	"context"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/spiking"
)

// The reference takes every step of every neuron. With little noise and a rough stimulus, the bound on the drive
// decides who may be left out of a leap; with much noise, that on the bridge.
func TestLeapsMissNoSpike(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pick := func(name string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(t, name) }
		p := spiking.Default()
		p.Neurons = [2]int{150 - rapid.IntRange(0, 149).Draw(t, "E"), rapid.IntRange(0, 30).Draw(t, "I")}
		p.Features, p.Step = rapid.IntRange(1, 3).Draw(t, "features"), pick("dt", 0.02, 0.005, 0.09)
		p.Sigma, p.Beta = pick("σ", 5, 0, 0.1, 1, 15), pick("β", 14, 0, 3)
		p.StimulusSD, p.TauStimulus = pick("σ_s", 2, 10, 0.3, 1e30), pick("τ_s", 10, 0.1, 1)
		p.Duration, p.MaxRate = p.Step*float64(1200-rapid.IntRange(0, 1199).Draw(t, "steps")), pick("most Hz", 2000, 50)
		trial := must(p.Draw(rapid.Uint64().Draw(t, "seed"), 0))
		trial.Start = p.Beta/2 - pick("first distance", 2, 8)
		trial.Record = engine.Record{Spikes: 1 << 20, Every: rapid.SampledFrom([]int{1000, 48, 101}).Draw(t, "every"), Voltages: []int{p.Neurons[0] - 1, 0}}
		if inhibition := trial.Network.E.Inhibition; rapid.IntRange(0, 9).Draw(t, "sign") == 9 {
			inhibition.Float32s()[0] = -6
		}

		want := must(cpu.Reference().Simulate(context.Background(), []engine.Trial{trial}))[0]
		for _, set := range cpu.InstructionSets() {
			got := must(must(cpu.New(cpu.Options{Threads: 1, InstructionSet: set})).Simulate(context.Background(), []engine.Trial{trial}))[0]
			if !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: %d spikes with status %v, want %d with %v and equal voltages", set, len(got.Recording.Spikes), got.Status, len(want.Recording.Spikes), want.Status)
			}
		}
	})
}
