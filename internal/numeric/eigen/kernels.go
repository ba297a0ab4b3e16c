package eigen

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// These are the plain forms of the loops that have faster ones on amd64. Both forms give the same bits.

// kernelColumns is how many columns a vector kernel takes at a time.
const kernelColumns = 16

// rotatePlain applies the rotations of a sweep to some columns of len(rotations)+1 rows, from the last row upwards.
func rotatePlain(rows []float64, stride, width int, rotations []rotation) {
	for i, r := range rotations {
		at := (len(rotations) - 1 - i) * stride
		upper, lower := rows[at:][:width], rows[at+stride:][:width]
		for k, u := range upper {
			upper[k], lower[k] = r.cos*u-r.sin*lower[k], r.sin*u+r.cos*lower[k]
		}
	}
}

// householderPlain reduces the upper triangle of a to three diagonals, and leaves the reflectors above them.
func householderPlain(a blas64.General, diagonal, offDiagonal, tau []float64) {
	work := make([]float64, a.Rows*workColumns)
	lapack.Dsytrd(blas.Upper, a.Rows, a.Data, a.Stride, diagonal, offDiagonal, tau, work, len(work))
}

func gramPlain(m dense.Matrix) *mat.SymDense {
	var gram mat.SymDense
	gram.SymOuterK(1, m.Float64().T())
	return &gram
}

// Gram returns mᵀm for a finite matrix. Products of float32s are exact in float64, and the rows are added in order.
func Gram(m dense.Matrix) *mat.SymDense { return gramFastest(m) }
