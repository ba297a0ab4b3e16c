package rng

import (
	"math"
	"testing"
)

func TestPickerDrawsAsTheStandardLibrary(t *testing.T) {
	for index := range 50 {
		picker, stream := NewPicker(Key(7, "test"), index), New(7, "test", index)
		// The largest sizes reject a quarter of the draws.
		for _, n := range []int{1, 2, 3, 10, 489, 512, 1<<30 + 1, math.MaxInt/4*3 + 1, math.MaxInt/4*3 + 2, 7} {
			if got, want := picker.IntN(n), stream.IntN(n); got != want {
				t.Fatalf("stream %d draws %d below %d, want %d", index, got, n, want)
			}
		}
	}
}
