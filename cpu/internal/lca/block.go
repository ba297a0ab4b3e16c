package lca

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
)

// A block is a run of steps that integrates only the working set. A cell outside it is silent, so
// its equation is linear, and after n steps
//
//	u ← ρu + (1 − ρ)Φs − āW,   ρ = (1 − η)ⁿ
//
// where the trace ā is a passed through the cells' own low-pass filter. One pass over W thus brings
// all outsiders up to date, exactly. If one of them may have fired, the block is run again with it.
const (
	firstBlock  = 8 // the step before which too many cells join
	minBlock    = 4
	maxBlock    = 256
	blockGrowth = 0.5 // the dynamics slow down as they go, so a block spans this share of the time so far
	spareShare  = 0.1 // members beyond those that are expected to fire
	spareCells  = 8
	bulgeGuard  = 2
)

// block advances p by a block, and reports false if it did not, as no working set would pay.
func (w *worker) block(p *patch) bool {
	steps := min(max(int(blockGrowth*float64(p.step)), minBlock), maxBlock, w.lca.Steps-p.step)
	if left := w.lca.Steps - p.step; left < steps*3/2 {
		steps = left
	}
	if w.shape.HasFilter || w.lca.Step > 1 || p.step < max(firstBlock, p.pause) || steps < minBlock ||
		p.span == 0 || !w.pays(p, p.active) {
		return false
	}
	// A cell's score is the most that it reaches if it keeps its pace.
	ahead := float32(steps) / float32(p.span)
	copy(w.next, p.u)
	w.kernels.Mix(w.next, p.before, 1+ahead, -ahead)
	w.kernels.Larger(w.score, p.u, w.next, w.lca.Signed)
	for range 3 {
		needed := w.kernels.Above(&w.found, w.score, w.lca.Lambda, false)
		size := kernel.Pad(needed + int(spareShare*float64(needed)) + spareCells)
		if !w.pays(p, size) || !w.enlist(size, w.lca.Lambda-p.scale/4, w.lca.Lambda) {
			break
		}
		if w.outsidersStayedSilent(p, w.integrate(p, steps)) {
			copy(p.before, p.u)
			p.span = steps
			copy(p.u, w.next)
			put(p.a, w.set.a, w.set.cells)
			w.survey(p, steps)
			return true
		}
	}
	p.pause = p.step + minBlock + p.step/16
	return false
}

// pays reports whether a working set of the given size is clearly cheaper than a step of all cells.
func (w *worker) pays(p *patch, size int) bool {
	const upkeep = 1.5 // choosing the members, fetching their weights and checking the rest
	return size <= min(maxMembers, w.shape.Atoms*2/3) && upkeep*nearCost*float64(p.active*size) < w.denseCost(p)
}

// integrate runs a block and leaves all potentials in w.next. It returns how far the potentials of
// silent members strayed from a straight line.
func (w *worker) integrate(p *patch, steps int) (bulge float32) {
	s, k := &w.set, w.kernels
	pick(s.drive, p.drive, s.cells)
	pick(s.u, p.u, s.cells)
	pick(s.a, p.a, s.cells)
	clear(s.trace)
	middle := (steps/2 - 1) | 1 // odd, to catch a step so large that the potentials alternate
	for step := range steps {
		if step == middle {
			copy(s.middle, s.u)
		}
		w.recur(step%2 == 1)
		clear(s.input[len(s.cells):]) // an infinite rate times the padding leaves NaN here
		k.Step(s.u, s.a, s.trace, s.input, s.drive, &w.dynamics)
	}

	w.spread(w.next, s.trace)
	decay := float32(math.Pow(1-float64(w.lca.Step), float64(steps)))
	k.Mix(w.next, p.drive, -1, 1-decay)
	k.Mix(w.next, p.u, 1, decay)
	put(w.next, s.u, s.cells)

	x := float32(middle) / float32(steps)
	for i, cell := range s.cells {
		if s.trace[i] == 0 {
			line := p.u[cell] + float32(x*(s.u[i]-p.u[cell]))
			bulge = max(bulge, abs(s.middle[i]-line))
		}
	}
	return bulge / (4 * x * (1 - x))
}

// recur sets the members' input to aW. Its passes over the weights should take turns in direction.
func (w *worker) recur(backwards bool) {
	s, k := &w.set, w.kernels
	if s.lower {
		k.Symmetric(s.input, s.a, s.diagonal, s.weights, backwards)
		return
	}
	k.Above(&w.code, s.a, 0, true)
	if backwards {
		k.CombineBackwards(s.input, w.code, s.weights)
	} else {
		k.Combine(s.input, w.code, s.weights)
	}
}

// spread sets input = xW for all cells, where x is a vector over the slots.
func (w *worker) spread(input, x []float32) {
	w.kernels.Above(&w.code, x, 0, true)
	for i, slot := range w.code.Index {
		w.code.Index[i] = w.set.cells[slot]
	}
	w.kernels.Combine(input, w.code, w.w)
	clear(input[w.shape.Atoms:])
}

// outsidersStayedSilent raises the score of each outsider that may have fired, and reports whether there was none.
//
// Only the ends of an outsider's path are known, at depths d₀ and d₁ below threshold. Between them it is taken to
// bulge, as a parabola, bulgeGuard times as far as any silent member did. A height h reaches threshold if 2√h ≥ √d₀ + √d₁.
func (w *worker) outsidersStayedSilent(p *patch, bulge float32) bool {
	height, peak := bulgeGuard*bulge, w.input.Vector(0)
	root := func(x float32) float64 { return math.Sqrt(float64(x)) }
	depth := func(u float32) float32 {
		if w.lca.Signed {
			u = abs(u)
		}
		return w.lca.Lambda - u
	}
	w.kernels.Larger(peak, p.u, w.next, w.lca.Signed)
	w.kernels.Above(&w.found, peak, w.lca.Lambda-height, false)
	silent := true
	for _, cell := range w.found.Index {
		if int(cell) < w.shape.Atoms && !w.set.member[cell] && !(2*root(height) <= root(depth(p.u[cell]))+root(depth(w.next[cell]))) {
			peak[cell], silent = math.MaxFloat32, false
		}
	}
	if !silent {
		w.kernels.Larger(w.score, w.score, peak, false)
	}
	return silent
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) & math.MaxInt32) }
