package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The places in noiseConstants.
const (
	logAt, cosAt, sinAt = 0, 6, 10

	magnitude = iota + 13
	signBit
	lowBit
	turn
	mantissa
	one
	shrink
)

// A strand is one vector of streams on its way through Stream.Pair.
type strand struct {
	state         [4]reg.VecVirtual
	home, out     int // offsets into the bundles and the rows
	a, t, p, r, x reg.VecVirtual
}

// fill draws for several vectors at once, instruction by instruction, as each is one long chain.
func (w writer) fill() {
	w.begin("fill", "func(out []float32, bundles []byte, n, pairs int)")
	out, bundle, left := w.base("out"), w.base("bundles"), w.length("bundles")
	width := w.word(left)
	w.SHLQ(operand.U8(6), width)
	table := w.word(operand.NewDataAddr(operand.Symbol{Name: "·noiseConstants"}, 0))
	counts, held := []int{1}, map[int]operand.Op{}
	if w.wide() {
		counts = []int{2, 1}
		for _, i := range []int{0, 1, 2, 3, 4, cosAt, cosAt + 1, cosAt + 2, sinAt, sinAt + 1, sinAt + 2, signBit, lowBit, turn} {
			held[i] = w.load(draw{table: table}.constant(i))
		}
	}
	for _, count := range counts {
		label := fmt.Sprintf("by%d", count)
		w.Label(label)
		w.CMPQ(left, operand.U8(count))
		w.JLT(operand.LabelRef(label + "Done"))
		d := draw{writer: w, table: table, held: held}
		for i := range count * bundleBytes / w.bytes {
			s := &strand{out: i * w.bytes, home: i*w.bytes/bundleBytes*4*bundleBytes + i*w.bytes%bundleBytes}
			for word := range s.state {
				s.state[word] = w.load(operand.Mem{Base: bundle, Disp: s.home + word*bundleBytes})
			}
			d.strands = append(d.strands, s)
		}
		row, pairs := w.word(out), w.Load(w.Param("pairs"), w.GP64())
		w.Label(label + "Pair")
		d.radius()
		d.angle(row, width)
		w.LEAQ(operand.Mem{Base: row}.Idx(width, 2), row)
		w.DECQ(pairs)
		w.JGT(operand.LabelRef(label + "Pair"))
		d.each(func(s *strand) {
			for word, v := range s.state {
				w.VMOVUPS(v, operand.Mem{Base: bundle, Disp: s.home + word*bundleBytes})
			}
		})
		w.ADDQ(operand.U32(count*4*bundleBytes), bundle)
		w.ADDQ(operand.U32(count*bundleBytes), out)
		w.SUBQ(operand.U8(count), left)
		w.JMP(operand.LabelRef(label))
		w.Label(label + "Done")
	}
	w.end()
}

// A draw emits each step of Stream.Pair for all of its strands.
type draw struct {
	writer
	table   reg.Register       // noiseConstants
	held    map[int]operand.Op // those of them that stay in registers
	strands []*strand
}

func (d draw) each(step func(*strand)) {
	for _, s := range d.strands {
		step(s)
	}
}

func (d draw) constant(i int) operand.Op {
	if c, ok := d.held[i]; ok {
		return c
	}
	return operand.Mem{Base: d.table, Disp: bundleBytes * i}
}

// with is each for a step that needs a constant.
func (d draw) with(i int, step func(*strand, operand.Op)) {
	d.each(func(s *strand) { step(s, d.constant(i)) })
}

// word emits Stream.word.
func (d draw) word(s *strand) reg.VecVirtual {
	a, b, c, e := s.state[0], s.state[1], s.state[2], s.state[3]
	word, shifted := d.vector(), d.vector()
	d.VPADDD(a, e, word)
	d.VPSLLD(operand.U8(9), b, shifted)
	if d.wide() {
		const xor3 = operand.U8(0x96)
		d.VPXORD(b, e, e)
		d.VPTERNLOGD(xor3, a, c, b)
		d.VPTERNLOGD(xor3, a, shifted, c)
		d.VPXORD(e, a, a)
		d.VPROLD(operand.U8(11), e, e)
		return word
	}
	d.VPXOR(a, c, c)
	d.VPXOR(b, e, e)
	d.VPXOR(c, b, b)
	d.VPXOR(e, a, a)
	d.VPXOR(shifted, c, c)
	d.VPSLLD(operand.U8(11), e, shifted)
	d.VPSRLD(operand.U8(21), e, e)
	d.VPOR(shifted, e, e)
	return word
}

// polynomial sets p from the coefficients at first … last, with t as its variable.
func (d draw) polynomial(first, last int) {
	d.each(func(s *strand) { s.p = d.load(d.constant(last)) })
	for i := last - 1; i >= first; i-- {
		d.with(i, func(s *strand, c operand.Op) { d.VFMADD213PS(c, s.t, s.p) })
	}
}

// split sets r and t to the exponent and the mantissa of the word, made odd.
func (d draw) split() {
	d.with(lowBit, func(s *strand, c operand.Op) {
		s.r, s.t = d.vector(), d.vector()
		d.VORPS(c, s.a, s.t)
		d.VCVTDQ2PS(s.t, s.t)
	})
	d.each(func(s *strand) {
		if d.wide() {
			d.VGETEXPPS(s.t, s.r)
			d.VGETMANTPS(operand.U8(4), s.t, s.t) // positive, and in [1, 2)
			return
		}
		d.VPAND(d.constant(magnitude), s.t, s.r)
		d.VPSUBD(d.constant(one), s.r, s.r)
		d.VPSRLD(operand.U8(23), s.r, s.r)
		d.VCVTDQ2PS(s.r, s.r)
		d.VPAND(d.constant(mantissa), s.t, s.t)
		d.VPOR(d.constant(one), s.t, s.t)
	})
}

func (d draw) radius() {
	d.each(func(s *strand) { s.a = d.word(s) })
	d.split()
	first, held := d.held[logAt]
	if !held {
		first = d.load(d.constant(logAt))
	}
	d.each(func(s *strand) { d.VSUBPS(s.r, first, s.r) })
	d.polynomial(logAt+1, cosAt-1)
	d.each(func(s *strand) { d.VFMADD231PS(s.p, s.t, s.r) })
	d.each(func(s *strand) { d.VSQRTPS(s.r, s.r) })
}

func (d draw) angle(row, width reg.Register) {
	d.with(turn, func(s *strand, c operand.Op) {
		s.x = d.vector()
		d.VPMULLD(c, s.a, s.x)
	})
	d.with(signBit, func(s *strand, c operand.Op) {
		if d.wide() {
			d.VPTERNLOGD(operand.U8(0xf8), c, s.a, s.r) // r | a&c
		} else {
			d.VPAND(c, s.a, s.a)
			d.VPOR(s.a, s.r, s.r)
		}
	})
	d.each(func(s *strand) { d.VCVTDQ2PS(s.x, s.x) })
	d.with(shrink, func(s *strand, c operand.Op) { d.VPSUBUSW(c, s.x, s.x) }) // ×2⁻³¹, sparing the busy multipliers
	d.each(func(s *strand) {
		s.t = d.vector()
		d.VMULPS(s.x, s.x, s.t)
	})
	d.polynomial(cosAt, sinAt-1)
	d.each(func(s *strand) {
		d.VMULPS(s.r, s.p, s.p)
		d.VMOVUPS(s.p, operand.Mem{Base: row, Disp: s.out})
	})
	d.polynomial(sinAt, magnitude-1)
	d.each(func(s *strand) {
		d.VMULPS(s.r, s.x, s.x)
		d.VMULPS(s.x, s.p, s.p)
		d.VMOVUPS(s.p, at(row, width, s.out))
	})
}

// newRamp declares eight words of ones and eight of zeros, from which AVX2 takes the mask of a tail.
func newRamp(ctx *build.Context) operand.Mem {
	ramp := ctx.StaticGlobal("ramp")
	ctx.DataAttributes(attr.RODATA | attr.NOPTR)
	for _, word := range []operand.U64{1<<64 - 1, 0} {
		for range 4 {
			ctx.AppendDatum(word)
		}
	}
	return ramp
}
