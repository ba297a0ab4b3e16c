package sparse

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/validate"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// AutoStep returns a step with which the exact network is stable whichever cells are active: nine tenths
// of the limit 2/λmax(G), and at most 1.
func AutoStep(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, threshold engine.Threshold) (float32, error) {
	stability, err := NewStability(ctx, backend, dictionary)
	return stability.AutoStep(threshold), err
}

// Stability knows which steps a dictionary allows. It spares AutoStep and CheckStep their work on the dictionary,
// for a caller that codes many batches.
type Stability struct{ eigenvalue float64 }

// NewStability bounds the largest eigenvalue of G.
func NewStability(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense) (Stability, error) {
	largest, err := largestEigenvalue(ctx, backend, dictionary)
	return Stability{largest}, err
}

// AutoStep is the function AutoStep for this dictionary.
func (s Stability) AutoStep(threshold engine.Threshold) float32 {
	return float32(min(1, 0.9*validate.StepLimit(s.eigenvalue, threshold)))
}

// largestEigenvalue returns an upper bound on λmax(G) that is at most a few percent too high: the norm
// ‖C^m‖^(1/m) of the smaller Gram matrix C, by repeated squaring, which is work for the backend.
func largestEigenvalue(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense) (float64, error) {
	return boundEigenvalue(ctx, backend, dictionary, func(float64) bool { return false })
}

// boundEigenvalue is largestEigenvalue, but returns a looser bound as soon as one suffices. Each squaring lowers it.
func boundEigenvalue(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, suffices func(bound float64) bool) (float64, error) {
	atoms, err := dense.Check("dictionary", dictionary)
	if err != nil {
		return 0, err
	}
	side := engine.TransposeA
	if atoms.Rows < atoms.Cols {
		side = engine.TransposeB
	}
	const squarings = 6
	power := atoms.Tensor()
	logBound := 0.0
	for k := 0; k <= squarings; k++ {
		if power, err = backend.Multiply(ctx, power, power, side); err != nil {
			return 0, err
		}
		side = engine.TransposeNone
		entries := power.Float32s()
		length := dense.Norm(entries)
		if length == 0 {
			return 0, nil
		}
		logBound += math.Log(length) / float64(int(1)<<k)
		if suffices(math.Exp(logBound)) {
			break
		}
		scale(entries, 1/length)
	}
	return math.Exp(logBound), nil
}

// An UnstableError says that a step is too large even with exact inhibition. It matches engine.ErrInput.
type UnstableError struct {
	Step       float64
	Eigenvalue float64 // the largest of G
	Limit      float64 // the largest step that is always stable
}

func (e *UnstableError) Error() string {
	return validate.Unstable("step", e.Step, e.Eigenvalue, e.Limit).Error()
}

// Is reports whether target is engine.ErrInput.
func (e *UnstableError) Is(target error) bool { return target == engine.ErrInput }

// CheckStep tries a step on so many patches, for so many steps. The rates have settled if one more step moves them
// by at most the share settledChange of the patch's norm.
const (
	trialPatches  = 32
	trialSteps    = 200
	settledChange = 0.05
)

// CheckStep returns an *UnstableError if the exact network does not settle with lca.Step. A step beyond
// 2/λmax(G) is often stable, as only active cells count, so it is tried on the strongest of the patches.
// Rates that cannot be negative may oscillate without ever blowing up, which no backend would notice.
func CheckStep(ctx context.Context, backend engine.Backend, dictionary, patches *tensor.Dense, lca engine.LCA) error {
	isSafe := func(eigenvalue float64) bool {
		return float64(lca.Step) < validate.StepLimit(eigenvalue, lca.Threshold)
	}
	eigenvalue, err := boundEigenvalue(ctx, backend, dictionary, isSafe)
	if err != nil || isSafe(eigenvalue) {
		return err
	}
	coder, err := backend.Load(ctx, engine.Network{Dictionary: dictionary})
	if err != nil {
		return err
	}
	defer func() { _ = coder.Close() }()
	return Stability{eigenvalue}.CheckStep(ctx, coder, patches, lca)
}

// CheckStep is the function CheckStep for this dictionary. The coder must hold the dictionary alone.
func (s Stability) CheckStep(ctx context.Context, coder engine.Coder, patches *tensor.Dense, lca engine.LCA) error {
	limit := validate.StepLimit(s.eigenvalue, lca.Threshold)
	if float64(lca.Step) < limit {
		return nil
	}
	all, err := dense.Check("patches", patches)
	if err != nil {
		return err
	}
	strongest := dense.NewMatrix(min(trialPatches, all.Rows), all.Cols)
	for i, p := range descending(all.Rows, func(p int) float64 { return dense.Norm(all.Row(p)) })[:strongest.Rows] {
		copy(strongest.Row(i), all.Row(p))
	}

	trial := engine.LCA{Lambda: lca.Lambda, Step: lca.Step, Signed: lca.Signed, Threshold: lca.Threshold}
	if trial.Threshold == engine.Hard { // its jump makes cells flicker at any step; its slope is that of Soft
		trial.Threshold = engine.Soft
	}
	unstable := &UnstableError{float64(lca.Step), s.eigenvalue, limit}
	var rates [2]dense.Matrix
	for i := range rates {
		trial.Steps = trialSteps + i
		codes, err := coder.Encode(ctx, strongest.Tensor(), trial)
		if err != nil {
			return err
		}
		if slices.Contains(codes.Status, engine.Diverged) {
			return unstable
		}
		rates[i] = dense.View(codes.Rates)
	}
	for p := range strongest.Rows {
		if !(distance(rates[0].Row(p), rates[1].Row(p)) <= settledChange*dense.Norm(strongest.Row(p))) {
			return unstable
		}
	}
	return nil
}

// descending returns 0 to n−1 in the order of falling key. Ties keep their order.
func descending(n int, key func(i int) float64) []int {
	order := make([]int, n)
	keys := make([]float64, n)
	for i := range order {
		order[i] = i
		keys[i] = key(i)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(keys[b], keys[a]) })
	return order
}
