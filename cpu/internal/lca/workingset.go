package lca

import (
	"math"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
)

// maxMembers bounds a working set, whose matrix then takes about as much as a core's own cache.
const maxMembers = 40 * kernel.Unit

// A workingSet is the cells that are active or nearly so, with their part of W in one small matrix.
// Members sit in slots, in the order in which they joined.
type workingSet struct {
	cells   []int32       // the cell in each slot
	member  []bool        // by cell
	weights kernel.Matrix // among the slots, without gaps, so that as much as possible fits the first cache
	lower   bool          // W is symmetric, and weights holds only what lies below the diagonal
	// Vectors over the slots.
	diagonal, drive, u, a, trace, input, middle []float32

	spare   []float32 // room for the next weights
	staying []int32   // slots
}

func newWorkingSet(atoms int) workingSet {
	room := min(kernel.Pad(atoms), maxMembers)
	s := workingSet{member: make([]bool, atoms), cells: make([]int32, 0, room), staying: make([]int32, 0, room)}
	size := (room + kernel.ExtractSlack) * kernel.Stride(room)
	s.weights.Data, s.spare = kernel.Floats(size), kernel.Floats(size)
	for _, v := range s.vectors() {
		*v = kernel.Floats(room)
	}
	return s
}

func (s *workingSet) vectors() []*[]float32 {
	return []*[]float32{&s.diagonal, &s.drive, &s.u, &s.a, &s.trace, &s.input, &s.middle}
}

// reset empties the set. The order of slots decides the rounding, so no patch may inherit another's.
func (s *workingSet) reset(lower bool) {
	clear(s.member)
	s.cells, s.lower = s.cells[:0], lower
}

// assign makes the members exactly the given cells: 1 to maxMembers of them, in rising order.
func (s *workingSet) assign(c *coder, members []int32) {
	old, n := s.weights, len(members)
	s.weights, s.spare = kernel.Matrix{Rows: n, Cols: n, Stride: kernel.Pad(n), Data: s.spare}, old.Data
	if s.lower { // its first columns are the longest, and must not share the sets of the cache
		s.weights.Stride = kernel.Stride(n)
	}
	for _, v := range s.vectors() {
		*v = (*v)[:kernel.Pad(n)]
	}
	joining := 0
	for _, cell := range members {
		if !s.member[cell] {
			joining++
		}
	}
	clear(s.member)
	for _, cell := range members {
		s.member[cell] = true
	}
	// Fetching a newcomer's weights one by one costs as much as scanning some 50 cells in every member's row.
	if joining == n || 50*joining > c.shape.Atoms {
		s.cells = append(s.cells[:0], members...)
		c.kernels.Extract(s.weights, c.w, s.cells, s.lower)
	} else {
		s.admit(c, members, s.dismiss(c, old))
	}
	s.trim(c)
}

// trim clears what the kernels read of the matrix besides the members' weights.
func (s *workingSet) trim(c *coder) {
	n := len(s.cells)
	if !s.lower {
		for i := 0; i < n && n < s.weights.Stride; i++ {
			clear(s.weights.Vector(i)[n:])
		}
		return
	}
	for i := range n {
		clear(s.weights.Vector(i)[i:kernel.Pad(i+1)])
	}
	clear(s.weights.Data[n*s.weights.Stride : kernel.Pad(n)*s.weights.Stride])
	pick(s.diagonal, c.diagonal, s.cells)
}

// dismiss closes up the slots of the cells that leave, and returns how many stay.
func (s *workingSet) dismiss(c *coder, old kernel.Matrix) int {
	s.staying = s.staying[:0]
	for i, cell := range s.cells {
		if s.member[cell] {
			s.cells[len(s.staying)] = cell
			s.staying = append(s.staying, int32(i))
		}
	}
	if len(s.staying) > 0 {
		c.kernels.Extract(s.weights, old, s.staying, s.lower)
	}
	return len(s.staying)
}

// admit seats the new members after those that stayed, and fetches their rows and columns.
func (s *workingSet) admit(c *coder, members []int32, stayed int) {
	s.cells = s.cells[:stayed]
	for _, cell := range s.cells {
		s.member[cell] = false
	}
	for _, cell := range members {
		if s.member[cell] {
			s.cells = append(s.cells, cell)
		}
		s.member[cell] = true
	}
	joined := s.cells[stayed:]
	for k, cell := range joined {
		others := s.cells
		if s.lower {
			others = others[:stayed+k]
		}
		pick(s.weights.Row(stayed + k)[:len(others)], c.w.Row(int(cell)), others)
	}
	if s.lower {
		return
	}
	if c.symmetric {
		c.kernels.Transpose(s.weights.Block(0, stayed, stayed, len(joined)), s.weights.Block(stayed, 0, len(joined), stayed))
		return
	}
	for i, cell := range s.cells[:stayed] {
		pick(s.weights.Row(i)[stayed:], c.w.Row(int(cell)), joined)
	}
}

// pick copies the given cells of from into the slots, and zeros into the padding.
func pick(slots, from []float32, cells []int32) {
	clear(slots[len(cells):])
	slots = slots[:len(cells)]
	for i, cell := range cells {
		slots[i] = from[cell]
	}
}

// put copies the slots back to their cells.
func put(to, slots []float32, cells []int32) {
	for i, cell := range cells {
		to[cell] = slots[i]
	}
}

// enlist fills the working set with the cells of the highest scores: as near to size of them as
// bisection gets. At most size scores may lie above high, and none at or below low is taken.
func (w *worker) enlist(size int, low, high float32) bool {
	const slack, tries = 3, 12
	for i := w.shape.Atoms; i < len(w.score); i++ {
		w.score[i] = -math.MaxFloat32
	}
	// Each time that there are too many, only those are searched again.
	bound, scores := low, w.score
	for try := 0; ; try++ {
		n := w.kernels.Above(&w.found, scores, bound, false)
		if n <= size && (n >= size-slack || bound == low) || try > tries {
			break
		}
		if n > size {
			low, scores = bound, w.shortlist[:kernel.Pad(n)]
			for i := copy(scores, w.found.Value); i < len(scores); i++ {
				scores[i] = -math.MaxFloat32
			}
		} else {
			high = bound
		}
		if bound = low/2 + high/2; try == tries {
			bound = high
		}
	}
	n := w.kernels.Above(&w.found, w.score, bound, false)
	if n == 0 || n > size || int(w.found.Index[n-1]) >= w.shape.Atoms {
		return false
	}
	w.set.assign(w.coder, w.found.Index)
	return true
}
