// Package rng keys random numbers by (seed, purpose, logical index), so that they never depend on
// threads, batch sizes or the order of work. Stored results rest on these streams: do not change them.
package rng

import (
	"hash/fnv"
	"math/rand/v2"
)

// Key mixes its arguments into 64 bits.
func Key(seed uint64, purpose string, index ...int) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(purpose)) // a hash never fails
	key := mix(mix(seed) ^ h.Sum64())
	for _, i := range index {
		key = withIndex(key, i)
	}
	return key
}

func withIndex(key uint64, index int) uint64 { return mix(key ^ mix(uint64(index))) }

// New returns the stream that belongs to Key(seed, purpose, index...).
func New(seed uint64, purpose string, index ...int) *rand.Rand {
	key := Key(seed, purpose, index...)
	return rand.New(rand.NewPCG(key, mix(key)))
}

// Golden is the step of SplitMix64: 2⁶⁴ over the golden ratio.
const Golden = 0x9e3779b97f4a7c15

func mix(x uint64) uint64 { return Scramble(x + Golden) }

// Scramble is the output function of SplitMix64 (Steele, Lea and Flood 2014), a bijection in which every input bit reaches every output bit.
func Scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
