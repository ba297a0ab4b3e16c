package fourier

import (
	"math"
	"math/bits"
	"sync"
)

// A radix4 transforms sequences whose length is a power of two, by Stockham's algorithm: passes of radix 4, after one
// of radix 2 if that is left over. It rounds as gonum's CmplxFFT does, on which stored runs rest, in a third of the time.
type radix4 struct {
	passes  []pass
	scratch []complex128
}

// A pass splits each of some transforms into radix shorter ones.
type pass struct {
	radix, transforms int
	// twiddles[i][j−1] is exp(−2πij/length), where length is that of a transform before the pass.
	twiddles [][3]complex128
}

// passesByLength holds the passes of each length that has been asked for.
var passesByLength sync.Map

func newRadix4(n int) *radix4 {
	passes, known := passesByLength.Load(n)
	if !known {
		passes, _ = passesByLength.LoadOrStore(n, planPasses(n))
	}
	return &radix4{passes.([]pass), make([]complex128, n)}
}

func planPasses(n int) (passes []pass) {
	radix := 4 >> (bits.TrailingZeros(uint(n)) % 2)
	for transforms := 1; transforms < n; transforms, radix = transforms*radix, 4 {
		twiddles := make([][3]complex128, n/(transforms*radix))
		for j := 1; j < radix; j++ {
			step := float64(j*transforms) * (2 * math.Pi / float64(n))
			for i := range twiddles {
				twiddles[i][j-1] = complex(math.Cos(float64(i)*step), -math.Sin(float64(i)*step))
			}
		}
		passes = append(passes, pass{radix, transforms, twiddles})
	}
	return passes
}

// forward sets z(k) to Σ z(j) exp(−2πijk/n).
func (r *radix4) forward(z []complex128) {
	from, to := z, r.scratch
	for _, p := range r.passes {
		switch {
		case p.radix == 2:
			p.halve(to, from)
		case len(p.twiddles) == 1:
			p.finish(to, from)
		default:
			p.quarter(to, from)
		}
		from, to = to, from
	}
	if len(r.passes)%2 == 1 {
		copy(z, from)
	}
}

// halve is a first pass of radix 2.
func (p pass) halve(to, from []complex128) {
	half := len(p.twiddles)
	for i := range p.twiddles {
		a, b := from[i], from[half+i]
		to[i] = a + b
		to[half+i] = p.twiddles[i][0] * (a - b)
	}
}

// quarter is a pass of radix 4.
func (p pass) quarter(to, from []complex128) {
	m, stride := len(p.twiddles), len(from)/4
	for k := range p.transforms {
		in, out := from[4*k*m:], to[k*m:]
		in0, in1, in2, in3 := in[:m], in[m:][:m], in[2*m:][:m], in[3*m:][:m]
		out0, out1, out2, out3 := out[:m], out[stride:][:m], out[2*stride:][:m], out[3*stride:][:m]
		for i := range m {
			a, b, c, d := butterfly(in0[i], in1[i], in2[i], in3[i])
			w := &p.twiddles[i]
			out0[i], out1[i], out2[i], out3[i] = a, w[0]*b, w[1]*c, w[2]*d
		}
	}
}

// finish is the last pass of radix 4, whose twiddles are all 1.
func (p pass) finish(to, from []complex128) {
	n := p.transforms
	out0, out1, out2, out3 := to[:n], to[n:][:n], to[2*n:][:n], to[3*n:][:n]
	for k := range n {
		in := (*[4]complex128)(from[4*k:])
		out0[k], out1[k], out2[k], out3[k] = butterfly(in[0], in[1], in[2], in[3])
	}
}

// butterfly is the transform of length 4.
func butterfly(z0, z1, z2, z3 complex128) (_, _, _, _ complex128) {
	evenSum, evenDifference := z0+z2, z0-z2
	oddSum, oddDifference := z1+z3, z3-z1
	turned := complex(-imag(oddDifference), real(oddDifference)) // times i
	return evenSum + oddSum, evenDifference + turned, evenSum - oddSum, evenDifference - turned
}
