// Package fourier filters images and measures their spectra, at any size. An image is taken to be periodic.
// Frequencies are in cycles per pixel. Every function is safe for concurrent use.
package fourier

import (
	"math"
	"math/cmplx"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// Frequency returns the frequency of index i on an axis of n pixels, in [−½, ½), as NumPy's fftfreq does.
func Frequency(i, n int) float64 {
	if 2*i >= n {
		i -= n
	}
	return float64(i) / float64(n)
}

// opposite returns the index of the negative of index i's frequency.
func opposite(i, n int) int {
	if i == 0 {
		return 0
	}
	return n - i
}

// Filter returns the image with each Fourier mode multiplied by its gain. As the result is real, the gain must
// be even, gain(fy, fx) = gain(−fy, −fx), and is asked for only half of the plane.
func Filter(image dense.Matrix, gain func(fy, fx float64) float64) dense.Matrix {
	filtered := dense.NewMatrix(image.Rows, image.Cols)
	s := transform(image)
	gains := make([]float64, image.Rows)
	for x, column := range s.columns {
		fillGains(gains, x, image.Cols, gain)
		amplify(column, gains)
	}
	s.invert(filtered)
	return filtered
}

// Gains holds the gains of a filter, for many images of one size.
type Gains struct {
	Rows, Cols int
	columns    [][]float64
}

// NewGains tabulates a gain, which must be even as for Filter.
func NewGains(rows, cols int, gain func(fy, fx float64) float64) *Gains {
	g := &Gains{rows, cols, make([][]float64, cols/2+1)}
	for x := range g.columns {
		g.columns[x] = make([]float64, rows)
		fillGains(g.columns[x], x, cols, gain)
	}
	return g
}

// Filter is the function Filter, in place, for an image of the size of the gains.
func (g *Gains) Filter(image dense.Matrix) {
	s := transform(image)
	for x, column := range s.columns {
		amplify(column, g.columns[x])
	}
	s.invert(image)
}

// fillGains sets the gains of one column of modes, with the factor that invert leaves out.
func fillGains(gains []float64, x, cols int, gain func(fy, fx float64) float64) {
	scale := 1 / float64(len(gains)*cols)
	fx := Frequency(x, cols)
	for y := range gains {
		gains[y] = scale * gain(Frequency(y, len(gains)), fx)
	}
}

func amplify(modes []complex128, gains []float64) {
	for y, gain := range gains {
		modes[y] *= complex(gain, 0)
	}
}

// Power returns the power of each mode, scaled so that its mean is the image's mean square. Element (y, x)
// belongs to the frequencies Frequency(y, Rows) and Frequency(x, Cols).
func Power(image dense.Matrix) dense.Matrix {
	rows, cols := image.Rows, image.Cols
	power := dense.NewMatrix(rows, cols)
	for x, column := range transform(image).columns {
		for y, c := range column {
			p := float32((real(c)*real(c) + imag(c)*imag(c)) / float64(rows*cols))
			power.Data[y*cols+x] = p
			power.Data[opposite(y, rows)*cols+opposite(x, cols)] = p
		}
	}
	return power
}

// Hartley returns the image's coefficients on the real, orthonormal waves cos θ + sin θ, laid out as by
// Power. It is its own inverse.
func Hartley(image dense.Matrix) dense.Matrix {
	rows, cols := image.Rows, image.Cols
	modes := dense.NewMatrix(rows, cols)
	scale := 1 / math.Sqrt(float64(rows*cols))
	for x, column := range transform(image).columns {
		for y, c := range column {
			modes.Data[y*cols+x] = float32(scale * (real(c) - imag(c)))
			modes.Data[opposite(y, rows)*cols+opposite(x, cols)] = float32(scale * (real(c) + imag(c)))
		}
	}
	return modes
}

// A halfPlane is the transform of a real image: the columns 0 to cols/2, which determine the others.
type halfPlane struct {
	rows, cols int
	columns    [][]complex128
}

// cacheLine is how many complex numbers fill a line of the cache.
const cacheLine = 4

// transform takes two real rows a and b at a time, as z = a + ib. Their transforms are the even and odd
// parts A(x) = (Z(x) + Z*(−x))/2 and B(x) = (Z(x) − Z*(−x))/2i.
func transform(image dense.Matrix) halfPlane {
	rows, cols := image.Rows, image.Cols
	s := halfPlane{rows, cols, make([][]complex128, cols/2+1)}
	stride := rows + cacheLine // a power of two would put a whole row into one set of the cache
	all := make([]complex128, len(s.columns)*stride)
	for x := range s.columns {
		s.columns[x] = all[x*stride:][:rows]
	}
	across, z := newFFT(cols), make([]complex128, cols)
	for y := 0; y < rows; y += 2 {
		a, b := image.Row(y), image.Row(min(y+1, rows-1))
		for x := range z {
			z[x] = complex(float64(a[x]), float64(b[x]))
		}
		across.forward(z)
		for x, column := range s.columns {
			mirror := cmplx.Conj(z[opposite(x, cols)])
			column[y] = (z[x] + mirror) * 0.5
			if y+1 < rows {
				column[y+1] = (z[x] - mirror) * -0.5i
			}
		}
	}
	down := newFFT(rows)
	for _, column := range s.columns {
		down.forward(column)
	}
	return s
}

// invert undoes transform into an image, up to the factor rows·cols, and overwrites s.
func (s halfPlane) invert(image dense.Matrix) {
	down := newFFT(s.rows)
	for _, column := range s.columns {
		down.backward(column)
	}
	across, z := newFFT(s.cols), make([]complex128, s.cols)
	for y := 0; y < s.rows; y += 2 {
		next := min(y+1, s.rows-1)
		for x, column := range s.columns {
			a, b := column[y], column[next]
			z[x] = a + 1i*b
			z[opposite(x, s.cols)] = cmplx.Conj(a) + 1i*cmplx.Conj(b)
		}
		across.backward(z)
		a, b := image.Row(y), image.Row(next)
		for x, v := range z {
			a[x], b[x] = float32(real(v)), float32(imag(v))
		}
	}
}
