// Package lowrank defines how a backend builds a recurrent matrix W = RᵀR from its factor R, so that W need not be
// copied from a device and back.
package lowrank

import (
	"context"
	"math"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A Loader is an engine.Backend that can build W itself. With any other, the caller multiplies and then loads.
type Loader interface {
	// LoadLowRank is Load for a factor R, (rank, atoms). Its codes have the bytes that the backend's own product RᵀR gives.
	LoadLowRank(ctx context.Context, dictionary, factor *tensor.Dense) (engine.Coder, error)
}

// Factor returns R = √Σ·V for W = VᵀΣV, given the diagonal of Σ and the rows of V.
func Factor(values []float64, vectors *tensor.Dense) *tensor.Dense {
	v := dense.View(vectors)
	factor := dense.NewMatrix(v.Rows, v.Cols)
	for i, value := range values {
		root, row := math.Sqrt(value), factor.Row(i)
		for j, x := range v.Row(i) {
			row[j] = float32(float64(x) * root)
		}
	}
	return factor.Tensor()
}
