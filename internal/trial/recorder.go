package trial

import (
	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/dense"
)

// A recorder fills an engine.Recording.
type recorder struct {
	engine.Recording
	plan *Plan
}

func newRecorder(p *Plan) *recorder {
	r := &recorder{plan: p}
	table := func(columns int) *tensor.Dense {
		if columns == 0 {
			return nil
		}
		return dense.Zeros(p.samples(), columns)
	}
	if p.Record.Readouts {
		r.Stimulus, r.Target = table(p.Features), table(p.Features)
		for y := range p.Populations {
			r.Readouts[y] = table(p.Features)
		}
	}
	r.Voltages = table(len(p.Record.Voltages))
	r.Excitation, r.Inhibition = table(len(p.Record.Currents)), table(len(p.Record.Currents))
	return r
}

func (r *recorder) observe(b *block, readouts *readouts) {
	record := r.plan.Record
	r.Spikes = append(r.Spikes, b.spikes[:min(len(b.spikes), record.Spikes-len(r.Spikes))]...)
	if record.Readouts {
		r.sampleReadouts(b, readouts)
	}
	if len(record.Currents) > 0 {
		r.addCurrents(b)
	}
}

func (r *recorder) sampleReadouts(b *block, readouts *readouts) {
	every, features := r.plan.Record.Every, r.plan.Features
	for n := range b.steps {
		if (b.first+n)%every != 0 {
			continue
		}
		row := (b.first + n) / every
		copy(dense.View(r.Stimulus).Row(row), b.stimulus[n*b.stride:][:features])
		for c, table := range [3]*tensor.Dense{r.Target, r.Readouts[0], r.Readouts[1]} {
			if table != nil {
				values := dense.View(table).Row(row)
				for k := range values {
					values[k] = float32(readouts.features[k].course[c][n+1])
				}
			}
		}
	}
}

func (r *recorder) addCurrents(b *block) {
	p, every := r.plan, r.plan.Record.Every
	excitation, inhibition := dense.View(r.Excitation), dense.View(r.Inhibition)
	add := func(table dense.Matrix, n, column int, current float64) {
		row := n / every
		table.Row(row)[column] += float32(current / float64(min(every, p.Steps-row*every)))
	}
	for column, neuron := range p.Record.Currents {
		y, i := p.locate(neuron)
		pop := &p.Populations[y]
		if y == 0 {
			w := dense.Convert[float64](pop.Tuning.Row(i))
			for n := range b.steps {
				add(excitation, b.first+n, column, p.Gain*dot(w, b.stimulus[n*b.stride:]))
			}
		}
		for _, spike := range b.spikes {
			arrival, j := int(spike.Step)+1, int(spike.Neuron)-p.inhibitory().First
			switch {
			case arrival == p.Steps:
			case j >= 0:
				add(inhibition, arrival, column, -float64(pop.Inhibition.Row(j)[i])/p.Step)
			case y == 1:
				add(excitation, arrival, column, float64(pop.Excitation.Row(int(spike.Neuron))[i])/p.Step)
			}
		}
	}
}

func (r *recorder) voltages(step int, v [2][]float32) {
	record := r.plan.Record
	if len(record.Voltages) == 0 || step%record.Every != 0 {
		return
	}
	row := dense.View(r.Voltages).Row(step / record.Every)
	for column, neuron := range record.Voltages {
		y, i := r.plan.locate(neuron)
		row[column] = v[y][i]
	}
}
