package coding

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// Examples is how many test patches are kept, as the arrays patches and reconstructions.
const Examples = 24

// An Evaluation sends the test patches through a network, a Block at a time.
type Evaluation struct {
	Samples Samples
	Test    Test
	Record  Record
	Seed    uint64
	Memory  *study.Memory // may be nil
	Cells   int           // E and I together
	// Respond codes the patches from number first on. It returns nil if the network diverged.
	Respond  func(patches dense.Matrix, first int) (*Response, error)
	Progress func(done float64)
	// Scaled adds the measure scaled_error: the error once all reconstructions are multiplied by the one
	// factor that fits best, which is the measure scale.
	Scaled bool
	// Finish, if not nil, sees the measures of each patch, and its group, unless the network diverged.
	Finish func(perPatch map[string][]float64, groups []int)
}

// Run adds to the result the Measures with their errors, the counts active and silent_patches, and the
// examples. It adds nothing, and returns false, if the network diverged.
func (e Evaluation) Run(ctx context.Context, result *study.Result) (stable bool, err error) {
	t := tally{cells: e.Cells, perPatch: map[string][]float64{}}
	var examples, reconstructions dense.Matrix
	var recorded recording
	for first := 0; first < e.Test.Patches; first += Block {
		drawn, groups := e.Test.DrawBlock(e.Samples, e.Seed, first)
		patches := dense.View(drawn)
		response, err := e.Respond(patches, first)
		if response == nil || err != nil {
			return false, err
		}
		if first == 0 {
			kept := min(Examples, patches.Rows)
			examples, reconstructions = patches.Slice(0, kept), response.Decoded.Slice(0, kept)
		}
		if e.Record.Codes {
			recorded.add(patches, response)
		}
		t.add(patches, response, groups)
		e.Progress(float64(len(t.groups)) / float64(e.Test.Patches))
	}
	result.Arrays["patches"], result.Arrays["reconstructions"] = examples.Tensor(), reconstructions.Tensor()
	recorded.store(result.Arrays, e.Test.Patches)
	result.Measures["active"] = float64(t.active) / float64(e.Test.Patches)
	result.Measures["silent_patches"] = float64(t.silent)
	if e.Scaled {
		result.Measures["scale"], t.perPatch["scaled_error"] = t.rescale()
	}
	if e.Finish != nil {
		e.Finish(t.perPatch, t.groups)
	}
	return true, Average(ctx, e.Memory, result, t.perPatch, t.groups, e.Seed, e.Test.Resamples)
}

// A tally gathers the measures of each test patch.
type tally struct {
	cells          int
	perPatch       map[string][]float64
	groups         []int
	active, silent int
	ss, sd, dd     []float64 // s·s, s·d and d·d, for each patch s and its reconstruction d
}

func (t *tally) add(patches dense.Matrix, r *Response, groups []int) {
	if r.Summary != nil {
		t.addSummary(r, groups)
		return
	}
	record := func(measure string, value float64) { t.perPatch[measure] = append(t.perPatch[measure], value) }
	for i := range patches.Rows {
		s, d := dense.Convert[float64](patches.Row(i)), dense.Convert[float64](r.Decoded.Row(i))
		t.ss = append(t.ss, floats.Dot(s, s))
		t.sd = append(t.sd, floats.Dot(s, d))
		t.dd = append(t.dd, floats.Dot(d, d))
		excitatory, inhibitory := r.Firing(i)
		record("recon_error", OrNaN(sparse.Fit{Norm: floats.Norm(s, 2), Residual: floats.Distance(s, d, 2)}.RelativeError()))
		record("density", 1-OrNaN(sparse.Sparsity(r.Rates.Row(i))))
		record("atp", sparse.ATP(t.cells, excitatory+inhibitory))
		t.active += len(slices.DeleteFunc(slices.Clone(r.Rates.Row(i)), func(rate float32) bool { return rate == 0 }))
		if excitatory == 0 {
			t.silent++
		}
	}
	t.groups = append(t.groups, groups...)
}

// rescale returns the c with the least Σ‖s − cd‖², and each patch's ‖s − cd‖/‖s‖.
func (t *tally) rescale() (c float64, errors []float64) {
	c = 1
	if power := floats.Sum(t.dd); power > 0 {
		c = floats.Sum(t.sd) / power
	}
	for i, ss := range t.ss {
		errors = append(errors, OrNaN(math.Sqrt(max(0, ss-2*c*t.sd[i]+c*c*t.dd[i])/ss), ss > 0))
	}
	return c, errors
}
