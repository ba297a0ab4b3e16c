package sparse

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/gradient"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// The rule Gradient works in rounds, within which the dictionary stays on the backend. A round has enough patches to
// tell which atoms are dead, but not so many that checkpoints become rare.
const (
	roundPatchesPerAtom = 16
	maxRoundPatches     = 1 << 15
	minRoundBatches     = 4
	// redrawShare is the share of the training in which dead atoms are redrawn. They need the rest to become features.
	redrawShare = 0.6
)

// learnByGradient follows the rule Gradient. Between two rounds, its whole state is the dictionary and the curve.
func (l Learning) learnByGradient(ctx context.Context, backend engine.Backend, set trainingSet, t *Training) (err error) {
	trainer, err := gradient.NewTrainer(ctx, backend, t.Dictionary, set.images)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, trainer.Close()) }()
	sample, err := dense.Check("training patches", set.source(0, min(l.Patches, offsetSample)))
	if err != nil {
		return err
	}
	known := conditions{pixels: sample.Cols, offset: offsetOf(sample)}
	r := round{Learning: l, conditions: known, trainer: trainer, set: set, usage: make([]float64, l.Atoms)}
	for len(t.Curve) < l.Batches() {
		if err := r.run(ctx, t); err != nil {
			return err
		}
		if err := l.AfterBatch(t); err != nil {
			return err
		}
	}
	return nil
}

// A round is some gradient steps, and what they showed.
type round struct {
	Learning
	conditions
	trainer engine.Trainer
	set     trainingSet

	usage   []float64 // Σa² of each atom
	numbers []int     // of the patches that were coded
	fits    []engine.PatchFit
}

// run forgets the last round, extends the curve by this one's rows, and brings the dictionary up to date.
func (r *round) run(ctx context.Context, t *Training) (err error) {
	rows := max(minRoundBatches, dense.CeilDiv(min(roundPatchesPerAtom*r.Atoms, maxRoundPatches), r.batchSize()))
	r.overlap = overlapOf(dense.View(t.Dictionary))
	clear(r.usage)
	r.numbers = slices.Grow(r.numbers[:0], rows*r.batchSize())
	r.fits = slices.Grow(r.fits[:0], rows*r.batchSize())
	for range min(rows, r.Batches()-len(t.Curve)) {
		fit, err := r.learnRow(ctx, t)
		if err != nil {
			return err
		}
		t.Curve = append(t.Curve, fit)
	}
	if t.Dictionary, err = r.trainer.Dictionary(ctx); err != nil {
		return err
	}
	if float64(len(t.Curve)) > redrawShare*float64(r.Batches()) {
		return nil
	}
	last := &t.Curve[len(t.Curve)-1]
	last.Redrawn = r.redrawDead(dense.View(t.Dictionary))
	if last.Redrawn == 0 {
		return nil
	}
	return r.trainer.SetDictionary(ctx, t.Dictionary)
}

// learnRow takes the steps of one row of the learning curve: one, unless the run goes over its patches several times.
func (r *round) learnRow(ctx context.Context, t *Training) (BatchFit, error) {
	row := len(t.Curve)
	r.active = fewActive
	if row > 0 {
		r.active = t.Curve[row-1].Active
	}
	earlier := len(r.fits)
	for i := row * r.steps() / r.Batches(); i < (row+1)*r.steps()/r.Batches(); i++ {
		first, end := r.span(i % r.Batches())
		result, err := r.trainer.Step(ctx, r.set.batch(first, end-first), r.gradientStep(i, r.conditions))
		if err != nil {
			return BatchFit{}, err
		}
		for j, squares := range result.Usage {
			r.usage[j] += float64(squares)
		}
		for number := first; number < end; number++ {
			r.numbers = append(r.numbers, number)
		}
		r.fits = append(r.fits, result.Patches...)
	}
	fit := meanFit(r.fits[earlier:], r.Lambda)
	if math.IsNaN(fit.Energy) || math.IsInf(fit.Energy, 0) {
		return fit, fault.Inputf("training patches: their squares overflow float32; scale them, and `lambda` with them, to a variance near 0.1")
	}
	_, fit.Patches = r.span(row)
	return fit, nil
}

// redrawDead replaces the atoms that the round hardly used by the patches that it coded worst, and returns how many.
func (r *round) redrawDead(atoms dense.Matrix) (redrawn int) {
	median := slices.Sorted(slices.Values(r.usage))[len(r.usage)/2]
	var dead []int
	for j, usage := range r.usage {
		if usage <= deadShare*median {
			dead = append(dead, j)
		}
	}
	if len(dead) == 0 {
		return 0
	}
	taken := map[int]bool{}
	for _, i := range descending(len(r.fits), func(i int) float64 { return float64(r.fits[i].SquaredError) }) {
		number := r.numbers[i]
		if taken[number] {
			continue
		}
		taken[number] = true
		patch, err := dense.Check("training patches", r.set.source(number, 1))
		if err != nil || !setUnit(atoms.Row(dead[redrawn]), patch.Data) {
			break // a blank patch has no error, so the later ones have none either
		}
		redrawn++
		if redrawn == len(dead) {
			break
		}
	}
	return redrawn
}
