// Command eigen writes the AVX2 kernels of package eigen, whose kernels_amd64.go says what each one does.
// As in Go assembly, the result of an instruction comes last.
package main

//go:generate go run . -out ../../../internal/numeric/eigen/kernels_amd64.s -stubs ../../../internal/numeric/eigen/stubs_amd64.go -pkg eigen

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	lanes       = 4 // the float64s in a vector
	vectorBytes = 32
)

func main() {
	rotate()
	addProducts()
	Generate()
}

// rotate emits a plane rotation of two rows. It fuses no product with a sum, so that it rounds as the Go loop does.
func rotate() {
	TEXT("rotateAVX2", NOSPLIT, "func(upper, lower []float64, cos, sin float64)")
	Pragma("noescape")
	upper, lower := Load(Param("upper").Base(), GP64()), Load(Param("lower").Base(), GP64())
	length := Load(Param("upper").Len(), GP64())
	cos, sin := broadcast("cos"), broadcast("sin")
	index := GP64()
	XORQ(index, index)

	Label("columns")
	upperAt, lowerAt := Mem{Base: upper, Index: index, Scale: 8}, Mem{Base: lower, Index: index, Scale: 8}
	u, l := YMM(), YMM()
	VMOVUPD(upperAt, u)
	VMOVUPD(lowerAt, l)
	cosU, sinL := product(cos, u), product(sin, l)
	sinU, cosL := product(sin, u), product(cos, l)
	VSUBPD(sinL, cosU, u)
	VADDPD(cosL, sinU, l)
	VMOVUPD(u, upperAt)
	VMOVUPD(l, lowerAt)
	ADDQ(U8(lanes), index)
	CMPQ(index, length)
	JLT(LabelRef("columns"))
	VZEROUPPER()
	RET()
}

// addProducts emits the update of a tile of a Gram matrix, which stays in registers meanwhile.
func addProducts() {
	const tileRows, tileVectors = 4, 2
	TEXT("addProductsAVX2", NOSPLIT, "func(tile, left, right []float64, depth, tileStride, stride int)")
	Pragma("noescape")
	left, right := Load(Param("left").Base(), GP64()), Load(Param("right").Base(), GP64())
	depth := Load(Param("depth"), GP64())
	tileStride, stride := inBytes("tileStride"), inBytes("stride")

	var sums [tileRows][tileVectors]reg.VecVirtual
	overTile := func(visit func(sum *reg.VecVirtual, at Mem)) {
		row := Load(Param("tile").Base(), GP64())
		for i := range sums {
			for j := range sums[i] {
				visit(&sums[i][j], Mem{Base: row, Disp: j * vectorBytes})
			}
			ADDQ(tileStride, row)
		}
	}
	overTile(func(sum *reg.VecVirtual, at Mem) {
		*sum = YMM()
		VMOVUPD(at, *sum)
	})

	Label("depth")
	var columns [tileVectors]reg.VecVirtual
	for j := range columns {
		columns[j] = YMM()
		VMOVUPD(Mem{Base: right, Disp: j * vectorBytes}, columns[j])
	}
	for i := range sums {
		factor := YMM()
		VBROADCASTSD(Mem{Base: left, Disp: 8 * i}, factor)
		for j, column := range columns {
			VFMADD231PD(factor, column, sums[i][j])
		}
	}
	ADDQ(stride, left)
	ADDQ(stride, right)
	DECQ(depth)
	JNZ(LabelRef("depth"))

	overTile(func(sum *reg.VecVirtual, at Mem) { VMOVUPD(*sum, at) })
	VZEROUPPER()
	RET()
}

// broadcast returns a vector with an argument in each lane.
func broadcast(name string) reg.VecVirtual {
	argument, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	vector := YMM()
	VBROADCASTSD(argument.Addr, vector)
	return vector
}

func product(a, b reg.VecVirtual) reg.VecVirtual {
	result := YMM()
	VMULPD(a, b, result)
	return result
}

// inBytes loads an argument that counts float64s.
func inBytes(name string) reg.Register {
	count := Load(Param(name), GP64())
	SHLQ(U8(3), count)
	return count
}
