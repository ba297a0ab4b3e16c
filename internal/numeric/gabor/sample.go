package gabor

import (
	"math"
	"math/cmplx"
)

// negligible is the exponent past which the envelope counts as zero: e⁻²⁰ is below the resolution of float32.
const negligible = 20

// samples holds a function at those pixels of a square where it is not negligible.
type samples struct {
	side   int
	pixels []int // their indices
	values []float64
	// slopes are the derivatives, in the order of the function's fields. Those by Width and Length are by their logarithms.
	slopes [parameters][]float64
}

func newSamples(side int) *samples {
	s := &samples{side: side, pixels: make([]int, side*side), values: make([]float64, side*side)}
	for i := range s.slopes {
		s.slopes[i] = make([]float64, side*side)
	}
	return s
}

// resize keeps the first n samples, or makes room for so many.
func (s *samples) resize(n int) {
	s.pixels, s.values = s.pixels[:n], s.values[:n]
	for i := range s.slopes {
		s.slopes[i] = s.slopes[i][:n]
	}
}

// take samples a function. Along a row of pixels its exponent is a parabola, least + curvature·(x − vertex)²/2, and its
// phase a line. So the envelope and the wave of each pixel follow from those of the last by products alone.
func (s *samples) take(g Function) {
	sin, cos := math.Sincos(g.Direction)
	byWidth, byLength := 1/(g.Width*g.Width), 1/(g.Length*g.Length)
	curvature := cos*cos*byWidth + sin*sin*byLength
	decay := math.Exp(-curvature)
	turn := cmplx.Rect(1, 2*math.Pi*g.Frequency*cos)

	s.resize(s.side * s.side)
	n := 0
	for row := range s.side {
		y := float64(row) - g.Y
		vertex := y * sin * cos * (byLength - byWidth) / curvature
		least := y * y * byWidth * byLength / (2 * curvature)
		reach := math.Sqrt(2 * (negligible - least) / curvature)
		first := max(0, math.Ceil(g.X+vertex-reach))
		last := min(float64(s.side-1), math.Floor(g.X+vertex+reach))
		if !(first <= last) { // they are NaN if the whole row is negligible
			continue
		}
		x := first - g.X
		envelope := math.Exp(-least - curvature*(x-vertex)*(x-vertex)/2)
		growth := math.Exp(-curvature * (x - vertex + 0.5))
		wave := cmplx.Rect(1, 2*math.Pi*g.Frequency*(x*cos+y*sin))
		for col := int(first); col <= int(last); col++ {
			u, v := x*cos+y*sin, y*cos-x*sin
			even, odd := envelope*real(wave), envelope*imag(wave)
			value := g.Even*even + g.Odd*odd
			byPhase := 2 * math.Pi * (g.Odd*even - g.Even*odd)
			across, along := value*u*byWidth, value*v*byLength
			byU := byPhase*g.Frequency - across

			s.pixels[n], s.values[n] = row*s.side+col, value
			s.slopes[0][n] = -along*sin - byU*cos
			s.slopes[1][n] = along*cos - byU*sin
			s.slopes[2][n] = byU*v + along*u
			s.slopes[3][n] = byPhase * u
			s.slopes[4][n] = across * u
			s.slopes[5][n] = along * v
			s.slopes[6][n] = even
			s.slopes[7][n] = odd
			n++

			x++
			envelope *= growth
			growth *= decay
			wave *= turn
		}
	}
	s.resize(n)
}

// render returns the function at every pixel, row by row.
func (s *samples) render(g Function) []float32 {
	s.take(g)
	pixels := make([]float32, s.side*s.side)
	for i, p := range s.pixels {
		pixels[p] = float32(s.values[i])
	}
	return pixels
}
