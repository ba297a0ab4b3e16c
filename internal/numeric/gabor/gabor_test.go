package gabor

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The fields are drawn here from the textbook form, with a phase, and with y pointing up as in an image.
func TestFitRecoversNoisyGaborFunctions(t *testing.T) {
	const side = 16
	random := rand.New(rand.NewPCG(1, 2))
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*random.Float64() }
	for range 50 {
		x0, y0 := between(5, 10), between(5, 10)
		degrees, frequency, phase := between(0, 180), between(0.15, 0.35), between(0, 2*math.Pi)
		width, length := between(1.5, 2.5), between(1.5, 4)
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		field := make([]float32, side*side)
		var energy, noiseEnergy float64
		for p := range field {
			right, up := float64(p%side)-x0, y0-float64(p/side)
			along, across := right*cos+up*sin, up*cos-right*sin
			noise := 0.02 * random.NormFloat64()
			value := math.Exp(-across*across/(2*width*width)-along*along/(2*length*length))*math.Cos(2*math.Pi*frequency*across+phase) + noise
			field[p] = float32(value)
			energy += value * value
			noiseEnergy += noise * noise
		}
		g, explained := Fit(field, side)
		for name, miss := range map[string]float64{
			"orientation":  math.Remainder(g.Orientation()-degrees, 180) / 2,
			"frequency":    (g.Frequency - frequency) / 0.01,
			"aspect ratio": (g.AspectRatio()/(length/width) - 1) / 0.1,
			"centre":       math.Hypot(g.X-x0, g.Y-y0) / 0.2,
			"explained":    (explained - (1 - noiseEnergy/energy)) / 0.003,
		} {
			if !(math.Abs(miss) < 1) {
				t.Errorf("%v°, %v cycles per pixel: the %s of %+v is off by %.2g tolerances", degrees, frequency, name, g, miss)
			}
		}
	}
}

func TestFitExplainsLittleOfNoiseAndSurvivesAnything(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := make([]float32, 256)
	for p := range noise {
		noise[p] = float32(random.NormFloat64())
	}
	if _, explained := Fit(noise, 16); !(explained > 0 && explained < 0.15) {
		t.Errorf("it explains %v of white noise", explained)
	}
	for _, field := range [][]float32{{0, 0, 0, 0}, {1, 1, 1, 1}, {0, 1, 0, 0}, {1, -1, -1, 1}, {1e30, 0, 0, 1}, {float32(math.NaN()), 0, 0, 0}} {
		if g, explained := Fit(field, 2); !(explained >= 0 && explained <= 1 && g.AspectRatio() > 0 && g.Orientation() >= 0) {
			t.Errorf("%v gives %+v, which explains %v", field, g, explained)
		}
	}
}

func TestSmoothedEnergyAgainstADoubleSum(t *testing.T) {
	const side, size = 13, 2.1
	random := rand.New(rand.NewPCG(1, 2))
	field := make([]float32, side*side)
	for p := range field {
		field[p] = float32(random.NormFloat64())
	}
	for p, got := range smoothedEnergy(field, side, size).Data {
		want := 0.0
		for q, v := range field {
			distance := math.Hypot(float64(p/side-q/side), float64(p%side-q%side))
			want += float64(v*v) * math.Exp(-distance*distance/(2*size*size)) / (2 * math.Pi * size * size)
		}
		if !(math.Abs(float64(got)/want-1) < 1e-5) {
			t.Errorf("pixel %d is %v, want %v", p, got, want)
		}
	}
}
