//go:build !amd64

package eigen

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func rotateRows(rows []float64, stride, width int, rotations []rotation) {
	rotatePlain(rows, stride, width, rotations)
}

func gramFastest(m dense.Matrix) *mat.SymDense { return gramPlain(m) }

func householder(a blas64.General, diagonal, offDiagonal, tau []float64) {
	householderPlain(a, diagonal, offDiagonal, tau)
}
