package sparse

import (
	"math"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func distance(a, b []float32) float64 {
	sum := 0.0
	for i, x := range a {
		d := float64(x) - float64(b[i])
		sum += d * d
	}
	return math.Sqrt(sum)
}

func scale(v []float32, factor float64) {
	for i, x := range v {
		v[i] = float32(float64(x) * factor)
	}
}

// setUnit sets atom to the direction of v. If v has none, it leaves atom alone and returns false.
func setUnit(atom, v []float32) bool {
	length := dense.Norm(v)
	if !(length > 1e-20 && length < 1e30) {
		return false
	}
	copy(atom, v)
	scale(atom, 1/length)
	return true
}

func dot(a, b []float32) float64 {
	sum := 0.0
	for i, x := range a {
		sum += float64(x) * float64(b[i])
	}
	return sum
}

// neighbourDots is dot for each of five rows with the next. The four sums take no longer than one.
func neighbourDots(m dense.Matrix) [4]float64 {
	var s0, s1, s2, s3 float64
	r0, r1, r2, r3, r4 := m.Row(0), m.Row(1), m.Row(2), m.Row(3), m.Row(4)
	for i := range r0 {
		x0, x1, x2, x3, x4 := float64(r0[i]), float64(r1[i]), float64(r2[i]), float64(r3[i]), float64(r4[i])
		s0 += x0 * x1
		s1 += x1 * x2
		s2 += x2 * x3
		s3 += x3 * x4
	}
	return [4]float64{s0, s1, s2, s3}
}
