package sparse

import (
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func TestKeptCornersAreThoseOfTheStream(t *testing.T) {
	sampler, err := NewSampler([]*tensor.Dense{dense.Zeros(40, 31), dense.Zeros(23, 57)}, 5)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		seed     uint64
		name     string
		first, n int
	}{{1, "a", 7, 9}, {1, "a", 0, 20}, {1, "a", 3, 5}, {2, "a", 3, 5}, {2, "b", 3, 5}, {2, "b", maxKeptCorners - 2, 5}} {
		got := sampler.cornersOf(c.seed, c.name).corners(c.first, c.n)
		if want := sampler.corners(c.seed, c.name, c.first, c.n); !slices.Equal(got, want) {
			t.Errorf("%+v: got %v, want %v", c, got, want)
		}
		clear(got) // a trainer may do as it likes with them
	}
}
