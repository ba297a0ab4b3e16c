package rounded

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// passing returns how many cells pass the screen if the potential of each is λ + excess.
func passing(s *screen, atoms kernel.Matrix, residual []float32, excess float64) (n int) {
	lca := engine.LCA{Lambda: 1}
	own, list := kernel.Floats(s.cells), kernel.NewList(s.cells)
	for j := range atoms.Rows {
		own[j] = float32(1 + excess - dot(atoms.Row(j), dense.Convert[float64](residual)))
	}
	s.kernels.Integer.Screen(&list, own, s.boundFor(lca, 1))
	for _, cell := range list.Index {
		if int(cell) < atoms.Rows {
			n++
		}
	}
	return n
}

// R starts along what rounding to bytes takes from an atom, and moves along other atoms. Those are the worst cases for
// the two terms of the bound.
func TestScreenPassesEveryActiveCellAndNoFarOne(t *testing.T) {
	onEachSet(t, func(t *testing.T, k *kernel.Set) {
		rapid.Check(t, func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			atoms := randomAtoms(random, rapid.IntRange(1, 200).Draw(t, "atoms"), rapid.IntRange(3, 150).Draw(t, "pixels"))
			d := Round(k, atoms)
			s, residual, bytes := newScreen(d), kernel.Floats(d.pixels), aligned[int8](d.pixels)
			s.reset()
			for i, x := range atoms.Row(0) {
				residual[i] = x - d.scales[0]*float32(math.Round(float64(x/d.scales[0])))
			}
			dense.Scale(residual, float32(1/dense.Norm(residual)))
			for step := range 20 {
				s.project(residual)
				if s.needsDirection(0.3, atoms.Rows/10) {
					products := s.addDirection(residual, bytes)
					k.Integer.MultiplyBytes([]*float32{&products[0]}, bytes, d.panels, d.pixels, d.starts, d.scales)
				}
				if n := passing(&s, atoms, residual, 1e-5); n != atoms.Rows {
					t.Fatalf("step %d: only %d of %d active cells pass", step, n, atoms.Rows)
				}
				if n := passing(&s, atoms, residual, -2*float64(s.remainder+0.02*s.length)); n != 0 {
					t.Fatalf("step %d: %d cells pass that lie twice the margin below threshold", step, n)
				}
				k.Mix(residual[:kernel.Pad(atoms.Cols)], atoms.Vector(random.IntN(atoms.Rows)), 0.9, float32(0.3*random.NormFloat64()))
			}
		})
	})
}
