package coding

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// ResampleArray names the array of a measure's bootstrap means.
func ResampleArray(measure string) string { return "bootstrap_" + measure }

// Average adds to the result each measure's mean over the patches, its standard error as MEASURE_se, and
// its resampled means. perPatch holds NaN where a measure is undefined; those patches are left out, and a
// measure that is defined for none is left empty. groups holds the image of each patch.
//
// The bootstrap is hierarchical: it resamples images, then patches within them. Every point with the same seed and test
// patches takes the same resamples, so that differences between points are paired. The memory, which may be nil, spares
// later points the drawing.
func Average(ctx context.Context, memory *study.Memory, result *study.Result, perPatch map[string][]float64, groups []int, seed uint64, resamples int) error {
	byImage := make([][]int, slices.Max(groups)+1)
	for p, image := range groups {
		byImage[image] = append(byImage[image], p)
	}
	b := bootstrap{seed: seed, resamples: resamples, starts: []int{0}}
	var order []int
	for _, patches := range byImage {
		if len(patches) > 0 {
			order = append(order, patches...)
			b.starts = append(b.starts, len(order))
		}
	}

	var names []string
	var measures [][]float64
	for name, values := range perPatch {
		ordered := make([]float64, len(order))
		for i, p := range order {
			ordered[i] = values[p]
		}
		if mean := meanOfDefined(ordered); !math.IsNaN(mean) {
			result.Measures[name] = mean
			names, measures = append(names, name), append(measures, ordered)
		}
	}
	means, err := b.means(ctx, memory, measures)
	for m, name := range names {
		for i, mean := range means[m] {
			if math.IsNaN(mean) { // the measure is undefined for every patch of this resample
				means[m][i] = result.Measures[name]
			}
		}
		result.Measures[name+"_se"] = stat.StdDev(means[m], nil)
		result.Arrays[ResampleArray(name)] = dense.Of(means[m])
	}
	return err
}

// meanOfDefined returns the mean of the values that are not NaN, or NaN if there is none.
func meanOfDefined(values []float64) float64 {
	var sum, n float64
	for _, v := range values {
		if !math.IsNaN(v) {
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
