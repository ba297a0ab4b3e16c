package cpu

import (
	"context"
	"slices"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/exact"
	"github.com/eigpu/eigpu/internal/parallel"
	"github.com/eigpu/eigpu/internal/trial"
)

func (reference) Simulate(ctx context.Context, trials []engine.Trial) ([]engine.Outcome, error) {
	plans, err := trial.Prepare(trials)
	if err != nil {
		return nil, err
	}
	outcomes := make([]engine.Outcome, len(plans))
	err = parallel.For(ctx, len(plans), func(i int) (err error) {
		outcomes[i], err = trial.Run(ctx, &plans[i], newPlainNeurons(&plans[i]), trial.Fill)
		return err
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// plainNeurons does the arithmetic of package trial one neuron at a time. Slices hold E, then I.
type plainNeurons struct {
	*trial.Plan
	v, r, drive []float32
	streams     []trial.Stream
	spare       []float32 // the second number of each stream's last pair
	fired       []int32
}

func newPlainNeurons(p *trial.Plan) *plainNeurons {
	zeros := func() []float32 { return make([]float32, p.Neurons()) }
	s := &plainNeurons{Plan: p, v: zeros(), r: zeros(), drive: zeros(), spare: zeros()}
	for y, pop := range p.Populations {
		for i := range pop.Size {
			s.streams = append(s.streams, trial.NewStream(p.Seed, y, i))
			s.v[pop.First+i] = exact.FMA(p.FirstSD, s.noise(0, pop.First+i), p.FirstMean)
		}
	}
	return s
}

// noise returns ξ[n].
func (s *plainNeurons) noise(n, neuron int) (xi float32) {
	if n%2 == 1 {
		return s.spare[neuron]
	}
	xi, s.spare[neuron] = s.streams[neuron].Pair()
	return xi
}

func (s *plainNeurons) Fired() []int32 { return s.fired }

func (s *plainNeurons) Voltages() (e, i []float32) {
	return s.v[:s.Populations[0].Size], s.v[s.Populations[0].Size:]
}

func (s *plainNeurons) Advance(n, _ int, stimulus []float32) int {
	if n == 0 || !s.Constant() {
		for i := range s.Populations[0].Size {
			w := s.Populations[0].Tuning.Row(i)
			d := w[0] * (s.Input * stimulus[0])
			for k := 1; k < len(w); k++ {
				d = exact.FMA(w[k], s.Input*stimulus[k], d)
			}
			s.drive[i] = d
		}
	}

	var fired []int32
	firstInhibitory := s.Populations[len(s.Populations)-1].First
	for y := range s.Populations {
		pop := &s.Populations[y]
		for i := range pop.Size {
			neuron := pop.First + i
			d, r := s.drive[neuron], s.r[neuron]
			if neuron == s.Pulse.Neuron && s.Pulse.From <= n && n < s.Pulse.To {
				d = s.PulseDrive
			}
			v := exact.FMA(s.Leak, s.v[neuron], d)
			v = exact.FMA(s.Noise, s.noise(n+1, neuron), v)
			if pop.Adaptation != 0 {
				v = exact.FMA(-pop.Adaptation, r, v)
				r = exact.FMA(pop.TraceKeep, r, trial.TraceFloor)
			}
			for _, j := range s.fired {
				if int(j) >= firstInhibitory {
					v -= pop.Inhibition.Row(int(j) - firstInhibitory)[i]
				} else if y == 1 {
					v += pop.Excitation.Row(int(j))[i]
				}
			}
			if slices.Contains(s.fired, int32(neuron)) {
				v, r = v-s.Reset, r+1
			}
			s.v[neuron], s.r[neuron] = v, r
			if v > pop.Thresholds[i] {
				fired = append(fired, int32(neuron))
			}
		}
	}
	s.fired = fired
	return 1
}
