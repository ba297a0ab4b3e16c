package trial

import (
	"math"

	"github.com/eigpu/eigpu/internal/dense"
)

// readouts follows the target and the two readouts from spike to spike. Between spikes a readout only decays, so
// only the error of E, whose target keeps moving, needs a loop over the steps.
type readouts struct {
	plan     *Plan
	leak     *decay
	step     int // the first that the errors do not include
	features []feature
	// courses holds a block of steps for each group of features: x as far as it is tracked, and then dt·s.
	courses [][Block][side]float64
}

type feature struct {
	x               float64    // the target at step
	readout, before [2]float64 // x̂ at step, with and without the spikes of that step
	squaredError    [2]float64
}

func newReadouts(p *Plan, leak *decay) *readouts {
	groups := dense.CeilDiv(p.Features, side)
	return &readouts{plan: p, leak: leak, features: make([]feature, p.Features, groups*side), courses: make([][Block][side]float64, groups)}
}

// begin takes the stimulus of a block.
func (r *readouts) begin(b *block) {
	for k := range r.features {
		f := &r.features[k]
		f.x, f.readout = flush(f.x), [2]float64{flush(f.readout[0]), flush(f.readout[1])}
		course, stimulus, dt := r.courses[k/side][:b.steps], b.stimulus[k:], r.plan.Step
		for n, at, column, stride := 0, 0, k%side, b.stride; n < len(course); n, at = n+1, at+stride {
			course[n][column] = float64(stimulus[at]) * dt
		}
	}
}

// target returns x of feature k at a step of the block that has been tracked.
func (r *readouts) target(k, n int) float64 { return r.courses[k/side][n][k%side] }

// spike adds one of the present step.
func (r *readouts) spike(y, i int) {
	for k, w := range r.plan.Populations[y].Tuning.Row(i) {
		r.features[k].readout[y] += float64(w)
	}
}

// track takes the target and the error of E on to step n, through steps of the block that have no further spikes.
func (r *readouts) track(b *block, n int) {
	leak, keep := r.leak.after(1), r.plan.keep(r.plan.TauTarget)
	for g := range r.courses {
		track((*[side]feature)(r.features[g*side:(g+1)*side]), r.courses[g][r.step-b.first:n-b.first], leak, keep)
	}
}

func track(f *[side]feature, course [][side]float64, leak, keep float64) {
	x0, e0, error0 := f[0].x, f[0].readout[0], f[0].squaredError[0]
	x1, e1, error1 := f[1].x, f[1].readout[0], f[1].squaredError[0]
	x2, e2, error2 := f[2].x, f[2].readout[0], f[2].squaredError[0]
	for n := range course {
		row := &course[n]
		error0 += (x0 - e0) * (x0 - e0)
		error1 += (x1 - e1) * (x1 - e1)
		error2 += (x2 - e2) * (x2 - e2)
		e0, e1, e2 = leak*e0, leak*e1, leak*e2
		x0, row[0] = keep*x0+row[0], x0
		x1, row[1] = keep*x1+row[1], x1
		x2, row[2] = keep*x2+row[2], x2
	}
	f[0].x, f[0].squaredError[0] = x0, error0
	f[1].x, f[1].squaredError[0] = x1, error1
	f[2].x, f[2].squaredError[0] = x2, error2
}

// decay takes the readouts and the error of I on to step n, after track.
func (r *readouts) decay(n int) {
	left, squares := r.leak.after(n-r.step), r.leak.squares(n-r.step)
	for k := range r.features {
		f := &r.features[k]
		e, i := f.readout[0], f.readout[1]
		f.squaredError[1] += (e - i) * (e - i) * squares
		e, i = left*e, left*i
		f.readout[0], f.readout[1], f.before[0], f.before[1] = e, i, e, i
	}
	r.step = n
}

// flush ends a long decay before it reaches the subnormal numbers, which are slow.
func flush(v float64) float64 {
	if math.Abs(v) < 1e-100 {
		return 0
	}
	return v
}

// errorChange returns what a spike of the present step does to the error ‖y − x̂‖², were it the only one of its
// population: ‖w‖² − 2w·(y − x̂⁻).
func (r *readouts) errorChange(y, i int) (change float64) {
	for k, weight := range r.plan.Populations[y].Tuning.Row(i) {
		f, w := &r.features[k], float64(weight)
		tracked := [2]float64{f.x, f.readout[0]}[y]
		change += w * (w - 2*(tracked-f.before[y]))
	}
	return change
}
