package rounded

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
)

// A Span has from MinSteps to MaxSteps steps. Errors grow with R, so a longer frame must be cut into several spans.
const (
	MinSteps = 2
	MaxSteps = 12
)

// A Span is some steps of one sequence, under one frame.
type Span struct {
	Frame []float32
	// Potentials is u on entry and c on return. It is padded to a multiple of kernel.Unit.
	Potentials []float32
	// Residual receives R.
	Residual []float32
	// Record, unless it is nil, gets the active cells after each step but the last. Steps count from 0.
	Record func(step int, active kernel.Sparse)
	// Refused says that the span must be stepped in floats. Potentials is then unchanged, and Residual zero.
	Refused bool
}

// A Stepper is the memory of one thread. It runs a few spans at a time, so that they share the passes over all atoms.
type Stepper struct {
	*Dictionary
	lca   engine.LCA
	slots [kernel.ByteRows]slot

	// The directions that wait for their products, and where those go.
	directions []int8
	products   []*float32

	// These belong to the step that is being taken.
	candidates    kernel.Sparse // the cells that may be active, with their u
	active        kernel.Sparse // the cells with a ≠ 0, with their a
	shortRates    []int16
	shortResidual []int16
}

// A slot is the state of a span that is running.
type slot struct {
	*Span              // nil if the slot is free
	step     int       // the steps taken so far
	frame    []float32 // s, padded to a Chunk
	residual []float32 // R, padded likewise
	// c is decay·own, where decay = (1 − η)^step. So a step changes own only for the active cells.
	own    []float32
	decay  float32
	screen screen
}

// NewStepper allocates a stepper for d.
func NewStepper(d *Dictionary) *Stepper {
	s := &Stepper{
		Dictionary:    d,
		directions:    aligned[int8](kernel.ByteRows * d.pixels),
		candidates:    kernel.NewList(d.cells),
		active:        kernel.NewList(d.cells),
		shortRates:    aligned[int16](d.cells + kernel.Unit),
		shortResidual: aligned[int16](d.pixels),
	}
	for i := range s.slots {
		s.slots[i] = slot{frame: kernel.Floats(d.pixels), residual: kernel.Floats(d.pixels), own: kernel.Floats(d.cells), screen: newScreen(d)}
	}
	return s
}

// Run takes lca.Steps steps in each span. The dictionary must suit lca.
func (s *Stepper) Run(spans []Span, lca engine.LCA) {
	s.lca = lca
	for {
		// Each slot goes on, with one span after another, until it needs the products of a new direction.
		s.products = s.products[:0]
		for i := range s.slots {
			p := &s.slots[i]
			if p.Span != nil {
				s.advance(p)
			}
			for p.Span == nil && len(spans) > 0 {
				p.start(&spans[0])
				spans = spans[1:]
				s.advance(p)
			}
		}
		if len(s.products) == 0 {
			return
		}
		s.kernels.Integer.MultiplyBytes(s.products, s.directions, s.panels, s.pixels, s.starts, s.scales)
	}
}

func (p *slot) start(span *Span) {
	p.Span = span
	p.step = 0
	copy(p.frame, span.Frame)
	clear(p.residual)
	copy(p.own, span.Potentials)
	p.decay = 1
	p.screen.reset()
}

// advance takes steps until the span ends, or waits for the products of a direction.
func (s *Stepper) advance(p *slot) {
	for {
		s.findRates(p)
		rateNorm := s.norm(s.active.Vector())
		if !s.acceptsRates(p, rateNorm) {
			p.refuse()
			return
		}
		s.addRates(p, rateNorm)
		switch {
		case !s.inRange(p.residual, p.screen.length):
			p.refuse()
			return
		case p.step == s.lca.Steps:
			s.kernels.Mix(p.Potentials, p.own, 0, p.decay)
			copy(p.Residual, p.residual)
			p.Span = nil
			return
		case p.screen.needsDirection(s.lca.Lambda, len(s.active.Index)):
			products := p.screen.addDirection(p.residual, s.directions[len(s.products)*s.pixels:])
			s.products = append(s.products, &products[0])
			return
		}
	}
}

func (p *slot) refuse() {
	p.Refused = true
	clear(p.Residual)
	p.Span = nil
}

// findRates gives the cells that pass the screen their u = c + ΦR, and lists those that are active.
func (s *Stepper) findRates(p *slot) {
	k := s.kernels.Integer
	k.Screen(&s.candidates, p.own, p.screen.boundFor(s.lca, p.decay))
	if len(s.candidates.Index) > 0 && p.screen.length > 0 {
		scale := p.dither() * shortLimit / p.screen.length
		k.RoundToShorts(s.shortResidual, p.residual, scale)
		k.AddDots(&s.candidates, s.shorts, s.shortResidual, 1/(scale*s.shortScale))
	}
	k.ListActive(&s.active, &s.candidates, lowThreshold(s.lca), s.lca.Lambda)
	if p.Record != nil && p.step > 0 {
		p.Record(p.step-1, s.active)
	}
}

// addRates completes a step: c ← (1 − η)c + ηa, and R ← (1 − η)R + η(s − aΦ).
func (s *Stepper) addRates(p *slot, rateNorm float32) {
	k, eta := s.kernels.Integer, s.lca.Step
	p.decay *= 1 - eta
	k.ScatterAdd(p.own, &s.active, eta/p.decay)

	scale := p.dither() * s.rateNorm / max(rateNorm, minSize)
	k.RoundToShorts(s.shortRates, s.active.Vector(), scale)
	gains := [3]float32{1 - eta, eta, -eta / (scale * s.shortScale)}
	k.MixRows(p.residual, p.frame, s.active.Index, s.shortRates, s.shorts, &gains)
	p.screen.project(p.residual)
	p.step++
}

// dither is a factor on the scales, a little below 1. It changes with each step, so that a steady value does not keep
// rounding the same way.
func (p *slot) dither() float32 { return 1 - float32(p.step)/(8*MaxSteps) }

// Threshold sets the rates to T(u). Both are padded to a multiple of kernel.Unit.
func (d *Dictionary) Threshold(rates, potentials []float32, lca engine.LCA) {
	d.kernels.Integer.Shrink(rates, potentials[:len(rates)], lowThreshold(lca), lca.Lambda)
}

// lowThreshold returns the potential below which a rate is negative.
func lowThreshold(lca engine.LCA) float32 {
	if lca.Signed {
		return -lca.Lambda
	}
	return float32(math.Inf(-1))
}
