// Package gabor fits two-dimensional Gabor functions to receptive fields, by least squares (Jones and Palmer 1987,
// Journal of Neurophysiology 58, 1233).
package gabor

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/fourier"
)

// A Function is exp(−u²/2Width² − v²/2Length²)·(Even·cos 2πFu + Odd·sin 2πFu), where u is the distance from the centre
// across the stripes, and v that along them. Lengths are in pixels, x counts columns and y rows.
type Function struct {
	X, Y          float64 // the centre
	Direction     float64 // of u, in radians from x towards y
	Frequency     float64 // F, in cycles per pixel
	Width, Length float64
	Even, Odd     float64
}

// Orientation returns the angle of the stripes as an image shows them, from 0 to 180°: 0 is horizontal, and 45 rises to the right.
func (g Function) Orientation() float64 {
	return math.Mod(math.Mod(90-g.Direction*180/math.Pi, 180)+180, 180)
}

// AspectRatio returns the envelope's length along the stripes over its width across them.
func (g Function) AspectRatio() float64 { return g.Length / g.Width }

// Render returns the function on a square of pixels, row by row.
func (g Function) Render(side int) []float32 { return newSamples(side).render(g) }

// Fit returns the Gabor function that is nearest to a square field, and the share of the field's energy that it explains.
// It refines two first guesses, a small and a large one, so on a noisy field it may miss the very best.
func Fit(field []float32, side int) (best Function, explained float64) {
	energy := dense.SquaredNorm(field)
	best = Function{Width: 1, Length: 1}
	least := energy
	if !(energy > 0 && energy < 1e30) { // guess works in float32
		return best, 0
	}
	f := &fitter{samples: newSamples(side), field: field, energy: energy}
	for _, size := range []float64{float64(side) / 10, float64(side) / 4} {
		if g, misfit := f.refine(f.guess(size)); misfit < least {
			best, least = g, misfit
		}
	}
	return best, 1 - least/energy
}

// A fitter holds a field, and the samples of the function that was last compared with it.
type fitter struct {
	*samples
	field     []float32
	energy    float64   // ‖field‖²
	residuals []float64 // field − function, for each sample
}

// guess returns a function of the given size and no amplitude. It lies where the field has the most energy at that
// size, and has the wave that is strongest there.
func (f *fitter) guess(size float64) Function {
	field, side := f.field, f.side
	row, col := peak(smoothedEnergy(field, side, size))
	g := Function{X: float64(col), Y: float64(row), Width: size, Length: size}

	window := f.render(Function{X: g.X, Y: g.Y, Width: 1.5 * size, Length: 1.5 * size, Even: 1})
	padded := dense.NewMatrix(2*side, 2*side) // this samples the spectrum more finely
	for p, v := range field {
		padded.Row(p / side)[p%side] = v * window[p]
	}
	row, col = peak(fourier.Power(padded))
	fy, fx := fourier.Frequency(row, 2*side), fourier.Frequency(col, 2*side)
	g.Direction = math.Atan2(fy, fx)
	g.Frequency = max(math.Hypot(fy, fx), 0.25/float64(side)) // at 0, the odd part would vanish
	return g
}

// smoothedEnergy returns the squares of a field, convolved with a Gaussian whose standard deviation is size.
func smoothedEnergy(field []float32, side int, size float64) dense.Matrix {
	// The weights are those of the offsets from −side on. Sampling the Gaussian's spectrum suits sizes below a pixel too.
	impulse := dense.NewMatrix(1, 2*side)
	impulse.Data[side] = 1
	weights := dense.Convert[float64](fourier.Filter(impulse, func(_, f float64) float64 {
		return math.Exp(-2 * math.Pi * math.Pi * size * size * f * f)
	}).Data)
	energy, transposed := make([]float64, side*side), make([]float64, side*side)
	for p, v := range field {
		energy[p] = float64(v) * float64(v)
	}
	for range 2 { // along the rows, and then along the columns
		for y := range side {
			for x := range side {
				transposed[x*side+y] = floats.Dot(energy[y*side:][:side], weights[side-x:][:side])
			}
		}
		energy, transposed = transposed, energy
	}
	return dense.Matrix{Rows: side, Cols: side, Data: dense.Convert[float32](energy)}
}

// peak returns the place of the first largest element.
func peak(m dense.Matrix) (row, col int) {
	at, largest := 0, m.Data[0]
	for i, v := range m.Data {
		if v > largest {
			at, largest = i, v
		}
	}
	return at / m.Cols, at % m.Cols
}
