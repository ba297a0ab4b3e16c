package fourier

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
)

func noise(rows, cols int) dense.Matrix {
	image, random := dense.NewMatrix(rows, cols), rng.New(1, "fourier")
	for i := range image.Data {
		image.Data[i] = float32(random.NormFloat64())
	}
	return image
}

// definition is the transform as a plain double sum.
func definition(in []complex128, rows, cols int, sign float64) []complex128 {
	out := make([]complex128, len(in))
	for k := range out {
		for j, v := range in {
			turns := float64(k/cols*(j/cols))/float64(rows) + float64(k%cols*(j%cols))/float64(cols)
			out[k] += v * cmplx.Rect(1, sign*2*math.Pi*turns)
		}
	}
	return out
}

func TestAgainstTheDefinition(t *testing.T) {
	gain := func(fy, fx float64) float64 { return math.Exp(-3*fy*fy) + math.Abs(fx) }
	for _, size := range [][2]int{{1, 1}, {1, 6}, {5, 1}, {2, 2}, {8, 6}, {7, 9}, {29, 4}, {3, 37}, {2, 62}, {16, 32}} {
		rows, cols := size[0], size[1]
		image := noise(rows, cols)
		modes := make([]complex128, rows*cols)
		for i, v := range image.Data {
			modes[i] = complex(float64(v), 0)
		}
		modes = definition(modes, rows, cols, -1)
		for i, got := range Hartley(image).Data {
			if want := (real(modes[i]) - imag(modes[i])) / math.Sqrt(float64(len(modes))); !(math.Abs(float64(got)-want) < 1e-5) {
				t.Fatalf("%v: Hartley coefficient %d is %g, want %g", size, i, got, want)
			}
		}
		for i, got := range Power(image).Data {
			if want := math.Pow(cmplx.Abs(modes[i]), 2) / float64(len(modes)); !(math.Abs(float64(got)-want) < 1e-5) {
				t.Fatalf("%v: power %d is %g, want %g", size, i, got, want)
			}
			modes[i] *= complex(gain(Frequency(i/cols, rows), Frequency(i%cols, cols))/float64(len(modes)), 0)
		}
		want := definition(modes, rows, cols, 1)
		for i, got := range Filter(image, gain).Data {
			if !(math.Abs(float64(got)-real(want[i])) < 1e-5) {
				t.Fatalf("%v: pixel %d is %g, want %g", size, i, got, real(want[i]))
			}
		}
		filtered := Filter(image, gain)
		NewGains(rows, cols, gain).Filter(image)
		if !slices.Equal(image.Data, filtered.Data) {
			t.Fatalf("%v: tabulated gains give another image", size)
		}
	}
}

// Stored runs rest on gonum's rounding.
func TestPowersOfTwoGiveTheBitsOfGonum(t *testing.T) {
	random := rng.New(1, "fourier")
	for n := 1; n <= 4096; n *= 2 {
		z := make([]complex128, n)
		for i := range z {
			z[i] = complex(random.NormFloat64(), random.NormFloat64())
		}
		want := fourier.NewCmplxFFT(n).Coefficients(nil, z)
		newFFT(n).forward(z)
		if !slices.Equal(z, want) {
			t.Errorf("the transform of length %d differs", n)
		}
	}
}

func BenchmarkFilter(b *testing.B) {
	for _, size := range []int{121, 509, 512, 529, 1024} {
		image := noise(size, size)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				Filter(image, math.Hypot)
			}
		})
	}
}
