package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPS.
const (
	notAtMost = U8(0x16) // true for NaN
	greater   = U8(0x1e)
)

// tables holds the read-only tables that have been written, by name.
var tables = map[string]Mem{}

// table returns a read-only table, which fill writes on first use.
func table(name string, fill func()) Mem {
	if _, written := tables[name]; !written {
		tables[name] = GLOBL(name, RODATA|NOPTR)
		fill()
	}
	return tables[name]
}

// byteTable returns the address of a table with eight bytes for each value of a byte.
func byteTable(name string, row func(mask int) uint64) reg.Register {
	address := GP64()
	LEAQ(table(name, func() {
		for mask := range 256 {
			DATA(8*mask, U64(row(mask)))
		}
	}), address)
	return address
}

// laneNumbers returns the integers 0, 1, 2, ... in the lanes of a vector, and their count in each lane of another.
func (t target) laneNumbers() (numbers, count reg.VecVirtual) {
	integers := table("laneNumbers"+t.name, func() {
		for i := range t.lanes + 1 {
			DATA(4*i, U32(i))
		}
	})
	return t.load(integers), t.broadcast(integers.Offset(4 * t.lanes))
}

// setBits returns a table of the positions of the set bits of each byte, since AVX2 cannot compress a vector.
func setBits() reg.Register {
	return byteTable("setBits", func(mask int) (positions uint64) {
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 == 1 {
				positions = positions<<8 | uint64(bit)
			}
		}
		return positions
	})
}

// extract builds each vector of the result from the run of source vectors that its columns span, with one
// masked permutation for each. That beats both a hardware gather and unaligned compressed stores.
func (t target) extract() {
	const height = 6
	t.begin("extract", "func(to []float32, toRow int, from []float32, starts *[6]int, cols []int32)")
	// Find the address of each row.
	starts, from := integer("starts"), base("from")
	var rows [height]reg.Register
	for i := range rows {
		rows[i] = GP64()
		MOVQ(Mem{Base: starts, Disp: 8 * i}, rows[i])
		LEAQ(Mem{Base: from, Index: rows[i], Scale: 4}, rows[i])
	}
	to, toRow, cols, left := base("to"), stride("toRow"), base("cols"), length("cols")
	lanes, source := t.constantBits(uint32(t.lanes)), GP64()

	// For each vector of columns, start at the source vector that holds the first of them.
	Label("next")
	order, home, current := t.load(Mem{Base: cols}), t.vector(), t.vector()
	shift := U8(bits.TrailingZeros(uint(t.lanes)))
	VPSRLD(shift, order, home)
	VPSLLD(shift, home, home) // where the vector of each column starts
	VPBROADCASTD(home.AsX(), current)
	VMOVD(home.AsX(), source.As32())
	var out [height]reg.VecVirtual
	for i := range out {
		out[i] = t.zero()
	}
	// Take from the current source vector the lanes that lie in it, until the last column is passed.
	Label("source")
	if t.masks() {
		k := K()
		VPCMPEQD(current, home, k)
		for i, row := range rows {
			VPERMPS(Mem{Base: row, Index: source, Scale: 4}, order, k, out[i])
		}
	} else {
		mask, moved := t.vector(), t.vector()
		VPCMPEQD(current, home, mask)
		for i, row := range rows {
			VPERMPS(Mem{Base: row, Index: source, Scale: 4}, order, moved)
			VBLENDVPS(mask, moved, out[i], out[i])
		}
	}
	VPADDD(lanes, current, current)
	ADDL(U8(t.lanes), source.As32())
	CMPL(source.As32(), Mem{Base: cols, Disp: 4 * (t.lanes - 1)})
	JLE(LabelRef("source"))

	// Store the vector of each row.
	at := GP64()
	MOVQ(to, at)
	for _, v := range out {
		VMOVUPS(v, Mem{Base: at})
		ADDQ(toRow, at)
	}
	ADDQ(U8(4*t.lanes), to)
	ADDQ(U8(4*t.lanes), cols)
	SUBQ(U8(t.lanes), left)
	JNZ(LabelRef("next"))
	end()
}

// gather moves single floats, as the gather instructions are slower than that on many processors. Every target uses this form.
func (t target) gather() {
	const unrolled = 4
	t.begin("gather", "func(to, from []float32, index []int32)")
	to, from, index, left := base("to"), base("from"), base("index"), length("index")
	for _, count := range []int{unrolled, 1} {
		loop, done := fmt.Sprint("next", count), fmt.Sprint("done", count)
		Label(loop)
		CMPQ(left, U8(count))
		JLT(LabelRef(done))
		for i := range count {
			value := GP64()
			MOVL(Mem{Base: index, Disp: 4 * i}, value.As32())
			MOVL(Mem{Base: from, Index: value, Scale: 4}, value.As32())
			MOVL(value.As32(), Mem{Base: to, Disp: 4 * i})
		}
		ADDQ(U8(4*count), index)
		ADDQ(U8(4*count), to)
		SUBQ(U8(count), left)
		JMP(LabelRef(loop))
		Label(done)
	}
	RET()
}

// larger relies on VMAXPS, which passes a NaN in y through.
func (t target) larger() {
	t.begin("larger", "func(out, x, y []float32, mask uint32)")
	out, x, y, mask := base("out"), base("x"), base("y"), t.scalar("mask")
	t.each(length("out"), func(in func(reg.Register) Mem) {
		first, second := t.vector(), t.vector()
		VANDPS(in(x), mask, first)
		VANDPS(in(y), mask, second)
		VMAXPS(second, first, first)
		VMOVUPS(first, in(out))
	})
	end()
}

// above packs the chosen lanes of each vector to its front and stores the whole vector, so it needs no branch.
func (t target) above() {
	t.begin("above", "func(index []int32, value, x []float32, bound float32, mask uint32) int")
	index, value, x := base("index"), base("value"), base("x")
	bound, mask := t.scalar("bound"), t.scalar("mask")
	numbers, lanes := t.laneNumbers()
	packer, count := t.newPacker(), GP64()
	XORQ(count, count)
	t.each(length("x"), func(in func(reg.Register) Mem) {
		v, size := t.load(in(x)), t.vector()
		VANDPS(mask, v, size)
		passed, packed := packer.pack(notAtMost, bound, size, numbers, v)
		appendPacked(passed, packed, index, value, count)
		VPADDD(lanes, numbers, numbers)
	})
	Store(count, ReturnIndex(0))
	end()
}

// step takes one Euler step of LCA on a vector of cells at a time.
func (t target) step() {
	t.begin("step", "func(u, a, trace, r, drive []float32, dynamics *[5]uint32)")
	u, a, trace, r, drive := base("u"), base("a"), base("trace"), base("r"), base("drive")
	d := t.fields("dynamics", 5)
	eta, lambda, slope, offset, mask := d[0], d[1], d[2], d[3], d[4]
	t.each(length("u"), func(in func(reg.Register) Mem) {
		potential, rate, mean, change, x := t.load(in(u)), t.load(in(a)), t.load(in(trace)), t.load(in(drive)), t.vector()
		// r = (drive − u) + (a − r)
		VSUBPS(potential, change, change)
		VSUBPS(in(r), rate, x)
		VADDPS(x, change, change)
		VMOVUPS(change, in(r))
		// trace += η (a − trace)
		VSUBPS(mean, rate, x)
		VFMADD231PS(x, eta, mean)
		VMOVUPS(mean, in(trace))
		// u += η r
		VFMADD231PS(change, eta, potential)
		VMOVUPS(potential, in(u))

		// a = min(slope·|u| − offset, |u|) with the sign of u where |u| > λ, and 0 elsewhere
		size := t.vector()
		VANDPS(mask, potential, size)
		VXORPS(size, potential, x) // the sign, if it counts
		VMOVAPS(offset, rate)
		VFMSUB231PS(size, slope, rate)
		VMINPS(size, rate, rate)
		if t.masks() {
			k := K()
			VCMPPS(greater, lambda, size, k)
			VORPS_Z(x, rate, k, rate)
		} else {
			VORPS(x, rate, rate)
			VCMPPS(greater, lambda, size, size)
			VANDPS(size, rate, rate)
		}
		VMOVUPS(rate, in(a))
	})
	end()
}
