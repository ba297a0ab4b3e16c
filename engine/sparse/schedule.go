package sparse

import (
	"math"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// This file is the schedule of the rule Gradient. Its numbers gave the lowest held-out energy for their cost, over natural
// and planted data of several sizes. The optimum is broad in each of them.

// minGradientBatch is the smallest batch. A step of fixed length ignores how strongly a lone patch used an atom.
const minGradientBatch = 32

// conditions are what the schedule knows of the data and of the learning so far.
type conditions struct {
	pixels  int
	offset  float64 // the share of the patches' energy that lies in their mean
	overlap float64 // the root mean square of the atoms' cosines: 0.1 for whitened patches, near 1 for data with a large mean
	active  float64 // cells per patch, in the last batch
}

// steps returns the number of gradient steps. Step i learns from batch i modulo the number of batches: a short run goes
// over its patches several times, as each pass gains nearly as much as new patches would.
func (l Learning) steps() int {
	const longRun, maxPasses = 160000, 16
	passes := min(max(math.Sqrt(longRun/float64(l.Patches)), 1), maxPasses)
	return int(math.Round(passes * float64(l.Batches())))
}

// fewActive is the number of active cells below which codes need no help to be sparse.
const fewActive = 20

// gradientStep returns the settings of step i. The rate falls linearly to 0. The threshold falls from 3λ to λ, as sparser
// codes cost less and make the atoms local sooner.
func (l Learning) gradientStep(i int, c conditions) engine.GradientStep {
	const warmUpSteps, rampShare, maxRamp = 8, 0.7, 11
	remaining := 1 - float64(i)/float64(l.steps())
	warmUp := min(1, float64(i+1)/warmUpSteps)
	extraLambda := float32(2 * remaining * min(1, c.active/fewActive))
	return engine.GradientStep{
		Lambda: l.Lambda * (1 + extraLambda),
		Signed: l.Signed,
		Sweeps: c.sweeps(),
		Ramp:   min(rampShare*float32(c.sweeps()), maxRamp),
		Rate:   float32(l.firstRate(c) * remaining * warmUp),
		Centre: remaining > c.uncentredShare(l.Atoms),
	}
}

// firstRate is 0.24 for batches of 512, atoms of 256 pixels and 150 patches coded for each atom. It is higher where the
// gradient is less noisy or the run shorter, and lower where a large mean moves all atoms together, or where
// so few patches would only be learned by heart.
func (l Learning) firstRate(c conditions) float64 {
	const maxRate = 0.6
	batch := float64(l.Patches) / float64(l.Batches())
	codedPerAtom := float64(l.steps()) * batch / float64(l.Atoms)
	rate := 0.24 * math.Pow(batch/512, 0.4) * math.Pow(256/float64(c.pixels), 0.25) * math.Pow(150/codedPerAtom, 0.2)
	rate *= 1 - float64(0.75*c.offset)
	return min(rate, maxRate) * min(1, float64(l.Patches)/float64(3*l.Atoms))
}

// sweeps is 5 for sparse codes of whitened patches. Coordinate descent needs more where atoms overlap, and where over
// half as many cells are active as there are pixels.
func (c conditions) sweeps() int {
	crowding := min(max(2*c.active/float64(c.pixels)-1, 0), 1)
	forOverlap := int(c.overlap * (10 + float64(35*c.overlap)))
	return max(5, 4+forOverlap) + int(10*crowding)
}

// overlapOf returns conditions.overlap. Neighbouring atoms are unrelated, so they stand for all pairs.
func overlapOf(atoms dense.Matrix) float64 {
	squares := 0.0
	j := 1
	for ; j+4 <= atoms.Rows; j += 4 {
		for _, cosine := range neighbourDots(atoms.Slice(j-1, j+4)) {
			squares += float64(cosine * cosine)
		}
	}
	for ; j < atoms.Rows; j++ {
		squares += math.Pow(dot(atoms.Row(j-1), atoms.Row(j)), 2)
	}
	return math.Sqrt(squares / float64(atoms.Rows))
}

// uncentredShare returns the share of the steps, at the end, that leave the residuals their mean. Taking it off steadies
// the atoms, but hides from them what they all miss: the patches' own mean, or the directions that too few atoms cannot reach.
func (c conditions) uncentredShare(atoms int) float64 {
	switch {
	case c.offset >= 0.1 || atoms < 8:
		return 1
	case atoms <= c.pixels:
		return 0.5
	case c.offset >= 0.01:
		return 0.15
	}
	return 0
}

// offsetSample is the number of patches that offsetOf is asked about.
const offsetSample = 2048

// offsetOf returns conditions.offset, less what chance may give so few patches.
func offsetOf(patches dense.Matrix) float64 {
	n := float64(patches.Rows)
	sum := make([]float32, patches.Cols)
	for p := range patches.Rows {
		for i, v := range patches.Row(p) {
			sum[i] += v
		}
	}
	offset := dense.SquaredNorm(sum)/(n*dense.SquaredNorm(patches.Data)) - 3/n
	if !(offset > 0) { // NaN, if the patches are blank
		return 0
	}
	return min(offset, 1)
}
