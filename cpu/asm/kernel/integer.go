package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels multiply integers. kernel.Integer says what each one does.

// withVNNI returns the target with the instructions that multiply integers and add them in one go.
func (t target) withVNNI() target {
	t.name, t.vnni = "VNNI", true
	return t
}

// addShortProducts adds to each lane of sum the two products of its 16-bit halves in x and y.
func (t target) addShortProducts(x, y, sum Op) {
	if t.vnni {
		VPDPWSSD(x, y, sum)
		return
	}
	products := t.vector()
	VPMADDWD(x, y, products)
	VPADDD(products, sum, sum)
}

// rounded returns the integers that are nearest to scale times the floats at m.
func (t target) rounded(m Mem, scale Op) reg.VecVirtual {
	v := t.vector()
	VMULPS(m, scale, v)
	VCVTPS2DQ(v, v)
	return v
}

// narrow packs two AVX2 vectors of 32-bit integers into the first, as 16-bit ones in the same order.
func narrow(first, second reg.VecVirtual) {
	VPACKSSDW(second, first, first)
	VPERMQ(U8(0xd8), first, first)
}

func (t target) roundToShorts() {
	t.begin("roundToShorts", "func(shorts []int16, x []float32, scale float32)")
	shorts, x, scale := base("shorts"), base("x"), t.scalar("scale")
	countUp("next", length("x"), unit, func(i reg.Register) {
		from, to := Mem{Base: x, Index: i, Scale: 4}, Mem{Base: shorts, Index: i, Scale: 2}
		v := t.rounded(from, scale)
		if t.masks() {
			VPMOVSDW(v, to)
			return
		}
		narrow(v, t.rounded(t.at(from, 1), scale))
		VMOVUPS(v, to)
	})
	end()
}

// roundToBytes has only an AVX2 form, which AVX-512 uses too.
func (t target) roundToBytes() {
	t.begin("roundToBytes", "func(bytes []int8, rounded, x []float32, scale float32, offset int8)")
	bytes, rounded, x, scale := base("bytes"), base("rounded"), base("x"), t.scalar("scale")
	offset := XMM()
	VPBROADCASTB(must(Param("offset").Resolve()).Addr, offset)
	countUp("next", length("x"), unit, func(i reg.Register) {
		var v [2]reg.VecVirtual
		for k := range v {
			v[k] = t.rounded(t.at(Mem{Base: x, Index: i, Scale: 4}, k), scale)
			floats := t.vector()
			VCVTDQ2PS(v[k], floats)
			VMOVUPS(floats, t.at(Mem{Base: rounded, Index: i, Scale: 4}, k))
		}
		narrow(v[0], v[1])
		low, high := v[0].AsX(), v[1].AsX()
		VEXTRACTI128(U8(1), v[0], high)
		VPACKSSWB(high, low, low)
		VPADDB(offset, low, low)
		VMOVUPS(low, Mem{Base: bytes, Index: i, Scale: 1})
	})
	end()
}

// rowAddress returns the address of the row whose number is at m.
func rowAddress(m Mem, rows reg.Register, rowBytes Op) reg.Register {
	row := GP64()
	MOVL(m, row.As32())
	IMULQ(rowBytes, row)
	ADDQ(rows, row)
	return row
}

// prefetchDistance is how many rows ahead the start of a row is asked for. The processor then fetches the rest itself.
const prefetchDistance = 8

// inStrips emits the body for strips of the widest width, and then for narrower ones down to a chunk, until no columns
// are left. The body gets a function that makes its labels unique, and must move its pointers on by the width.
func inStrips(left reg.Register, widest int, body func(width int, label func(string) string)) {
	for width := widest; width >= 4*unit; width /= 2 {
		label := func(name string) string { return fmt.Sprint(name, width) }
		Label(label("strip"))
		CMPQ(left, U32(uint32(width)))
		JLT(LabelRef(label("narrower")))
		body(width, label)
		SUBQ(U32(uint32(width)), left)
		JMP(LabelRef(label("strip")))
		Label(label("narrower"))
	}
}

// addDots takes eight rows at a time, so that one tree of shuffles sums the lanes of all eight. It reads them in pairs.
func (t target) addDots() {
	const height, widest = 8, 256
	t.begin("addDots", "func(sums *float32, index []int32, rows *int16, x []int16, scale float32)")
	sums, index, count, scale := integer("sums"), base("index"), length("index"), t.scalar("scale")
	rows, x, left, rowBytes := integer("rows"), base("x"), length("x"), length("x")
	ADDQ(rowBytes, rowBytes)
	inStrips(left, widest, func(width int, label func(string) string) {
		held := make([]reg.VecVirtual, width/(2*t.lanes))
		for v := range held {
			if t.masks() { // AVX2 has no registers for them
				held[v] = t.load(t.at(Mem{Base: x}, v))
			}
		}
		countUp(label("rows"), count, height, func(i reg.Register) {
			var dots [height]reg.VecVirtual
			for first := 0; first < height; first += 2 {
				var pair [2]reg.Register
				for k := range pair {
					number := Mem{Base: index, Index: i, Scale: 4, Disp: 4 * (first + k)}
					PREFETCHT0(Mem{Base: rowAddress(number.Offset(4*prefetchDistance), rows, rowBytes)})
					pair[k] = rowAddress(number, rows, rowBytes)
					dots[first+k] = t.zero()
				}
				for v, values := range held {
					if values == nil {
						values = t.load(t.at(Mem{Base: x}, v))
					}
					for k, row := range pair {
						t.addShortProducts(t.at(Mem{Base: row}, v), values, dots[first+k])
					}
				}
			}
			totals := t.sumLanes(dots[:], VPADDD).AsY()
			VCVTDQ2PS(totals, totals)
			VFMADD213PS(Mem{Base: sums, Index: i, Scale: 4}, scale.AsY(), totals)
			VMOVUPS(totals, Mem{Base: sums, Index: i, Scale: 4})
		})
		ADDQ(U32(uint32(2*width)), x)
		ADDQ(U32(uint32(2*width)), rows)
	})
	end()
}

// sumLanes returns a vector whose first eight lanes hold the sums of the lanes of eight vectors. It overwrites v.
func (t target) sumLanes(v []reg.VecVirtual, add func(...Op)) reg.VecVirtual {
	type shuffle func(y, x, out Op)
	fold := func(x, y reg.VecVirtual, low, high shuffle) reg.VecVirtual {
		first, second := t.vector(), t.vector()
		low(y, x, first)
		high(y, x, second)
		add(second, first, first)
		return first
	}
	plain := func(instruction func(...Op)) shuffle { return func(y, x, out Op) { instruction(y, x, out) } }
	quarters := func(order U8) shuffle { return func(y, x, out Op) { VSHUFI32X4(order, y, x, out) } }
	halves := func(order U8) shuffle { return func(y, x, out Op) { VPERM2I128(order, y, x, out) } }

	// After two rounds, each 128 bits hold a part of the sum of each of four vectors.
	for i := range 4 {
		v[i] = fold(v[2*i], v[2*i+1], plain(VPUNPCKLDQ), plain(VPUNPCKHDQ))
	}
	for i := range 2 {
		v[i] = fold(v[2*i], v[2*i+1], plain(VPUNPCKLQDQ), plain(VPUNPCKHQDQ))
	}
	if !t.masks() {
		return fold(v[0], v[1], halves(0x20), halves(0x31))
	}
	both := fold(v[0], v[1], quarters(0x44), quarters(0xee))
	return fold(both, both, quarters(0x08), quarters(0x0d))
}

// mixRows interleaves two rows at a time, since each lane of a product sums two terms. It starts with the last
// rows, which addDots has left in the cache.
func (t target) mixRows() {
	t.begin("mixRows", "func(y []float32, x *float32, index []int32, weights, rows *int16, gains *[3]float32)")
	y, x, index, weights, rows := base("y"), integer("x"), base("index"), integer("weights"), integer("rows")
	count, left, rowBytes := length("index"), length("y"), length("y")
	ADDQ(rowBytes, rowBytes)
	inStrips(left, t.mixWidth, func(width int, label func(string) string) {
		sums := make([]reg.VecVirtual, width/t.lanes)
		for v := range sums {
			sums[v] = t.zero()
		}
		i := GP64()
		LEAQ(Mem{Base: count, Disp: 1}, i)
		ANDQ(I8(-2), i)
		JMP(LabelRef(label("test")))
		Label(label("pair"))
		ahead := GP64()
		MOVQ(i, ahead)
		SUBQ(U8(prefetchDistance), ahead)
		CMOVQLT(i, ahead)
		for k := range 2 {
			PREFETCHT0(Mem{Base: rowAddress(Mem{Base: index, Index: ahead, Scale: 4, Disp: 4 * k}, rows, rowBytes)})
		}
		first := rowAddress(Mem{Base: index, Index: i, Scale: 4}, rows, rowBytes)
		second := rowAddress(Mem{Base: index, Index: i, Scale: 4, Disp: 4}, rows, rowBytes)
		pair := t.broadcast(Mem{Base: weights, Index: i, Scale: 2})
		for v := range len(sums) / 2 {
			high, other, low := t.load(t.at(Mem{Base: first}, v)), t.load(t.at(Mem{Base: second}, v)), t.vector()
			VPUNPCKLWD(other, high, low)
			VPUNPCKHWD(other, high, high)
			t.addShortProducts(low, pair, sums[2*v])
			t.addShortProducts(high, pair, sums[2*v+1])
		}
		Label(label("test"))
		SUBQ(U8(2), i)
		JGE(LabelRef(label("pair")))

		gains := t.fields("gains", 3)
		for v := 0; v < len(sums); v += 2 {
			for k, sum := range t.inColumnOrder(sums[v], sums[v+1]) {
				VCVTDQ2PS(sum, sum)
				VMULPS(gains[2], sum, sum)
				VFMADD231PS(t.at(Mem{Base: x}, v+k), gains[1], sum)
				VFMADD231PS(t.at(Mem{Base: y}, v+k), gains[0], sum)
				VMOVUPS(sum, t.at(Mem{Base: y}, v+k))
			}
		}
		ADDQ(U32(uint32(4*width)), y)
		ADDQ(U32(uint32(4*width)), x)
		ADDQ(U32(uint32(2*width)), rows)
	})
	end()
}

// inColumnOrder undoes the unpacking of mixRows, which deals out the columns to two vectors, four at a time.
func (t target) inColumnOrder(low, high reg.VecVirtual) [2]reg.VecVirtual {
	out := [2]reg.VecVirtual{t.vector(), t.vector()}
	for k, v := range out {
		if t.masks() {
			VSHUFI32X4([]U8{0x44, 0xee}[k], high, low, v)
			VSHUFI32X4(U8(0xd8), v, v, v)
		} else {
			VPERM2I128([]U8{0x20, 0x31}[k], high, low, v)
		}
	}
	return out
}

// byteRows is kernel.ByteRows.
const byteRows = 4

// multiplyBytes keeps a tile of sums in registers: all rows of the left factor, by one panel of the right.
func (t target) multiplyBytes() {
	t.begin("multiplyBytes", "func(out []*float32, left, panels []int8, depth int, starts []int32, scales []float32)")
	variants("height", length("out"), 1, byteRows, 1, t.multiplyByteRows)
}

func (t target) multiplyByteRows(height int, label func(string) string) {
	across := t.panelVectors
	panel, depth, column := base("panels"), integer("depth"), GP64()
	// The rows of the left factor are addressed from their ends, by an offset that rises to zero.
	ends, end := make([]reg.Register, height), base("left")
	for i := range ends {
		ends[i] = GP64()
		ADDQ(depth, end)
		MOVQ(end, ends[i])
	}
	var ones reg.VecVirtual
	if !t.vnni {
		ones = t.constantBits(0x00010001)
	}
	XORQ(column, column)

	Label(label("panel"))
	sums, starts := make([]reg.VecVirtual, height*across), Mem{Base: base("starts"), Index: column, Scale: 4}
	for i := range sums {
		sums[i] = t.load(t.at(starts, i%across))
	}
	offset := GP64()
	MOVQ(depth, offset)
	NEGQ(offset)
	Label(label("depth"))
	right := make([]Op, across)
	for v := range right {
		right[v] = t.at(Mem{Base: panel}, v)
		if t.vnni || !t.masks() { // otherwise the registers do not suffice
			right[v] = t.load(t.at(Mem{Base: panel}, v))
		}
	}
	for i, row := range ends {
		four := t.broadcast(Mem{Base: row, Index: offset, Scale: 1})
		for v, sum := range sums[i*across : (i+1)*across] {
			if t.vnni {
				VPDPBUSD(right[v], four, sum)
				continue
			}
			pairs := t.vector()
			VPMADDUBSW(right[v], four, pairs)
			VPMADDWD(ones, pairs, pairs)
			VPADDD(pairs, sum, sum)
		}
	}
	ADDQ(U32(uint32(4*t.lanes*across)), panel)
	ADDQ(U8(4), offset)
	JNZ(LabelRef(label("depth")))

	scales, out := Mem{Base: base("scales"), Index: column, Scale: 4}, base("out")
	for i := range height {
		row := GP64()
		MOVQ(Mem{Base: out, Disp: 8 * i}, row)
		for v, sum := range sums[i*across : (i+1)*across] {
			VCVTDQ2PS(sum, sum)
			VMULPS(t.at(scales, v), sum, sum)
			VMOVUPS(sum, t.at(Mem{Base: row, Index: column, Scale: 4}, v))
		}
	}
	ADDQ(U8(t.lanes*across), column)
	CMPQ(column, length("scales"))
	JLT(LabelRef(label("panel")))
}
