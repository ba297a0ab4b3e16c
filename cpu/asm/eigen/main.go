// Command eigen writes the AVX2 kernels of package eigen, whose Go files say what each one does.
// As in Go assembly, the result of an instruction comes last.
package main

//go:generate go run . -out ../../../internal/numeric/eigen/kernels_amd64.s -stubs ../../../internal/numeric/eigen/stubs_amd64.go -pkg eigen

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes = 32
	vectors     = 4 // that hold eigen.kernelColumns
)

func main() {
	rotate()
	addRows()
	addProducts()
	Generate()
}

// rotate emits a sweep of plane rotations. The upper row of each is the lower of the next, and stays in registers.
// It fuses no product with a sum, so that it rounds as the Go loop does.
func rotate() {
	const rotationBytes = 16
	TEXT("rotateAVX2", NOSPLIT, "func(last []float64, stride int, rotations *float64, count int)")
	Pragma("noescape")
	row, stride := Load(Param("last").Base(), GP64()), inBytes("stride")
	rotation, count := Load(Param("rotations"), GP64()), Load(Param("count"), GP64())
	var carried [vectors]reg.VecVirtual
	for j := range carried {
		carried[j] = YMM()
		VMOVUPD(Mem{Base: row, Disp: j * vectorBytes}, carried[j])
	}

	Label("rotation")
	cos, sin := YMM(), YMM()
	VBROADCASTSD(Mem{Base: rotation}, cos)
	VBROADCASTSD(Mem{Base: rotation, Disp: 8}, sin)
	SUBQ(stride, row)
	for j, lower := range carried {
		upper := YMM()
		VMOVUPD(Mem{Base: row, Disp: j * vectorBytes}, upper)
		cosUpper, sinLower := product(cos, upper), product(sin, lower)
		sinUpper, cosLower := product(sin, upper), product(cos, lower)
		VSUBPD(sinLower, cosUpper, lower)
		VADDPD(cosLower, sinUpper, sinUpper)
		VMOVUPD(sinUpper, Mem{Base: row, Index: stride, Scale: 1, Disp: j * vectorBytes})
	}
	ADDQ(U8(rotationBytes), rotation)
	DECQ(count)
	JNZ(LabelRef("rotation"))

	for j, upper := range carried {
		VMOVUPD(upper, Mem{Base: row, Disp: j * vectorBytes})
	}
	VZEROUPPER()
	RET()
}

// addRows emits a sum of multiples of rows. Like rotate, it fuses nothing.
func addRows() {
	TEXT("addRowsAVX2", NOSPLIT, "func(sums, factors, rows []float64, stride int)")
	Pragma("noescape")
	to, row := Load(Param("sums").Base(), GP64()), Load(Param("rows").Base(), GP64())
	factors, count := Load(Param("factors").Base(), GP64()), Load(Param("factors").Len(), GP64())
	stride := inBytes("stride")
	var sums [vectors]reg.VecVirtual
	for j := range sums {
		sums[j] = YMM()
		VMOVUPD(Mem{Base: to, Disp: j * vectorBytes}, sums[j])
	}

	Label("row")
	factor := YMM()
	VBROADCASTSD(Mem{Base: factors}, factor)
	for j, sum := range sums {
		VADDPD(product(Mem{Base: row, Disp: j * vectorBytes}, factor), sum, sum)
	}
	ADDQ(U8(8), factors)
	ADDQ(stride, row)
	DECQ(count)
	JNZ(LabelRef("row"))

	for j, sum := range sums {
		VMOVUPD(sum, Mem{Base: to, Disp: j * vectorBytes})
	}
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

func product(a Op, b reg.VecVirtual) reg.VecVirtual {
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
