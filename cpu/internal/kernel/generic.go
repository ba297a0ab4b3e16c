package kernel

import "math"

// Products are converted before they are added, so that no compiler fuses them and every
// architecture gives the same bits.
var generic = Set{
	TileWidth: Unit, Tile: tileGeneric, Charge: chargeGeneric,
	combineWidth: 64 * Unit, combine: combineGeneric, above: aboveGeneric, step: stepGeneric, transpose: transposeGeneric,
}

func tileGeneric(c []float32, cRow int, a []float32, aRow, aStep int, b []float32, depth, width int, add bool) {
	for i := range TileRows {
		row := c[i*cRow:][:width]
		if !add {
			clear(row)
		}
		for j := 0; j < width; j += 8 {
			s := (*[8]float32)(row[j:])
			s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
			for k := range depth {
				x, y := a[i*aRow+k*aStep], (*[8]float32)(b[k*width+j:])
				s0, s1, s2, s3 = s0+float32(x*y[0]), s1+float32(x*y[1]), s2+float32(x*y[2]), s3+float32(x*y[3])
				s4, s5, s6, s7 = s4+float32(x*y[4]), s5+float32(x*y[5]), s6+float32(x*y[6]), s7+float32(x*y[7])
			}
			*s = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

func combineGeneric(sum, rows []float32, stride int, index []int32, weight []float32) {
	for j := 0; j < len(sum); j += 8 {
		var s0, s1, s2, s3, s4, s5, s6, s7 float32
		for k, x := range weight[:len(index)] {
			y := (*[8]float32)(rows[int(index[k])*stride+j:])
			s0, s1, s2, s3 = s0+float32(x*y[0]), s1+float32(x*y[1]), s2+float32(x*y[2]), s3+float32(x*y[3])
			s4, s5, s6, s7 = s4+float32(x*y[4]), s5+float32(x*y[5]), s6+float32(x*y[6]), s7+float32(x*y[7])
		}
		*(*[8]float32)(sum[j:]) = [8]float32{s0, s1, s2, s3, s4, s5, s6, s7}
	}
}

func aboveGeneric(index []int32, value, x []float32, bound float32, mask uint32) int {
	n := 0
	for i, v := range x {
		index[n], value[n] = int32(i), v
		if !(math.Float32frombits(math.Float32bits(v)&mask) <= bound) {
			n++
		}
	}
	return n
}

func stepGeneric(u, a, trace, r, drive []float32, dynamics *[5]uint32) {
	float, bits := math.Float32frombits, math.Float32bits
	eta, lambda, slope, offset, mask := float(dynamics[0]), float(dynamics[1]), float(dynamics[2]), float(dynamics[3]), dynamics[4]
	for i := range u {
		r[i] = (drive[i] - u[i]) + (a[i] - r[i])
		trace[i] += float32(eta * (a[i] - trace[i]))
		u[i] += float32(eta * r[i])
		a[i] = 0
		if size := float(bits(u[i]) & mask); size > lambda {
			a[i] = float(bits(min(float32(slope*size)-offset, size)) | bits(u[i])&^mask)
		}
	}
}

func chargeGeneric(v, mu, r, drive []float32, dt, lambda, q float32) {
	for i := range v {
		mu[i] = mu[i] + float32(dt*(drive[i]-mu[i])) - float32(q*r[i])
		v[i] = max(v[i]+float32(dt*(mu[i]-lambda)), -q)
	}
}

// transposeGeneric turns eight rows, of a multiple of eight columns.
func transposeGeneric(to []float32, toRow int, from []float32, fromRow, cols int) {
	for j := range cols {
		out := (*[8]float32)(to[j*toRow:])
		for i := range out {
			out[i] = from[i*fromRow+j]
		}
	}
}
