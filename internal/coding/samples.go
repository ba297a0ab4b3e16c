package coding

import (
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/imageset"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// Samples is the data that a dictionary is learned from and tested on, such as the patches of an imageset.Set.
type Samples interface {
	// Draw returns n samples of the named random stream, from number first on, as the rows of a matrix. It also
	// returns the group that each belongs to, such as its image. Equal arguments give equal samples.
	Draw(seed uint64, stream string, first, n int) (samples *tensor.Dense, groups []int)
	// Pixels returns the number of values in a sample.
	Pixels() int
}

// A LastDraw is Samples that hands out its last draw again if that is asked for, so its callers must not change what
// they get. It is not safe for concurrent use.
type LastDraw struct {
	Samples
	asked   drawRequest
	samples *tensor.Dense
	groups  []int
}

type drawRequest struct {
	seed     uint64
	stream   string
	first, n int
}

// Draw implements Samples.
func (l *LastDraw) Draw(seed uint64, stream string, first, n int) (samples *tensor.Dense, groups []int) {
	if request := (drawRequest{seed, stream, first, n}); l.samples == nil || request != l.asked {
		l.asked = request
		l.samples, l.groups = l.Samples.Draw(seed, stream, first, n)
	}
	return l.samples, l.groups
}

// Block is how many test patches a study encodes at a time, which bounds its memory.
const Block = 1024

// DrawBlock returns the Block of test patches that starts at number first, and the group of each.
// The last block may be shorter.
func (t Test) DrawBlock(samples Samples, seed uint64, first int) (patches *tensor.Dense, groups []int) {
	return samples.Draw(seed, imageset.TestStream, first, min(Block, t.Patches-first))
}

// DistinctPatches returns the number of places where a square patch with the given side fits in some images.
func DistinctPatches(images []*tensor.Dense, side int) (places int) {
	for _, image := range images {
		places += (image.Shape()[0] - side + 1) * (image.Shape()[1] - side + 1)
	}
	return places
}

// maxValue keeps the sums of squares over a batch within float32.
const maxValue = 1e14

// A Table is Samples that are the rows of a matrix, as they are.
type Table struct {
	*sparse.Sampler
	dense.Matrix
}

// NewTable keeps the rows. It refuses them if they are all the same or too large, and its error speaks of them as name.
func NewTable(name string, rows dense.Matrix) (*Table, error) {
	sampler, err := sparse.NewTableSampler(rows.Tensor())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if slices.Min(rows.Data) == slices.Max(rows.Data) {
		return nil, fault.Inputf("%s: every value is %v, so there is nothing to learn; give samples that vary", name, rows.Data[0])
	}
	if largest := max(slices.Max(rows.Data), -slices.Min(rows.Data)); largest > maxValue {
		return nil, fault.Inputf("%s: holds a value of size %.3g, and learning overflows above %g; scale the samples, and `lambda` with them", name, largest, maxValue)
	}
	if rows.Rows > 1 && slices.Equal(rows.Data[rows.Cols:], rows.Data[:len(rows.Data)-rows.Cols]) {
		return nil, fault.Inputf("%s: all %d samples are the same, so there is nothing to learn; give samples that vary", name, rows.Rows)
	}
	return &Table{sampler, rows}, nil
}

// Pixels returns the number of values in a sample.
func (t *Table) Pixels() int { return t.Cols }
