package spiking_test

import (
	"testing"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/spiking"
)

// BenchmarkTrial times one simulated second on one thread, the wiring of its network included.
func BenchmarkTrial(b *testing.B) {
	for _, set := range cpu.InstructionSets() {
		for _, c := range []struct {
			name   string
			change func(*spiking.Params, *engine.Measure)
		}{
			{"basic", func(*spiking.Params, *engine.Measure) {}},
			{"all", func(_ *spiking.Params, m *engine.Measure) { *m = engine.MeasureDetails }},
			{"adaptation", func(p *spiking.Params, _ *engine.Measure) { p.TauTrace = [2]float64{12, 12} }},
			{"features=20", func(p *spiking.Params, _ *engine.Measure) { p.Features = 20 }},
			{"neurons=5000", func(p *spiking.Params, _ *engine.Measure) { p.Neurons = [2]int{4000, 1000} }},
		} {
			b.Run(set+"/"+c.name, func(b *testing.B) {
				backend, err := cpu.New(cpu.Options{Threads: 1, InstructionSet: set})
				if err != nil {
					b.Fatal(err)
				}
				p, measure := spiking.Default(), engine.MeasureErrors
				c.change(&p, &measure)
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					trial, err := p.Draw(1, i)
					if err != nil {
						b.Fatal(err)
					}
					trial.Measure = measure
					if out, err := backend.Simulate(b.Context(), []engine.Trial{trial}); err != nil || out[0].Status != engine.OK {
						b.Fatal(err, out)
					}
				}
			})
		}
	}
}
