package dense

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/fault"
)

func TestCheckCopiesWhatIsNotContiguous(t *testing.T) {
	whole := func() *tensor.Dense { return Of([]float32{0, 1, 2, 3, 4, 5}, 2, 3) }
	transposed := whole()
	columns, err := whole().Slice(nil, tensor.S(1, 3))
	if err := errors.Join(err, transposed.T()); err != nil {
		t.Fatal(err)
	}
	for want, given := range map[string]*tensor.Dense{
		"{2 3 [0 1 2 3 4 5]}": whole(),
		"{3 2 [0 3 1 4 2 5]}": transposed,
		"{2 2 [1 2 4 5]}":     columns.(*tensor.Dense),
	} {
		if got, err := Check("x", given); err != nil || fmt.Sprint(got) != want {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
}

func TestCheckFiniteNamesTheCause(t *testing.T) {
	for want, given := range map[string]*tensor.Dense{
		"x: missing":       nil,
		"x: holds float64": Of([]float64{1, 2}, 1, 2),
		"must be a matrix": Of([]float32{1, 2}),
		"x: row 1, column 0 (counted from 0) is +Inf": Of([]float32{1, 2, float32(math.Inf(1)), 4}, 2, 2),
	} {
		if _, err := CheckFinite("x", given); !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNonFiniteFindsTheFirstAtAnyPlace(t *testing.T) {
	data := slices.Repeat([]float32{math.MaxFloat32}, 19)
	if at := NonFinite(data); at != -1 {
		t.Errorf("finite values give %d", at)
	}
	for want := len(data) - 1; want >= 0; want-- {
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			spoiled := slices.Clone(data)
			spoiled[want], spoiled[len(data)-1] = float32(bad), float32(bad)
			if at := NonFinite(spoiled); at != want {
				t.Errorf("%v at %d is found at %d", bad, want, at)
			}
		}
	}
}
