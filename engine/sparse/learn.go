package sparse

import (
	"cmp"
	"context"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/parallel"
)

// A Source returns n training patches, from number first on. Equal arguments must give equal patches.
type Source func(first, n int) *tensor.Dense

// A Rule is a way to learn a dictionary.
type Rule uint8

const (
	// Online is the method of Mairal et al. (2010). It codes a batch with the exact network, adds it to running
	// sums, and moves each atom in turn to its best direction given the others. It has no learning rate.
	Online Rule = iota
	// Gradient is the rule of Olshausen and Field (1997), with rough codes, a threshold that falls to Lambda and
	// steps of a fixed length that falls to 0; see engine.GradientStep. From the same patches it learns a
	// better dictionary than Online, and sooner. Its schedule depends on Learning.Patches.
	Gradient
)

// A Start is a way to choose the first atoms.
type Start uint8

const (
	// FromPatches starts each atom as a patch.
	FromPatches Start = iota
	// Local multiplies each such patch, which must be square, by a small Gaussian window. That builds in the
	// locality that learning is otherwise left to find.
	Local
)

// Learning sets how a dictionary is learned.
type Learning struct {
	Atoms   int
	Lambda  float32
	Signed  bool
	Patches int    // how many to learn from
	Batch   int    // patches per update; 0 means 512, and the rule Gradient takes at least 32
	Steps   int    // LCA steps per patch of the rule Online; 0 means 60
	Seed    uint64 // for atoms that the data cannot supply, and for the windows of Local
	// Tolerance, if not 0, makes the rule Online ask for each patch's fixed point to that tolerance, within Steps at
	// the most. The cpu backend solves for it directly: 0.03 is several times as fast, unless Lambda is tiny.
	Tolerance float32
	// Resume, if not nil, is a state that AfterBatch saw under the same settings. Learning goes on from
	// it, in place, and ends with the same bytes as if it had never stopped.
	Resume *Training
	// AfterBatch, if not nil, is called after each update of the rule Online. Gradient leaves the dictionary on the
	// backend for some batches at a time, and calls it after each such round. An error from it ends the learning.
	AfterBatch func(*Training) error
	Rule       Rule
	Start      Start
}

// Training is the state of dictionary learning, and at its end the result.
type Training struct {
	Dictionary *tensor.Dense     // (atoms, pixels), rows of unit norm
	Sums       engine.Statistics // of the rule Online
	Curve      []BatchFit        // the learning curve
}

// A BatchFit holds the means over one batch, coded before the dictionary learned from it.
type BatchFit struct {
	Patches      int     // seen so far, this batch included
	Energy       float64 // always at Learning.Lambda, although the rule Gradient codes with a higher threshold at first
	SquaredError float64
	Active       float64 // cells per patch
	Redrawn      int     // atoms replaced after this batch
}

// Learn fits a dictionary to the patches of a source. Under either rule the atoms keep unit norm, so it cannot blow up.
func Learn(ctx context.Context, backend engine.Backend, source Source, l Learning) (*Training, error) {
	return l.learn(ctx, backend, trainingSet{source: source})
}

// Learn is the function Learn on one of the sampler's streams, with the same result. It can be faster, as the rule
// Gradient then hands the images to the backend once, and after that only says where each patch lies.
func (s *Sampler) Learn(ctx context.Context, backend engine.Backend, seed uint64, stream string, l Learning) (*Training, error) {
	set := trainingSet{source: s.Stream(seed, stream), images: engine.TrainingImages{Height: s.height, Width: s.width}}
	for _, image := range s.images {
		set.images.Images = append(set.images.Images, image.Tensor())
	}
	set.corners = s.cornersOf(seed, stream).corners
	return l.learn(ctx, backend, set)
}

// A trainingSet is a source of patches, and where they lie in some images if that is known.
type trainingSet struct {
	source  Source
	images  engine.TrainingImages
	corners func(first, n int) []engine.Corner // nil if there are no images
}

func (s trainingSet) batch(first, n int) engine.TrainingBatch {
	if s.corners == nil {
		return engine.TrainingBatch{Patches: s.source(first, n)}
	}
	return engine.TrainingBatch{Corners: s.corners(first, n)}
}

func (l Learning) learn(ctx context.Context, backend engine.Backend, set trainingSet) (*Training, error) {
	ctx = parallel.WithThreads(ctx, backend.Info().Threads)
	if err := l.complete(); err != nil {
		return nil, err
	}
	var err error
	t := l.Resume
	if t == nil {
		if t, err = l.begin(set.source); err != nil {
			return nil, err
		}
	}
	if l.Rule == Gradient {
		err = l.learnByGradient(ctx, backend, set, t)
	} else {
		err = l.learnOnline(ctx, backend, set.source, t)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// complete fills in the defaults, and checks the settings.
func (l *Learning) complete() error {
	l.Steps = cmp.Or(l.Steps, 60)
	if l.AfterBatch == nil {
		l.AfterBatch = func(*Training) error { return nil }
	}
	if l.Atoms < 1 || l.Atoms > engine.MaxAtoms || l.Patches < 1 || l.Batch < 0 {
		return fault.Inputf("learning needs 1 to %d atoms and at least one patch per batch, not %d atoms, %d patches and batches of %d",
			engine.MaxAtoms, l.Atoms, l.Patches, l.Batch)
	}
	if l.Rule > Gradient || l.Start > Local {
		return fault.Inputf("learning knows no rule %d with start %d", l.Rule, l.Start)
	}
	return nil
}

// Batches returns the number of batches, which is the length of the learning curve.
func (l Learning) Batches() int { return dense.CeilDiv(l.Patches, l.batchSize()) }

func (l Learning) batchSize() int {
	size := cmp.Or(l.Batch, 512)
	if l.Rule == Gradient {
		return max(size, minGradientBatch)
	}
	return size
}

// span returns the numbers of a batch's first patch and of the one after its last. Batches are of equal size to
// within a patch, so that a small last one does not make the result noisy.
func (l Learning) span(batch int) (first, end int) {
	return batch * l.Patches / l.Batches(), (batch + 1) * l.Patches / l.Batches()
}

// meanFit averages over the patches that did not diverge.
func meanFit(patches []engine.PatchFit, lambda float32) BatchFit {
	var fit BatchFit
	diverged := func(p engine.PatchFit) bool { return p.Status == engine.Diverged }
	if slices.ContainsFunc(patches, diverged) {
		patches = slices.DeleteFunc(slices.Clone(patches), diverged)
	}
	for _, p := range patches {
		n := float64(len(patches))
		fit.SquaredError += float64(p.SquaredError) / n
		fit.Energy += (float64(p.SquaredError)/2 + float64(lambda)*float64(p.L1)) / n
		fit.Active += float64(p.Active) / n
	}
	return fit
}
