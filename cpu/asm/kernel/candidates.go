package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels find the cells that may be active, and move them between whole vectors and short lists.
// kernel.Integer says what each one does.

// maxTerms is kernel.MaxTerms.
const maxTerms = 5

// A packer moves the lanes of a vector that pass a comparison to its front.
type packer struct {
	target
	table reg.Register // of setBits, on AVX2
}

func (t target) newPacker() packer {
	if t.masks() {
		return packer{target: t}
	}
	return packer{t, setBits()}
}

// pack compares size with bound, and packs the vectors alike, each into a new one. It returns a bit for each lane
// that passed.
func (p packer) pack(predicate U8, bound, size reg.VecVirtual, vectors ...reg.VecVirtual) (passed reg.GPVirtual, packed []reg.VecVirtual) {
	passed = GP64()
	k, order := K(), p.vector()
	if p.masks() {
		VCMPPS(predicate, bound, size, k)
		KMOVW(k, passed.As32())
	} else {
		VCMPPS(predicate, bound, size, order)
		VMOVMSKPS(order, passed.As32())
		VPMOVZXBD(Mem{Base: p.table, Index: passed, Scale: 8}, order)
	}
	for _, v := range vectors {
		out := p.vector()
		if p.masks() {
			VMOVAPS(v, out) // to merge into itself, as zeroing waits for the old value on some processors
			VCOMPRESSPS(out, k, out)
		} else {
			VPERMPS(v, order, out)
		}
		packed = append(packed, out)
	}
	return passed, packed
}

// appendPacked stores whole vectors at the ends of two lists, and adds the lanes that passed to their count. The next
// store overwrites the other lanes.
func appendPacked(passed reg.GPVirtual, packed []reg.VecVirtual, index, value, count reg.Register) {
	VMOVUPS(packed[0], Mem{Base: index, Index: count, Scale: 4})
	VMOVUPS(packed[1], Mem{Base: value, Index: count, Scale: 4})
	POPCNTL(passed.As32(), passed.As32())
	ADDQ(passed, count)
}

// softThreshold returns u less its value clamped to the bounds. A NaN passes through.
func (t target) softThreshold(u Mem, low, high Op) reg.VecVirtual {
	potential, clamped := t.load(u), t.vector()
	VMINPS(high, potential, clamped)
	VMAXPS(low, clamped, clamped)
	VSUBPS(clamped, potential, potential)
	return potential
}

func (t target) shrink() {
	t.begin("shrink", "func(a, u []float32, low, high float32)")
	a, u, low, high := base("a"), base("u"), t.scalar("low"), t.scalar("high")
	t.each(length("a"), func(in func(reg.Register) Mem) { VMOVUPS(t.softThreshold(in(u), low, high), in(a)) })
	end()
}

// endList stores a unit of zeros after the values of a list, and makes its length the result of the kernel.
func (t target) endList(value, count reg.Register) {
	zero := t.zero()
	for v := range unit / t.lanes {
		VMOVUPS(zero, t.at(Mem{Base: value, Index: count, Scale: 4}, v))
	}
	Store(count, ReturnIndex(0))
}

func (t target) listActive() {
	const notEqual = U8(0x04)
	t.begin("listActive", "func(index *int32, value *float32, cells *int32, u []float32, low, high float32) int")
	index, value, cells, u := integer("index"), integer("value"), integer("cells"), base("u")
	low, high := t.scalar("low"), t.scalar("high")
	packer, zero, count := t.newPacker(), t.zero(), GP64()
	XORQ(count, count)
	t.each(length("u"), func(in func(reg.Register) Mem) {
		a := t.softThreshold(in(u), low, high)
		passed, packed := packer.pack(notEqual, zero, a, t.load(in(cells)), a)
		appendPacked(passed, packed, index, value, count)
	})
	t.endList(value, count)
	end()
}

// scatterAdd has only an AVX2 form, which AVX-512 uses too.
func (t target) scatterAdd() {
	const unrolled = 4
	t.begin("scatterAdd", "func(x *float32, index []int32, value *float32, gain float32)")
	x, index, value, count, gain := integer("x"), base("index"), integer("value"), length("index"), Load(Param("gain"), XMM())
	countUp("next", count, unrolled, func(i reg.Register) {
		for k := range unrolled {
			entry, sum := GP64(), XMM()
			MOVL(Mem{Base: index, Index: i, Scale: 4, Disp: 4 * k}, entry.As32())
			VMOVSS(Mem{Base: x, Index: entry, Scale: 4}, sum)
			VFMADD231SS(Mem{Base: value, Index: i, Scale: 4, Disp: 4 * k}, gain, sum)
			VMOVSS(sum, Mem{Base: x, Index: entry, Scale: 4})
		}
	})
	RET()
}

// The fields of kernel.Bound, by their number.
const (
	boundGain = iota
	boundSlackWeight
	boundLevel
	boundMask
	boundWeights
)

// screen has a loop for each number of terms, so that their weights stay in registers.
func (t target) screen() {
	t.begin("screen", "func(index *int32, value *float32, x []float32, slack, terms *float32, stride, count int, bound *[9]uint32) int")
	variants("terms", integer("count"), 0, maxTerms, 1, func(terms int, label func(string) string) {
		bound := t.fields("bound", boundWeights+terms)
		numbers, lanes := t.laneNumbers()
		packer, index, value, count := t.newPacker(), integer("index"), integer("value"), GP64()
		XORQ(count, count)
		x, slack, rows := base("x"), integer("slack"), rowAddresses(integer("terms"), stride("stride"), terms)
		countUp(label("next"), length("x"), t.lanes, func(at reg.Register) {
			in := func(slice reg.Register) Mem { return Mem{Base: slice, Index: at, Scale: 4} }
			v, size := t.vector(), t.vector()
			VMULPS(in(x), bound[boundGain], v)
			VMOVAPS(v, size)
			for i, row := range rows {
				VFMADD231PS(in(row), bound[boundWeights+i], size)
			}
			VANDPS(bound[boundMask], size, size)
			VFMADD231PS(in(slack), bound[boundSlackWeight], size)
			passed, packed := packer.pack(notAtMost, bound[boundLevel], size, numbers, v)
			appendPacked(passed, packed, index, value, count)
			VPADDD(lanes, numbers, numbers)
		})
		t.endList(value, count)
	})
}

// rowAddresses returns the addresses of n rows, and spends the register of the first.
func rowAddresses(first, rowBytes reg.Register, n int) []reg.Register {
	rows := make([]reg.Register, n)
	for i := range rows {
		rows[i] = GP64()
		MOVQ(first, rows[i])
		ADDQ(rowBytes, first)
	}
	return rows
}

// project has a loop for each number of rows. It keeps two sums for each, so that the additions overlap.
func (t target) project() {
	t.begin("project", "func(dots *[8]float32, x []float32, rows *float32, stride, count int)")
	variants("rows", integer("count"), 0, maxTerms, 1, func(count int, label func(string) string) {
		// The first of the rows is x itself.
		rows := append([]reg.Register{base("x")}, rowAddresses(integer("rows"), stride("stride"), count)...)
		var sums [2][]reg.VecVirtual
		for range rows {
			sums[0], sums[1] = append(sums[0], t.zero()), append(sums[1], t.zero())
		}
		countUp(label("next"), length("x"), 2*t.lanes, func(i reg.Register) {
			for half := range sums {
				x := t.load(t.at(Mem{Base: rows[0], Index: i, Scale: 4}, half))
				for k, row := range rows {
					VFMADD231PS(t.at(Mem{Base: row, Index: i, Scale: 4}, half), x, sums[half][k])
				}
			}
		})
		for k, sum := range sums[0] {
			VADDPS(sums[1][k], sum, sum)
		}
		totals := append(sums[0], slices.Repeat([]reg.VecVirtual{t.zero()}, 8-len(rows))...)
		VMOVUPS(t.sumLanes(totals, VADDPS).AsY(), Mem{Base: integer("dots")})
	})
}
