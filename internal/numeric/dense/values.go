package dense

import (
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/fault"
)

// NonFinite returns the index of the first NaN or infinity, or −1.
func NonFinite[T float32 | float64](data []T) int {
	// v − v is 0 for a finite v and NaN for any other, so one comparison serves eight values.
	i := 0
	for ; i+8 <= len(data); i += 8 {
		v := (*[8]T)(data[i:])
		if (v[0]-v[0])+(v[1]-v[1])+(v[2]-v[2])+(v[3]-v[3])+(v[4]-v[4])+(v[5]-v[5])+(v[6]-v[6])+(v[7]-v[7]) != 0 {
			break
		}
	}
	for ; i < len(data); i++ {
		if v := data[i]; v-v != 0 {
			return i
		}
	}
	return -1
}

// Finite refuses a matrix that holds NaN or infinity. The error speaks of it as name.
func Finite(name string, m Matrix) error {
	if i := NonFinite(m.Data); i >= 0 {
		return fault.Inputf("%s: row %d, column %d (counted from 0) is %v; every value must be finite", name, i/m.Cols, i%m.Cols, m.Data[i])
	}
	return nil
}

// CheckFinite is Check for a matrix that must be Finite too.
func CheckFinite(name string, t *tensor.Dense) (Matrix, error) {
	m, err := Check(name, t)
	if err != nil {
		return m, err
	}
	return m, Finite(name, m)
}

// Sum returns Σx, added in order in float64.
func Sum(x []float32) (sum float64) {
	for _, v := range x {
		sum += float64(v)
	}
	return sum
}

// SquaredNorm returns Σx², added in order in float64. Each square is exact, so fusing changes nothing.
func SquaredNorm(x []float32) (sum float64) {
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return sum
}

// Norm returns √Σx².
func Norm(x []float32) float64 { return math.Sqrt(SquaredNorm(x)) }

// Largest returns the largest magnitude, or NaN if there is one.
func Largest(x []float32) (size float32) {
	for _, v := range x {
		size = max(size, v, -v)
	}
	return size
}

// Scale multiplies x by a factor, in place.
func Scale(x []float32, factor float32) {
	for i := range x {
		x[i] *= factor
	}
}

// Scaled returns a copy of x times a factor.
func Scaled(x []float32, factor float32) []float32 {
	scaled := slices.Clone(x)
	Scale(scaled, factor)
	return scaled
}

// RepeatEach returns a copy of m in which each value stands n times in a row.
func (m Matrix) RepeatEach(n int) Matrix {
	repeated := NewMatrix(m.Rows, m.Cols*n)
	for i := range repeated.Data {
		repeated.Data[i] = m.Data[i/n]
	}
	return repeated
}
