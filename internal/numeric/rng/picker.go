package rng

import (
	"math/bits"
	"math/rand/v2"
)

// A Picker draws the very integers that IntN draws from a stream of New. It allocates nothing, and suits
// loops that make millions of draws or of streams.
type Picker struct{ source rand.PCG }

// NewPicker returns the picker for New(seed, purpose, index), given Key(seed, purpose).
func NewPicker(key uint64, index int) Picker {
	key = withIndex(key, index)
	return Picker{*rand.NewPCG(key, mix(key))}
}

// IntN returns a number from 0 to n−1, for n > 0, by the method of Lemire (2019).
func (p *Picker) IntN(n int) int {
	size := uint64(n)
	if size&(size-1) == 0 {
		return int(p.source.Uint64() & (size - 1))
	}
	for {
		high, low := bits.Mul64(p.source.Uint64(), size)
		if low >= size || low >= -size%size {
			return int(high)
		}
	}
}
