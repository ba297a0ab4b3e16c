package main

import (
	"fmt"
	"math"
)

const (
	firstSum         vec = 8 // the 24 registers from here on hold sums
	neonCombineUnits     = 6
)

func writeNEON() {
	a := &arm{}
	a.tile()
	a.combine()
	a.mix()
	a.larger()
	a.above()
	a.step()
	a.fire()
	a.replay()
	a.write("../../internal/kernel/kernel_arm64.s", "../../internal/kernel/stubs_arm64.go")
}

func (a *arm) tile() {
	a.begin("tile")
	c, cRow, b, depth := a.base("c"), a.stride("cRow"), a.base("b"), a.integer("depth")
	left, aRow, aStep := []string{a.base("a")}, a.stride("aRow"), a.stride("aStep")
	for i := 1; i < tileRows; i++ {
		left = append(left, a.register())
		a.op("ADD %s, %s, %s", aRow, left[i-1], left[i])
	}
	a.zero(firstSum, 4*tileRows)
	a.op("CBZ %s, next", a.load("MOVBU", a.param("add")))
	row := a.base("c")
	for i := range vec(tileRows) {
		a.op("VLD1.P (%s)(%s), %s", row, cRow, (firstSum + 4*i).four())
	}
	a.repeat("next", depth, 1, func() {
		a.op("VLD1.P 64(%s), %s", b, vec(0).four())
		for i := range vec(tileRows) {
			a.op("VLD1R.P (%s)(%s), [%v]", left[i], aStep, 4+i%4)
			for j := range vec(4) {
				a.multiplyAdd(firstSum+4*i+j, 4+i%4, j)
			}
		}
	})
	for i := range vec(tileRows) {
		a.op("VST1.P %s, (%s)(%s)", (firstSum + 4*i).four(), c, cRow)
	}
	a.op("RET")
}

func (a *arm) combine() {
	const w vec = 4
	a.begin("combine")
	out, width, rows, rowBytes := a.base("sum"), a.length("sum"), a.base("rows"), a.stride("stride")
	index, count, weight, first, step, row := a.base("index"), a.length("index"), a.base("weight"), a.stride("first"), a.stride("step"), a.register()
	a.op("ADD %s, %s", first, index)
	a.op("ADD %s, %s", first, weight)
	for units := neonCombineUnits; units > 1; units-- {
		a.op("CMP $%d, %s", units*unit, width)
		a.op("BEQ width%d", units*unit)
	}
	for units := 1; units <= neonCombineUnits; units++ {
		a.label(fmt.Sprint("width", units*unit))
		a.zero(firstSum, 4*units)
		a.repeat(fmt.Sprint("next", units*unit), count, 1, func() {
			a.op("MOVW (%s), %s", index, row)
			a.op("ADD %s, %s", step, index)
			a.op("MADD %s, %s, %[3]s, %[3]s", rowBytes, rows, row)
			a.op("VLD1R.P (%s)(%s), [%v]", weight, step, w)
			for u := range vec(units) {
				a.op("VLD1.P 64(%s), %s", row, vec(0).four())
				for j := range vec(4) {
					a.multiplyAdd(firstSum+4*u+j, w, j)
				}
			}
		})
		for u := range vec(units) {
			a.op("VST1.P %s, 64(%s)", (firstSum + 4*u).four(), out)
		}
		a.op("RET")
	}
}

func (a *arm) mix() {
	const sum, term, keep, gain vec = 0, 4, 8, 9
	a.begin("mix")
	y, x := a.base("y"), a.base("x")
	a.scalar(keep, "keep")
	a.scalar(gain, "gain")
	a.repeat("next", a.length("y"), unit, func() {
		a.op("VLD1 (%s), %s", y, sum.four())
		a.op("VLD1.P 64(%s), %s", x, term.four())
		for j := range vec(4) {
			a.float("FMUL", sum+j, sum+j, keep)
			a.multiplyAdd(sum+j, term+j, gain)
		}
		a.op("VST1.P %s, 64(%s)", sum.four(), y)
	})
	a.op("RET")
}

func (a *arm) larger() {
	const first, second, mask vec = 0, 1, 2
	a.begin("larger")
	out, x, y := a.base("out"), a.base("x"), a.base("y")
	a.scalar(mask, "mask")
	a.repeat("next", a.length("out"), 4, func() {
		a.op("VLD1.P 16(%s), [%v]", x, first)
		a.op("VLD1.P 16(%s), [%v]", y, second)
		a.bitwise("VAND", first, first, mask)
		a.bitwise("VAND", second, second, mask)
		a.float("FMAX", first, first, second)
		a.op("VST1.P [%v], 16(%s)", first, out)
	})
	a.op("RET")
}

// shuffles returns, for each set of four lanes to drop, the bytes that move the other lanes to the front.
func shuffles() []uint32 {
	table := make([]uint32, 16*4)
	for drop := range 16 {
		n := 0
		for lane := range 4 {
			if drop>>lane&1 == 0 {
				table[4*drop+n] = 0x03020100 + 0x04040404*uint32(lane)
				n++
			}
		}
	}
	return table
}

func (a *arm) above() {
	const v, size, order, kept, bound, mask, marks, numbers, lanes vec = 0, 1, 2, 3, 4, 5, 6, 7, 8
	a.begin("above")
	index, value, x, table := a.base("index"), a.base("value"), a.base("x"), a.table("shuffles", shuffles()...)
	a.scalar(bound, "bound")
	a.scalar(mask, "mask")
	// Summed over the dropped lanes, the marks give the offset of their shuffle, and above it the bytes that they take.
	constants := a.table("lanes", 0x410, 0x420, 0x440, 0x480, 0, 1, 2, 3, 4, 4, 4, 4)
	a.op("VLD1 (%s), [%v, %v, %v]", constants, marks, numbers, lanes)
	written, sum, at := a.register(), a.register(), a.register()
	a.op("MOVD ZR, %s", written)
	a.repeat("next", a.length("x"), 4, func() {
		a.op("VLD1.P 16(%s), [%v]", x, v)
		a.bitwise("VAND", size, v, mask)
		a.float("FCMGE", size, bound, size)
		a.bitwise("VAND", size, size, marks)
		a.op("VADDV %v, V%d", size, size)
		a.op("VMOV V%d.S[0], %s", size, sum)
		a.op("AND $0xf0, %s, %s", sum, at)
		a.op("ADD %s, %s", table, at)
		a.op("VLD1 (%s), [%s]", at, order.bytes())
		for i, from := range []vec{v, numbers} {
			a.op("VTBL %s, [%s], %s", order.bytes(), from.bytes(), kept.bytes())
			a.op("ADD %s, %s, %s", written, []string{value, index}[i], at)
			a.op("VST1 [%v], (%s)", kept, at)
		}
		a.op("VADD %v, %[2]v, %[2]v", lanes, numbers)
		a.op("ADD $16, %s", written)
		a.op("SUB %s>>8, %s", sum, written)
	})
	a.op("LSR $2, %s", written)
	a.op("MOVD %s, %s", written, a.result())
	a.op("RET")
}

func (a *arm) step() {
	const potential, rate, mean, change, x, size, eta, lambda, slope, offset, mask vec = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
	a.begin("step")
	u, rates, trace, r, drive := a.base("u"), a.base("a"), a.base("trace"), a.base("r"), a.base("drive")
	a.fields(eta, "dynamics", 5)
	a.repeat("next", a.length("u"), 4, func() {
		a.op("VLD1 (%s), [%v]", u, potential)
		a.op("VLD1 (%s), [%v]", rates, rate)
		a.op("VLD1 (%s), [%v]", trace, mean)
		a.op("VLD1 (%s), [%v]", r, x)
		a.op("VLD1.P 16(%s), [%v]", drive, change)
		a.float("FSUB", change, change, potential)
		a.float("FSUB", x, rate, x)
		a.float("FADD", change, change, x)
		a.op("VST1.P [%v], 16(%s)", change, r)
		a.float("FSUB", x, rate, mean)
		a.multiplyAdd(mean, eta, x)
		a.op("VST1.P [%v], 16(%s)", mean, trace)
		a.multiplyAdd(potential, eta, change)
		a.op("VST1.P [%v], 16(%s)", potential, u)

		a.bitwise("VAND", size, potential, mask)
		a.bitwise("VEOR", x, potential, size) // the sign, if it counts
		a.float("FMUL", rate, size, slope)
		a.float("FSUB", rate, rate, offset)
		a.float("FMIN", rate, rate, size)
		a.bitwise("VORR", rate, rate, x)
		a.float("FCMGT", size, size, lambda)
		a.bitwise("VAND", rate, rate, size)
		a.op("VST1.P [%v], 16(%s)", rate, rates)
	})
	a.op("RET")
}

// fire takes a unit of cells at a time.
func (a *arm) fire() {
	const z, x, p, bias, marks, dt, keep, zero, one, two vec = 0, 4, 8, 12, 16, 20, 21, 22, 23, 24
	a.begin("fire")
	stride, rowBytes, log, ends := a.stride("stride"), a.stride("rowStride"), a.base("log"), a.base("ends")
	// The spikes of the step before are log[arriving:arrived], and those of this one go on to count.
	arriving, arrived, count, taken := a.register(), a.register(), a.register(), a.register()
	next, left, at, first := a.register(), a.register(), a.register(), a.register()
	a.op("MOVD ZR, %s", arriving)
	a.op("MOVW (%s), %s", ends, count)
	a.op("MOVD $1, %s", taken)
	a.fields(dt, "pace", 2)
	a.zero(zero, 1)
	for i, v := range []vec{one, two} {
		a.op("MOVD $%#x, %s", math.Float32bits(float32(i+1)), at)
		a.op("VDUP %s, %v", at, v)
	}
	var bits []uint32
	for lane := range unit {
		bits = append(bits, 1<<lane)
	}
	a.op("VLD1 (%s), %s", a.table("bits", bits...), marks.four())
	a.label("step")
	cells, rows := a.base("cells"), a.base("rows")
	a.op("MOVD %s, %s", count, arrived)
	a.op("MOVD ZR, %s", first)
	a.repeat("next", a.integer("width"), unit, func() {
		a.op("MOVD %s, %s", cells, at)
		for _, to := range []vec{p, z, bias} {
			a.op("VLD1.P (%s)(%s), %s", at, stride, to.four())
		}
		a.op("SUBS %s, %s, %s", arriving, arrived, left)
		a.op("BEQ arrived")
		a.op("ADD %s<<2, %s, %s", arriving, log, next)
		a.repeat("spike", left, 1, func() {
			a.op("MOVW.P 4(%s), %s", next, at)
			a.op("MADD %s, %s, %[3]s, %[3]s", rowBytes, rows, at)
			a.op("VLD1 (%s), %s", at, x.four())
			for j := range vec(4) {
				a.float("FSUB", z+j, z+j, x+j)
			}
		})
		a.label("arrived")
		for j := range vec(4) {
			z, x, p, bias := z+j, x+j, p+j, bias+j
			a.multiplyAdd(p, dt, z)
			a.multiplyAdd(bias, keep, z)
			a.float("FMAX", p, p, zero)
			a.float("FCMGE", x, p, two)
			a.bitwise("VAND", z, x, one)
			a.float("FSUB", p, p, z)
			a.float("FADD", z, bias, z)
			a.bitwise("VAND", x, x, marks+j)
		}
		a.op("ADD %s, %s, %s", stride, cells, at)
		a.op("VST1 %s, (%s)", z.four(), at)
		a.op("VST1.P %s, 64(%s)", p.four(), cells)
		for j := vec(1); j < 4; j++ {
			a.bitwise("VORR", x, x, x+j)
		}
		a.op("VADDV %v, V%d", x, x)
		a.op("VMOV V%d.S[0], %s", x, left)
		a.op("CBZ %s, listed", left)
		a.label("list")
		a.op("RBIT %s, %s", left, at)
		a.op("CLZ %s, %[1]s", at)
		a.op("ADD %s, %s", first, at)
		a.op("MOVW %s, (%s)(%s<<2)", at, log, count)
		a.op("ADD $1, %s", count)
		a.op("SUB $1, %s, %s", left, at)
		a.op("ANDS %s, %s", at, left)
		a.op("BNE list")
		a.label("listed")
		a.op("ADD $%d, %s", unit, first)
		a.op("ADD $64, %s", rows)
	})
	a.op("MOVD %s, %s", arrived, arriving)
	a.op("MOVW %s, (%s)(%s<<2)", count, ends, taken)
	a.op("ADD $1, %s", taken)
	a.op("MOVD %s, %s", must(a.param("limit").Resolve()).Addr.Asm(), at)
	a.op("CMP %s, %s", at, count)
	a.op("BGT full")
	a.op("CMP %s, %s", a.length("ends"), taken)
	a.op("BLT step")
	a.label("full")
	a.op("MOVD %s, %s", taken, a.result())
	a.op("RET")
}

func (a *arm) replay() {
	const (
		units                             = 3
		x, dt, keep, zero, seen, p, z vec = 0, 4, 5, 6, 7, 8, 8 + 4*units
	)
	a.begin("replay")
	from, stride, rows, starts, ends := a.base("from"), a.stride("stride"), a.base("rows"), a.base("starts"), a.base("ends")
	spike, last, at := a.register(), a.register(), a.register()
	a.fields(dt, "pace", 2)
	a.zero(zero, 2)
	move := func(cells, format string) { // which leaves cells at the biases
		for _, first := range []vec{p, z} {
			a.op("MOVD %s, %s", cells, at)
			for u := range vec(units) {
				a.op(format, at, (first + 4*u).four())
			}
			a.op("ADD %s, %s", stride, cells)
		}
	}
	// each loads the strip at at, a unit at a time.
	each := func(body func(x, p, z vec)) {
		for u := range vec(units) {
			a.op("VLD1.P 64(%s), %s", at, x.four())
			for j := range vec(4) {
				body(x+j, p+4*u+j, z+4*u+j)
			}
		}
	}
	move(from, "VLD1.P 64(%s), %s")
	a.op("MOVD ZR, %s", spike)
	a.repeat("step", a.length("ends"), 1, func() {
		a.op("MOVW.P 4(%s), %s", ends, last)
		a.op("CMP %s, %s", last, spike)
		a.op("BGE arrived")
		a.label("spike")
		a.op("MOVW (%s)(%s<<2), %s", starts, spike, at)
		a.op("ADD %s<<2, %s, %[1]s", at, rows)
		each(func(x, _, z vec) { a.float("FSUB", z, z, x) })
		a.op("ADD $1, %s", spike)
		a.op("CMP %s, %s", last, spike)
		a.op("BLT spike")
		a.label("arrived")
		a.op("MOVD %s, %s", from, at)
		each(func(bias, p, z vec) {
			a.multiplyAdd(p, dt, z)
			a.multiplyAdd(bias, keep, z)
			a.op("VMOV %s, %s", bias.bytes(), z.bytes())
			a.float("FMAX", p, p, zero)
			a.bitwise("VORR", seen, seen, p)
		})
	})
	move(a.base("to"), "VST1.P %[2]s, 64(%[1]s)")
	a.op("VSHL $1, %v, %[1]v", seen)
	a.op("VUSHR $31, %v, %[1]v", seen)
	a.op("VADDV %v, V%d", seen, seen)
	a.op("VMOV V%d.S[0], %s", seen, at)
	a.op("CMP $0, %s", at)
	a.op("CSET NE, %s", at)
	a.op("MOVB %s, %s", at, a.result())
	a.op("RET")
}
