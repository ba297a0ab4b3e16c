package cpu_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/testenv"
)

// follow shows n sequences of equal length, whose frames follow each other in the rows.
func follow(backend engine.Backend, network engine.Network, frames dense.Matrix, n int, from engine.Sequences, lca engine.LCA) *engine.Response {
	ctx := context.Background()
	from.Frames = dense.Of(frames.Data, n, frames.Rows/n, frames.Cols)
	return must(sparse.Follow(ctx, backend, must(backend.Load(ctx, network)), network, from, lca))
}

// bySequence makes one code of each sequence's rates, so that differ compares them with its largest rate.
func bySequence(r *engine.Response) *engine.Codes {
	rates := r.Rates.Float32s()
	return &engine.Codes{Rates: dense.Of(rates, len(r.Status), len(rates)/len(r.Status)), Status: r.Status}
}

// plainResponse steps one sequence in float64, with the soft threshold. It returns the rates after every step.
func plainResponse(atoms, frames dense.Matrix, lca engine.LCA) dense.Matrix {
	rates := dense.NewMatrix(frames.Rows*lca.Steps, atoms.Rows)
	u, a := make([]float64, atoms.Rows), make([]float64, atoms.Rows)
	for step := range rates.Rows {
		residual := dense.Convert[float64](frames.Row(step / lca.Steps))
		for j, rate := range a {
			for i := 0; rate != 0 && i < atoms.Cols; i++ {
				residual[i] -= rate * float64(atoms.Row(j)[i])
			}
		}
		for j := range u {
			change := a[j] - u[j]
			for i, x := range atoms.Row(j) {
				change += float64(x) * residual[i]
			}
			u[j] += float64(lca.Step) * change
			a[j] = max(u[j]-float64(lca.Lambda), 0)
			if lca.Signed {
				a[j] += min(u[j]+float64(lca.Lambda), 0)
			}
			rates.Row(step)[j] = float32(a[j])
		}
	}
	return rates
}

// differsFromPlain returns an error unless the rates of each sequence, and the trace of all its cells if there is one,
// are within tolerance of those of plainResponse.
func differsFromPlain(got *engine.Response, atoms, frames dense.Matrix, lca engine.LCA, tolerance float64) error {
	n := len(got.Status)
	var rates, trace []float32
	for i := range n {
		steps := plainResponse(atoms, frames.Slice(i*frames.Rows/n, (i+1)*frames.Rows/n), lca)
		trace = append(trace, steps.Data...)
		for last := lca.Steps - 1; last < steps.Rows; last += lca.Steps {
			rates = append(rates, steps.Row(last)...)
		}
	}
	want := func(values []float32) *engine.Codes {
		return bySequence(&engine.Response{Rates: dense.Of(values), Status: make([]engine.Status, n)})
	}
	if err := differ(bySequence(got), want(rates), tolerance); err != nil || got.Trace == nil {
		return err
	}
	return differ(bySequence(&engine.Response{Rates: got.Trace, Status: got.Status}), want(trace), tolerance)
}

// unevenMovies returns frames from blank to so strong that most cells fire, so that sequences change their method.
func unevenMovies(seed uint64, rows, pixels int) dense.Matrix {
	frames := smooth(seed, "frames", rows, pixels, 1)
	for i := range rows {
		dense.Scale(frames.Row(i), []float32{2, 3, 0, 1, 30, 2, 0.4}[(uint64(i)+seed%7)%7])
	}
	return frames
}

func allCells(n int) (cells []int) {
	for cell := range n {
		cells = append(cells, cell)
	}
	return cells
}

func TestMoviesMatchFloat64(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed, n := rapid.Uint64().Draw(t, "seed"), rapid.IntRange(1, 2).Draw(t, "sequences")
		pixels := rapid.IntRange(60, 130).Draw(t, "pixels")
		atoms, frames := smooth(seed, "atoms", 33000/pixels+rapid.IntRange(8, 40).Draw(t, "atoms"), pixels, 1), unevenMovies(seed, 3*n, pixels)
		lca := engine.LCA{Lambda: 0.15, Step: 0.05, Steps: rapid.IntRange(1, 27).Draw(t, "steps"), Signed: rapid.Bool().Draw(t, "signed")}
		backend := must(cpu.New(cpu.Options{InstructionSet: rapid.SampledFrom(cpu.InstructionSets()).Draw(t, "set")}))
		got := follow(backend, engine.Network{Dictionary: atoms.Tensor()}, frames, n, engine.Sequences{Traced: allCells(atoms.Rows)}, lca)
		if err := differsFromPlain(got, atoms, frames, lca, 1e-3); err != nil {
			t.Fatal(err)
		}
	})
}

func TestThreadsAndPiecesChangeNoByteOfAMovie(t *testing.T) {
	const n, length, pixels = 53, 4, 90
	network, frames := engine.Network{Dictionary: smooth(1, "atoms", 371, pixels, 1).Tensor()}, unevenMovies(1, n*length, pixels)
	lca := engine.LCA{Lambda: 0.15, Step: 0.05, Steps: 14}
	for _, set := range slices.DeleteFunc(cpu.InstructionSets(), func(set string) bool { return set != "avx2" && set != "avx512" }) {
		whole := follow(open(t, 1, set), network, frames, n, engine.Sequences{}, lca).Rates.Float32s()
		if !slices.Equal(whole, follow(open(t, 5, set), network, frames, n, engine.Sequences{Traced: []int{3}}, lca).Rates.Float32s()) {
			t.Errorf("%s: one thread differs from five with a trace", set)
		}
		last := frames.Slice(frames.Rows-length, frames.Rows)
		early := follow(open(t, 1, set), network, last.Slice(0, 1), 1, engine.Sequences{}, lca)
		late := follow(open(t, 1, set), network, last.Slice(1, length), 1, engine.Sequences{State: early.State}, lca)
		joined := slices.Concat(early.Rates.Float32s(), late.Rates.Float32s())
		if !slices.Equal(joined, whole[len(whole)-len(joined):]) {
			t.Errorf("%s: a sequence differs when it runs alone and in two pieces", set)
		}
	}
}

func TestOnlyGrowthBeyondAllDrivesIsDivergence(t *testing.T) {
	const length, pixels = 12, 90
	network := engine.Network{Dictionary: smooth(1, "atoms", 371, pixels, 1).Tensor()}
	// The first sequence is a flash after blank frames. The second overflows, and the third is an ordinary one.
	frames := smooth(1, "frames", 3*length, pixels, 2)
	clear(frames.Slice(0, 4).Data)
	clear(frames.Slice(5, length).Data)
	copy(frames.Row(length+2), slices.Repeat([]float32{math.MaxFloat32}, pixels))
	stable, unstable := engine.LCA{Lambda: 0.15, Step: 0.05, Steps: 10}, engine.LCA{Lambda: 0.15, Step: 0.8, Steps: 10, Signed: true}
	for _, set := range cpu.InstructionSets() {
		got := follow(open(t, 1, set), network, frames, 3, engine.Sequences{}, stable)
		if !slices.Equal(got.Status, []engine.Status{engine.OK, engine.Diverged, engine.OK}) {
			t.Errorf("%s: the statuses are %v", set, got.Status)
		}
		alone := follow(open(t, 1, set), network, frames.Slice(2*length, 3*length), 1, engine.Sequences{}, stable)
		if !slices.Equal(alone.State.Float32s(), dense.View(got.State).Row(2)) {
			t.Errorf("%s: an overflow has reached another sequence", set)
		}
		if got := follow(open(t, 1, set), network, frames, 3, engine.Sequences{}, unstable); slices.Contains(got.Status, engine.OK) {
			t.Errorf("%s: with an unstable step, the statuses are %v", set, got.Status)
		}
	}
}

// Errors add up most under a still image, so one is shown for 5,000 steps.
func TestNaturalMoviesMatchFloat64(t *testing.T) {
	testenv.Long(t)
	network, patches := natural()
	lca := engine.LCA{Lambda: 0.05, Step: 0.1, Steps: 10}
	still := dense.Matrix{Rows: 500, Cols: patches.Cols, Data: slices.Repeat(patches.Row(0), 500)}
	for name, frames := range map[string]dense.Matrix{"changing": patches.Slice(0, 96), "still": still} {
		got := follow(open(t, 1, ""), network, frames, 1, engine.Sequences{}, lca)
		if err := differsFromPlain(got, dense.View(network.Dictionary), frames, lca, 3e-4); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// BenchmarkFollow shows gratings that drift a cycle in 16 frames.
func BenchmarkFollow(b *testing.B) {
	const length, side = 48, 16
	network, _ := natural()
	for _, set := range cpu.InstructionSets() {
		for _, n := range []int{1, 96} {
			frames := dense.NewMatrix(n*length, side*side)
			for row := range frames.Rows {
				sequence := float64(row / length)
				sine, cosine := math.Sincos(sequence)
				for i := range frames.Cols {
					cycles := (0.05+sequence/400)*(float64(i%side)*cosine+float64(i/side)*sine) - float64(row)/16
					frames.Row(row)[i] = float32(math.Sqrt(0.2) * math.Cos(2*math.Pi*cycles))
				}
			}
			b.Run(fmt.Sprintf("%s/sequences=%d", set, n), func(b *testing.B) {
				backend := open(b, 1, set)
				for b.Loop() {
					follow(backend, network, frames, n, engine.Sequences{}, engine.LCA{Lambda: 0.15, Step: 0.1, Steps: 10})
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*frames.Rows), "µs/frame")
			})
		}
	}
}
