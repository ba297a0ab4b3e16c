package main

import (
	"slices"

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

const (
	blockPairs   = 8  // half of noiseRows
	blockBundles = 4  // that are drawn in one run of code
	pace         = 10 // the cycles that AVX-512 takes for a pair
)

// A strand is one vector of streams.
type strand struct {
	state     [4]reg.VecVirtual
	home, out int // offsets into the bundles and the rows
}

// fill emits a trial.Filler. A pair is one chain of some 60 cycles, so several must be under way at once.
func (w writer) fill() {
	w.begin("fill", "func(out []float32, bundles []byte, n, pairs int)")
	d := &draw{writer: w, out: w.base("out"), bundle: w.base("bundles"), left: w.length("bundles")}
	d.width = w.word(d.left)
	w.SHLQ(operand.U8(6), d.width)
	d.table = w.word(operand.NewDataAddr(operand.Symbol{Name: "·noiseConstants"}, 0))
	if w.wide() {
		w.CMPQ(w.Load(w.Param("pairs"), w.GP64()), operand.U8(blockPairs))
		w.JNE(operand.LabelRef("single"))
		d.each("block", blockBundles, d.block)
		d.each("rest", 1, d.block)
	}
	d.each("single", 1, d.single)
	w.end()
}

// A draw emits Stream.Pair. It collects the instructions of several pairs, and emits them in the order in which
// their inputs will be ready: left to itself, the processor fills its queues with some that are not.
type draw struct {
	writer
	out, bundle, left reg.Register
	width             reg.Register // of a row
	table             reg.Register // noiseConstants
	pending           []instruction
}

type instruction struct {
	cycle int
	emit  func()
}

// then plans an instruction for a cycle, and moves that on to when its result is ready.
func (d *draw) then(cycle *int, latency int, emit func()) {
	d.pending = append(d.pending, instruction{*cycle, emit})
	*cycle += latency
}

func (d *draw) flush() {
	slices.SortStableFunc(d.pending, func(a, b instruction) int { return a.cycle - b.cycle })
	for _, i := range d.pending {
		i.emit()
	}
	d.pending = nil
}

// each emits a loop that takes some bundles at a time, for as long as there are that many.
func (d *draw) each(label string, bundles int, body func([]*strand)) {
	d.Label(label)
	d.CMPQ(d.left, operand.U8(bundles))
	d.JLT(operand.LabelRef(label + "Done"))
	var strands []*strand
	for at := 0; at < bundles*bundleBytes; at += d.bytes {
		strands = append(strands, &strand{out: at, home: at/bundleBytes*4*bundleBytes + at%bundleBytes})
	}
	body(strands)
	d.ADDQ(operand.U32(bundles*4*bundleBytes), d.bundle)
	d.ADDQ(operand.U32(bundles*bundleBytes), d.out)
	d.SUBQ(operand.U8(bundles), d.left)
	d.JMP(operand.LabelRef(label))
	d.Label(label + "Done")
}

// block draws blockPairs pairs for one strand after the other, and starts each pair long before the last has ended.
func (d *draw) block(strands []*strand) {
	rows := []reg.Register{d.out}
	for i := range blockPairs - 1 {
		rows = append(rows, d.GP64())
		d.LEAQ(operand.Mem{Base: rows[i]}.Idx(d.width, 2), rows[i+1])
	}
	cycle := 0
	for _, s := range strands {
		d.then(&cycle, 0, func() { d.fetch(s) })
		for _, row := range rows {
			d.pair(s, row, cycle)
			cycle += pace
		}
		d.pending = append(d.pending, instruction{cycle - pace, func() { d.keep(s) }})
	}
	d.flush()
}

// single draws any number of pairs for the strands of one bundle, side by side.
func (d *draw) single(strands []*strand) {
	for _, s := range strands {
		d.fetch(s)
	}
	row, pairs := d.word(d.out), d.Load(d.Param("pairs"), d.GP64())
	d.Label("pair")
	for _, s := range strands {
		d.pair(s, row, 0)
	}
	d.flush()
	d.LEAQ(operand.Mem{Base: row}.Idx(d.width, 2), row)
	d.DECQ(pairs)
	d.JGT(operand.LabelRef("pair"))
	for _, s := range strands {
		d.keep(s)
	}
}

func (d *draw) fetch(s *strand) {
	for i := range s.state {
		s.state[i] = d.load(operand.Mem{Base: d.bundle, Disp: s.home + i*bundleBytes})
	}
}

func (d *draw) keep(s *strand) {
	for i, v := range s.state {
		d.VMOVUPS(v, operand.Mem{Base: d.bundle, Disp: s.home + i*bundleBytes})
	}
}

func (d *draw) constant(i int) operand.Mem { return operand.Mem{Base: d.table, Disp: bundleBytes * i} }

// next emits Stream.word.
func (d *draw) next(s *strand, word reg.VecVirtual) {
	a, b, c, e := s.state[0], s.state[1], s.state[2], s.state[3]
	shifted := d.vector()
	d.VPADDD(a, e, word)
	d.VPSLLD(operand.U8(9), b, shifted)
	if d.wide() {
		const xor3 = operand.U8(0x96)
		d.VPXORD(b, e, e)
		d.VPTERNLOGD(xor3, a, c, b)
		d.VPTERNLOGD(xor3, a, shifted, c)
		d.VPXORD(e, a, a)
		d.VPROLD(operand.U8(11), e, e)
		return
	}
	d.VPXOR(a, c, c)
	d.VPXOR(b, e, e)
	d.VPXOR(c, b, b)
	d.VPXOR(e, a, a)
	d.VPXOR(shifted, c, c)
	d.VPSLLD(operand.U8(11), e, shifted)
	d.VPSRLD(operand.U8(21), e, e)
	d.VPOR(shifted, e, e)
}

// polynomial plans the one with the coefficients at first … last.
func (d *draw) polynomial(cycle *int, first, last int, variable reg.VecVirtual) reg.VecVirtual {
	value := d.vector()
	d.then(cycle, 0, func() { d.VMOVUPS(d.constant(last), value) })
	for i := last - 1; i >= first; i-- {
		d.then(cycle, 4, func() { d.VFMADD213PS(d.constant(i), variable, value) })
	}
	return value
}

// split sets e and m to the exponent and the mantissa of m.
func (d *draw) split(e, m reg.VecVirtual) {
	if d.wide() {
		d.VGETEXPPS(m, e)
		d.VGETMANTPS(operand.U8(4), m, m) // positive, and in [1, 2)
		return
	}
	d.VPAND(d.constant(magnitude), m, e)
	d.VPSUBD(d.constant(one), e, e)
	d.VPSRLD(operand.U8(23), e, e)
	d.VCVTDQ2PS(e, e)
	d.VPAND(d.constant(mantissa), m, m)
	d.VPOR(d.constant(one), m, m)
}

// radius plans that of a word, without its sign.
func (d *draw) radius(cycle *int, word reg.VecVirtual) reg.VecVirtual {
	r, m := d.vector(), d.vector()
	d.then(cycle, 2, func() { d.VORPS(d.constant(lowBit), word, m) })
	d.then(cycle, 4, func() { d.VCVTDQ2PS(m, m) })
	d.then(cycle, 4, func() { d.split(r, m) })
	d.then(cycle, 0, func() { d.VSUBPS(r, d.load(d.constant(logAt)), r) })
	log := d.polynomial(cycle, logAt+1, cosAt-1, m)
	d.then(cycle, 4, func() { d.VFMADD231PS(log, m, r) })
	d.then(cycle, 18, func() { d.VSQRTPS(r, r) })
	return r
}

// pair plans the next pair of a strand, from a cycle on. AVX2 lacks the registers to work on the radius, the cosine
// and the sine at once.
func (d *draw) pair(s *strand, row reg.Register, cycle int) {
	word, x, square := d.vector(), d.vector(), d.vector()
	d.then(&cycle, 2, func() { d.next(s, word) })
	angle := cycle + 12
	r := d.radius(&cycle, word)
	if !d.wide() {
		angle = cycle
	}
	d.then(&angle, 3, func() { d.VPMULLD(d.constant(turn), word, x) })
	d.then(&cycle, 2, func() {
		if d.wide() {
			d.VPTERNLOGD(operand.U8(0xf8), d.constant(signBit), word, r) // r | word&signBit
		} else {
			d.VPAND(d.constant(signBit), word, word)
			d.VPOR(word, r, r)
		}
	})
	d.then(&angle, 4, func() { d.VCVTDQ2PS(x, x) })
	d.then(&angle, 2, func() { d.VPSUBUSW(d.constant(shrink), x, x) }) // ×2⁻³¹, sparing the busy multipliers
	d.then(&angle, 3, func() { d.VMULPS(x, x, square) })

	sine := angle
	cos := d.polynomial(&angle, cosAt, sinAt-1, square)
	first := max(cycle, angle)
	d.then(&first, 4, func() { d.VMULPS(r, cos, cos) })
	d.then(&first, 1, func() { d.VMOVUPS(cos, operand.Mem{Base: row, Disp: s.out}) })
	if !d.wide() {
		sine = first
	}
	sin := d.polynomial(&sine, sinAt, magnitude-1, square)
	second := max(cycle, sine)
	d.then(&second, 3, func() { d.VMULPS(r, x, x) })
	d.then(&second, 4, func() { d.VMULPS(x, sin, sin) })
	d.then(&second, 0, func() { d.VMOVUPS(sin, at(row, d.width, s.out)) })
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
