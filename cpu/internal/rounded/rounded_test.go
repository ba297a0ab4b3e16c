package rounded

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu/internal/isa"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// onEachSet runs a test with each instruction set that has integer kernels.
func onEachSet(t *testing.T, test func(t *testing.T, k *kernel.Set)) {
	for _, set := range isa.Available() {
		t.Run(string(set), func(t *testing.T) {
			if kernel.For(set).Integer == nil {
				if Round(kernel.For(set), randomAtoms(rand.New(rand.NewPCG(1, 1)), 9, 4)) != nil {
					t.Error("the atoms were rounded without kernels for them")
				}
				return
			}
			test(t, kernel.For(set))
		})
	}
}

func normal(random *rand.Rand, x []float32, norm float64) []float32 {
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	dense.Scale(x, float32(norm/dense.Norm(x)))
	return x
}

func randomAtoms(random *rand.Rand, atoms, pixels int) kernel.Matrix {
	m := kernel.NewMatrix(atoms, pixels)
	for j := range atoms {
		normal(random, m.Row(j), 1)
	}
	return m
}

func newSpan(atoms kernel.Matrix, frame, potentials []float32) Span {
	span := Span{Frame: frame, Potentials: kernel.Floats(kernel.Pad(atoms.Rows)), Residual: make([]float32, atoms.Cols)}
	copy(span.Potentials, potentials)
	return span
}

// plainSteps returns the potentials after the steps, in float64.
func plainSteps(atoms kernel.Matrix, span Span, lca engine.LCA) []float64 {
	u, a := dense.Convert[float64](span.Potentials[:atoms.Rows]), make([]float64, atoms.Rows)
	for range lca.Steps {
		r := dense.Convert[float64](span.Frame)
		for j := range u {
			a[j] = u[j] - max(float64(lowThreshold(lca)), min(u[j], float64(lca.Lambda)))
			for i, x := range atoms.Row(j) {
				r[i] -= a[j] * float64(x)
			}
		}
		for j := range u {
			u[j] += float64(lca.Step) * (dot(atoms.Row(j), r) - u[j] + a[j])
		}
	}
	return u
}

func dot(x []float32, y []float64) (sum float64) {
	for i, v := range x {
		sum += float64(v) * y[i]
	}
	return sum
}

// distance returns how far c + ΦR lies from the potentials u at most, as a share of the largest.
func distance(atoms kernel.Matrix, span Span, u []float64) float64 {
	var worst, largest float64
	residual := dense.Convert[float64](span.Residual)
	for j, want := range u {
		worst = max(worst, math.Abs(float64(span.Potentials[j])+dot(atoms.Row(j), residual)-want))
		largest = max(largest, math.Abs(want))
	}
	return worst / largest
}

func TestStepsMatchFloat64AndTheScreenChangesNoBit(t *testing.T) {
	onEachSet(t, func(t *testing.T, k *kernel.Set) {
		accepted := 0
		rapid.Check(t, func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
			pixels := rapid.SampledFrom([]int{3, 17, 64, 67, 150, 321}).Draw(t, "pixels")
			atoms := randomAtoms(random, 2*pixels+random.IntN(40), pixels)
			lca := engine.LCA{
				Lambda: rapid.SampledFrom([]float32{0.08, 0.15, 0.3}).Draw(t, "lambda"), Step: rapid.SampledFrom([]float32{0.02, 0.1}).Draw(t, "step"),
				Steps: rapid.IntRange(MinSteps, MaxSteps).Draw(t, "steps"), Signed: rapid.Bool().Draw(t, "signed"),
			}
			var screened, unscreened []Span
			var want [][]float64
			for range rapid.IntRange(1, 7).Draw(t, "spans") {
				frame := normal(random, make([]float32, pixels), 0.3*math.Sqrt(float64(pixels)))
				u := normal(random, make([]float32, atoms.Rows), float64(lca.Lambda)*math.Sqrt(float64(atoms.Rows))/2)
				screened, unscreened = append(screened, newSpan(atoms, frame, u)), append(unscreened, newSpan(atoms, frame, u))
				want = append(want, plainSteps(atoms, screened[len(screened)-1], lca))
			}
			d := Round(k, atoms)
			NewStepper(d).Run(screened, lca)
			for j := range d.slack {
				d.slack[j] = 1e9 // every cell passes
			}
			for i := range unscreened {
				NewStepper(d).Run(unscreened[i:i+1], lca)
			}
			for i, span := range screened {
				if !slices.Equal(span.Potentials, unscreened[i].Potentials) || !slices.Equal(span.Residual, unscreened[i].Residual) {
					t.Fatalf("span %d differs when it runs alone and without a screen", i)
				}
				if span.Refused {
					continue
				}
				accepted++
				if off := distance(atoms, span, want[i]); !(off < 1e-4) {
					t.Fatalf("span %d is off by %.2g of its largest potential", i, off)
				}
			}
		})
		if accepted == 0 {
			t.Error("every span was refused")
		}
	})
}

// The largest sums of integers come from a residual along an atom, and from rates along a column of the dictionary.
func TestLargestSumsDoNotOverflow(t *testing.T) {
	onEachSet(t, func(t *testing.T, k *kernel.Set) {
		const cells, pixels, sharing = 600, 256, 200
		atoms := randomAtoms(rand.New(rand.NewPCG(1, 2)), cells, pixels)
		potentials := make([]float32, cells)
		for j := range sharing {
			dense.Scale(atoms.Row(j), 0.9)
			atoms.Row(j)[0] = 0.45
			potentials[j] = 1.2
		}
		copy(atoms.Row(cells-1), slices.Repeat([]float32{2.0 / 16}, pixels))
		lca := engine.LCA{Lambda: 0.2, Step: 0.01, Steps: 4}
		spans := []Span{newSpan(atoms, dense.Scaled(atoms.Row(cells-1), 20), nil), newSpan(atoms, make([]float32, pixels), potentials)}
		want := [][]float64{plainSteps(atoms, spans[0], lca), plainSteps(atoms, spans[1], lca)}
		d := Round(k, atoms)
		NewStepper(d).Run(spans[:1], lca)
		if off := distance(atoms, spans[0], want[0]); spans[0].Refused || !(off < 1e-4) {
			t.Errorf("a frame along an atom: refused is %t, and it is off by %.2g", spans[0].Refused, off)
		}
		// Rates as even as these are refused in the end, so only their first step is looked at.
		s := NewStepper(d)
		s.lca = lca
		p := &s.slots[0]
		p.start(&spans[1])
		s.findRates(p)
		s.addRates(p, s.norm(s.active.Vector()))
		if got, want := p.residual[0], -lca.Step*sharing*0.45; !(math.Abs(float64(got/want-1)) < 2e-3) {
			t.Errorf("rates along a column: the residual there is %v, want %v", got, want)
		}
	})
}

func TestRefusedSpansAreLeftAsTheyWere(t *testing.T) {
	onEachSet(t, func(t *testing.T, k *kernel.Set) {
		random := rand.New(rand.NewPCG(1, 3))
		atoms := randomAtoms(random, 130, 50)
		frame := normal(random, make([]float32, 50), 2)
		lca := engine.LCA{Lambda: 0.15, Step: 0.1, Steps: 10}
		settled := dense.Convert[float32](plainSteps(atoms, newSpan(atoms, frame, nil), engine.LCA{Lambda: 0.15, Step: 0.1, Steps: 2000}))
		noisy := normal(random, make([]float32, 50), 0.05)
		for i, x := range frame {
			noisy[i] += x
		}
		// The rates are faint against a frame that lies mostly in a pixel that no atom sees.
		blind := randomAtoms(random, 130, 50)
		for j := range blind.Rows {
			blind.Row(j)[0] = 0
		}
		faint := slices.Clone(frame)
		faint[0] = 100

		for name, c := range map[string]struct {
			atoms             kernel.Matrix
			frame, potentials []float32
			refused           bool
		}{
			"ordinary":          {atoms, frame, nil, false},
			"blank":             {atoms, make([]float32, 50), nil, false},
			"huge":              {atoms, dense.Scaled(frame, 1e25), nil, true},
			"tiny":              {atoms, dense.Scaled(frame, 1e-25), nil, true},
			"NaN":               {atoms, frame, []float32{float32(math.NaN())}, true},
			"dense":             {atoms, frame, slices.Repeat([]float32{0.2}, 100), true},
			"still":             {atoms, frame, settled, true},
			"crowded and noisy": {atoms, noisy, settled, true},
			"faint":             {blind, faint, nil, true},
		} {
			spans := []Span{newSpan(c.atoms, c.frame, c.potentials)}
			spans[0].Residual[1] = 7
			before := slices.Clone(spans[0].Potentials)
			NewStepper(Round(k, c.atoms)).Run(spans, lca)
			unchanged := slices.EqualFunc(spans[0].Potentials, before, func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) })
			if spans[0].Refused != c.refused || c.refused && (!unchanged || dense.Norm(spans[0].Residual) != 0) {
				t.Errorf("%s: refused is %t, and the potentials unchanged %t", name, spans[0].Refused, unchanged)
			}
		}
	})
}

func TestWhichAtomsAndDynamicsSuit(t *testing.T) {
	onEachSet(t, func(t *testing.T, k *kernel.Set) {
		soft := engine.LCA{Lambda: 0.1, Step: 0.1}
		signed := engine.LCA{Lambda: 0.1, Step: 0.1, Signed: true}
		for name, c := range map[string]struct {
			lca   engine.LCA
			copy  float32 // the weight of atom 3 in the last atom
			own   float32 // and the weight of its own values
			suits bool
		}{
			"distinct atoms":         {signed, 0.6, 0.8, true},
			"nearly equal atoms":     {soft, 0.9, 0.4, false},
			"opposite atoms":         {soft, -1, 0, true},
			"signed, opposite atoms": {signed, -1, 0, false},
			"a short atom":           {soft, 0, 0.4, false},
			"a long atom":            {soft, 0, 2.1, false},
			"the firm threshold":     {engine.LCA{Lambda: 0.1, Step: 0.1, Threshold: engine.Firm}, 0, 1, false},
			"a step of one":          {engine.LCA{Lambda: 0.1, Step: 1}, 0, 1, false},
		} {
			atoms := randomAtoms(rand.New(rand.NewPCG(1, 4)), 171, 70)
			k.Mix(atoms.Vector(170), atoms.Vector(3), c.own, c.copy)
			d := Round(k, atoms)
			if suits := d != nil && d.Suits(c.lca); suits != c.suits {
				t.Errorf("%s: suits is %t", name, suits)
			}
		}
	})
}
