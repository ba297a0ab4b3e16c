package coding

import (
	"context"
	"fmt"
	"math"
	"time"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/circuit"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/imageset"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
	"github.com/eigpu/eigpu/internal/study"
	"github.com/eigpu/eigpu/internal/study/keytype"
)

// The arrays that learning shares with the points that use it.
const (
	DictionaryArray = "dictionary"     // (atoms, pixels)
	CurveArray      = "learning_curve" // a row per batch: patches seen, energy, squared error, active cells, atoms redrawn
)

// CurveColumns is the width of the learning curve.
const CurveColumns = 5

// Dictionary holds every setting that determines a learned dictionary, besides the seed.
type Dictionary struct {
	imageset.Source
	Atoms  int     `key:"atoms"`
	Lambda float64 `key:"lambda"`
	Signed bool    `key:"signed"`
	Learn  Learn   `key:"learn"`
	// A Stride makes the dictionary a bank of filters, (atoms, channels, patch, patch).
	Stride int `key:"stride"`
	// A DataPath, with its DataSamples, takes the place of the images: see Data.
	DataPath    keytype.Path `key:"data_path"`
	DataSamples string       `key:"data_samples"`
}

// Get returns the dictionary from the run folder, and learns it, with checkpoints, if no point has yet.
// It calls progress with the share of the learning that is done.
func (d Dictionary) Get(ctx context.Context, env *study.Env, progress func(done float64)) (*tensor.Dense, error) {
	if d.Stride > 0 {
		return d.getFilters(ctx, env, progress)
	}
	sampler, distinct, err := d.trainingSamples(ctx, env)
	if err != nil {
		return nil, err
	}
	arrays, err := env.Store.Share(ctx, "dictionary", d, func(checkpoint study.Checkpoint) (study.Arrays, error) {
		learning := d.Learning(env.Seed)
		learning.Resume = d.restore(checkpoint.Last())
		learning.AfterBatch = func(t *sparse.Training) error {
			progress(float64(t.Curve[len(t.Curve)-1].Patches) / float64(d.Learn.Patches))
			return checkpoint.Offer(func() study.Arrays { return checkpointArrays(t) })
		}
		t, err := sampler.Learn(ctx, env.Backend, env.Seed, imageset.TrainStream, learning)
		if err != nil {
			return nil, err
		}
		return learnedArrays(t), nil
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range d.Warnings(ReadCurve(arrays[CurveArray]), distinct) {
		env.Warn(warning)
	}
	return arrays[DictionaryArray], nil
}

// trainingSamples returns what the dictionary is learned from, and the number of different samples in it.
func (d Dictionary) trainingSamples(ctx context.Context, env *study.Env) (sampler *sparse.Sampler, distinct int, err error) {
	if d.DataPath != "" {
		table, err := Data{Path: d.DataPath, Samples: d.DataSamples}.OpenFor(ctx, env)
		if err != nil {
			return nil, 0, err
		}
		return table.Training.Sampler, table.Training.Rows, nil
	}
	set, err := d.OpenFor(ctx, env)
	if err != nil {
		return nil, 0, err
	}
	images := d.trainingImages(set, env)
	sampler = set.Sampler
	if len(images) < len(set.Images) {
		sampler, err = sparse.NewSampler(images, d.Patch)
	}
	return sampler, DistinctPatches(images, d.Patch), err
}

// trainingImages returns the images that are learned from. With the same seed, a larger choice contains every smaller one.
func (d Dictionary) trainingImages(set *imageset.Set, env *study.Env) (chosen []*tensor.Dense) {
	if d.Learn.Images > len(set.Images) {
		env.Warn(fmt.Sprintf("learn.images=%d is more than the %d images of %s; all of them are used", d.Learn.Images, len(set.Images), d.Images.Path))
	}
	if d.Learn.Images == 0 || d.Learn.Images >= len(set.Images) {
		return set.Images
	}
	for _, i := range rng.New(env.Seed, "training images").Perm(len(set.Images))[:d.Learn.Images] {
		chosen = append(chosen, set.Images[i])
	}
	return chosen
}

func learnedArrays(t *sparse.Training) study.Arrays {
	return study.Arrays{DictionaryArray: t.Dictionary, CurveArray: LearningCurve(t)}
}

// LearningCurve returns the array that is stored as CurveArray.
func LearningCurve(t *sparse.Training) *tensor.Dense {
	curve := make([]float64, 0, len(t.Curve)*CurveColumns)
	for _, b := range t.Curve {
		curve = append(curve, float64(b.Patches), b.Energy, b.SquaredError, b.Active, float64(b.Redrawn))
	}
	return dense.Of(curve, len(t.Curve), CurveColumns)
}

// ReadCurve undoes LearningCurve.
func ReadCurve(array *tensor.Dense) (curve []sparse.BatchFit) {
	for row := dense.Float64s(array); len(row) >= CurveColumns; row = row[CurveColumns:] {
		curve = append(curve, sparse.BatchFit{Patches: int(row[0]), Energy: row[1], SquaredError: row[2], Active: row[3], Redrawn: int(row[4])})
	}
	return curve
}

// checkpointArrays adds the running sums, which only the rule online has.
func checkpointArrays(t *sparse.Training) study.Arrays {
	state := learnedArrays(t)
	if t.Sums.CodeCode != nil {
		state["code_code"], state["code_patch"] = t.Sums.CodeCode, t.Sums.CodePatch
	}
	return state
}

// restore returns the training that a checkpoint holds, or nil if it holds none.
func (d Dictionary) restore(state study.Arrays) *sparse.Training {
	t := &sparse.Training{
		Dictionary: state[DictionaryArray],
		Sums:       engine.Statistics{CodeCode: state["code_code"], CodePatch: state["code_patch"]},
		Curve:      ReadCurve(state[CurveArray]),
	}
	if t.Dictionary == nil || d.Learn.Rule != Gradient && (t.Sums.CodeCode == nil || t.Sums.CodePatch == nil) {
		return nil
	}
	return t
}

// Cost estimates the time and the disk space that learning takes.
func (d Dictionary) Cost() study.SharedCost {
	cost := study.SharedCost{Spec: d, Time: d.learningTime(), Disk: int64(4 * d.Atoms * d.Pixels())}
	if d.Stride > 0 {
		cost.Time = d.plan(0).Time(d.Pixels())
	}
	return cost
}

// EncodeTime estimates one core's time for LCA. A step reads a row of weights for each active cell,
// and there are more of those at a small λ.
func EncodeTime(atoms int, lambda float64, patches, steps int) time.Duration {
	const nanosPerWeight = 0.015
	active := min(float64(atoms)/2, 35/math.Sqrt(lambda))
	return time.Duration(min(1e18, nanosPerWeight*(active+10)*float64(atoms)*float64(patches)*float64(steps)))
}

// BuildTime estimates one core's time for building a circuit and describing its weights.
func BuildTime(kind circuit.Kind, atoms, pixels int) time.Duration {
	weights := float64(atoms) * float64(atoms)
	rank := float64(min(atoms, pixels))
	if kind == circuit.RPCA {
		return time.Duration(200*weights + 3*weights*rank + 60*rank*rank*rank)
	}
	return time.Duration(200 * weights)
}

// LearningShare returns the share of a point's time that its dictionary takes, for its progress.
func LearningShare(cost study.Cost) float64 {
	if len(cost.Shared) == 0 {
		return 0
	}
	return float64(cost.Shared[0].Time) / float64(cost.Shared[0].Time+cost.Time+1)
}
