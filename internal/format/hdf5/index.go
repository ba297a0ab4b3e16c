package hdf5

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/eigpu/eigpu/internal/format/array"
)

var absent = chunk{address: undefined}

// index returns the function that finds a chunk in a layout of version 4 or 5.
func (s *chunked) index(c *cursor, flags int) func([]int) chunk {
	kind := c.int(1)
	check(kind >= 1 && kind <= 5, "index of chunks")
	only := chunk{size: s.blockSize}
	if kind == 1 && flags&2 != 0 {
		only.size, only.skipped = c.int(c.lengthSize), c.int(4)
	}
	c.skip([]int{1: 0, 2: 0, 3: 1, 4: 5, 5: 6}[kind]) // parameters that the index repeats
	address := c.address()
	if address == undefined {
		return func([]int) chunk { return absent }
	}
	var byNumber func(int) chunk
	switch kind {
	case 1, 2: // one chunk, or all of them in a row
		byNumber = func(i int) chunk { return chunk{address + uint64(i*s.blockSize), only.size, only.skipped} }
	case 3:
		byNumber = s.fixedArray(address)
	case 4:
		byNumber = s.extensibleArray(address)
	default:
		return s.tree2Index(address)
	}
	// Chunks are numbered row-major in the grid of the largest shape, with an unlimited axis moved first.
	open := max(0, slices.Index(s.limits, undefined))
	return func(cell []int) chunk {
		number := cell[open]
		for axis, i := range cell {
			if axis != open {
				cells := (s.limits[axis]-1)/uint64(s.block[axis]) + 1
				check(cells <= array.MaxElements/uint64(number+1), "largest shape")
				number = number*int(cells) + i
			}
		}
		return byNumber(number)
	}
}

// entry reads the address of a chunk and, if there are filters, its size and mask, which fill the rest.
func (s *chunked) entry(c *cursor) chunk {
	place := chunk{address: c.address(), size: s.blockSize}
	if len(c.rest) > 0 {
		place.size, place.skipped = c.int(len(c.rest)-4), c.int(4)
	}
	return place
}

// listed returns an index that walks a tree once, when the first chunk is needed.
func (s *chunked) listed(walk func(add func([]int, chunk))) func([]int) chunk {
	number := func(cell []int) (n int) {
		for axis, i := range cell {
			cells := (s.Shape[axis] + s.block[axis] - 1) / s.block[axis]
			if i >= cells {
				return -1 // left over from a larger shape
			}
			n = n*cells + i
		}
		return n
	}
	all := sync.OnceValue(func() map[int]chunk {
		chunks := map[int]chunk{}
		walk(func(cell []int, place chunk) { chunks[number(cell)] = place })
		return chunks
	})
	return func(cell []int) chunk {
		if place, ok := all()[number(cell)]; ok {
			return place
		}
		return absent
	}
}

func (s *chunked) tree1Index(root uint64) func([]int) chunk {
	return s.listed(func(add func([]int, chunk)) {
		if root == undefined {
			return
		}
		cell := make([]int, len(s.block))
		s.file.walkTree1(root, 16+8*len(cell), func(key *cursor, address uint64) {
			place := chunk{address, key.int(4), key.int(4)}
			for axis := range cell {
				offset := key.int(8)
				check(offset%s.block[axis] == 0, "offset of a chunk")
				cell[axis] = offset / s.block[axis]
			}
			add(cell, place)
		})
	})
}

func (s *chunked) tree2Index(header uint64) func([]int) chunk {
	return s.listed(func(add func([]int, chunk)) {
		cell := make([]int, len(s.block))
		s.file.walkTree2(header, func(record *cursor) {
			place := s.entry(record.sub(len(record.rest) - 8*len(cell)))
			for axis := range cell {
				cell[axis] = record.int(8)
			}
			add(cell, place)
		})
	})
}

// entries is how both kinds of array store a block of entries: a large one in pages with checksums.
type entries struct {
	*chunked
	entrySize, perPage int
}

func (s *chunked) entries(entrySize, pageBits int) entries {
	check(pageBits < 32, "size of a page")
	return entries{s, entrySize, 1 << pageBits}
}

// pages returns the number of pages in a block of n entries, or 0 if it has none.
func (e entries) pages(n int) int {
	if n <= e.perPage {
		return 0
	}
	return (n + e.perPage - 1) / e.perPage
}

// read returns entry i of those that begin at start.
func (e entries) read(start uint64, i int, paged bool) chunk {
	if paged {
		start += uint64(4 + 4*(i/e.perPage))
	}
	return e.entry(e.file.at(start+uint64(i*e.entrySize), uint64(e.entrySize)))
}

// written tells whether a page was ever written, by its bit in a map.
func (e entries) written(bitmap uint64, page int) bool {
	return e.file.at(bitmap+uint64(page/8), 1).int(1)&(0x80>>(page%8)) != 0
}

func (s *chunked) fixedArray(header uint64) func(int) chunk {
	c := s.file.upTo(header, 24).expect("FAHD", 2)
	e := s.entries(c.int(1), c.int(1))
	n, block := c.int(c.lengthSize), c.address()
	return func(i int) chunk {
		check(i < n, "number of a chunk")
		start, pages := block+uint64(6+c.offsetSize), e.pages(n)
		if block == undefined || pages > 0 && !e.written(start, i/e.perPage) {
			return absent
		}
		return e.read(start+uint64((pages+7)/8), i, pages > 0)
	}
}

// extensibleArray holds its first entries in the index block. The rest lie in data blocks, grouped in
// super blocks: number u has 2^⌊u/2⌋ data blocks of 2^⌈u/2⌉ × least entries. The index block points
// straight at the data blocks of the first few.
func (s *chunked) extensibleArray(header uint64) func(int) chunk {
	f := s.file
	c := f.upTo(header, 72).expect("EAHD", 2)
	entrySize, placeSize, inIndex, least, pointers := c.int(1), (c.int(1)+7)/8, c.int(1), c.int(1), c.int(1)
	check(least > 0 && pointers > 0, "extensible array")
	e := s.entries(entrySize, c.int(1))
	c.skip(6 * f.lengthSize)
	index, prefix := c.address(), uint64(6+f.offsetSize)
	pointer := func(list uint64, i int) uint64 {
		return f.at(list+uint64(i*f.offsetSize), uint64(f.offsetSize)).address()
	}
	return func(i int) chunk {
		if index == undefined {
			return absent
		}
		if i < inIndex {
			return e.read(index+prefix, i, false)
		}
		i -= inIndex
		u := bits.Len(uint(i/least+1)) - 1
		i -= (1<<u - 1) * least
		n := least << ((u + 1) / 2)
		list, pages := index+prefix+uint64(inIndex*entrySize), e.pages(n)
		if direct := 2 * (bits.Len(uint(pointers)) - 1); u < direct {
			for v := range u {
				list += uint64(f.offsetSize << (v / 2))
			}
		} else {
			super := pointer(list, 2*(pointers-1)+u-direct)
			bitmap := super + prefix + uint64(placeSize)
			if super == undefined || pages > 0 && !e.written(bitmap, i/e.perPage) {
				return absent
			}
			list = bitmap + uint64((pages+7)/8<<(u/2))
		}
		block := pointer(list, i/n)
		if block == undefined {
			return absent
		}
		return e.read(block+prefix+uint64(placeSize), i%n, pages > 0)
	}
}
