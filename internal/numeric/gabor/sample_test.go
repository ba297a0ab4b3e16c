package gabor

import (
	"math"
	"math/rand/v2"
	"testing"
)

// at is the definition of a Function.
func (g Function) at(row, col int) float64 {
	x, y := float64(col)-g.X, float64(row)-g.Y
	u := x*math.Cos(g.Direction) + y*math.Sin(g.Direction)
	v := y*math.Cos(g.Direction) - x*math.Sin(g.Direction)
	phase := 2 * math.Pi * g.Frequency * u
	return math.Exp(-u*u/(2*g.Width*g.Width)-v*v/(2*g.Length*g.Length)) * (g.Even*math.Cos(phase) + g.Odd*math.Sin(phase))
}

func TestSamplesAgainstTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	for _, side := range []int{5, 16, 33} {
		s, n := newSamples(side), float64(side)
		size := func() float64 { return 0.31 * math.Pow(n/0.31, random.Float64()) }
		for range 100 {
			g := Function{between(-n/3, 1.3*n), between(-n/3, 1.3*n), between(-7, 7), between(0.01, 0.7), size(), size(), between(-1, 1), between(-1, 1)}
			for p, got := range s.render(g) {
				if want := g.at(p/side, p%side); !(math.Abs(float64(got)-want) < 1e-7) {
					t.Fatalf("%+v is %g at pixel %d, want %g", g, got, p, want)
				}
			}
			for k, slopes := range s.slopes {
				const h = 1e-6
				var up, down vector
				up[k], down[k] = h, -h
				for i, p := range s.pixels {
					want := (g.moved(up, side).at(p/side, p%side) - g.moved(down, side).at(p/side, p%side)) / (2 * h)
					if !(math.Abs(slopes[i]-want) < 1e-5) {
						t.Fatalf("%+v has the slope %g by parameter %d at pixel %d, want %g", g, slopes[i], k, p, want)
					}
				}
			}
		}
	}
}
