package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const greater = operand.U8(0x1e) // the comparison that NaN fails

func (w writer) glide(name string, fuse, adapt bool) {
	w.begin(name, "func(c *byte, noise, stimulus []float32, limit int) (steps int, near bool)")
	c, noise, stimulus := w.Load(w.Param("c"), w.GP64()), w.base("noise"), w.base("stimulus")
	voltages, traces := w.word(field(c, "v")), w.word(field(c, "trace"))
	ends := [2]reg.Register{w.size(field(c, "firstI")), w.size(field(c, "v").Offset(8))}
	leak, scale := w.broadcast(field(c, "leak")), w.broadcast(field(c, "scale"))
	rows := []reg.Register{w.word(field(c, "drive"))}
	if fuse {
		rows = []reg.Register{w.word(field(c, "tuning")), w.GP64(), w.GP64()}
		stride := w.size(field(c, "drive").Offset(8))
		w.LEAQ(at(rows[0], stride, 0), rows[1])
		w.LEAQ(at(rows[1], stride, 0), rows[2])
	}
	steps := w.zero()

	w.Label("step")
	var u []reg.VecVirtual
	if fuse {
		input := w.broadcast(field(c, "input"))
		for k := range rows {
			u = append(u, w.broadcast(operand.Mem{Base: stimulus}.Idx(w.word(field(c, "columns").Offset(8*k)), 4)))
			w.VMULPS(input, u[k], u[k])
		}
		w.LEAQ(operand.Mem{Base: stimulus}.Idx(w.word(field(c, "features")), 4), stimulus)
	}
	i, near := w.zero(), w.zero()
	for y, end := range ends {
		group := func(name string) operand.Mem { return field(c, fmt.Sprintf("groups+%d*group__size+group_%s", y, name)) }
		var highest []reg.VecVirtual
		for range bundleBytes / w.bytes {
			highest = append(highest, w.broadcast(group("lowest")))
		}
		var adaptation, keep, floor reg.VecVirtual
		if adapt {
			adaptation, keep, floor = w.broadcast(group("adaptation")), w.broadcast(group("keep")), w.broadcast(group("floor"))
		}
		// Each operation goes through all vectors before the next, which would otherwise wait for it in the queue.
		advance := func(bundles int) {
			v := make([]reg.VecVirtual, bundles*len(highest))
			each := func(op func(v reg.VecVirtual, here func(reg.Register) operand.Mem)) {
				for k := range v {
					op(v[k], func(base reg.Register) operand.Mem { return at(base, i, k*w.bytes) })
				}
			}
			times := func(base reg.Register, factor reg.VecVirtual) {
				each(func(v reg.VecVirtual, here func(reg.Register) operand.Mem) { w.VMULPS(here(base), factor, v) })
			}
			plus := func(base reg.Register, factor reg.VecVirtual) {
				each(func(v reg.VecVirtual, here func(reg.Register) operand.Mem) { w.VFMADD231PS(here(base), factor, v) })
			}
			for k := range v {
				v[k] = w.vector()
			}
			switch {
			case y == 1:
				times(voltages, leak)
			case fuse:
				times(rows[0], u[0])
				plus(rows[1], u[1])
				plus(rows[2], u[2])
				plus(voltages, leak)
			default:
				each(func(v reg.VecVirtual, here func(reg.Register) operand.Mem) { w.VMOVUPS(here(rows[0]), v) })
				plus(voltages, leak)
			}
			plus(noise, scale)
			if adapt {
				each(func(v reg.VecVirtual, here func(reg.Register) operand.Mem) {
					r := w.load(here(traces))
					w.VFMADD231PS(r, adaptation, v)
					w.VFMADD213PS(floor, keep, r)
					w.VMOVUPS(r, here(traces))
				})
			}
			each(func(v reg.VecVirtual, here func(reg.Register) operand.Mem) { w.VMOVUPS(v, here(voltages)) })
			for k := range v {
				top := highest[k%len(highest)]
				w.VMAXPS(top, v[k], top) // in this order, a NaN is passed over
			}
		}
		name := []string{"excitatory", "inhibitory"}[y]
		if w.wide() {
			const bundles = 4
			last := w.GP64()
			w.LEAQ(operand.Mem{Base: end, Disp: -(bundles - 1) * bundleBytes}, last)
			w.loop(name+"Wide", i, last, bundles*bundleBytes, func() { advance(bundles) })
		}
		w.loop(name, i, end, bundleBytes, func() { advance(1) })
		for _, top := range highest[1:] {
			w.VMAXPS(top, highest[0], highest[0])
		}
		w.ORL(w.compare(highest[0], w.broadcast(group("lowest"))), near.As32())
	}
	w.ADDQ(ends[1], noise)
	w.INCQ(steps)
	w.TESTQ(near, near)
	w.JNE(operand.LabelRef("done"))
	w.CMPQ(steps, w.Load(w.Param("limit"), w.GP64()))
	w.JLT(operand.LabelRef("step"))

	w.Label("done")
	w.Store(steps, w.Return("steps"))
	w.TESTQ(near, near)
	w.SETNE(near.As8())
	w.Store(near.As8(), w.Return("near"))
	w.end()
}

// compare returns a bit for each lane in which v > bound.
func (w writer) compare(v reg.VecVirtual, bound operand.Op) reg.GPVirtual {
	bits := w.GP32()
	if w.wide() {
		mask := w.K()
		w.VCMPPS(greater, bound, v, mask)
		w.KMOVW(mask, bits)
	} else {
		w.VCMPPS(greater, bound, v, v)
		w.VMOVMSKPS(v, bits)
	}
	return bits
}

func (w writer) project() {
	w.begin("project", "func(c *byte, stimulus []float32)")
	c, stimulus := w.Load(w.Param("c"), w.GP64()), w.base("stimulus")
	drive, width := w.word(field(c, "drive")), w.size(field(c, "drive").Offset(8))
	features, input := w.size(field(c, "features")), w.broadcast(field(c, "input"))
	i := w.zero()
	w.loop("tile", i, width, tileBytes, func() {
		row, k := w.word(field(c, "tuning")), w.zero()
		w.ADDQ(i, row)
		sums := make([]reg.VecVirtual, tileBytes/w.bytes)
		for j := range sums {
			sums[j] = w.vector()
			w.VXORPS(input, input, sums[j])
		}
		w.loop("feature", k, features, 4, func() {
			u := w.broadcast(at(stimulus, k, 0))
			w.VMULPS(input, u, u)
			for j, sum := range sums {
				w.VFMADD231PS(operand.Mem{Base: row, Disp: j * w.bytes}, u, sum)
			}
			w.ADDQ(width, row)
		})
		for j, sum := range sums {
			w.VMOVUPS(sum, at(drive, i, j*w.bytes))
		}
	})
	w.end()
}

func (w writer) add(ramp operand.Mem) {
	w.begin("add", "func(v, row []float32, factor float32)")
	voltages, row, rest := w.base("v"), w.base("row"), w.length("row")
	factor := w.broadcast(w.Load(w.Param("factor"), w.XMM()))
	i, whole := w.zero(), w.word(rest)
	w.ANDQ(operand.I32(-w.bytes/4), whole)
	w.SHLQ(operand.U8(2), whole)
	finish := func(weights reg.VecVirtual) {
		w.VFMADD213PS(at(voltages, i, 0), factor, weights)
		w.VMOVUPS(weights, at(voltages, i, 0))
	}
	w.loop("vector", i, whole, w.bytes, func() { finish(w.load(at(row, i, 0))) })

	w.ANDQ(operand.I32(w.bytes/4-1), rest)
	w.JEQ(operand.LabelRef("done"))
	weights, bits := w.vector(), w.GP64()
	if w.wide() {
		mask := w.K()
		w.MOVQ(operand.I32(-1), bits)
		w.BZHIQ(rest, bits, bits)
		w.KMOVW(bits.As32(), mask)
		w.VMOVUPS_Z(at(row, i, 0), mask, weights)
	} else {
		w.LEAQ(ramp, bits)
		w.NEGQ(rest)
		w.VMASKMOVPS(at(row, i, 0), w.load(operand.Mem{Base: bits, Disp: 32}.Idx(rest, 4)), weights)
	}
	finish(weights)
	w.Label("done")
	w.end()
}

func (w writer) above() {
	w.begin("above", "func(masks []byte, v, thresholds []float32)")
	masks, voltages, thresholds := w.base("masks"), w.base("v"), w.base("thresholds")
	i, end := w.zero(), w.size(w.length("v"))
	w.loop("bundle", i, end, bundleBytes, func() {
		if w.wide() {
			mask := w.K()
			w.VCMPPS(greater, at(thresholds, i, 0), w.load(at(voltages, i, 0)), mask)
			w.KMOVW(mask, operand.Mem{Base: masks})
		} else {
			for part := range 2 {
				bits := w.compare(w.load(at(voltages, i, 32*part)), at(thresholds, i, 32*part))
				w.MOVB(bits.As8(), operand.Mem{Base: masks, Disp: part})
			}
		}
		w.ADDQ(operand.U8(2), masks)
	})
	w.end()
}
