package cuda

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cuda/internal/gpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/gradient"
	"github.com/eigpu/eigpu/internal/contract/summary"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// These are Window, Cut, Sweep and Turn in kernels/learn.cu, which explains them.
type (
	window struct {
		corner gpu.Ptr
		stride int64
	}
	cutTask struct {
		windows, patches gpu.Ptr
		pixels, width    int32
	}
	sweepTask struct {
		dictionary, products, residuals, rates, peaks gpu.Ptr
		atoms, pixels, isFirst, twoSided              int32
		lambda, descent                               float32
	}
	turnTask struct {
		dictionary, gradients, rateSums, residualSums gpu.Ptr
		patches                                       float32
		pixels                                        int32
		rate                                          float32
		_                                             int32
	}
)

// A trainer keeps to one device, which holds the only copy of its dictionary.
type trainer struct {
	gradient.Problem
	backend    *backend
	device     int
	done       func() // tells the backend that the device has one call less; nil once closed
	dictionary gpu.Ptr
	images     imagesKey
	starts     []int // where each image begins among all, and where the last ends

	// These keep their memory from one step to the next.
	windows []window
	sums    []summary.Patch
}

// An imagesKey names images on a device, by their places in the host's memory. Trainers that are open at the same
// time share one copy, as the points of a sweep do.
type imagesKey struct {
	device int
	places string
}

func keyOf(device int, images []dense.Matrix) imagesKey {
	var places []byte
	for _, image := range images {
		places = fmt.Appendf(places, "%p+%d ", image.Data, len(image.Data))
	}
	return imagesKey{device, string(places)}
}

// countImageUsers changes the number of open trainers that use some images, and returns it.
func (b *backend) countImageUsers(key imagesKey, change int) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	users := b.imageUsers[key] + change
	b.imageUsers[key] = users
	if users == 0 {
		delete(b.imageUsers, key)
	}
	return users
}

var errTrainerClosed = errors.New("the trainer is closed")

// NewTrainer makes the backend an engine.Learner.
func (b *backend) NewTrainer(ctx context.Context, dictionary *tensor.Dense, images engine.TrainingImages) (engine.Trainer, error) {
	problem, _, err := gradient.Check(dictionary, images)
	if err != nil {
		return nil, err
	}
	t := &trainer{Problem: problem, backend: b, starts: []int{0}}
	for i, image := range t.Images {
		t.starts = append(t.starts, t.starts[i]+len(image.Data))
	}
	t.device, t.done = b.pick(anyDevice)
	t.images = keyOf(t.device, t.Images)
	b.countImageUsers(t.images, 1)
	if err := t.SetDictionary(ctx, dictionary); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// run runs a job on the trainer's device. The job is repeated if memory runs out.
func (t *trainer) run(ctx context.Context, most int, work job) error {
	if t.done == nil {
		return errTrainerClosed
	}
	_, err := t.backend.runWithinMemory(ctx, t.device, most, work)
	return err
}

func (t *trainer) SetDictionary(ctx context.Context, dictionary *tensor.Dense) error {
	atoms, err := t.CheckDictionary(dictionary)
	if err != nil {
		return err
	}
	return t.run(ctx, 1, func(s *gpu.Session, _ int) int {
		t.dictionary = s.Keep(t, len(atoms.Data))
		gpu.Write(s, t.dictionary, atoms.Data)
		return 1
	})
}

func (t *trainer) Dictionary(ctx context.Context) (*tensor.Dense, error) {
	atoms := dense.NewMatrix(t.Atoms, t.Pixels)
	err := t.run(ctx, 1, func(s *gpu.Session, _ int) int {
		gpu.Read(s, atoms.Data, t.dictionary)
		return 1
	})
	if err != nil {
		return nil, err
	}
	return atoms.Tensor(), nil
}

func (t *trainer) Close() error {
	if t.done == nil {
		return nil
	}
	t.done()
	t.done = nil
	device := t.backend.devices[t.device]
	if t.backend.countImageUsers(t.images, -1) > 0 {
		return device.Drop(t)
	}
	return errors.Join(device.Drop(t), device.Drop(t.images))
}

// Step codes the batch in as many parts as the memory needs. They add to the sums in order, so that changes no
// bit. The atoms move last, when no allocation can fail any more.
func (t *trainer) Step(ctx context.Context, patches engine.TrainingBatch, step engine.GradientStep) (*engine.StepResult, error) {
	batch, err := t.CheckStep(patches, step)
	if err != nil {
		return nil, err
	}
	result := &engine.StepResult{Patches: make([]engine.PatchFit, batch.Size), Usage: make([]float32, t.Atoms)}
	t.sums = slices.Grow(t.sums[:0], batch.Size)[:batch.Size]
	const maxPart = 8192
	err = t.run(ctx, min(batch.Size, maxPart), func(s *gpu.Session, most int) int {
		images := t.imagesOn(s, batch)
		turn := turnTask{dictionary: t.dictionary, gradients: s.Alloc(t.Atoms * t.Pixels), patches: float32(batch.Size), pixels: int32(t.Pixels), rate: step.Rate}
		if step.Centre {
			turn.rateSums, turn.residualSums = s.Zeros(t.Atoms), s.Zeros(t.Pixels)
		}
		usage := s.Zeros(t.Atoms)
		room := t.newRoom(s, most)
		for lo := 0; lo < batch.Size && s.Err() == nil; lo += room.size {
			n := min(room.size, batch.Size-lo)
			t.loadPatches(s, room, images, batch, lo, n)
			t.code(s, room, n, step)
			rates, residuals := viewOf(room.rates, n, t.Atoms), viewOf(room.residuals, n, t.Pixels)
			multiply(s, turn.gradients, float32(min(lo, 1)), rates.transposed(), residuals)
			if step.Centre {
				sumColumns(s, turn.rateSums, rates, plainTerm)
				sumColumns(s, turn.residualSums, residuals, plainTerm)
			}
			sumColumns(s, usage, rates, squareTerm)
			measure := measureTask{patches: room.residuals, rates: room.rates, sums: room.sums, pixels: int32(t.Pixels), cells: int32(t.Atoms)}
			measurePatches(s, measure, t.sums[lo:lo+n])
		}
		gpu.Launch(s, "turn_atoms", warpFor(t.Atoms), turn)
		gpu.Read(s, result.Usage, usage)
		for i, measured := range t.sums {
			result.Patches[i] = fitOf(measured, engine.OK)
		}
		return room.size
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// imagesOn finds the images on the device, or brings them there. It returns 0 if the batch brings its own patches,
// or if the images would crowd out the other callers' work.
func (t *trainer) imagesOn(s *gpu.Session, batch gradient.Batch) gpu.Ptr {
	words := t.starts[len(t.Images)]
	if len(batch.Corners) == 0 || 4*words > s.Memory/(2*callersPerDevice) {
		return 0
	}
	return s.Resident(t.images, words, func(at gpu.Ptr) {
		for i, image := range t.Images {
			gpu.Write(s, at.Plus(t.starts[i]), image.Data)
		}
	})
}

// trainingRoom is the memory for coding some training patches.
type trainingRoom struct {
	size                                             int
	windows, residuals, products, rates, peaks, sums gpu.Ptr
}

func (t *trainer) newRoom(s *gpu.Session, most int) trainingRoom {
	words := gpu.Words[window]() + t.Pixels + 2*t.Atoms + 1 + gpu.Words[summary.Patch]()
	size := max(1, min(most, s.Available()/words))
	return trainingRoom{
		size: size, windows: s.Alloc(size * gpu.Words[window]()), residuals: s.Alloc(size * t.Pixels),
		products: s.Alloc(size * t.Atoms), rates: s.Alloc(size * t.Atoms), peaks: s.Alloc(size), sums: s.Alloc(size * gpu.Words[summary.Patch]()),
	}
}

// loadPatches puts n patches of a batch, from lo on, in the place of the residuals.
func (t *trainer) loadPatches(s *gpu.Session, room trainingRoom, images gpu.Ptr, batch gradient.Batch, lo, n int) {
	if images == 0 {
		patches := dense.NewMatrix(n, t.Pixels)
		for i := range n {
			t.CopyPatch(patches.Row(i), batch, lo+i)
		}
		gpu.Write(s, room.residuals, patches.Data)
		return
	}
	t.windows = t.windows[:0]
	for _, c := range batch.Corners[lo : lo+n] {
		stride := t.Images[c.Image].Cols
		t.windows = append(t.windows, window{images.Plus(t.starts[c.Image] + int(c.Top)*stride + int(c.Left)), int64(stride)})
	}
	gpu.Write(s, room.windows, t.windows)
	gpu.Launch(s, "cut_patches", warpFor(n), cutTask{room.windows, room.residuals, int32(t.Pixels), int32(t.Width)})
}

// code takes n patches through all sweeps, which leaves their rates and residuals.
func (t *trainer) code(s *gpu.Session, room trainingRoom, n int, step engine.GradientStep) {
	s.Zero(room.rates, n*t.Atoms)
	task := sweepTask{
		dictionary: t.dictionary, products: room.products, residuals: room.residuals, rates: room.rates, peaks: room.peaks,
		atoms: int32(t.Atoms), pixels: int32(t.Pixels), twoSided: flag(step.Signed), lambda: step.Lambda,
	}
	for sweep := 1; sweep <= step.Sweeps && s.Err() == nil; sweep++ {
		multiply(s, room.products, 0, viewOf(room.residuals, n, t.Pixels), viewOf(t.dictionary, t.Atoms, t.Pixels).transposed())
		task.isFirst = flag(sweep == 1)
		task.descent = min(float32(sweep)/step.Ramp, 1)
		gpu.Launch(s, "sweep", warpFor(n), task)
	}
}
