package coding

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/parallel"
	"github.com/eigpu/eigpu/internal/numeric/rng"
	"github.com/eigpu/eigpu/internal/study"
)

// A bootstrap resamples images, and then patches within them. It numbers the patches image by image.
type bootstrap struct {
	seed      uint64
	resamples int
	starts    []int // the first patch of each image, and last the number of patches
}

// picksPerJob is about how many patches are drawn at a time.
const picksPerJob = 1 << 15

// A picksKey names the resamples from first up to end of a bootstrap.
type picksKey struct {
	seed       uint64
	starts     string
	first, end int
}

// means returns the mean of each measure in each resample, without the values that are NaN. It is NaN if all are.
// The points of a sweep take the same resamples, so memory, if not nil, holds those that are small.
func (b bootstrap) means(ctx context.Context, memory *study.Memory, measures [][]float64) ([][]float64, error) {
	var table columns
	means := make([][]float64, len(measures))
	sumColumns, countColumns := make([]int, len(measures)), make([]int, len(measures))
	for m, values := range measures {
		means[m] = make([]float64, b.resamples)
		sumColumns[m], countColumns[m] = table.addMeasure(values)
	}
	patches := b.starts[len(b.starts)-1]
	if patches > picksPerJob {
		memory = nil
	}
	perJob, starts := max(1, picksPerJob/patches), fmt.Sprint(b.starts)
	return means, parallel.For(ctx, dense.CeilDiv(b.resamples, perJob), func(job int) error {
		key := picksKey{b.seed, starts, job * perJob, min(b.resamples, (job+1)*perJob)}
		resamples, err := study.Derive(memory, key, func() ([][]int32, error) { return b.draw(key.first, key.end), nil })
		for i, drawn := range resamples {
			sums := table.sums(drawn)
			for m := range means {
				count := float64(len(drawn))
				if countColumns[m] != noColumn {
					count = sums[countColumns[m]]
				}
				means[m][key.first+i] = sums[sumColumns[m]] / count
			}
		}
		return err
	})
}

// draw returns the patches of each resample from first up to end.
func (b bootstrap) draw(first, end int) (resamples [][]int32) {
	key, images := rng.Key(b.seed, "bootstrap"), len(b.starts)-1
	var drawn []int32
	for index := first; index < end; index++ {
		random := rng.NewPicker(key, index)
		drawn = drawn[:0]
		for range images {
			image := random.IntN(images)
			start, size := b.starts[image], b.starts[image+1]-b.starts[image]
			for range size {
				drawn = append(drawn, int32(start+random.IntN(size)))
			}
		}
		resamples = append(resamples, slices.Clone(drawn))
	}
	return resamples
}

// columns holds several numbers for each patch. They are kept in groups, whose sums take no longer than one.
type columns struct {
	groups [][][groupSize]float64
	count  int
}

const groupSize = 6

const noColumn = -1

// addMeasure adds a column of the values, with 0 for NaN. If there is a NaN, it adds another that is 1 for each other value.
func (c *columns) addMeasure(values []float64) (sumColumn, countColumn int) {
	if !floats.HasNaN(values) {
		return c.add(values), noColumn
	}
	terms, defined := make([]float64, len(values)), make([]float64, len(values))
	for p, v := range values {
		if !math.IsNaN(v) {
			terms[p], defined[p] = v, 1
		}
	}
	return c.add(terms), c.add(defined)
}

func (c *columns) add(values []float64) (column int) {
	column = c.count
	c.count++
	if column%groupSize == 0 {
		c.groups = append(c.groups, make([][groupSize]float64, len(values)))
	}
	for p, v := range values {
		c.groups[column/groupSize][p][column%groupSize] = v
	}
	return column
}

// sums returns the sum of each column over the chosen patches, added in their order.
func (c *columns) sums(chosen []int32) (sums []float64) {
	for _, rows := range c.groups {
		var s0, s1, s2, s3, s4, s5 float64
		for _, p := range chosen {
			row := &rows[p]
			s0 += row[0]
			s1 += row[1]
			s2 += row[2]
			s3 += row[3]
			s4 += row[4]
			s5 += row[5]
		}
		sums = append(sums, s0, s1, s2, s3, s4, s5)
	}
	return sums
}
