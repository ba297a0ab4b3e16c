package trial

import "math"

// A decay gives the powers of a factor from 0 to 1, and their sums. Every spike needs several, so it tabulates
// the usual ones.
type decay struct {
	log, loss float64 // of the factor; and 1 − factor
	low, high [64]float64
}

func newDecay(log float64) *decay {
	d := &decay{log: min(max(log, -700), -1e-300)}
	d.loss = -math.Expm1(d.log)
	for i := range d.low {
		d.low[i], d.high[i] = math.Exp(d.log*float64(i)), flush(math.Exp(d.log*float64(i*len(d.low))))
	}
	return d
}

// after returns the share that is left after some steps.
func (d *decay) after(steps int) float64 {
	if n := uint(steps); n < 64*64 {
		return d.high[n/64] * d.low[n%64]
	}
	if exponent := d.log * float64(steps); exponent > -40 {
		return math.Exp(exponent)
	}
	return 0
}

// sum returns after(0) + … + after(steps−1).
func (d *decay) sum(steps int) float64 {
	if d.loss < 1e-6 { // the difference below would cancel
		return -math.Expm1(d.log*float64(steps)) / d.loss
	}
	return (1 - d.after(steps)) / d.loss
}

// squares returns the sum of the squares of the same terms.
func (d *decay) squares(steps int) float64 { return d.sum(2*steps) / (2 - d.loss) }
