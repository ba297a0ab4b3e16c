package trial

// readouts follows the target and the two readouts, one block at a time.
type readouts struct {
	plan     *Plan
	features []feature
}

type feature struct {
	// course holds x, x̂ of E and x̂ of I, so that population y tracks course[y] with course[y+1].
	// Entry 0 is the step before the block.
	course       [3][Block + 1]float64
	nextTarget   float64
	squaredError [2]float64
}

func newReadouts(p *Plan) *readouts { return &readouts{p, make([]feature, p.Features)} }

func (r *readouts) advance(b *block) {
	p := r.plan
	for k := range r.features {
		for y := 1; y <= 2; y++ {
			course := &r.features[k].course[y]
			course[0] = course[Block]
			clear(course[1:])
		}
	}
	for _, spike := range b.spikes {
		y, i := p.locate(int(spike.Neuron))
		for k, w := range p.Populations[y].Tuning.Row(i) {
			r.features[k].course[y+1][1+int(spike.Step)-b.first] += float64(w)
		}
	}
	leak, keep, dt := p.keep(p.Tau), p.keep(p.TauTarget), p.Step
	for k := range r.features {
		f := &r.features[k]
		x, e, i := f.nextTarget, flush(f.course[1][0]), flush(f.course[2][0])
		errorE, errorI := f.squaredError[0], f.squaredError[1]
		for n, at := 1, k; n <= min(b.steps, Block); n, at = n+1, at+b.stride {
			e, i = leak*e+f.course[1][n], leak*i+f.course[2][n]
			f.course[0][n], f.course[1][n], f.course[2][n] = x, e, i
			errorE += (x - e) * (x - e)
			errorI += (e - i) * (e - i)
			x = keep*x + dt*float64(b.stimulus[at])
		}
		f.nextTarget, f.squaredError = flush(x), [2]float64{errorE, errorI}
	}
}

// flush ends a long decay before it reaches the subnormal numbers, which are slow.
func flush(v float64) float64 {
	if -1e-100 < v && v < 1e-100 {
		return 0
	}
	return v
}

// errorChange returns what a spike at step n of the block did to the error ‖y − x̂‖², had it been the only
// one: ‖w‖² − 2w·(y − x̂⁻).
func (r *readouts) errorChange(y, i, n int) (change float64) {
	leak := r.plan.keep(r.plan.Tau)
	for k, weight := range r.plan.Populations[y].Tuning.Row(i) {
		course, w := &r.features[k].course, float64(weight)
		change += w * (w - 2*(course[y][n+1]-leak*course[y+1][n]))
	}
	return change
}
