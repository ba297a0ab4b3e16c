package sparse

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gorgonia.org/tensor"
	"pgregory.net/rapid"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func TestWhitenWeighsEachFrequency(t *testing.T) {
	const rows, cols = 30, 45
	wave := func(y, x int, ky, kx float64) float64 {
		return math.Cos(2 * math.Pi * (ky*float64(y)/rows + kx*float64(x)/cols))
	}
	gain := func(ky, kx float64) float64 {
		f := math.Hypot(ky/rows, kx/cols)
		return f * math.Exp(-math.Pow(f/0.4, 4))
	}
	image := dense.NewMatrix(rows, cols)
	for i := range image.Data {
		image.Data[i] = float32(100 + wave(i/cols, i%cols, 1, 2) + wave(i/cols, i%cols, 9, -13))
	}
	must(t, Whiten(t.Context(), []*tensor.Dense{image.Tensor()}))
	low, high := gain(1, 2), gain(9, -13)
	factor := math.Sqrt(0.1 / ((low*low + high*high) / 2))
	for i, got := range image.Data {
		want := factor * (low*wave(i/cols, i%cols, 1, 2) + high*wave(i/cols, i%cols, 9, -13))
		if !near(float64(got), want, 1e-4) {
			t.Fatalf("pixel %d is %v, want %v", i, got, want)
		}
	}
}

// Images of the first one's size share a table of gains.
func TestWhiteningTogetherGivesTheBytesOfWhiteningAlone(t *testing.T) {
	var together, alone []*tensor.Dense
	for _, shape := range [][]int{{9, 6, 3}, {9, 6, 3}, {9, 6}, {6, 9}, {9, 18}} {
		values := make([]float32, tensor.Shape(shape).TotalSize())
		for i := range values {
			values[i] = float32(math.Sin(float64(i * i)))
		}
		together, alone = append(together, dense.Of(values, shape...)), append(alone, dense.Of(slices.Clone(values), shape...))
	}
	must(t, Whiten(t.Context(), together))
	for i := range alone {
		must(t, Whiten(t.Context(), alone[i:i+1]))
		if !slices.Equal(together[i].Float32s(), alone[i].Float32s()) {
			t.Errorf("image %d differs", i)
		}
	}
}

func TestFlatImageBecomesZero(t *testing.T) {
	flat := dense.Of(slices.Repeat([]float32{0.1}, 21*17), 21, 17)
	must(t, Whiten(t.Context(), []*tensor.Dense{flat}))
	if dense.Norm(flat.Float32s()) != 0 {
		t.Errorf("a flat image became %v", flat.Float32s()[:4])
	}
}

func TestStandardizeKeepsRelativeContrast(t *testing.T) {
	weak, strong := dense.Of([]float32{4, 6, 4, 6}, 2, 2), dense.Of([]float32{-3, 3, -3, 3}, 2, 2)
	must(t, Standardize([]*tensor.Dense{weak, strong}))
	unit := math.Sqrt(0.1 / 5)
	if !near(float64(weak.Float32s()[1]), unit, 1e-7) || !near(float64(strong.Float32s()[1]), 3*unit, 1e-7) {
		t.Errorf("got %v and %v", weak, strong)
	}
}

func TestBadImagesAreRefused(t *testing.T) {
	for name, images := range map[string][]*tensor.Dense{
		"none":  nil,
		"NaN":   {dense.Of([]float32{1, 2, 3, float32(math.NaN())}, 2, 2)},
		"small": {dense.Zeros(1, 9)},
		"type":  {dense.Of([]float64{1, 2, 3, 4}, 2, 2)},
	} {
		if _, err := NewSampler(images, 2); !errors.Is(err, engine.ErrInput) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestPatchesAreKeyedByNumberAndAvoidTheBorder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 6).Draw(t, "size")
		rows, cols := rapid.IntRange(size, 20).Draw(t, "rows"), rapid.IntRange(size+8, 20).Draw(t, "cols")
		image := dense.NewMatrix(rows, cols)
		for i := range image.Data {
			image.Data[i] = float32(i)
		}
		sampler, err := NewSampler([]*tensor.Dense{image.Tensor()}, size)
		must(t, err)
		seed := rapid.Uint64().Draw(t, "seed")
		all, _ := sampler.Draw(seed, "a", 0, 9)
		if tail := sampler.Stream(seed, "a")(4, 5); !slices.Equal(tail.Float32s(), dense.View(all).Slice(4, 9).Data) {
			t.Fatal("a patch depends on its batch")
		}
		for p := range 9 {
			patch := dense.View(all).Row(p)
			corner := int(patch[0])
			if left := corner % cols; left < 4 || left+size > cols-4 || int(patch[len(patch)-1]) != corner+(size-1)*(cols+1) {
				t.Fatalf("patch %v of a %d×%d image", patch, rows, cols)
			}
		}
	})
}
