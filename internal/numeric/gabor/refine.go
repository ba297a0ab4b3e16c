package gabor

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const parameters = 8

// A vector has an entry for each field of a Function.
type vector [parameters]float64

// A linearization holds the normal equations JᵀJ·step = Jᵀ(field − g) at some function g.
type linearization struct {
	curvature [parameters * parameters]float64 // the upper triangle of JᵀJ
	descent   vector
}

// compare returns the misfit ‖field − g‖².
func (f *fitter) compare(g Function) (misfit float64) {
	f.take(g)
	f.residuals = f.residuals[:0]
	misfit = f.energy
	for i, p := range f.pixels {
		wanted := float64(f.field[p])
		residual := wanted - f.values[i]
		misfit += residual*residual - wanted*wanted
		f.residuals = append(f.residuals, residual)
	}
	return max(misfit, 0)
}

// linearize returns the normal equations at the function that was last compared.
func (f *fitter) linearize() (l linearization) {
	for i, slopes := range f.slopes {
		l.descent[i] = floats.Dot(slopes, f.residuals)
		for k := i; k < parameters; k++ {
			l.curvature[i*parameters+k] = floats.Dot(slopes, f.slopes[k])
		}
	}
	return l
}

// refine improves a function by the method of Levenberg and Marquardt, and returns its misfit too.
func (f *fitter) refine(g Function) (Function, float64) {
	const maxTries, enoughGain = 40, 3e-4
	misfit := f.compare(g)
	equations := f.linearize()
	damping := 0.01
	for range maxTries {
		next := g.moved(equations.step(damping), f.side)
		nextMisfit := f.compare(next)
		if !(nextMisfit < misfit) {
			damping *= 5
			continue
		}
		if nextMisfit > (1-enoughGain)*misfit && g.Even != 0 {
			return next, nextMisfit
		}
		g, misfit = next, nextMisfit
		equations = f.linearize()
		damping /= 3
	}
	return g, misfit
}

// step solves the damped normal equations. A parameter that has no effect yet, as all but the amplitudes at first, stays.
// An ill-conditioned system still gives a step, which refine tries like any other.
func (l linearization) step(damping float64) vector {
	for i := range parameters {
		l.curvature[i*parameters+i] = l.curvature[i*parameters+i]*(1+damping) + 1e-12
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: parameters, Stride: parameters, Data: l.curvature[:]})
	if !ok {
		return vector{}
	}
	step := blas64.Vector{N: parameters, Inc: 1, Data: l.descent[:]}
	blas64.Trsv(blas.Trans, factor, step)
	blas64.Trsv(blas.NoTrans, factor, step)
	return l.descent
}

// moved returns the function after a step, kept within what a square of pixels can tell.
func (g Function) moved(step vector, side int) Function {
	const smallest, highest = 0.3, math.Sqrt2 / 2 // pixels, and cycles per pixel
	n := float64(side)
	clamp := func(x, lo, hi float64) float64 { return min(max(x, lo), hi) }
	return Function{
		X:         clamp(g.X+step[0], -n/2, 1.5*n),
		Y:         clamp(g.Y+step[1], -n/2, 1.5*n),
		Direction: g.Direction + step[2],
		Frequency: clamp(g.Frequency+step[3], 0.01/n, highest),
		Width:     clamp(g.Width*math.Exp(step[4]), smallest, 2*n),
		Length:    clamp(g.Length*math.Exp(step[5]), smallest, 2*n),
		Even:      g.Even + step[6],
		Odd:       g.Odd + step[7],
	}
}
