// Command kernel writes the AVX-512, AVX2 and NEON forms of package kernel, whose generic.go states in
// Go what each function does.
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
	lanes        int
	vector       func() reg.VecVirtual
	tileUnits    int   // the widest tile
	combineUnits int   // the most that combine keeps in registers
	fireUnits    []int // the strips of fire
	replayUnits  int
	heldRates    int // that symmetric has registers for
}

func main() {
	avx512, avx2 := target{"AVX512", 16, ZMM, 4, 16, []int{8, 4, 1}, 6, 11}, target{"AVX2", 8, YMM, 1, 7, []int{4, 1}, 3, 3}
	avx2.transpose()
	for _, t := range []target{avx512, avx2} {
		t.tile()
		t.combine()
		t.symmetric()
		t.mix()
		t.larger()
		t.above()
		t.extract()
		t.step()
		t.fire()
		t.replay()
	}
	Generate()
	writeNEON()
}

func (t target) masks() bool { return t.lanes == 16 }

// signatures holds the signature of each kernel that has been begun.
var signatures = map[string]string{}

func (t target) begin(name, signature string) {
	signatures[name] = signature
	TEXT(name+t.name, NOSPLIT, signature)
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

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

// each emits a loop over the vectors of n > 0 floats. The body gets the address of a slice's current vector.
func (t target) each(n reg.Register, body func(in func(reg.Register) Mem)) {
	i := GP64()
	XORQ(i, i)
	Label("next")
	body(func(slice reg.Register) Mem { return Mem{Base: slice, Index: i, Scale: 4} })
	ADDQ(U8(t.lanes), i)
	CMPQ(i, n)
	JLT(LabelRef("next"))
}

// widths emits one body for each width up to units, so that its sums stay in registers, and picks by width.
func (t target) widths(width reg.Register, units int, body func(vectors int, label func(string) string)) {
	for u := units; u > 1; u-- {
		CMPQ(width, U32(u*unit))
		JEQ(LabelRef(fmt.Sprint("width", u*unit)))
	}
	for u := 1; u <= units; u++ {
		label := func(name string) string { return fmt.Sprint(name, u*unit) }
		Label(label("width"))
		body(u*unit/t.lanes, label)
		end()
	}
}
