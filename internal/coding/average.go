package coding

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/parallel"
	"github.com/eigpu/eigpu/internal/numeric/rng"
	"github.com/eigpu/eigpu/internal/study"
)

// ResampleArray names the array of a measure's bootstrap means.
func ResampleArray(measure string) string { return "bootstrap_" + measure }

// Average adds to the result each measure's mean over the patches, its standard error as MEASURE_se, and
// its resampled means. perPatch holds NaN where a measure is undefined; those patches are left out, and a
// measure that is defined for none is left empty. groups holds the image of each patch.
//
// The bootstrap is hierarchical: it resamples images, then patches within them. Every point with the same seed and test
// patches takes the same resamples, so that differences between points are paired.
func Average(ctx context.Context, result *study.Result, perPatch map[string][]float64, groups []int, seed uint64, resamples int) error {
	byImage := make([][]int, slices.Max(groups)+1)
	for p, image := range groups {
		byImage[image] = append(byImage[image], p)
	}
	all := slices.Concat(byImage...)
	byImage = slices.DeleteFunc(byImage, func(patches []int) bool { return len(patches) == 0 })

	var measures []resampledMeasure
	var table columns
	for name, values := range perPatch {
		if mean := meanOver(values, all); !math.IsNaN(mean) {
			result.Measures[name] = mean
			sum, count := table.addMeasure(values)
			measures = append(measures, resampledMeasure{name, sum, count, make([]float64, resamples)})
		}
	}
	const resamplesPerJob = 16
	key := rng.Key(seed, "bootstrap")
	err := parallel.For(ctx, dense.CeilDiv(resamples, resamplesPerJob), func(job int) error {
		var drawn []int
		for b := job * resamplesPerJob; b < min(resamples, (job+1)*resamplesPerJob); b++ {
			drawn = resample(drawn[:0], byImage, rng.NewPicker(key, b))
			sums := table.sums(drawn)
			for _, m := range measures {
				count := float64(len(drawn))
				if m.countColumn != noColumn {
					count = sums[m.countColumn]
				}
				m.means[b] = sums[m.sumColumn] / count
				if math.IsNaN(m.means[b]) { // the measure is undefined for every patch of this resample
					m.means[b] = result.Measures[m.name]
				}
			}
		}
		return nil
	})
	for _, m := range measures {
		result.Measures[m.name+"_se"] = stat.StdDev(m.means, nil)
		result.Arrays[ResampleArray(m.name)] = dense.Of(m.means)
	}
	return err
}

// A resampledMeasure is a measure with its place in the columns, and its mean in each resample.
type resampledMeasure struct {
	name                   string
	sumColumn, countColumn int
	means                  []float64
}

// resample appends the patches of one resample to drawn.
func resample(drawn []int, byImage [][]int, random rng.Picker) []int {
	for range byImage {
		patches := byImage[random.IntN(len(byImage))]
		for range patches {
			drawn = append(drawn, patches[random.IntN(len(patches))])
		}
	}
	return drawn
}

// columns holds several numbers for each patch. They are kept in fours, as four sums take no longer than one.
type columns struct {
	fours [][][4]float64
	count int
}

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
	if column%4 == 0 {
		c.fours = append(c.fours, make([][4]float64, len(values)))
	}
	for p, v := range values {
		c.fours[column/4][p][column%4] = v
	}
	return column
}

// sums returns the sum of each column over the chosen patches, added in their order.
func (c *columns) sums(chosen []int) (sums []float64) {
	for _, rows := range c.fours {
		var s0, s1, s2, s3 float64
		for _, p := range chosen {
			row := &rows[p]
			s0 += row[0]
			s1 += row[1]
			s2 += row[2]
			s3 += row[3]
		}
		sums = append(sums, s0, s1, s2, s3)
	}
	return sums
}

// meanOver returns the mean of the chosen values that are not NaN, or NaN if there is none.
func meanOver(values []float64, chosen []int) float64 {
	var sum, n float64
	for _, p := range chosen {
		if v := values[p]; !math.IsNaN(v) {
			sum += v
			n++
		}
	}
	return sum / n
}

// OrNaN turns a value that may be undefined into the form that Average takes.
func OrNaN(value float64, defined bool) float64 {
	if !defined {
		return math.NaN()
	}
	return value
}
