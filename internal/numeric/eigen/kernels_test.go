package eigen

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
)

func TestGramHasTheBitsOfAPlainSum(t *testing.T) {
	random := rng.New(1, "gram")
	for _, shape := range [][2]int{{1, 1}, {3, 7}, {64, 8}, {65, 9}, {5, 32}, {131, 37}} {
		m := dense.NewMatrix(shape[0], shape[1])
		for i := range m.Data {
			m.Data[i] = float32(random.NormFloat64())
		}
		got := Gram(m)
		if got.SymmetricDim() != m.Cols {
			t.Fatalf("%v: the matrix has the side %d", shape, got.SymmetricDim())
		}
		for at := range m.Cols * m.Cols {
			i, j := at/m.Cols, at%m.Cols
			want := 0.0
			for k := range m.Rows {
				want += float64(m.Row(k)[i]) * float64(m.Row(k)[j])
			}
			if got.At(i, j) != want {
				t.Fatalf("%v: element (%d, %d) is %v, want %v", shape, i, j, got.At(i, j), want)
			}
		}
	}
}

func TestRotateRowsAgainstBLAS(t *testing.T) {
	random := rng.New(1, "rotation")
	sin, cos := math.Sincos(0.7)
	for n := 1; n <= 19; n++ {
		got := make([]float64, 2*n+2) // each row is followed by a value that must stay
		for i := range got {
			got[i] = random.NormFloat64()
		}
		want := append([]float64(nil), got...)
		blas64.Rot(blas64.Vector{N: n, Inc: 1, Data: want}, blas64.Vector{N: n, Inc: 1, Data: want[n+1:]}, cos, -sin)
		rotateRows(got[:n], got[n+1:][:n], cos, sin)
		if !floats.EqualApprox(got, want, 1e-15) {
			t.Errorf("rows of %d become %v, want %v", n, got, want)
		}
	}
}
