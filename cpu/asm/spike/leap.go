package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (w writer) leap() {
	w.begin("leap", "func(c *byte, eta []float32)")
	c, eta := w.Load(w.Param("c"), w.GP64()), w.base("eta")
	field := func(name string) operand.Mem {
		return operand.Mem{Symbol: operand.Symbol{Name: "course_" + name}, Base: c}
	}
	start, goals, levels, marks := w.word(field("start")), w.word(field("goals")), w.word(field("levels")), w.word(field("marks"))
	rows, stride := []reg.Register{w.word(field("tuning")), w.GP64(), w.GP64()}, w.size(field("stride"))
	w.LEAQ(at(rows[0], stride, 0), rows[1])
	w.LEAQ(at(rows[1], stride, 0), rows[2])
	var u []reg.VecVirtual
	for k := range rows {
		u = append(u, w.broadcast(field("input").Offset(4*k)))
	}
	decay, spread, clearance := w.broadcast(field("decay")), w.broadcast(field("spread")), w.broadcast(field("clearance"))
	i, end := w.zero(), w.size(field("start").Offset(8))
	w.loop("vector", i, end, w.bytes, func() {
		v, goal, level, first := w.load(at(start, i, 0)), w.vector(), w.load(at(levels, i, 0)), w.vector()
		w.VMULPS(at(rows[0], i, 0), u[0], goal)
		w.VFMADD231PS(at(rows[1], i, 0), u[1], goal)
		w.VFMADD231PS(at(rows[2], i, 0), u[2], goal)
		w.VFMADD231PS(v, decay, goal)
		w.VFMADD231PS(at(eta, i, 0), spread, goal)
		w.VMOVUPS(goal, at(goals, i, 0))
		w.VSUBPS(v, level, first)
		w.VSUBPS(goal, level, goal)
		w.VMULPS(first, goal, goal)
		safe := w.compare(level, v)
		w.ANDL(w.compare(goal, clearance), safe)
		w.NOTL(safe)
		if w.wide() {
			w.MOVW(safe.As16(), operand.Mem{Base: marks})
		} else {
			w.MOVB(safe.As8(), operand.Mem{Base: marks})
		}
		w.ADDQ(operand.U8(w.bytes/32), marks)
	})
	w.end()
}

func (w writer) bridge() {
	const steps = 2 * blockPairs
	w.begin("bridge", "func(noise, totals []float32, w *byte, width int)")
	noise, totals, weights := w.base("noise"), w.base("totals"), w.Load(w.Param("w"), w.GP64())
	i, end, width := w.zero(), w.size(w.length("totals")), w.size(w.Load(w.Param("width"), w.GP64()))
	w.loop("bundle", i, end, bundleBytes, func() {
		var rests []reg.VecVirtual
		for part := 0; part < bundleBytes; part += w.bytes {
			rests = append(rests, w.load(at(totals, i, part)))
		}
		row := w.word(noise)
		for k := range steps {
			weight := func(field int) reg.VecVirtual {
				return w.broadcast(operand.Mem{Base: weights, Disp: 4 * (field*steps + k)})
			}
			share, fresh, spent := weight(0), weight(1), weight(2)
			for j, rest := range rests {
				zeta, xi := w.load(at(row, i, j*w.bytes)), w.vector()
				w.VMULPS(fresh, zeta, xi)
				w.VFMADD231PS(share, rest, xi)
				w.VFNMADD231PS(spent, zeta, rest)
				w.VMOVUPS(xi, at(row, i, j*w.bytes))
			}
			w.ADDQ(width, row)
		}
	})
	w.end()
}
