package kernel

import (
	"encoding/binary"
	"math/bits"

	"github.com/eigpu/eigpu/engine"
)

// The rows of Spiking.cells.
const (
	potentialRow = iota
	currentRow
	driveRow
	firedRow
	spikingRows
)

// Spiking is the cells of spiking LCA for one patch. A step has only a few spikes, so it costs mostly the
// passes over the cells, and Charge makes just one: it sums the spikes' weights, advances the cells and
// marks those at threshold.
type Spiking struct {
	set       *Set
	weights   Matrix
	constants [3]float32 // dt, λ and q
	cells     Matrix
	above     []byte // a bit for each cell, in whole words
	busy      []int  // room for the places of all those words
	firing    []int
	starts    []int // of the firing cells' rows of weights
}

// NewSpiking returns cells that are connected by a NewMatrix.
func (s *Set) NewSpiking(weights Matrix, lca engine.SpikingLCA) *Spiking {
	words := (weights.Cols + 63) / 64
	return &Spiking{
		set: s, weights: weights, constants: [3]float32{lca.Step, lca.Lambda, lca.Quantum},
		cells: NewMatrix(spikingRows, weights.Cols), above: make([]byte, 8*words), busy: make([]int, words),
	}
}

// Start sets v = f = 0 and μ = drive.
func (s *Spiking) Start(drive []float32) {
	clear(s.cells.Data)
	copy(s.cells.Row(currentRow), drive)
	copy(s.cells.Row(driveRow), drive)
	s.firing, s.starts = s.firing[:0], s.starts[:0]
}

// Currents returns the vector μ.
func (s *Spiking) Currents() []float32 { return s.cells.Vector(currentRow) }

// Charge delivers the last spikes f, and then integrates:
//
//	μ ← μ + dt (drive − μ) − q (fW − f);   v ← max(v + dt (μ − λ), −q)
func (s *Spiking) Charge() {
	s.set.charge(s.cells.Data, s.cells.Stride, s.weights.Data, s.starts, s.above[:Pad(s.cells.Cols)/8], &s.constants)
}

// Fire sets f = [v ≥ q] and v ← v − q f, and returns the cells that fire in index order.
func (s *Spiking) Fire() []int {
	v, f := s.cells.Vector(potentialRow), s.cells.Vector(firedRow)
	for _, j := range s.firing {
		f[j] = 0
	}
	firing, starts := s.firing[:0], s.starts[:0]
	// Which words hold a spike cannot be predicted, so they are listed without a branch.
	above, busy, n := s.above, s.busy, 0
	for at := 0; at < len(above); at += 8 {
		word := binary.LittleEndian.Uint64(above[at:])
		busy[n] = at
		n += int((word | -word) >> 63)
	}
	for _, at := range busy[:n] {
		for word := binary.LittleEndian.Uint64(above[at:]); word != 0; word &= word - 1 {
			j := 8*at + bits.TrailingZeros64(word)
			v[j], f[j] = v[j]-s.constants[2], 1
			firing, starts = append(firing, j), append(starts, j*s.weights.Stride)
		}
	}
	s.firing, s.starts = firing, starts
	return firing
}
