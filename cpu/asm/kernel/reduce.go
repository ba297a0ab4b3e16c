package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels turn vectors into one float. They have only an AVX2 form, which AVX-512 uses too.

// largest compares the magnitudes as integers.
func (t target) largest() {
	t.begin("largest", "func(x []float32) float32")
	x, mask := base("x"), t.constantBits(math.MaxInt32)
	larger := func(a, b, out Op) { VPMAXUD(a, b, out) }
	t.reduce(length("x"), larger, func(in func(reg.Register) Mem, top reg.VecVirtual) {
		size := t.vector()
		VANDPS(in(x), mask, size)
		larger(size, top, top)
	})
}

// dot sums the products.
func (t target) dot() {
	t.begin("dot", "func(x, y []float32) float32")
	x, y := base("x"), base("y")
	t.reduce(length("x"), func(a, b, out Op) { VADDPS(a, b, out) }, func(in func(reg.Register) Mem, sum reg.VecVirtual) {
		VFMADD231PS(in(y), t.load(in(x)), sum)
	})
}

// reduce emits a loop over n > 0 floats, in which take folds each vector into one of two results that start at zero.
// It then merges all their lanes, and returns that from the kernel.
func (t target) reduce(n reg.Register, merge func(a, b, out Op), take func(in func(reg.Register) Mem, result reg.VecVirtual)) {
	results := [2]reg.VecVirtual{t.zero(), t.zero()}
	countUp("next", n, unit, func(i reg.Register) {
		for k, result := range results {
			take(func(slice reg.Register) Mem { return t.at(Mem{Base: slice, Index: i, Scale: 4}, k) }, result)
		}
	})

	// Merge the two vectors, then the halves, the pairs and the neighbours.
	total, other := results[0].AsX(), results[1].AsX()
	merge(results[1], results[0], results[0])
	VEXTRACTF128(U8(1), results[0], other)
	merge(other, total, total)
	for _, order := range []U8{0x4e, 0xb1} {
		VPSHUFD(order, total, other)
		merge(other, total, total)
	}
	VMOVSS(total, must(ReturnIndex(0).Resolve()).Addr)
	end()
}
