//go:build emulator

package gpu

import (
	"errors"
	"runtime"
	"slices"
	"testing"
)

// The tests of the kernels mean something only if the emulator notices the bugs that are planted here.

type plantedTask struct {
	data     Ptr
	index, _ int32
}

// runPlanted runs a kernel of emulator/kernels.cpp on 64 threads and 64 floats, in either order.
func runPlanted(t *testing.T, reverse, kernel string, index int32) (data []float32, _ error) {
	t.Setenv("EIGPU_EMULATOR_REVERSE", reverse)
	d, err := Open(Properties{Capability: 80}, ".version 7.0\n.target sm_70\n.entry "+kernel+"() .maxntid 64")
	if err != nil {
		t.Fatal(err)
	}
	data = make([]float32, 64)
	err = d.Run(t.Context(), false, func(s *Session) {
		at := Upload(s, data)
		Launch(s, kernel, Shape{Threads: 64, Shared: 4 * 64}, 1, plantedTask{data: at, index: index})
		Read(s, data, at)
	})
	return data, errors.Join(err, d.Close())
}

func TestEmulatorFindsBadAccessesAndBarriers(t *testing.T) {
	for _, c := range []struct {
		kernel string
		index  int32
		want   error
	}{
		{"planted_write", 63, nil},
		{"planted_write", 64, illegalAddress},
		{"planted_write", -1, illegalAddress},
		{"planted_shared_overrun", 63, nil},
		{"planted_shared_overrun", 64, illegalAddress},
		{"planted_divergent_barrier", 64, nil},
		{"planted_divergent_barrier", 32, launchFailed},
		{"planted_divergent_barrier", 63, launchFailed},
	} {
		for _, reverse := range []string{"0", "1"} {
			if _, err := runPlanted(t, reverse, c.kernel, c.index); !errors.Is(err, c.want) {
				t.Errorf("%s at %d, reverse=%s: got %v, want %v", c.kernel, c.index, reverse, err, c.want)
			}
		}
	}
}

func TestOneOrderExposesAMissingBarrier(t *testing.T) {
	for reverse, wantRight := range map[string]bool{"0": true, "1": false} {
		data, err := runPlanted(t, reverse, "planted_missing_barrier", 0)
		if right := !slices.ContainsFunc(data, func(v float32) bool { return v != 1 }); err != nil || right != wantRight {
			t.Errorf("reverse=%s: got %v and %v", reverse, data, err)
		}
	}
}

func TestEmulatorFindsLeaksAndForeignThreads(t *testing.T) {
	d, err := Open(Properties{Capability: 80}, ".version 7.0\n.target sm_70\n")
	if err != nil {
		t.Fatal(err)
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if _, err := d.driver.alloc(4); err == nil {
		t.Error("a thread without the context could allocate")
	}
	if err := d.do(func() error { _, err := d.driver.alloc(4); return err }); err != nil {
		t.Fatal(err)
	}
	if d.Close() == nil {
		t.Error("a leak went unnoticed")
	}
}

func TestSessionsGiveBackTheirMemory(t *testing.T) {
	t.Setenv("EIGPU_EMULATOR_MEMORY", "4000000")
	d, err := Open(Properties{Capability: 80}, ".version 7.0\n.target sm_70\n")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = d.Close() }()
	err = d.Run(t.Context(), false, func(s *Session) {
		s.Alloc(1000)
		s.Resident("weights", 1000, func(Ptr) {})
		s.Alloc(1 << 20)
	})
	if err := d.Drop("weights"); err != nil {
		t.Fatal(err)
	}
	if !errors.Is(err, ErrOutOfMemory) || len(d.memory.sizes) != 0 {
		t.Errorf("got %v, and the device holds %v", err, d.memory.sizes)
	}
}

func TestMain(m *testing.M) {
	if _, err := List(); err != nil { // which loads the driver
		panic(err)
	}
	m.Run()
}
