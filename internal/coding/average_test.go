package coding

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
	"github.com/eigpu/eigpu/internal/study"
)

func average(t *testing.T, values []float64, source []int) *study.Result {
	t.Helper()
	result := &study.Result{Measures: map[string]float64{}, Arrays: study.Arrays{}}
	if err := Average(t.Context(), nil, result, map[string][]float64{"x": values}, source, 1, 2000); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestBootstrapSeesVariationBetweenImages(t *testing.T) {
	const images, each = 20, 50
	random := rand.New(rand.NewPCG(1, 2))
	var values []float64
	var source []int
	for image := range images {
		for range each {
			values, source = append(values, float64(2*(image%2)-1)+0.1*random.NormFloat64()), append(source, image)
		}
	}
	// Image means of ±1 give 1/√20, seven times what independent patches would.
	if se, want := average(t, values, source).Measures["x_se"], 1/math.Sqrt(images); !(math.Abs(se/want-1) < 0.06) {
		t.Errorf("standard error %v, want %v", se, want)
	}
}

func TestUndefinedPatchesAreLeftOut(t *testing.T) {
	nan := math.NaN()
	result := average(t, []float64{1, nan, 3, nan}, []int{0, 1, 0, 3})
	if result.Measures["x"] != 2 || dense.NonFinite(dense.Float64s(result.Arrays["bootstrap_x"])) >= 0 {
		t.Errorf("got %v", result.Measures)
	}
	if result = average(t, []float64{nan}, []int{0}); len(result.Measures)+len(result.Arrays) > 0 {
		t.Errorf("got %v", result.Measures)
	}
}

// Stored runs rest on these very bits. The cases share a memory, and each differs from the last in one way.
func TestResampledMeansAreThoseOfAPlainLoop(t *testing.T) {
	var memory study.Memory
	for _, c := range []struct {
		seed                       uint64
		patches, images, resamples int
	}{{9, 947, 3, 37}, {9, 947, 3, 37}, {9, 947, 3, 75}, {9, 947, 4, 75}, {8, 947, 4, 75}, {8, picksPerJob + 1, 4, 2}} {
		random := rand.New(rand.NewPCG(1, 2))
		groups, byImage := make([]int, c.patches), make([][]int, c.images)
		perPatch := map[string][]float64{}
		for p := range groups {
			groups[p] = random.IntN(c.images)
			byImage[groups[p]] = append(byImage[groups[p]], p)
			for i, name := range []string{"a", "b", "c", "d", "e"} {
				perPatch[name] = append(perPatch[name], OrNaN(random.NormFloat64(), i%2 == 0 || p%5 != i))
			}
		}
		result := &study.Result{Measures: map[string]float64{}, Arrays: study.Arrays{}}
		if err := Average(t.Context(), &memory, result, perPatch, groups, c.seed, c.resamples); err != nil {
			t.Fatal(err)
		}
		for name, values := range perPatch {
			for b := range c.resamples {
				want := resampledMean(values, byImage, rng.New(c.seed, "bootstrap", b))
				if got := result.Arrays[ResampleArray(name)].Float64s()[b]; got != want {
					t.Fatalf("%+v: resample %d of %s has the mean %v, want %v", c, b, name, got, want)
				}
			}
		}
	}
}

func resampledMean(values []float64, byImage [][]int, random *rand.Rand) float64 {
	var sum, count float64
	for range byImage {
		image := byImage[random.IntN(len(byImage))]
		for range image {
			if v := values[image[random.IntN(len(image))]]; !math.IsNaN(v) {
				sum += v
				count++
			}
		}
	}
	return sum / count
}
