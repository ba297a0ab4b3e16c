package rounded

import (
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
)

// R turns slowly, so it stays near the span of a few directions qᵢ. The product of each direction with all atoms is
// taken once, in bytes. If R = Σ wᵢqᵢ + e, with e orthogonal to all qᵢ, then by the Cauchy-Schwarz inequality
//
//	|Φⱼ·R − Σ wᵢ(Bⱼ·qᵢ)| ≤ ‖Φⱼ − Bⱼ‖·‖R‖ + ‖Φⱼ‖·‖e‖,
//
// where Bⱼ is the atom in bytes. A cell that is below threshold by more than this is silent. When ‖e‖ has grown so far
// that it lets many cells pass, e becomes a new direction.
const (
	// A direction is rounded to integers of up to directionLimit, which the offset makes positive.
	directionLimit  = 63
	directionOffset = 64
	// needlessShare is the share of all cells that may pass the screen in vain before a new direction is cheaper.
	needlessShare = 0.14
	// minRemainder is the share of ‖R‖ that ‖e‖ is taken to have at least, since it comes from a difference of squares.
	minRemainder = 2e-3
)

// A screen is the directions of one span.
type screen struct {
	*Dictionary
	// basis has a row for each direction so far. Its rows are the directions made orthonormal, by Gram-Schmidt.
	basis kernel.Matrix
	// mixture[i][k] is the weight of direction k in row i of the basis.
	mixture [kernel.MaxTerms][kernel.MaxTerms]float32
	bound   kernel.Bound // its terms are the Bqᵢ, and its weights the wᵢ

	// What project has found: ‖R‖² and then the product of R with each row of the basis, ‖R‖, and ‖e‖.
	dots              [8]float32
	length, remainder float32
}

func newScreen(d *Dictionary) screen {
	return screen{
		Dictionary: d,
		basis:      kernel.NewMatrix(kernel.MaxTerms, d.pixels),
		bound:      kernel.Bound{Terms: kernel.NewMatrix(kernel.MaxTerms, d.columns), Slack: d.slack},
	}
}

// reset readies the screen for R = 0.
func (s *screen) reset() {
	s.basis.Rows = 0
	s.length, s.remainder = 0, 0
}

// project finds the parts of R along the basis, its length and its remainder.
func (s *screen) project(residual []float32) {
	s.kernels.Integer.Project(&s.dots, residual, &s.basis)
	square := s.dots[0] * (1 + minRemainder*minRemainder)
	for _, part := range s.dots[1:][:s.basis.Rows] {
		square -= part * part
	}
	s.length, s.remainder = sqrt(s.dots[0]), sqrt(max(square, 0))
}

// needsDirection reports whether ‖e‖ lets too many cells pass. On natural patches, a margin of ‖e‖ passes about 2‖e‖/λ
// times as many cells as are active. The floor makes a silent network look again in time.
func (s *screen) needsDirection(lambda float32, active int) bool {
	const floor = 1.0 / 16
	cells := float32(s.cells)
	return s.remainder > 2*minRemainder*s.length && 2*s.remainder*(float32(active)+floor*cells) > needlessShare*cells*lambda
}

// addDirection makes e a new direction, and writes it to bytes. It returns the row that must receive the direction's
// products before the screen is used. If there is no room, the screen starts anew with the whole of R.
func (s *screen) addDirection(residual []float32, bytes []int8) (products []float32) {
	if s.basis.Rows == kernel.MaxTerms {
		s.basis.Rows = 0
	}
	n, k := s.basis.Rows, s.kernels
	next := s.basis.Row(n)
	copy(next, residual)
	s.removeParts(next)
	k.Integer.RoundToBytes(bytes, next, next, directionLimit/k.Largest(next), directionOffset)

	// Rounding has given the direction small parts along the basis again.
	s.project(next)
	s.removeParts(next)
	scale := 1 / s.norm(next)
	k.Mix(next, next, 0, scale)
	s.mixture[n] = [kernel.MaxTerms]float32{}
	s.mixture[n][n] = scale
	for i, part := range s.dots[1:][:n] {
		for j, weight := range s.mixture[i][:i+1] {
			s.mixture[n][j] -= scale * part * weight
		}
	}
	s.basis.Rows++
	s.project(residual)
	return s.bound.Terms.Row(n)
}

// removeParts takes from x the parts that project has found.
func (s *screen) removeParts(x []float32) {
	for i := range s.basis.Rows {
		s.kernels.Mix(x, s.basis.Row(i), 1, -s.dots[1+i])
	}
}

// boundFor returns the bound that passes every cell that may be active, on a vector that is c divided by decay.
func (s *screen) boundFor(lca engine.LCA, decay float32) *kernel.Bound {
	const rounding = 1e-6 // of the sums in float32
	b := &s.bound
	b.Terms.Rows = s.basis.Rows
	for j := range s.basis.Rows {
		var weight float32
		for i := j; i < s.basis.Rows; i++ {
			weight += s.dots[1+i] * s.mixture[i][j]
		}
		b.Weights[j] = weight
	}
	b.Gain = decay
	b.SlackWeight = s.length
	b.Level = (1-rounding)*lca.Lambda - s.longest*s.remainder
	b.Signed = lca.Signed
	return b
}
