package trial

import (
	"context"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/dense"
)

// A State is the neurons of a trial that runs on the host. It starts at step 0.
type State interface {
	// Fired returns the neurons that fire at the present step, in order.
	Fired() []int32
	// Voltages returns those of the present step.
	Voltages() (e, i []float32)
	// Advance does step n → n+1 under the stimulus s[n].
	Advance(n int, stimulus []float32)
}

// Run takes a state through its trial.
func Run(ctx context.Context, p *Plan, state State, fill Filler) (engine.Outcome, error) {
	source, observer := NewSource(p, fill), NewObserver(p)
	var spikes []engine.Spike
	stride, nextVoltages := p.Features, -1
	if p.Constant() {
		stride = 0
	}
	if p.VoltageEvery > 0 {
		nextVoltages = 0
	}
	for first := 0; first < p.Steps && !observer.Runaway(); first += Block {
		if err := ctx.Err(); err != nil {
			return engine.Outcome{}, err
		}
		stimulus := source.Next()
		spikes = spikes[:0]
		for n := first; n < min(first+Block, p.Steps); n++ {
			fired := state.Fired()
			if len(fired) > 64 && ctx.Err() != nil { // a block of runaway firing can take long
				return engine.Outcome{}, ctx.Err()
			}
			for _, neuron := range fired {
				spikes = append(spikes, engine.Spike{Step: int32(n), Neuron: neuron})
			}
			if n == nextVoltages {
				e, i := state.Voltages()
				observer.Voltages(n, e, i)
				nextVoltages += p.VoltageEvery
			}
			if n+1 < p.Steps {
				state.Advance(n, stimulus[(n-first)*stride:][:p.Features])
			}
		}
		observer.Observe(stimulus, spikes)
	}
	e, i := state.Voltages()
	return observer.Outcome(dense.NonFinite(e) < 0 && dense.NonFinite(i) < 0), nil
}
