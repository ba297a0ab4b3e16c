package eigen

import (
	"golang.org/x/sys/cpu"
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// rotateRows is rotatePlain, for at least one rotation. So is rotateAVX2 for kernelColumns columns, given their last row.
func rotateRows(rows []float64, stride, width int, rotations []rotation) {
	done := 0
	for ; hasAVX2 && done+kernelColumns <= width; done += kernelColumns {
		rotateAVX2(rows[len(rotations)*stride+done:][:kernelColumns], stride, &rotations[0].cos, len(rotations))
	}
	if done < width {
		rotatePlain(rows[done:], stride, width-done, rotations)
	}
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
