package sparse

import (
	"slices"
	"sync"

	"github.com/eigpu/eigpu/engine"
)

// maxKeptCorners bounds a cornerStream to 3 MB.
const maxKeptCorners = 1 << 18

// A cornerStream remembers where the first patches of a stream lie, as the dictionaries of a sweep all learn from them.
type cornerStream struct {
	sampler *Sampler
	seed    uint64
	name    string

	mu   sync.Mutex
	kept []engine.Corner
}

// cornersOf returns the stream of the last call if that is asked for again.
func (s *Sampler) cornersOf(seed uint64, name string) *cornerStream {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.learned == nil || s.learned.seed != seed || s.learned.name != name {
		s.learned = &cornerStream{sampler: s, seed: seed, name: name}
	}
	return s.learned
}

// corners is Sampler.corners for this stream.
func (c *cornerStream) corners(first, n int) []engine.Corner {
	if first+n > maxKeptCorners {
		return c.sampler.corners(c.seed, c.name, first, n)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if missing := first + n - len(c.kept); missing > 0 {
		c.kept = append(c.kept, c.sampler.corners(c.seed, c.name, len(c.kept), missing)...)
	}
	return slices.Clone(c.kept[first : first+n])
}
