// Package spike integrates spiking trials with vector kernels, to the arithmetic of package trial.
//
// Most steps see no spike. One kernel therefore draws the noise of a few steps ahead, and another glides
// through them until some voltage comes near its threshold. Only then are spikes looked for and delivered.
package spike

import (
	"context"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/eigpu/eigpu/cpu/internal/isa"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/exact"
	"github.com/eigpu/eigpu/internal/trial"
)

const (
	noiseRows = 12 // the steps of noise that are drawn at once, for which fill has a fast path; more would crowd the first cache
	tile      = 64 // the neurons that project takes at once
	fused     = 3  // up to this many features, glide computes the drive itself
)

// A Batch holds what its trials share.
type Batch struct {
	kernels *kernels
	tuning  map[*engine.SpikingNetwork]func() []float32
}

// NewBatch prepares to run the plans.
func NewBatch(set isa.Set, plans []trial.Plan) *Batch {
	b := &Batch{kernelsFor(set), map[*engine.SpikingNetwork]func() []float32{}}
	for i := range plans {
		if p := &plans[i]; b.tuning[p.Network] == nil {
			b.tuning[p.Network] = sync.OnceValue(func() []float32 { return transpose(p.Populations[0].Tuning) })
		}
	}
	return b
}

// Run runs one of the batch's plans. It is safe for concurrent use.
func (b *Batch) Run(ctx context.Context, p *trial.Plan) (engine.Outcome, error) {
	return trial.Run(ctx, p, newState(b.kernels, p, b.tuning[p.Network]()), b.kernels.fill)
}

// transpose returns a row of whole tiles for each feature, and rows of zeros up to the fused number.
func transpose(w dense.Matrix) []float32 {
	width := dense.RoundUp(w.Rows, tile)
	t := kernel.Floats(max(w.Cols, fused) * width)
	for i := range w.Rows {
		for k, v := range w.Row(i) {
			t[k*width+i] = v
		}
	}
	return t
}

// state is a trial.State. Its slices hold E and then I, each padded to whole bundles with voltages of −∞.
type state struct {
	cells
	*kernels
	plan       *trial.Plan
	thresholds []float32
	bundles    []trial.Bundle
	noise      []float32
	row        int    // the next of noise
	masks      []byte // a bit for each voltage above its threshold
	busy       []int  // room for the place of each word of masks
	fired      []int32
	adapts     int  // 1 if either population does
	settled    bool // drive holds that of the constant stimulus
}

func newState(k *kernels, p *trial.Plan, tuning []float32) *state {
	s := &state{kernels: k, plan: p, row: 1}
	s.cells = cells{tuning: tuning, features: p.Features, leak: p.Leak, scale: p.Noise, input: p.Input}
	for y, pop := range p.Populations {
		s.bundles = append(s.bundles, trial.Bundles(p.Seed, y, pop.Size)...)
		s.groups[y] = group{slices.Min(pop.Thresholds), -pop.Adaptation, pop.TraceKeep, trial.TraceFloor}
		if pop.Adaptation != 0 {
			s.adapts = 1
		}
	}
	for k := range s.columns {
		s.columns[k] = min(k, p.Features-1)
	}
	size, width := p.Populations[0].Size, trial.Lanes*len(s.bundles)
	s.firstI, s.drive = dense.RoundUp(size, trial.Lanes), kernel.Floats(dense.RoundUp(size, tile))
	s.v, s.trace, s.thresholds, s.noise = kernel.Floats(width), kernel.Floats(width), kernel.Floats(width), kernel.Floats(noiseRows*width)
	s.masks = make([]byte, dense.RoundUp(width, 64)/8)
	s.busy = make([]int, len(s.masks)/8)

	s.fill(s.noise, s.bundles, width, noiseRows/2)
	for i := range s.v {
		s.v[i] = float32(math.Inf(-1))
	}
	for y, pop := range p.Populations {
		first := y * s.firstI
		copy(s.thresholds[first:], pop.Thresholds)
		for i := first; i < first+pop.Size; i++ {
			s.v[i] = exact.FMA(p.FirstSD, s.noise[i], p.FirstMean)
		}
	}
	return s
}

func (s *state) Fired() []int32 { return s.fired }

func (s *state) Voltages() (e, i []float32) {
	size := s.plan.Populations[0].Size
	return s.v[:size], s.v[s.firstI:][:s.plan.Neurons()-size]
}

func (s *state) Advance(n, limit int, stimulus []float32) int {
	p, width := s.plan, len(s.v)
	if n < p.Pulse.From {
		limit = min(limit, p.Pulse.From-n)
	}
	glide, stride := s.glideDriven[s.adapts], 0
	switch {
	case p.Pulse.From <= n && n < p.Pulse.To:
		s.project(&s.cells, stimulus)
		s.drive[p.Pulse.Neuron], s.settled, limit = p.PulseDrive, false, 1
	case s.settled:
	case p.Constant():
		s.project(&s.cells, stimulus)
		s.settled = true
	case p.Features <= fused:
		glide, stride = s.glideFused[s.adapts], p.Features
	default:
		s.project(&s.cells, stimulus)
		limit = 1
	}

	for steps := 0; ; {
		if s.row == noiseRows {
			s.fill(s.noise, s.bundles, width, noiseRows/2)
			s.row = 0
		}
		most := min(limit-steps, noiseRows-s.row)
		if len(s.fired) > 0 {
			most = 1
		}
		taken, near := glide(&s.cells, s.noise[s.row*width:], stimulus[steps*stride:], most)
		s.row, steps = s.row+taken, steps+taken
		if len(s.fired) > 0 {
			s.deliver()
			near = true
		}
		if near {
			s.fire()
		}
		if len(s.fired) > 0 || steps == limit {
			return steps
		}
	}
}

// deliver applies the synapses and resets of the neurons that fired a step ago.
func (s *state) deliver() {
	populations := s.plan.Populations
	size, firstInhibitory := populations[0].Size, populations[len(populations)-1].First
	for _, neuron := range s.fired {
		j := int(neuron) - firstInhibitory
		if j < 0 {
			s.add(s.v[s.firstI:], populations[1].Excitation.Row(int(neuron)), 1)
			continue
		}
		for y := range populations {
			s.add(s.v[y*s.firstI:], populations[y].Inhibition.Row(j), -1)
		}
	}
	for _, neuron := range s.fired {
		i := int(neuron)
		if i >= size {
			i += s.firstI - size
		}
		s.v[i] -= s.plan.Reset
		s.trace[i]++
	}
}

func (s *state) fire() {
	s.above(s.masks, s.v, s.thresholds)
	// Which words hold a spike cannot be predicted, so they are listed without a branch.
	masks, busy, n := s.masks, s.busy, 0
	for at := 0; at+8 <= len(masks); at += 8 {
		word := binary.LittleEndian.Uint64(masks[at:])
		busy[n] = at
		n += int((word | -word) >> 63)
	}
	fired, gap := s.fired[:0], s.firstI-s.plan.Populations[0].Size
	for _, at := range busy[:n] {
		for word := binary.LittleEndian.Uint64(masks[at:]); word != 0; word &= word - 1 {
			i := 8*at + bits.TrailingZeros64(word)
			fired = append(fired, int32(i-gap&((s.firstI-1-i)>>63))) // I comes after the gap
		}
	}
	s.fired = fired
}
