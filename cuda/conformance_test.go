//go:build emulator

package cuda_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/enginetest"
	"github.com/eigpu/eigpu/internal/contract/lowrank"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/kernels"
)

func TestConformance(t *testing.T) {
	for name, settings := range map[string][]string{"forwards": nil, "backwards on two devices": {"REVERSE=1", "DEVICES=2"}} {
		t.Run(name, func(t *testing.T) {
			logged := emulate(t, settings...)
			backend := open(t)
			cases := enginetest.Cases()
			if settings == nil {
				cases = append(cases, enginetest.LargeCases()...)
			}
			for _, c := range cases {
				t.Run(c.Name, func(t *testing.T) {
					if err := c.Check(t.Context(), backend, cpu.Reference()); err != nil {
						t.Error(err)
					}
				})
				if len(logged("fault")) > 0 {
					t.FailNow() // every later case would fail for the same reason
				}
			}
			for _, entry := range strings.Split(kernels.PTX, ".entry ")[1:] {
				if kernel, _, _ := strings.Cut(entry, "("); settings == nil && len(logged("kernel="+kernel+" ")) == 0 {
					t.Errorf("no case runs the kernel %s", kernel)
				}
			}
		})
	}
}

func TestProductsOfAnyShape(t *testing.T) {
	backend := open(t)
	rapid.Check(t, func(r *rapid.T) {
		side := rapid.IntRange(1, 270)
		a, b := [2]int{side.Draw(r, "m"), rapid.IntRange(1, 40).Draw(r, "k")}, [2]int{0, side.Draw(r, "n")}
		b[0] = a[1]
		transpose := engine.Transpose(rapid.IntRange(0, 3).Draw(r, "transpose"))
		if transpose&engine.TransposeA != 0 {
			slices.Reverse(a[:])
		}
		if transpose&engine.TransposeB != 0 {
			slices.Reverse(b[:])
		}
		left, right := random("a", a[0], a[1]), random("b", b[0], b[1])
		got, want := must(backend.Multiply(t.Context(), left, right, transpose)), must(cpu.Reference().Multiply(t.Context(), left, right, transpose))
		near(t, "product", got.Float32s(), want.Float32s(), 1e-4)
	})
}

func TestDeepProductTakesSeveralLaunches(t *testing.T) {
	logged := emulate(t)
	a := random("a", 2, 70001)
	got, want := must(open(t).Multiply(t.Context(), a, a, engine.TransposeB)), must(cpu.Reference().Multiply(t.Context(), a, a, engine.TransposeB))
	near(t, "product", got.Float32s(), want.Float32s(), 1e-4)
	if launches := logged("launch"); len(launches) != 2 {
		t.Errorf("%d launches", len(launches))
	}
}

func TestLowRankNetworkHasTheBytesOfItsProduct(t *testing.T) {
	emulate(t, "DEVICES=2") // the second device gets the weights later
	backend := open(t)
	loader := backend.(lowrank.Loader)
	for _, size := range [][2]int{{1, 1}, {64, 16}, {77, 5}, {131, 70}} {
		atoms, rank := size[0], size[1]
		dictionary, factor, patches := random("atoms", atoms, 9), random("factor", rank, atoms), random("patches", 9, 9)
		network := engine.Network{Dictionary: dictionary, Recurrent: must(backend.Multiply(t.Context(), factor, factor, engine.TransposeA))}
		coder := must(loader.LoadLowRank(t.Context(), dictionary, factor))
		got := must(coder.Encode(t.Context(), patches, plainLCA)).Rates.Float32s()
		near(t, "rates", got, must(encode(t, backend, network, patches, plainLCA)).Rates.Float32s(), 0)
		network.Recurrent = must(cpu.Reference().Multiply(t.Context(), factor, factor, engine.TransposeA))
		near(t, "rates against the reference", got, must(encode(t, cpu.Reference(), network, patches, plainLCA)).Rates.Float32s(), 1e-3)
		if err := coder.Close(); err != nil {
			t.Error(err)
		}
	}
	_, err := loader.LoadLowRank(t.Context(), random("atoms", 7, 9), random("factor", 2, 8))
	wantError(t, err, "has 8 columns", "7 atoms")
}

func TestMomentumConvergesWherePlainStepsDoNot(t *testing.T) {
	for _, atoms := range []int{150, 1300} {
		network, patches := engine.Network{Dictionary: random("atoms", atoms, 48)}, random("patches", 2, 48)
		lca := engine.LCA{Lambda: 0.1, Step: 36 / float32(atoms+200), Steps: 400 + atoms/4, Converge: true, Tolerance: 1e-5, Signed: true}
		got, plain := must(encode(t, open(t), network, patches, lca)), must(encode(t, cpu.Reference(), network, patches, lca))
		if !slices.Equal(got.Status, []engine.Status{engine.OK, engine.OK}) || !slices.Contains(plain.Status, engine.Unconverged) {
			t.Errorf("%d atoms: statuses %v with momentum and %v without", atoms, got.Status, plain.Status)
		}
		lca.Steps, lca.Tolerance = 100000, 1e-6
		near(t, "rates", got.Rates.Float32s(), must(encode(t, tunedCPU(t), network, patches, lca)).Rates.Float32s(), 1e-3)
	}
}

// The device sums its measures in float32, so long trials and slow decays are where they would drift.
func TestTrialsAtFullSize(t *testing.T) {
	standard := draw(1, 400, 100, 1000)[0]
	standard.Window = engine.Span{From: 20000, To: 50000}
	slow := draw(1, 60, 15, 200)[0]
	slow.Step, slow.Steps, slow.TauTrace, slow.Window = 0.002, 100000, [2]float64{500, 2000}, engine.Span{From: 1, To: 99999}
	slow.Stimulus = engine.Stimulus{Samples: dense.Of([]float32{1.6, 1.6, -1.6}, 1, 3)}
	detailed := draw(1, 400, 100, 400)[0]
	detailed.Measure, detailed.Fold = engine.MeasureDetails, 5000
	huge := draw(1, 8000, 2000, 4)[0]
	huge.Start, huge.Window = 0, engine.Span{From: 0, To: huge.Steps}

	delayed := draw(1, 400, 100, 200)[0]
	delayed.Delay, delayed.Window = 100, engine.Span{From: 0, To: delayed.Steps}
	delayed.Network.E.Excitation = dense.Of(slices.Repeat([]float32{0.05}, 400*400), 400, 400)
	delayed.Perturbation = engine.Perturbation{Span: engine.Span{From: 3001, To: 7000}, Neurons: []int{0, 399, 400, 499}, Current: 3, Silence: true}

	trials := []engine.Trial{standard, slow, detailed, huge, delayed}
	got, want := must(open(t).Simulate(t.Context(), trials)), must(tunedCPU(t).Simulate(t.Context(), trials))
	for i := range trials {
		for y, w := range want[i].Activity {
			g := got[i].Activity[y]
			if i == 2 {
				sameDetails(t, g.Details, w.Details)
			}
			if w.Spikes == 0 || g.Spikes != w.Spikes || !slices.Equal(g.Counts, w.Counts) {
				t.Fatalf("trial %d, population %d: %d spikes, want %d and equal counts", i, y, g.Spikes, w.Spikes)
			}
			near(t, "error", g.SquaredError, w.SquaredError, 2e-5)
			near(t, "trace", []float64{g.SquaredTrace}, []float64{w.SquaredTrace}, 2e-5)
			if w.Readout != nil {
				near(t, "readout", g.Readout, w.Readout, 2e-5)
			}
		}
	}
}

// sameDetails compares each measure to 1e-4 of its size. One that does not exist must be NaN on both sides.
func sameDetails(t *testing.T, got, want engine.Details) {
	t.Helper()
	for field, value := range reflect.ValueOf(want).Fields() {
		g, w := reflect.ValueOf(got).FieldByIndex(field.Index).Float(), value.Float()
		if !(math.Abs(g-w) <= 1e-4*math.Abs(w)) && (!math.IsNaN(g) || !math.IsNaN(w)) {
			t.Errorf("%s is %v, want %v", field.Name, g, w)
		}
	}
}

// Every neuron fires at nearly every step, so launches end early with a full log or a full table of voltages.
func TestRecordingsOutgrowTheirBuffers(t *testing.T) {
	trials := draw(3, 9, 3, 30)
	trials[0].Adaptation, trials[0].MaxRate, trials[0].Start = [2]float64{-2, -2}, 0, 100
	trials[0].Record = engine.Record{Spikes: 1 << 20}
	trials[1].Record = engine.Record{Every: 1, Voltages: []int{0, 11}}
	trials[2] = trials[0]
	trials[2].Delay = 700 // so that thousands of spikes are on their way
	trials[2].Record = trials[1].Record
	got, want := must(open(t).Simulate(t.Context(), trials)), must(cpu.Reference().Simulate(t.Context(), trials))
	if len(want[0].Recording.Spikes) < 10000 || !reflect.DeepEqual(got[0].Recording.Spikes, want[0].Recording.Spikes) {
		t.Errorf("%d spikes, want the same %d", len(got[0].Recording.Spikes), len(want[0].Recording.Spikes))
	}
	near(t, "voltages", got[1].Recording.Voltages.Float32s(), want[1].Recording.Voltages.Float32s(), 0)
	near(t, "delayed voltages", got[2].Recording.Voltages.Float32s(), want[2].Recording.Voltages.Float32s(), 0)
}
