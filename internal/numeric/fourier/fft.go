package fourier

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// largestDirectFactor is the largest prime factor p of a length n for which gonum's O(np) transform is
// faster than two transforms of twice the length.
const largestDirectFactor = 23

// An fft transforms sequences of one length in place, without scaling, in O(n log n) for every n.
type fft struct {
	powerOfTwo *radix4           // for such lengths
	plan       *fourier.CmplxFFT // for all others
	// Bluestein's algorithm, for lengths with a large prime factor. As jk = (j² + k² − (k − j)²)/2, the
	// transform is a convolution with a chirp, and a convolution may be padded to a length that is fast.
	chirp, kernel, padded []complex128
}

func newFFT(n int) *fft {
	if n&(n-1) == 0 {
		return &fft{powerOfTwo: newRadix4(n)}
	}
	if smooth(n, largestDirectFactor) {
		return &fft{plan: fourier.NewCmplxFFT(n)}
	}
	m := 2*n - 1
	for !smooth(m, 5) {
		m++
	}
	f := &fft{plan: fourier.NewCmplxFFT(m), chirp: make([]complex128, n), kernel: make([]complex128, m), padded: make([]complex128, m)}
	for k := range n {
		f.chirp[k] = cmplx.Rect(1, -math.Pi*float64(k*k%(2*n))/float64(n))
		f.kernel[k] = cmplx.Conj(f.chirp[k]) / complex(float64(m), 0)
		f.kernel[(m-k)%m] = f.kernel[k]
	}
	f.plan.Coefficients(f.kernel, f.kernel)
	return f
}

// smooth reports whether no prime factor of n exceeds limit.
func smooth(n, limit int) bool {
	for p := 2; p <= limit; p++ {
		for n > 1 && n%p == 0 {
			n /= p
		}
	}
	return n == 1
}

// forward sets z(k) to Σ z(j) exp(−2πijk/n).
func (f *fft) forward(z []complex128) {
	if f.powerOfTwo != nil {
		f.powerOfTwo.forward(z)
		return
	}
	if f.chirp == nil {
		f.plan.Coefficients(z, z)
		return
	}
	for k, w := range f.chirp {
		f.padded[k] = z[k] * w
	}
	clear(f.padded[len(z):])
	f.plan.Coefficients(f.padded, f.padded)
	for k, w := range f.kernel {
		f.padded[k] *= w
	}
	f.plan.Sequence(f.padded, f.padded)
	for k, w := range f.chirp {
		z[k] = f.padded[k] * w
	}
}

// backward is forward with the opposite sign, which only mirrors the result.
func (f *fft) backward(z []complex128) {
	f.forward(z)
	slices.Reverse(z[1:])
}
