// Package eigen decomposes large symmetric matrices. It takes the steps of mat.EigenSym, which spends nine tenths
// of its time on one thread, rotating columns. Here the rotations go along rows, and on all threads.
package eigen

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/parallel"
)

var lapack gonum.Implementation

// workColumns is at least the size of the blocks that LAPACK works in.
const workColumns = 64

// Symmetric returns the eigenvalues of a finite matrix from the greatest down, and a unit eigenvector for each.
// The number of threads changes no bit.
func Symmetric(ctx context.Context, a *mat.SymDense) (values []float64, vectors [][]float64, err error) {
	var t *tridiagonal
	done := make(chan error, 1)
	go func() { done <- parallel.For(ctx, 1, func(int) error { t = reduce(a); return nil }) }()
	select {
	case <-ctx.Done(): // LAPACK cannot be interrupted, so it is left to finish alone
		return nil, nil, ctx.Err()
	case err = <-done:
	}
	if err == nil {
		err = t.diagonalize(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	order := make([]int, len(t.diagonal))
	floats.ArgsortStable(t.diagonal, order)
	for i := len(order) - 1; i >= 0; i-- {
		values, vectors = append(values, t.diagonal[i]), append(vectors, t.basis.RawRowView(order[i]))
	}
	return values, vectors, nil
}

// A tridiagonal is the symmetric matrix, expressed in an orthonormal basis in which it has only three diagonals.
type tridiagonal struct {
	diagonal, offDiagonal []float64 // offDiagonal[i] joins i and i+1; the last is 0
	basis                 *mat.Dense
	// These sweeps have been applied to the matrix, but not yet to the basis.
	pending   []sweep
	rotations []rotation // the memory of theirs
}

// A sweep is rotations of neighbouring rows, upwards: the first mixes the row last with the one above.
type sweep struct {
	last      int
	rotations []rotation
}

type rotation struct{ cos, sin float64 }

// reduce brings a matrix to tridiagonal form by Householder reflections.
func reduce(a *mat.SymDense) *tridiagonal {
	n := a.SymmetricDim()
	t := &tridiagonal{diagonal: make([]float64, n), offDiagonal: make([]float64, n)}
	q, tau, work := newSquare(n), make([]float64, n), make([]float64, n*workColumns)
	q.Copy(a)
	raw := q.RawMatrix()
	householder(raw, t.diagonal, t.offDiagonal, tau)
	lapack.Dorgtr(blas.Upper, n, raw.Data, raw.Stride, tau, work, len(work))
	t.basis = newSquare(n)
	t.basis.Copy(q.T())
	return t
}

// newSquare returns a matrix of zeros. Rows whose length is a multiple of a large power of two are padded by a cache
// line, or a column would fall into a few sets of the cache.
func newSquare(n int) *mat.Dense {
	stride := n
	if n%32 == 0 {
		stride += 8
	}
	return mat.NewDense(n, stride, nil).Slice(0, n, 0, n).(*mat.Dense)
}

// diagonalize is the implicit QL method, as in LAPACK's Dsteqr. Each eigenvalue takes about two sweeps.
func (t *tridiagonal) diagonalize(ctx context.Context) error {
	const mostSweeps = 60
	n := len(t.diagonal)
	batch := 32 * n // of rotations
	t.rotations = make([]rotation, 0, batch+4*n)
	negligible := 0x1p-53 * (floats.Norm(t.diagonal, math.Inf(1)) + floats.Norm(t.offDiagonal, math.Inf(1)))
	for first := range t.diagonal {
		for sweeps := 0; ; sweeps++ {
			last := first
			for last+1 < len(t.offDiagonal) && !(math.Abs(t.offDiagonal[last]) <= negligible) {
				last++
			}
			if last == first {
				break
			}
			if sweeps == mostSweeps {
				return errors.New("an eigendecomposition did not converge")
			}
			t.sweep(first, last)
		}
		if len(t.rotations) >= batch {
			if err := t.rotate(ctx); err != nil {
				return err
			}
		}
	}
	return t.rotate(ctx)
}

// sweep is one QL step with Wilkinson's shift, on rows first to last. Each Givens rotation removes the entry outside the
// three diagonals that the last one made, and makes another one row up.
func (t *tridiagonal) sweep(first, last int) {
	d, e := t.diagonal, t.offDiagonal
	gap := (d[first+1] - d[first]) / (2 * e[first])
	pivot := d[last] - d[first] + e[first]/(gap+math.Copysign(math.Hypot(gap, 1), gap))
	cos, sin, moved := 1.0, 1.0, 0.0
	for i := last - 1; i >= first; i-- {
		outside, kept := sin*e[i], cos*e[i]
		cos, sin, e[i+1] = lapack.Dlartg(pivot, outside)
		below := d[i+1] - moved
		mixed := (d[i]-below)*sin + 2*cos*kept
		moved = sin * mixed
		pivot = cos*mixed - kept
		d[i+1] = below + moved
		t.rotations = append(t.rotations, rotation{cos, sin})
	}
	t.pending = append(t.pending, sweep{last, t.rotations[len(t.rotations)-(last-first):]})
	d[first] -= moved
	e[first], e[last] = pivot, 0
}

// rotate brings the basis up to date, in strips of columns that stay in the cache.
func (t *tridiagonal) rotate(ctx context.Context) error {
	const strip = 2 * kernelColumns
	n, basis := len(t.diagonal), t.basis.RawMatrix()
	err := parallel.For(ctx, (n+strip-1)/strip, func(i int) error {
		for _, s := range t.pending {
			top := s.last - len(s.rotations)
			rotateRows(basis.Data[top*basis.Stride+i*strip:], basis.Stride, min(strip, n-i*strip), s.rotations)
		}
		return nil
	})
	t.pending, t.rotations = t.pending[:0], t.rotations[:0]
	return err
}
