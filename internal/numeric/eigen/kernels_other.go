//go:build !amd64

package eigen

import (
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func rotateRows(upper, lower []float64, cos, sin float64) { rotatePlain(upper, lower, cos, sin) }

func gramFastest(m dense.Matrix) *mat.SymDense { return gramPlain(m) }
