package eigen

import (
	"golang.org/x/sys/cpu"
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// rotateRows is rotatePlain. So is rotateAVX2, for a length that is a positive multiple of 4.
func rotateRows(upper, lower []float64, cos, sin float64) {
	whole := 0
	if hasAVX2 && len(upper) >= 4 {
		whole = len(upper) &^ 3
		rotateAVX2(upper[:whole], lower[:whole], cos, sin)
	}
	rotatePlain(upper[whole:], lower[whole:], cos, sin)
}

// gramFastest is gramPlain, by tiles of the upper triangle. For each k below depth in turn, addProductsAVX2 does
//
//	tile[i*tileStride+j] += left[k*stride+i] * right[k*stride+j],   i < 4, j < 8
func gramFastest(m dense.Matrix) *mat.SymDense {
	if !hasAVX2 {
		return gramPlain(m)
	}
	const tileRows, tileCols, panelRows = 4, 8, 64
	padded := dense.RoundUp(m.Cols, tileCols)
	stride := padded | tileCols // an odd number of cache lines, so that a panel's rows spread over the cache
	sums, panel := make([]float64, padded*padded), make([]float64, panelRows*stride)
	for first := 0; first < m.Rows; first += panelRows {
		depth := min(panelRows, m.Rows-first)
		for k := range depth {
			row := panel[k*stride:][:m.Cols]
			for j, v := range m.Row(first + k) {
				row[j] = float64(v)
			}
		}
		for i := 0; i < padded; i += tileRows {
			for j := i - i%tileCols; j < padded; j += tileCols {
				addProductsAVX2(sums[i*padded+j:], panel[i:], panel[j:], depth, padded, stride)
			}
		}
	}
	var result mat.SymDense
	result.SetRawSymmetric(blas64.Symmetric{Uplo: blas.Upper, N: m.Cols, Stride: padded, Data: sums})
	return &result
}
