package hdf5

import "math/bits"

// A fractalHeap holds the links or attributes of an object that has many. Its space is a table of blocks,
// `columns` to a row, whose size doubles with each row after the second. A block that is too large to
// hold objects directly is such a table itself.
type fractalHeap struct {
	*file
	columns, firstSize, directSize int
	placeSize, countSize           int // of the two fields of an object's ID
	root                           uint64
	rootIsTable                    bool
}

func (f *file) fractalHeap(address uint64) *fractalHeap {
	c := f.upTo(address, 160).expect("FRHP", 3)
	if c.int(2) != 0 {
		unsupported("with compressed groups")
	}
	c.skip(1)
	largest := c.int(4)
	c.skip(10*f.lengthSize + 2*f.offsetSize) // statistics and free space
	h := &fractalHeap{file: f, columns: c.int(2), firstSize: c.int(f.lengthSize), directSize: c.int(f.lengthSize)}
	check(h.columns > 0 && h.firstSize > 0 && h.firstSize <= h.directSize, "fractal heap")
	h.placeSize, h.countSize = (c.int(2)+7)/8, min(width(h.directSize-1), width(largest))
	c.skip(2)
	h.root, h.rootIsTable = c.address(), c.int(2) > 0
	return h
}

// object returns the object with an ID, or nil if it is a huge one, which lies outside the heap.
func (h *fractalHeap) object(id *cursor) *cursor {
	switch first := id.int(1); first >> 4 {
	case 1:
		return nil
	case 2: // a tiny object lies in its ID
		return id.sub(first&15 + 1)
	}
	place, size := id.int(h.placeSize), id.int(h.countSize)
	block := h.root
	for table := h.rootIsTable; table; {
		row := bits.Len(uint(place / (h.columns * h.firstSize)))
		blockSize := h.firstSize << max(row-1, 0)
		if row > 0 {
			place -= h.columns * blockSize
		}
		entry := 5 + h.offsetSize + h.placeSize + (row*h.columns+place/blockSize)*h.offsetSize
		h.at(block, 4).expect("FHIB", 0)
		block = h.at(block+uint64(entry), uint64(h.offsetSize)).address()
		place, table = place%blockSize, blockSize > h.directSize
	}
	h.at(block, 4).expect("FHDB", 0)
	return h.at(block+uint64(place), uint64(size))
}

// globalHeap returns the objects of one collection, where strings of variable length lie, by their index.
func (f *file) globalHeap(address uint64, left *budget) map[int][]byte {
	size := f.upTo(address, 16).expect("GCOL", 4).length()
	left.spend(size)
	c := f.at(address, size)
	c.skip(16)
	objects := map[int][]byte{}
	for len(c.rest) >= 16 {
		header := c.sub(16)
		index := header.sub(8).int(2)
		if index == 0 { // free space
			break
		}
		n := header.int(f.lengthSize)
		objects[index] = c.bytes(n)
		c.skip(min(-n&7, len(c.rest)))
	}
	return objects
}
