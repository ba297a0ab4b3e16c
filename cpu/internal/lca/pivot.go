package lca

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// pivot solves a patch by an active-set method, which ends after a finite number of exchanges however
// nearly dependent the atoms are. Active cells always sit at their optimum. The cell that is pulled hardest
// rises until it joins them, and any that falls to zero on the way leaves. It reports whether it converged.
func (w *worker) pivot(ctx context.Context, p *patch) bool {
	var s support
	goal := w.lca.Tolerance * p.scale
	clear(p.a)
	copy(p.u, p.drive)
	for range 100 + 20*min(w.shape.Atoms, w.shape.Pixels) {
		cell, hardest := -1, goal/2
		w.kernels.Above(&w.found, p.u, w.lca.Lambda+hardest, w.lca.Signed)
		for k, i := range w.found.Index {
			if pull := w.pull(w.found.Value[k]); pull > hardest && !slices.Contains(s.cells, int(i)) {
				cell, hardest = int(i), pull
			}
		}
		if cell < 0 || ctx.Err() != nil {
			break
		}
		if !s.admit(cell, w.w.Row(cell), float64(hardest), math.Copysign(1, float64(p.u[cell]))) {
			break
		}
		clear(p.a)
		for k, i := range s.cells {
			p.a[i] = float32(s.rates[k])
		}
		w.kernels.Above(&w.code, p.a, 0, true)
		w.kernels.Combine(p.u, w.code, w.w)
		w.kernels.Mix(p.u, p.drive, -1, 1)
	}
	return w.violation(p) <= goal
}

// A support is the active cells, with the Cholesky factor L of their part of G, in float64.
type support struct {
	cells        []int
	rates, signs []float64
	factor       [][]float64 // row k has k+1 entries
}

// admit raises the rate of a cell, whose row of G is given, in the direction of sign until its pull is
// gone. It reports false if nothing would ever stop the rise, which only rounding can bring about.
func (s *support) admit(cell int, overlaps []float32, pull, sign float64) bool {
	for rate := 0.0; ; {
		row := make([]float64, len(s.cells), len(s.cells)+1)
		for k, l := range s.factor {
			row[k] = (float64(overlaps[s.cells[k]]) - floats.Dot(l[:k], row[:k])) / l[k]
		}
		novel := float64(overlaps[cell]) - floats.Dot(row, row) // the squared part of the atom that no active one spans
		yield := slices.Clone(row)                              // what each active rate gives up per unit of the new one
		for k, l := range slices.Backward(s.factor) {
			yield[k] /= l[k]
			floats.AddScaled(yield[:k], -yield[k], l[:k])
		}

		rise, leaving := math.Inf(1), -1
		if novel > 1e-9*float64(overlaps[cell]) {
			rise = pull / novel
		}
		for k, r := range s.rates {
			if fall := s.signs[k] * sign * yield[k]; fall > 0 && s.signs[k]*r < rise*fall {
				rise, leaving = max(s.signs[k]*r/fall, 0), k
			}
		}
		if !(rise < math.Inf(1)) {
			return false
		}
		floats.AddScaled(s.rates, -sign*rise, yield)
		rate, pull = rate+float64(sign*rise), pull-float64(rise*novel)
		if leaving < 0 {
			s.cells, s.rates, s.signs = append(s.cells, cell), append(s.rates, rate), append(s.signs, sign)
			s.factor = append(s.factor, append(row, math.Sqrt(novel)))
			return true
		}
		s.remove(leaving)
	}
}

// remove drops entry k. Each later row of the factor is then one too long, which Givens rotations mend.
func (s *support) remove(k int) {
	s.cells, s.factor = slices.Delete(s.cells, k, k+1), slices.Delete(s.factor, k, k+1)
	s.rates, s.signs = slices.Delete(s.rates, k, k+1), slices.Delete(s.signs, k, k+1)
	for j := k; j < len(s.factor); j++ {
		length := math.Hypot(s.factor[j][j], s.factor[j][j+1])
		cos, sin := s.factor[j][j]/length, s.factor[j][j+1]/length
		for _, l := range s.factor[j:] {
			l[j], l[j+1] = cos*l[j]+sin*l[j+1], cos*l[j+1]-sin*l[j]
		}
		s.factor[j] = s.factor[j][:j+1]
	}
}
