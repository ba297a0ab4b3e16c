package lca

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/gemm"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// The cost of a multiply-add whose weight only one patch reads, where one inside a matrix product costs 1.
const (
	nearCacheCost = 2.5 // from the level-2 cache
	farCacheCost  = 4   // from the last-level cache
)

// prefersDense reports whether a step of p is cheaper as part of a matrix product.
func (w *worker) prefersDense(p *patch) bool {
	return farCacheCost*float64(p.active)*float64(w.shape.Atoms) > w.denseCost(p)
}

// denseCost returns the multiply-adds of a dense step of p.
func (w *worker) denseCost(p *patch) float64 {
	atoms := float64(w.shape.Atoms)
	if w.factored() {
		return float64(w.shape.Pixels) * (atoms + min(atoms, nearCacheCost*float64(p.active)))
	}
	return atoms * atoms
}

// factored reports whether a dense step finds aG as (aΦ)Φᵀ.
func (c *coder) factored() bool { return c.isGram && 2*c.shape.Pixels <= c.shape.Atoms }

// sparseStep takes one step that reads only the rows of the active cells.
func (w *worker) sparseStep(p *patch) {
	input, filtered := w.input.Vector(0), w.filtered.Vector(0)
	w.nonzeros(p.a)
	w.kernels.Combine(input, w.code, w.w)
	if w.shape.HasFilter {
		w.kernels.Combine(filtered, w.code, w.f)
	}
	w.advance(p, input, filtered)
}

// denseStep takes one step of each patch by matrix products. It skips the silent cells if the group has many.
// That changes no bit of a product, so a code still does not depend on its group.
func (w *worker) denseStep(patches []*patch) {
	n := len(patches)
	active := 0
	for _, p := range patches {
		active += p.active
	}
	tiles := dense.CeilDiv(n, kernel.TileRows)
	skipZeros := nearCacheCost*float64(active) < float64(tiles*kernel.TileRows*w.shape.Atoms)
	// The rates must be adjacent rows of one matrix. They are copied only if some patches between them are done.
	rates := w.rates.Block(0, 0, n, w.shape.Atoms)
	if first := patches[0].row; patches[n-1].row-first == n-1 {
		rates = w.a.Block(first, 0, n, w.shape.Atoms)
	} else if !skipZeros {
		for i, p := range patches {
			copy(rates.Row(i), p.a)
		}
	}
	// times sets out to the rates times m.
	times := func(out, m kernel.Matrix, packed func() gemm.Packed) {
		if !skipZeros {
			packed().Apply(out, rates)
			return
		}
		for i, p := range patches {
			w.nonzeros(p.a)
			w.kernels.Combine(out.Vector(i), w.code, m)
		}
	}
	if w.factored() {
		times(w.image, w.phi, w.packedPhi)
		w.phiT.Apply(w.input, w.image.Block(0, 0, n, w.shape.Pixels))
	} else {
		times(w.input, w.w, w.packedW)
	}
	if w.shape.HasFilter {
		times(w.filtered, w.f, w.packedF)
	}
	for i, p := range patches {
		w.advance(p, w.input.Vector(i), w.filtered.Vector(i))
	}
}

// advance completes a step of all cells, given aW and aF.
func (w *worker) advance(p *patch, input, filtered []float32) {
	clear(input[w.shape.Atoms:]) // an infinite rate times the padding leaves NaN here
	if w.shape.HasFilter {
		clear(filtered[w.shape.Atoms:])
		w.kernels.Mix(p.y, filtered, w.lca.Filter.Keep[p.step], w.lca.Filter.Gain)
		w.kernels.Mix(input, p.y, 1, 1)
	}
	if w.lca.Converge && w.stopIfConverged(p, input) {
		return
	}
	p.sinceBefore = 0
	if w.workingSetIsCheaper(p, p.active) { // a block may follow, and will need the speed of each potential
		copy(p.before, p.u)
		p.sinceBefore = 1
	}
	w.kernels.Step(p.u, p.a, p.a, input, p.drive, &w.dynamics)
	w.countSteps(p, 1)
}

// stopIfConverged ends a patch that has converged or used up its steps. It tries the step on a copy of the cells.
func (w *worker) stopIfConverged(p *patch, input []float32) bool {
	u, a, change := w.rates.Vector(0), w.rates.Vector(1), w.rates.Vector(2)
	copy(u, p.u)
	copy(a, p.a)
	copy(change, input)
	w.kernels.Step(u, a, a, change, p.drive, &w.dynamics)
	if stop, status := p.convergence.Check(p.step, w.kernels.Largest(change)); stop {
		w.finish(p, status)
	}
	return p.done
}

// countSteps records that p has taken some steps and counts its active cells. It ends a patch that has taken all
// its steps or has overflowed.
func (w *worker) countSteps(p *patch, steps int) {
	p.step += steps
	if p.sinceBefore > 0 || p.step%4 == 0 { // while no block can follow, an older count will do
		p.active = w.nonzeros(p.a)
	}
	overflowed := p.step%16 == 0 && w.kernels.Above(&w.found, p.u, math.MaxFloat32, true) > 0
	if overflowed || p.step == w.lca.Steps && !w.lca.Converge {
		w.finish(p, engine.OK)
	}
}
