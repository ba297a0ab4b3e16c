package enginetest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A movie is a problem whose patches are the frames of a few sequences.
type movie struct {
	problem
	sequences int
	lca       engine.LCA
}

func sequenceCases() []Case {
	lca := engine.LCA{Lambda: 0.15, Step: 0.1, Steps: 10}
	movies := map[string]func() movie{
		"sparse":       func() movie { return movie{newProblem(203, 67, 7*9), 7, lca} },
		"overcomplete": func() movie { return movie{newProblem(403, 83, 2*3), 2, lca} },
		"one cell":     func() movie { return movie{newProblem(1, 3, 2), 1, lca} },
		"dense and signed": func() movie {
			return movie{newProblem(45, 19, 13*3), 13, engine.LCA{Lambda: 0.001, Step: 0.1, Steps: 33, Signed: true}}
		},
		"filtered": func() movie {
			m := movie{newProblem(37, 21, 2*5), 2, lca}
			m.network.Recurrent, m.network.Filtered = m.skewed(0.7), m.skewed(0.3)
			m.lca.Filter = engine.Filter{Keep: []float32{0.9, 0.8, 0.7, 0.6, 0.5, 0.5, 0.5, 0.5, 0.5, 0.4}, Gain: 0.5}
			return m
		},
	}
	cases := []Case{{"sequences: divergence is marked", checkSequenceDivergence}}
	for _, name := range []string{"sparse", "overcomplete", "one cell", "dense and signed", "filtered"} {
		cases = append(cases, Case{"sequences: " + name, func(ctx context.Context, backend, _ engine.Backend) error {
			return movies[name]().check(ctx, backend)
		}})
	}
	return cases
}

// follow shows the frames from lo up to hi of each sequence.
func (m movie) follow(ctx context.Context, backend engine.Backend, lo, hi int, from engine.Sequences) (r *engine.Response, err error) {
	var frames []float32
	length := m.patches.Rows / m.sequences
	for i := range m.sequences {
		frames = append(frames, m.patches.Slice(i*length+lo, i*length+hi).Data...)
	}
	from.Frames = dense.Of(frames, m.sequences, hi-lo, m.patches.Cols)
	err = m.with(ctx, backend, func(coder engine.Coder) (err error) {
		r, err = sparse.Follow(ctx, backend, coder, m.network, from, m.lca)
		return err
	})
	return r, err
}

// check compares the rates and a trace with plain stepping, and the whole response with two halves.
func (m movie) check(ctx context.Context, backend engine.Backend) error {
	length, last := m.patches.Rows/m.sequences, m.network.Dictionary.Shape()[0]-1
	traced := []int{last, 0, last / 2}
	whole, err1 := m.follow(ctx, backend, 0, length, engine.Sequences{})
	recorded, err2 := m.follow(ctx, backend, 0, length, engine.Sequences{Traced: traced})
	early, err3 := m.follow(ctx, backend, 0, length/2, engine.Sequences{})
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	late, err := m.follow(ctx, backend, length/2, length, engine.Sequences{State: early.State})
	if err != nil {
		return err
	}
	rates, trace := m.plain(traced)
	return errors.Join(
		same("status", whole.Status, make([]engine.Status, m.sequences)),
		agree("rates", whole.Rates.Float32s(), rates, 1e-3),
		agree("rates while tracing", recorded.Rates.Float32s(), rates, 1e-3),
		agree("trace", recorded.Trace.Float32s(), trace, 1e-3),
		agree("state after two halves", late.State.Float32s(), whole.State.Float32s(), 1e-5),
	)
}

// plain takes every step in float64, with the soft threshold.
func (m movie) plain(traced []int) (rates, trace []float32) {
	phi, w := dense.View(m.network.Dictionary).Float64(), &mat.Dense{}
	w.Mul(phi, phi.T())
	if m.network.Recurrent != nil {
		w = dense.View(m.network.Recurrent).Float64()
	}
	atoms, _ := phi.Dims()
	var u, a, y *mat.VecDense
	var drive, input mat.VecDense
	for frame := range m.patches.Rows {
		if frame%(m.patches.Rows/m.sequences) == 0 {
			u, a, y = mat.NewVecDense(atoms, nil), mat.NewVecDense(atoms, nil), mat.NewVecDense(atoms, nil)
		}
		drive.MulVec(phi, mat.NewVecDense(m.patches.Cols, dense.Convert[float64](m.patches.Row(frame))))
		for step := range m.lca.Steps {
			if m.network.Filtered != nil {
				input.MulVec(dense.View(m.network.Filtered).Float64().T(), a)
				y.ScaleVec(float64(m.lca.Filter.Keep[step]), y)
				y.AddScaledVec(y, float64(m.lca.Filter.Gain), &input)
			}
			input.MulVec(w.T(), a)
			for j := range atoms {
				next := u.AtVec(j) + float64(m.lca.Step)*(drive.AtVec(j)-u.AtVec(j)+a.AtVec(j)-input.AtVec(j)-y.AtVec(j))
				u.SetVec(j, next)
				a.SetVec(j, max(next-float64(m.lca.Lambda), 0))
				if m.lca.Signed {
					a.SetVec(j, math.Copysign(max(math.Abs(next)-float64(m.lca.Lambda), 0), next))
				}
			}
			for _, cell := range traced {
				trace = append(trace, float32(a.AtVec(cell)))
			}
		}
		rates = append(rates, dense.Convert[float32](a.RawVector().Data)...)
	}
	return rates, trace
}

// checkSequenceDivergence uses a cell that excites itself, so that it grows by a tenth a step: too slowly to show in
// any one frame. The second sequence never brings it to threshold.
func checkSequenceDivergence(ctx context.Context, backend, _ engine.Backend) error {
	m := movie{sequences: 2, lca: engine.LCA{Lambda: 0.1, Step: 0.1, Steps: 10}}
	m.network = engine.Network{Dictionary: dense.Of([]float32{1}, 1, 1), Recurrent: dense.Of([]float32{-1}, 1, 1)}
	m.patches = dense.Matrix{Rows: 40, Cols: 1, Data: append(slices.Repeat([]float32{1}, 20), slices.Repeat([]float32{0.05}, 20)...)}
	r, err := m.follow(ctx, backend, 0, 20, engine.Sequences{})
	if err == nil && !slices.Equal(r.Status, []engine.Status{engine.Diverged, engine.OK}) {
		err = fmt.Errorf("the statuses are %v, want diverged and OK", r.Status)
	}
	return err
}
