package eigen

import (
	"math"
	"slices"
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
	for _, width := range []int{1, 15, 16, 17, 32, 37} {
		for _, count := range []int{1, 2, 7} {
			stride := width + 1 // each row is followed by a value that must stay
			got := make([]float64, (count+1)*stride)
			for i := range got {
				got[i] = random.NormFloat64()
			}
			want, plain := slices.Clone(got), slices.Clone(got)
			row := func(i int) blas64.Vector { return blas64.Vector{N: width, Inc: 1, Data: want[i*stride:]} }
			rotations := make([]rotation, count)
			for i := range rotations {
				rotations[i].sin, rotations[i].cos = math.Sincos(7 * random.Float64())
				blas64.Rot(row(count-1-i), row(count-i), rotations[i].cos, -rotations[i].sin)
			}
			rotateRows(got, stride, width, rotations)
			rotatePlain(plain, stride, width, rotations)
			if !floats.EqualApprox(got, want, 1e-14) || !slices.Equal(got, plain) {
				t.Errorf("%d rotations of %d columns give\n%v, the plain loop\n%v, and BLAS\n%v", count, width, got, plain, want)
			}
		}
	}
}

// Stored runs rest on LAPACK's rounding.
func TestHouseholderHasTheBitsOfLAPACK(t *testing.T) {
	for _, n := range []int{1, 7, 32, 33, 47, 64, 65, 203, 256} {
		a := gram(1, n+3, n, 1)
		reduced := func(by func(blas64.General, []float64, []float64, []float64)) []float64 {
			q, vectors := newSquare(n), make([]float64, 3*n)
			q.Copy(a)
			by(q.RawMatrix(), vectors[:n], vectors[n:2*n], vectors[2*n:])
			for i := range n {
				vectors = append(vectors, q.RawRowView(i)[i:]...)
			}
			return vectors
		}
		if !slices.Equal(reduced(householder), reduced(householderPlain)) {
			t.Errorf("a matrix of side %d is reduced to other bits", n)
		}
	}
}
