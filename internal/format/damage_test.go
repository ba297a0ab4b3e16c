package format

import (
	"bytes"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/eigpu/eigpu/internal/format/array"
	"github.com/eigpu/eigpu/internal/testenv"
)

func TestTruncatedFilesAreRefused(t *testing.T) {
	names, _ := filepath.Glob(files + "*.*[^n]") // all but the JSON
	for _, name := range names {
		data := contents(t, name)
		if err := exhaust(name, data); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for _, size := range []int{5, len(data) / 3, len(data)/2 + 1, len(data) - 21} {
			if exhaust(name, data[:size]) == nil {
				t.Errorf("%s passes with %d of its %d bytes", name, size, len(data))
			}
		}
	}
}

func TestChecksumsAreVerified(t *testing.T) {
	for _, name := range []string{"same-v7.mat", "stored.npz", "same0.png"} {
		data := contents(t, files+name)
		data[map[string]int{"same-v7.mat": 400, "stored.npz": 185, "same0.png": 100}[name]] ^= 1
		if exhaust(name, data) == nil {
			t.Errorf("%s passes with a flipped bit", name)
		}
	}
}

// Each word of a file in turn claims two thousand million of whatever it counts.
func TestClaimsAreNotAllocated(t *testing.T) {
	testenv.Long(t)
	for name, step := range map[string]int{"v4.mat": 1, "v5.mat": 4, "v73.mat": 12, "new.h5": 23, "tiled.tif": 2, "big.tif": 2, "stored.npz": 2} {
		sound := contents(t, files+name)
		var before, after runtime.MemStats
		for at := 0; at+4 <= len(sound); at += step {
			data := slices.Clone(sound)
			copy(data[at:], "\x7f\xff\xff\x7f")
			runtime.ReadMemStats(&before)
			_ = exhaust(name, data)
			if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 32<<20 {
				t.Errorf("%s, changed at %d, takes %d bytes", name, at, after.TotalAlloc-before.TotalAlloc)
			}
		}
	}
}

// padded is a file that goes on with zeros, and counts what is read from it.
type padded struct {
	data []byte
	read int
}

func (p *padded) ReadAt(b []byte, off int64) (int, error) {
	clear(b)
	p.read += len(b)
	_, _ = bytes.NewReader(p.data).ReadAt(b, off)
	return len(b), nil
}

func TestHDF5ReadsOnlyWhatIsNeeded(t *testing.T) {
	r, f := &padded{data: contents(t, files+"old.h5")}, &File{Path: "x.h5"}
	if err := f.parse(io.NewSectionReader(r, 0, 8<<30), 8<<30); err != nil {
		t.Fatal(err)
	}
	a, err := array.Find(f.Arrays, "grid")
	if err != nil || a == nil {
		t.Fatal(err)
	}
	cost := func(n int) int {
		before := r.read
		if err := array.Read(a, 0, make([]float32, n)); err != nil {
			t.Fatal(err)
		}
		return r.read - before
	}
	listing := r.read
	if first, again, all := cost(1), cost(1), cost(a.Len()); listing > len(r.data)/2 || again != 0 || all == 0 {
		t.Errorf("read %d bytes to list, %d for one element, %d for it again and %d for all", listing, first, again, all)
	}
}
