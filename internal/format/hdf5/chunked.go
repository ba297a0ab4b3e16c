package hdf5

import (
	"io"
	"slices"

	"github.com/eigpu/eigpu/internal/format/array"
)

const (
	maxChunk = 1 << 30 // bytes
	// cacheSize bounds the decoded chunks that are kept for a read that continues where the last one ended.
	cacheSize = 128 << 20
)

// A chunk is the place of one block of a dataset in the file.
type chunk struct {
	address uint64 // undefined if it was never written
	size    int
	skipped int // a bit for each filter that was not applied to it
}

// chunked reads a dataset that is stored as a grid of blocks as though it were one row-major array.
type chunked struct {
	*Dataset
	block     []int // the shape of a chunk
	blockSize int   // its bytes
	filters   []filter
	rawEdges  bool // chunks that reach past the edge are not filtered
	fill      pattern
	locate    func(cell []int) chunk

	cache  map[uint64][]byte // by address
	cached int
	band   int
	codec
}

func (d *Dataset) chunked(o *Object, c *cursor, version int) *chunked {
	s := &chunked{Dataset: d, fill: d.fill(o), blockSize: d.size, cache: map[uint64][]byte{}}
	if pipeline := o.find(msgFilters); pipeline != nil {
		s.filters = pipeline.filters()
	}
	var tree uint64
	flags, rank, fieldSize := 0, 0, 4
	if version == 3 {
		rank, tree = c.int(1)-1, c.address()
	} else {
		flags, rank, fieldSize = c.int(1), c.int(1)-1, c.int(1)
	}
	check(rank == len(d.Shape) && rank > 0, "rank of a chunk")
	for range rank {
		length := c.int(fieldSize)
		if length < 1 || length > maxChunk/s.blockSize {
			fail("a chunk is empty or claims more than 1 GiB, which is the limit")
		}
		s.block, s.blockSize = append(s.block, length), s.blockSize*length
	}
	check(c.int(fieldSize) == d.size, "size of an element")
	if s.rawEdges = flags&1 != 0; version == 3 {
		s.locate = s.tree1Index(tree)
	} else {
		s.locate = s.index(c, flags)
	}
	return s
}

// ReadAt implements io.ReaderAt. It decodes only the chunks that hold a part of what is asked for.
func (s *chunked) ReadAt(p []byte, off int64) (n int, err error) {
	defer catch(&err)
	if off < 0 || int(off)+len(p) > s.bytes() {
		return 0, io.EOF
	}
	strides := s.Strides()
	for i := range strides {
		strides[i] *= s.size
	}
	w := window{p, int(off), strides}
	s.gather(w, make([]int, len(s.block)), 0, 0, s.size)
	return len(p), nil
}

// A window is the bytes of the row-major array from start on.
type window struct {
	p       []byte
	start   int
	strides []int // of the array, in bytes
}

// gather visits the cells of the grid that agree with cell before axis and may reach into w. In the array,
// their first byte is at first plus what the later axes add, and they extend over span plus the like.
func (s *chunked) gather(w window, cell []int, axis, first, span int) {
	end := w.start + len(w.p)
	if axis == len(cell) {
		if first+span <= w.start {
			return
		}
		data := s.load(cell)
		s.scatter(w, cell, data, 0, first)
		return
	}
	step := s.block[axis] * w.strides[axis]
	if s.block[axis] > s.Shape[axis] {
		step = s.Shape[axis] * w.strides[axis] // the same cells, and no overflow
	}
	cell[axis] = max(0, (w.start-first-span)/step-1)
	for ; cell[axis]*s.block[axis] < s.Shape[axis] && first+cell[axis]*step < end; cell[axis]++ {
		s.gather(w, cell, axis+1, first+cell[axis]*step, span+(s.extent(cell, axis)-1)*w.strides[axis])
	}
}

// extent returns how much of a chunk lies inside the array along an axis.
func (s *chunked) extent(cell []int, axis int) int {
	return min(s.block[axis], s.Shape[axis]-cell[axis]*s.block[axis])
}

// scatter copies into w the part of a chunk that data holds and that begins at byte first of the array.
// Data is nil for a chunk that was never written.
func (s *chunked) scatter(w window, cell []int, data []byte, axis, first int) {
	extent, stride := s.extent(cell, axis), w.strides[axis]
	if axis == len(cell)-1 {
		lo, hi := max(first, w.start), min(first+extent*stride, w.start+len(w.p))
		if lo < hi && data != nil {
			copy(w.p[lo-w.start:hi-w.start], data[lo-first:])
		} else if lo < hi {
			_, _ = s.fill.ReadAt(w.p[lo-w.start:hi-w.start], int64(lo)) // it never fails
		}
		return
	}
	part := len(data) / s.block[axis]
	for i := max(0, (w.start-first)/stride); i < extent && first+i*stride < w.start+len(w.p); i++ {
		s.scatter(w, cell, data[i*part:(i+1)*part], axis+1, first+i*stride)
	}
}

func (s *chunked) load(cell []int) []byte {
	place := s.locate(cell)
	if place.address == undefined {
		return nil
	}
	if data, ok := s.cache[place.address]; ok {
		return data
	}
	s.file.within(place.address, uint64(place.size))
	check(s.blockSize/array.MaxInflation <= place.size && place.size <= 2*s.blockSize+1024, "size of a chunk")
	data := make([]byte, place.size)
	must(array.ReadFull(s.file.r, data, int64(place.address)))
	for axis := range cell {
		if s.rawEdges && s.extent(cell, axis) < s.block[axis] {
			place.skipped = -1
		}
	}
	for i, f := range slices.Backward(s.filters) {
		if place.skipped>>i&1 == 0 {
			data = s.undo(f, data, s.blockSize)
		}
	}
	check(len(data) == s.blockSize, "length of a chunk")
	s.keep(cell, place.address, data)
	return data
}

// keep caches a chunk. Reads go forward, so the cache is for one band of cells along the first axis.
// When a band is too large, its first chunks stay: replacing them in turn would leave none to be found.
func (s *chunked) keep(cell []int, address uint64, data []byte) {
	if cell[0] != s.band {
		clear(s.cache)
		s.band, s.cached = cell[0], 0
	}
	if s.cached < cacheSize {
		s.cache[address] = data
		s.cached += len(data) + 64
	}
}
