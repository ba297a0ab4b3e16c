package study

import (
	"errors"
	"testing"
)

func TestDeriveRemembersValuesButNoError(t *testing.T) {
	var memory Memory
	calls := 0
	square := func(m *Memory, n int, failure error) (int, error) {
		return Derive(m, n, func() (int, error) {
			calls++
			return n * n, failure
		})
	}
	failure := errors.New("out of memory")
	if _, err := square(&memory, 3, failure); !errors.Is(err, failure) {
		t.Errorf("got the error %v, want %v", err, failure)
	}
	for _, n := range []int{3, 4, 3, 4} {
		if got, err := square(memory.Guarded(nil), n, nil); got != n*n || err != nil {
			t.Errorf("the square of %d is %d, with the error %v", n, got, err)
		}
	}
	if calls != 3 {
		t.Errorf("computed %d times, want once for the error and once for each key", calls)
	}
	for n := range 3 * maxDerived {
		_, _ = square(&memory, n, nil)
	}
	if len(memory.derived) > maxDerived {
		t.Errorf("holds %d values", len(memory.derived))
	}
}
