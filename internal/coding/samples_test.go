package coding

import (
	"errors"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func TestATableMustVaryAndNotOverflow(t *testing.T) {
	for values, usable := range map[[6]float32]bool{{}: false, {2, 2, 2, 2, 2, 2}: false, {1, 2, 1, 2, 1, 2}: false, {1, 2, -1e20}: false, {1, 2, 1, 2, 1, 3}: true} {
		_, err := NewTable("table", dense.Matrix{Rows: 3, Cols: 2, Data: values[:]})
		if errors.Is(err, engine.ErrInput) == usable {
			t.Errorf("%v gives the error %v", values, err)
		}
	}
}

func TestLastDrawGivesWhatItsSamplesGive(t *testing.T) {
	rows := dense.NewMatrix(50, 1)
	for i := range rows.Data {
		rows.Data[i] = float32(i)
	}
	table, err := NewTable("rows", rows)
	if err != nil {
		t.Fatal(err)
	}
	last := &LastDraw{Samples: table}
	var before *tensor.Dense
	for i, r := range []drawRequest{{1, "a", 0, 9}, {1, "a", 0, 9}, {2, "a", 0, 9}, {2, "b", 0, 9}, {2, "b", 1, 9}, {2, "b", 1, 8}} {
		got, _ := last.Draw(r.seed, r.stream, r.first, r.n)
		want, _ := table.Draw(r.seed, r.stream, r.first, r.n)
		if isRepeat := i == 1; !slices.Equal(got.Float32s(), want.Float32s()) || (got == before) != isRepeat {
			t.Errorf("%+v gives %v, want %v, drawn again only if the request has changed", r, got.Float32s(), want.Float32s())
		}
		before = got
	}
}
