package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const atLeast = U8(0x1d) // a predicate of VCMPPS

// charge works on strips of eight vectors, whose sums stay in registers, and then on the units that are left.
func (t target) charge() {
	t.begin("charge", "func(cells []float32, stride int, rows []float32, starts []int, above []byte, constants *[3]float32)")
	v, apart, rows := base("cells"), stride("stride"), base("rows")
	starts, spikes, above, left := base("starts"), length("starts"), base("above"), length("above")
	mu, drive, fired := GP64(), GP64(), GP64()
	LEAQ(Mem{Base: v, Index: apart, Scale: 1}, mu)
	LEAQ(Mem{Base: mu, Index: apart, Scale: 1}, drive)
	LEAQ(Mem{Base: drive, Index: apart, Scale: 1}, fired)
	constants := t.fields("constants", 3)
	dt, lambda, q, floor := constants[0], constants[1], constants[2], t.zero()
	VSUBPS(q, floor, floor)
	bits, one := GP32(), t.vector()
	MOVL(U32(math.Float32bits(1)), bits)
	VMOVD(bits, one.AsX())
	VBROADCASTSS(one.AsX(), one)

	for _, vectors := range []int{8, unit / t.lanes} {
		label := func(name string) string { return fmt.Sprint(name, vectors) }
		bytes := vectors * t.lanes / 8
		Label(label("strip"))
		CMPQ(left, U8(bytes))
		JLT(LabelRef(label("done")))
		sums := make([]reg.VecVirtual, vectors)
		for i := range sums {
			sums[i] = t.zero()
		}
		spike, row := GP64(), GP64()
		XORQ(spike, spike)
		TESTQ(spikes, spikes)
		JZ(LabelRef(label("summed")))
		Label(label("spike"))
		MOVQ(Mem{Base: starts, Index: spike, Scale: 8}, row)
		for i, sum := range sums {
			weights := t.at(Mem{Base: rows, Index: row, Scale: 4}, i)
			VFMADD231PS(weights, one, sum) // a sum all the same, which spares the busy adders
			if t.masks() {
				PREFETCHT0(t.at(weights, vectors)) // the next strip's
			}
		}
		INCQ(spike)
		CMPQ(spike, spikes)
		JLT(LabelRef(label("spike")))

		Label(label("summed"))
		for i, r := range sums {
			in := func(vector reg.Register) Mem { return t.at(Mem{Base: vector}, i) }
			current, x := t.load(in(mu)), t.load(in(drive))
			VSUBPS(current, x, x)
			VMULPS(dt, x, x)
			VADDPS(x, current, current)
			VSUBPS(in(fired), r, r)
			VMULPS(q, r, r)
			VSUBPS(r, current, current)
			VMOVUPS(current, in(mu))
			VSUBPS(lambda, current, x)
			VMULPS(dt, x, x)
			VADDPS(in(v), x, x)
			VMAXPS(floor, x, x)
			VMOVUPS(x, in(v))
			t.mark(x, q, Mem{Base: above, Disp: i * t.lanes / 8})
		}
		for _, pointer := range []reg.Register{v, mu, drive, fired, rows} {
			ADDQ(U32(4*vectors*t.lanes), pointer)
		}
		ADDQ(U8(bytes), above)
		SUBQ(U8(bytes), left)
		JMP(LabelRef(label("strip")))
		Label(label("done"))
	}
	end()
}

// mark stores a bit for each lane of x that is at least bound. It may overwrite x.
func (t target) mark(x, bound reg.VecVirtual, to Mem) {
	if t.masks() {
		k := K()
		VCMPPS(atLeast, bound, x, k)
		KMOVW(k, to)
		return
	}
	found := GP32()
	VCMPPS(atLeast, bound, x, x)
	VMOVMSKPS(x, found)
	MOVB(found.As8(), to)
}
