// Command kernel writes the AVX-512, AVX2 and NEON forms of package kernel, whose generic.go states in
// Go what each function does and what its arguments mean. As in Go assembly, the result of an instruction comes last.
package main

//go:generate go run . -out ../../internal/kernel/kernel_amd64.s -stubs ../../internal/kernel/stubs_amd64.go -pkg kernel

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unit is kernel.Unit: the floats that every vector's length is a multiple of.
const unit = 16

// A target is an instruction set.
type target struct {
	name         string
	lanes        int                   // the floats in a vector
	vector       func() reg.VecVirtual // allocates a vector register
	tileUnits    int                   // the width of the widest tile
	combineUnits int                   // the widest sum that combine keeps in registers
	fireUnits    []int                 // the widths of the strips of fire, widest first
	replayUnits  int                   // the width of the strip of replay
	heldRates    int                   // the entries of x that symmetric keeps in registers
	mixWidth     int                   // the widest strip of mixRows, in floats
	panelVectors int                   // the width of a panel of multiplyBytes
	vnni         bool                  // it multiplies and adds integers in one instruction
}

func main() {
	avx512 := target{
		name: "AVX512", lanes: 16, vector: ZMM, tileUnits: 4, combineUnits: 16, fireUnits: []int{8, 4, 1}, replayUnits: 6, heldRates: 11,
		mixWidth: 256, panelVectors: 5,
	}
	avx2 := target{
		name: "AVX2", lanes: 8, vector: YMM, tileUnits: 1, combineUnits: 7, fireUnits: []int{4, 1}, replayUnits: 3, heldRates: 3,
		mixWidth: 64, panelVectors: 2,
	}
	avx2.transpose()
	avx2.largest()
	avx2.dot()
	avx2.gather()
	avx2.prefetch()
	avx2.roundToBytes()
	avx2.scatterAdd()
	for _, t := range []target{avx512, avx2} {
		t.tile()
		t.combine()
		t.symmetric()
		t.sweep()
		t.mix()
		t.larger()
		t.above()
		t.extract()
		t.step()
		t.fire()
		t.replay()
		t.roundToShorts()
		t.shrink()
		t.listActive()
		t.screen()
		t.project()
	}
	for _, t := range []target{avx512.withVNNI(), avx512, avx2} {
		t.addDots()
		t.mixRows()
		t.multiplyBytes()
	}
	Generate()
	writeNEON()
}

// masks reports whether the target has the mask registers of AVX-512.
func (t target) masks() bool { return t.lanes == 16 }

// signatures holds the signature of each kernel that has been begun.
var signatures = map[string]string{}

// begin starts a kernel, whose name gets that of the target as its suffix.
func (t target) begin(name, signature string) {
	signatures[name] = signature
	TEXT(name+t.name, NOSPLIT, signature)
	Pragma("noescape")
}

// end returns from a kernel.
func end() {
	VZEROUPPER()
	RET()
}

// These load an integer argument, and the address and length of a slice.
func integer(name string) reg.Register { return Load(Param(name), GP64()) }
func base(name string) reg.Register    { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register  { return Load(Param(name).Len(), GP64()) }

// stride loads a distance in floats as one in bytes.
func stride(name string) reg.Register {
	r := integer(name)
	SHLQ(U8(2), r)
	return r
}

// at addresses vector i from m.
func (t target) at(m Mem, i int) Mem { return m.Offset(4 * t.lanes * i) }

func (t target) load(m Mem) reg.VecVirtual {
	v := t.vector()
	VMOVUPS(m, v)
	return v
}

func (t target) zero() reg.VecVirtual {
	v := t.vector()
	VXORPS(v, v, v)
	return v
}

func (t target) broadcast(m Mem) reg.VecVirtual {
	v := t.vector()
	VBROADCASTSS(m, v)
	return v
}

// scalar broadcasts an argument of 32 bits.
func (t target) scalar(name string) reg.VecVirtual {
	return t.broadcast(must(Param(name).Resolve()).Addr)
}

// fields broadcasts the first n fields, of 32 bits each, of the struct that an argument points to.
func (t target) fields(name string, n int) []reg.VecVirtual {
	pointer, values := integer(name), make([]reg.VecVirtual, n)
	for i := range values {
		values[i] = t.broadcast(Mem{Base: pointer, Disp: 4 * i})
	}
	return values
}

// countUp emits a loop whose index rises from 0 by step, while it is below n > 0.
func countUp(label string, n reg.Register, step int, body func(i reg.Register)) {
	i := GP64()
	XORQ(i, i)
	Label(label)
	body(i)
	ADDQ(U8(step), i)
	CMPQ(i, n)
	JLT(LabelRef(label))
}

// each emits a loop over the vectors of n > 0 floats. The body gets the address of a slice's current vector.
func (t target) each(n reg.Register, body func(in func(reg.Register) Mem)) {
	countUp("next", n, t.lanes, func(i reg.Register) {
		body(func(slice reg.Register) Mem { return Mem{Base: slice, Index: i, Scale: 4} })
	})
}

// variants emits the body once for each value from least to most in steps, and a jump to the copy for the wanted one.
// The body gets its value, and a function that makes its labels unique. Each copy ends by returning from the kernel.
func variants(name string, wanted reg.Register, least, most, step int, body func(value int, label func(string) string)) {
	for value := most; value > least; value -= step {
		CMPQ(wanted, U32(value))
		JEQ(LabelRef(fmt.Sprint(name, value)))
	}
	for value := least; value <= most; value += step {
		label := func(part string) string { return fmt.Sprint(part, value) }
		Label(label(name))
		body(value, label)
		end()
	}
}

// widths emits a variant for each width up to units, so that its sums can stay in registers. The body gets its width
// in vectors.
func (t target) widths(width reg.Register, units int, body func(vectors int, label func(string) string)) {
	variants("width", width, unit, units*unit, unit, func(floats int, label func(string) string) { body(floats/t.lanes, label) })
}
