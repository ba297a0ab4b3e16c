// Package kernel holds the inner loops of matrix products and sparse coding, once for each instruction
// set. The functions of generic.go state what each one does.
//
// The length of every vector is a positive multiple of Unit. The assembly checks no bounds.
package kernel

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/isa"
	"github.com/eigpu/eigpu/engine"
)

const (
	// Unit is the number of floats in a cache line.
	Unit = 16
	// TileRows is the height of the block of a product that Tile computes.
	TileRows = 6
)

// A Set is the kernels of one instruction set. Its methods are the way to call them. Each kernel's arguments are
// described at its plain Go form, such as tileGeneric for Tile.
type Set struct {
	// Fused says that Tile and Combine round each multiply-add once.
	Fused bool
	// TileWidth is the most columns that Tile takes.
	TileWidth int
	// Tile multiplies TileRows rows of a by a packed panel b of depth > 0 rows, into c or onto it.
	Tile func(c []float32, cRow int, a []float32, aRow, aStep int, b []float32, depth, width int, add bool)

	// Prefetch starts to bring x into the core's own cache, or does nothing.
	Prefetch func(x []float32)
	// Dot returns x·y, summed in an order of its own. The two are of one length.
	Dot func(x, y []float32) float32
	// Largest returns the largest magnitude in x, or NaN if x holds one.
	Largest func(x []float32) float32

	// Integer is nil for an instruction set without such kernels.
	Integer *Integer

	combineWidth int // the most columns that combine takes
	combine      func(sum, rows []float32, stride int, index []int32, weight []float32, first, step int)
	mix          func(y, x []float32, keep, gain float32)
	larger       func(out, x, y []float32, mask uint32)
	above        func(index []int32, value, x []float32, bound float32, mask uint32) int
	step         func(u, a, trace, r, drive []float32, dynamics *[5]uint32)
	extract      func(to []float32, toRow int, from []float32, starts *[6]int, cols []int32)
	gather       func(to, from []float32, index []int32)
	transpose    func(to []float32, toRow int, from []float32, fromRow, cols int)

	band      int // the rows that symmetric takes at once
	symmetric func(y, x, diagonal, lower []float32, stride, first, step int)

	// sweep may be nil.
	sweep func(correlations, rates, gains, weights []float32, stride int, lambda float32, signed bool) float32

	fire        func(cells []float32, stride, width int, rows []float32, rowStride int, log, ends []int32, limit int, timeStep *[2]float32) int
	replayWidth int // the cells that replay takes
	replay      func(to, from []float32, stride int, rows []float32, starts, ends []int32, timeStep *[2]float32) bool
}

// For returns the kernels of an instruction set that is available.
func For(set isa.Set) *Set {
	if s, ok := native[set]; ok {
		return s
	}
	return &generic
}

// A Sparse vector lists its entries that are not zero.
type Sparse struct {
	Index []int32
	Value []float32
}

// NewSparse returns an empty vector with room for n entries.
func NewSparse(n int) Sparse { return Sparse{make([]int32, 0, Pad(n)), make([]float32, 0, Pad(n))} }

func (x *Sparse) resize(n int) { x.Index, x.Value = x.Index[:n], x.Value[:n] }

// Combine sets sum to xM, adding the rows in the order of x. It reads len(sum) columns. Sum may be a row
// of m. With x in index order it gives the bits that Tile gives for the dense x.
func (s *Set) Combine(sum []float32, x Sparse, m Matrix) { s.CombineInOrder(sum, x, m, false) }

// CombineInOrder is Combine, from the last row to the first if backwards. Alternating between the two directions
// starts each pass with the rows that the cache still holds.
func (s *Set) CombineInOrder(sum []float32, x Sparse, m Matrix, backwards bool) {
	if len(x.Index) == 0 {
		clear(sum)
		return
	}
	first, step := 0, 1
	if backwards {
		first, step = len(x.Index)-1, -1
	}
	for lo := 0; lo < len(sum); {
		width := len(sum) - lo
		if width > s.combineWidth {
			width = min(Pad(width/2), s.combineWidth) // two even strips: a narrow one has too few sums to keep the adders busy
		}
		s.combine(sum[lo:lo+width], m.Data[lo:], m.Stride, x.Index, x.Value, first, step)
		lo += width
	}
}

// HasSymmetric reports whether the set has Symmetric.
func (s *Set) HasSymmetric() bool { return s.symmetric != nil }

// Symmetric sets y = (L + D + Lᵀ)x, where L is strictly lower triangular and has as many rows as y, padding included. A row
// is read up to the end of the Unit that holds the diagonal. Half a matrix fits a cache that the whole would not, and
// alternating the direction with backwards starts each pass with what the cache still holds.
func (s *Set) Symmetric(y, x, diagonal []float32, lower Matrix, backwards bool) {
	first, step := 0, 1
	if backwards {
		first, step = len(y)-s.band, -1
	}
	s.symmetric(y, x[:len(y)], diagonal[:len(y)], lower.Data, lower.Stride, first, step)
}

// Mix sets y = keep·y + gain·x.
func (s *Set) Mix(y, x []float32, keep, gain float32) { s.mix(y, x[:len(y)], keep, gain) }

// Larger sets out to the larger of x and y, or of their magnitudes if signed. A NaN in y passes through.
func (s *Set) Larger(out, x, y []float32, signed bool) {
	s.larger(out, x[:len(out)], y[:len(out)], sizeMask(signed))
}

// Above lists in found the entries of x that are NaN or greater than bound, by magnitude if signed,
// and returns their number. Found must have room for all of x.
func (s *Set) Above(found *Sparse, x []float32, bound float32, signed bool) int {
	n := s.above(found.Index[:len(x)], found.Value[:len(x)], x, bound, sizeMask(signed))
	found.resize(n)
	return n
}

// sizeMask selects the bits of a float that are compared with a threshold.
func sizeMask(signed bool) uint32 {
	if signed {
		return math.MaxInt32
	}
	return math.MaxUint32
}

// Dynamics holds the bits of η, λ, a slope, an offset and a sizeMask. Above λ, every threshold is
// min(slope·u − offset, u).
type Dynamics [5]uint32

// NewDynamics prepares lca for Step.
func NewDynamics(lca engine.LCA) Dynamics {
	slope, offset := float32(1), lca.Lambda // engine.Soft
	switch lca.Threshold {
	case engine.Hard:
		offset = 0
	case engine.Firm:
		slope, offset = 2, 2*lca.Lambda
	}
	bits := math.Float32bits
	return Dynamics{bits(lca.Step), bits(lca.Lambda), bits(slope), bits(offset), sizeMask(lca.Signed)}
}

// Step takes one Euler step, given the recurrent input r:
//
//	r ← drive − u + a − r;   trace ← trace + η (a − trace);   u ← u + η r;   a ← T(u)
//
// A caller that needs no trace passes a in its place.
func (s *Set) Step(u, a, trace, r, drive []float32, d *Dynamics) {
	n := len(u)
	s.step(u, a[:n], trace[:n], r[:n], drive[:n], (*[5]uint32)(d))
}

// Transpose sets to = fromᵀ.
func (s *Set) Transpose(to, from Matrix) {
	const band = 8
	rows, cols := from.Rows&^(band-1), from.Cols&^(band-1)
	// The kernel turns whole bands, and the loop below it the edges.
	for i := 0; i < rows && cols > 0; i += band {
		s.transpose(to.Data[i:], to.Stride, from.Data[i*from.Stride:], from.Stride, cols)
	}
	for i := range from.Rows {
		if i == rows {
			cols = 0
		}
		for j := cols; j < from.Cols; j++ {
			to.Data[j*to.Stride+i] = from.Data[i*from.Stride+j]
		}
	}
}

// Gather copies the entries of from that the index selects to the start of to, and zeros to the rest. The vectors may be
// of any length.
func (s *Set) Gather(to, from []float32, index []int32) {
	clear(to[len(index):])
	s.gather(to, from, index)
}

// ExtractSlack is how many rows past its result Extract may overwrite.
const ExtractSlack = TileRows - 1

// Extract copies the square of from that a rising, non-empty index selects to the top left of to. It also
// overwrites the padding of the square's rows, and of the index, which must have room for it.
//
// With lower, only the entries below the diagonal count, in from as in to. The others may be overwritten or left out.
func (s *Set) Extract(to, from Matrix, index []int32, lower bool) {
	// Repeat the last column to fill a Unit, and below the last row to fill a tile.
	cols := index[:Pad(len(index))]
	for i := len(index); i < len(cols); i++ {
		cols[i] = cols[i-1]
	}
	starts := new([TileRows]int)
	for i := 0; i < len(index); i += TileRows {
		for k := range starts {
			starts[k] = int(index[min(i+k, len(index)-1)]) * from.Stride
		}
		width := len(cols)
		if lower {
			width = min(width, Pad(i+TileRows-1))
		}
		s.extract(to.Data[i*to.Stride:(i+TileRows)*to.Stride], to.Stride, from.Data, starts, cols[:width])
	}
}
