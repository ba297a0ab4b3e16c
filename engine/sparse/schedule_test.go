package sparse

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
)

func TestOverlapAgainstGonum(t *testing.T) {
	random := rng.New(1, "overlap")
	for rows := 1; rows <= 14; rows++ {
		atoms := dense.NewMatrix(rows, 7)
		for i := range atoms.Data {
			atoms.Data[i] = float32(random.NormFloat64())
		}
		cosines := []float64{0}
		for j := 1; j < rows; j++ {
			cosines = append(cosines, floats.Dot(dense.Convert[float64](atoms.Row(j-1)), dense.Convert[float64](atoms.Row(j))))
		}
		if got, want := overlapOf(atoms), floats.Norm(cosines, 2)/math.Sqrt(float64(rows)); !(math.Abs(got-want) < 1e-12) {
			t.Errorf("%d atoms have the overlap %v, want %v", rows, got, want)
		}
	}
}
