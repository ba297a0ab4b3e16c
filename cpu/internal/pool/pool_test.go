package pool

import (
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

func TestConcurrentLoopsShareTheThreads(t *testing.T) {
	var running, done atomic.Int32
	var callers sync.WaitGroup
	p := New(3)
	for range 8 {
		callers.Go(func() {
			err := p.For(t.Context(), 50, func(int) error {
				if n := running.Add(1); n > 3 {
					t.Errorf("%d tasks run on 3 threads", n)
				}
				runtime.Gosched()
				running.Add(-1)
				done.Add(1)
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	if done.Load() != 400 {
		t.Errorf("%d of 400 tasks ran", done.Load())
	}
}

func TestPanicIsAnErrorAndFreesItsThread(t *testing.T) {
	p := New(1)
	for range 2 {
		if err := p.For(t.Context(), 4, func(int) error { panic("boom") }); err == nil || !strings.Contains(err.Error(), "boom") {
			t.Errorf("got %v", err)
		}
	}
}
