package hdf5

import "math/bits"

// walkTree1 visits the keys and children at the lowest level of a version 1 B-tree.
func (f *file) walkTree1(root uint64, keySize int, visit func(key *cursor, child uint64)) {
	left := budget(f.size())
	var walk func(node uint64, above int)
	walk = func(node uint64, above int) {
		c := f.at(node, 8).expect("TREE", 1)
		level, size := c.int(1), uint64(c.int(2)*(keySize+f.offsetSize))
		check(level < above, "level of a B-tree")
		left.spend(size)
		for c = f.at(node+uint64(8+2*f.offsetSize), size); len(c.rest) > 0; {
			if key, child := c.sub(keySize), c.address(); level == 0 {
				visit(key, child)
			} else {
				walk(child, level)
			}
		}
	}
	walk(root, 256)
}

// width returns the bytes that a field takes which can hold up to n.
func width(n int) int { return (max(bits.Len(uint(n)), 1) + 7) / 8 }

// walkTree2 visits the records of a version 2 B-tree, in no special order.
func (f *file) walkTree2(header uint64, visit func(record *cursor)) {
	const overhead = 10 // of a node: signature, version, type and checksum
	c := f.upTo(header, 32).expect("BTHD", 2)
	nodeSize, recordSize, depth := c.int(4), c.int(2), c.int(2)
	check(recordSize > 0 && nodeSize > overhead && depth < 32, "B-tree header")
	c.skip(2)
	root, records := c.address(), c.int(2)

	// A pointer to a child holds its address, its records, and all the records below it. The widths of
	// the counts are not stored: they follow from the most that a child at that depth could hold.
	most := (nodeSize - overhead) / recordSize
	countSize, totalSize := width(most), 0
	pointerSize := make([]int, depth+1)
	for d := 1; d <= depth; d++ {
		pointerSize[d] = f.offsetSize + countSize + totalSize
		here := (nodeSize - overhead - pointerSize[d]) / (recordSize + pointerSize[d])
		most = (here+1)*most + here
		totalSize = width(most)
	}

	left := budget(f.size())
	var walk func(node uint64, records, depth int)
	walk = func(node uint64, records, depth int) {
		size := uint64(6 + records*recordSize + (records+1)*pointerSize[depth])
		left.spend(size)
		c := f.at(node, size).expect([]string{"BTLF", "BTIN"}[min(depth, 1)], 2)
		for range records {
			visit(c.sub(recordSize))
		}
		for len(c.rest) > 0 {
			pointer := c.sub(pointerSize[depth])
			walk(pointer.address(), pointer.int(countSize), depth-1)
		}
	}
	if root != undefined {
		walk(root, records, depth)
	}
}
