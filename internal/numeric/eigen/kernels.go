package eigen

import (
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// These are the plain forms of the two loops that have faster ones on amd64. Both forms give the same bits.

// rotatePlain applies a plane rotation to two rows.
func rotatePlain(upper, lower []float64, cos, sin float64) {
	lower = lower[:len(upper)]
	for k, u := range upper {
		upper[k], lower[k] = cos*u-sin*lower[k], sin*u+cos*lower[k]
	}
}

func gramPlain(m dense.Matrix) *mat.SymDense {
	var gram mat.SymDense
	gram.SymOuterK(1, m.Float64().T())
	return &gram
}

// Gram returns mᵀm for a finite matrix. Products of float32s are exact in float64, and the rows are added in order.
func Gram(m dense.Matrix) *mat.SymDense { return gramFastest(m) }
