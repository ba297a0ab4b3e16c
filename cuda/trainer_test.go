//go:build emulator

package cuda_test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/contract/gradient"
	"github.com/eigpu/eigpu/internal/imageset"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// trained is what two steps of a trainer give.
type trained struct {
	results    []*engine.StepResult
	dictionary []float32
}

// train takes two steps on windows of two images.
func train(t *testing.T, backend engine.Backend, height, width int, step engine.GradientStep) (trained, error) {
	atoms := dense.View(random("atoms", 77, height*width))
	for j := range atoms.Rows {
		copy(atoms.Row(j), dense.Scaled(atoms.Row(j), float32(1/dense.Norm(atoms.Row(j)))))
	}
	images := engine.TrainingImages{Images: []*tensor.Dense{random("first", 40, 37), random("second", 33, 51)}, Height: height, Width: width}
	trainer, err := gradient.NewTrainer(t.Context(), backend, atoms.Tensor(), images)
	if err != nil {
		return trained{}, err
	}
	defer func() { _ = trainer.Close() }()
	var out trained
	for batch := range int32(2) {
		var corners []engine.Corner
		for i := range int32(45) {
			corners = append(corners, engine.Corner{Image: i % 2, Top: (i + batch) % 13, Left: 3 * i % 17})
		}
		result, err := trainer.Step(t.Context(), engine.TrainingBatch{Corners: corners}, step)
		if err != nil {
			return trained{}, err
		}
		out.results = append(out.results, result)
	}
	dictionary, err := trainer.Dictionary(t.Context())
	if err != nil {
		return trained{}, err
	}
	out.dictionary = dictionary.Float32s()
	return out, nil
}

var plainStep = engine.GradientStep{Lambda: 0.1, Sweeps: 4, Ramp: 2.5, Rate: 0.2, Centre: true}

func TestTrainerFollowsThePortableOne(t *testing.T) {
	backend := open(t)
	signed, unthresholded := plainStep, plainStep
	signed.Signed, signed.Centre = true, false
	unthresholded.Lambda = 0
	for _, window := range [][2]int{{5, 7}, {17, 19}} { // the second does not fit the registers
		for _, step := range []engine.GradientStep{plainStep, signed, unthresholded} {
			got, want := must(train(t, backend, window[0], window[1], step)), must(train(t, cpu.Reference(), window[0], window[1], step))
			what := fmt.Sprintf("%v %+v: ", window, step)
			near(t, what+"dictionary", got.dictionary, want.dictionary, 2e-3)
			near(t, what+"usage", got.results[0].Usage, want.results[0].Usage, 1e-4)
			near(t, what+"fits", flatten(got.results[0].Patches), flatten(want.results[0].Patches), 1e-4)
		}
	}
}

func flatten(fits []engine.PatchFit) (values []float32) {
	for _, f := range fits {
		values = append(values, f.SquaredError, f.L1, float32(f.Active))
	}
	return values
}

// In little memory the images stay on the host, and a batch is coded in parts. Allocations may also fail.
func TestLearningDoesNotDependOnTheMemory(t *testing.T) {
	want := must(train(t, open(t), 5, 7, plainStep))
	for _, settings := range [][]string{{"MEMORY=40000"}, {"MEMORY=1040000", "TAKEN=1000000"}} {
		t.Run(settings[0], func(t *testing.T) {
			logged := emulate(t, append(settings, "DEVICES=2")...)
			got := must(train(t, openOnly(t, 1), 5, 7, plainStep))
			if !reflect.DeepEqual(got, want) || len(logged("kernel=sweep blocks=45")) > 0 {
				t.Error("other bytes, or the batch was not cut")
			}
		})
	}
}

func TestLearningKeepsToOneDevice(t *testing.T) {
	logged := emulate(t, "DEVICES=2")
	must(train(t, open(t), 5, 7, plainStep))
	if used := slices.Compact(logged(`launch device=\d`)); len(used) != 1 {
		t.Errorf("the launches went to %v", used)
	}
}

func TestOpenTrainersShareTheirImages(t *testing.T) {
	logged := emulate(t)
	backend, image := open(t), random("image", 41, 37)
	images := engine.TrainingImages{Images: []*tensor.Dense{image}, Height: 5, Width: 7}
	start := func() engine.Trainer {
		return must(gradient.NewTrainer(t.Context(), backend, random("atoms", 9, 35), images))
	}
	stepAndClose := func(trainer engine.Trainer) []engine.PatchFit {
		defer func() { _ = trainer.Close() }()
		return must(trainer.Step(t.Context(), engine.TrainingBatch{Corners: []engine.Corner{{Top: 30, Left: 2}}}, plainStep)).Patches
	}
	first, second := start(), start()
	want, got := stepAndClose(first), stepAndClose(second)
	if uploads := len(logged(fmt.Sprint("direction=up bytes=", 4*41*37))); uploads != 1 || !slices.Equal(got, want) {
		t.Errorf("the image was copied %d times, and the fits are %v and %v", uploads, got, want)
	}
	clear(image.Float32s()) // which is allowed once no trainer is open
	if fits := stepAndClose(start()); fits[0].SquaredError != 0 || fits[0].L1 != 0 {
		t.Errorf("a blank image gives %v", fits)
	}
}

// smallLearning learns 96 atoms of 8×8 pixels from the built-in scenes.
type smallLearning struct {
	sparse.Learning
	scenes *imageset.Set
}

func newSmallLearning(t *testing.T, patches int) smallLearning {
	source := imageset.DefaultSource
	source.Patch = 8
	return smallLearning{
		Learning: sparse.Learning{Rule: sparse.Gradient, Atoms: 96, Lambda: 0.15, Patches: patches, Batch: 128, Seed: 1},
		scenes:   must(source.Open(t.Context(), &study.Memory{})),
	}
}

func (l smallLearning) on(ctx context.Context, backend engine.Backend) (*sparse.Training, error) {
	return l.scenes.Learn(ctx, backend, 1, imageset.TrainStream, l.Learning)
}

func TestLearnedObjectiveIsTheCPUs(t *testing.T) {
	l, host := newSmallLearning(t, 8000), tunedCPU(t)
	heldOut, _ := l.scenes.Draw(1, imageset.TestStream, 0, 2000)
	objective := func(backend engine.Backend) (sum float64) {
		dictionary := must(l.on(t.Context(), backend)).Dictionary
		codes := must(encode(t, host, engine.Network{Dictionary: dictionary}, heldOut, engine.LCA{Lambda: 0.15, Step: 0.1, Steps: 1000, Converge: true, Tolerance: 1e-4}))
		for _, fit := range must(sparse.Measure(t.Context(), host, dictionary, heldOut, codes.Rates)) {
			sum += fit.Energy(0.15)
		}
		return sum
	}
	got, want := objective(open(t)), objective(host)
	t.Logf("the objective is %+.2f%% off the CPU's", 100*(got/want-1))
	near(t, "objective", []float64{got}, []float64{want}, 0.005)
}

// fillCard lets other programs take all memory that is free. Learning reuses its buffers, and would not notice, so
// another call then makes the backend give those up too.
func fillCard(t *testing.T, backend engine.Backend) {
	t.Setenv("EIGPU_EMULATOR_USED", fmt.Sprint(4<<30))
	a := random("a", 3, 3)
	if _, err := backend.Multiply(t.Context(), a, a, engine.TransposeNone); err == nil {
		t.Error("the card is not full")
	}
}

// Whatever ends learning, it goes on from the last state that it offered as a checkpoint, to the same bytes.
func TestLearningResumesAfterAFault(t *testing.T) {
	l := newSmallLearning(t, 2000)
	l.Atoms = 20
	learn := func(l smallLearning) []float32 {
		emulate(t)
		backend := open(t)
		defer func() { _ = backend.Close() }()
		return must(l.on(t.Context(), backend)).Dictionary.Float32s()
	}
	want := learn(l)
	for name, c := range map[string]struct {
		strike func(t *testing.T, backend engine.Backend, cancel func())
		words  string
	}{
		"lost context":  {func(t *testing.T, _ engine.Backend, _ func()) { t.Setenv("EIGPU_EMULATOR_FAIL", "-1") }, "no working device"},
		"out of memory": {func(t *testing.T, backend engine.Backend, _ func()) { fillCard(t, backend) }, "out of memory"},
		"interrupt":     {func(_ *testing.T, _ engine.Backend, cancel func()) { cancel() }, "canceled"},
	} {
		resumed := l
		t.Run(name, func(t *testing.T) {
			emulate(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			struck, backend := l, open(t)
			struck.AfterBatch = func(state *sparse.Training) error {
				resumed.Resume = &sparse.Training{Dictionary: state.Dictionary.Clone().(*tensor.Dense), Curve: slices.Clone(state.Curve)}
				c.strike(t, backend, cancel)
				return nil
			}
			_, err := struck.on(ctx, backend)
			wantError(t, err, c.words)
		})
		if resumed.Resume == nil || !slices.Equal(learn(resumed), want) {
			t.Errorf("%s: learning did not resume to the same bytes", name)
		}
	}
}
