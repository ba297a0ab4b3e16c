package validate

import (
	"slices"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A Course is checked engine.Sequences, with the memory of their response.
type Course struct {
	Sequences, Length int          // how many there are, and how many frames each has
	Frames            dense.Matrix // a row for each frame, sequence by sequence
	Traced            []int
	// The response. Rates has a row for each frame, and Trace one for each step. State begins as the first state.
	Rates, State, Trace dense.Matrix
	Status              []engine.Status
}

// Follow checks the arguments of Follower.Follow.
func (s Shape) Follow(sequences engine.Sequences, lca engine.LCA) (*Course, error) {
	frames := sequences.Frames
	if frames == nil || frames.Dims() != 3 || frames.Shape().TotalSize() == 0 || frames.IsMaterializable() || frames.Dtype().String() != "float32" {
		return nil, fault.Inputf("frames: must be a contiguous float32 tensor of the shape (sequences, frames, pixels)")
	}
	if lca.Converge || lca.Steps < 1 {
		return nil, fault.Inputf("steps: each frame of a sequence takes a set number of steps, at least 1; it cannot converge")
	}
	c := &Course{Sequences: frames.Shape()[0], Length: frames.Shape()[1], Traced: sequences.Traced}
	var err error
	if c.Frames, err = s.Encode(dense.Of(frames.Float32s(), c.Sequences*c.Length, frames.Shape()[2]), lca); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(c.Traced, func(cell int) bool { return cell < 0 || cell >= s.Atoms }); i >= 0 {
		return nil, fault.Optionf("cells", "`cells` has %d, but the cells are numbered from 0 to %d", c.Traced[i], s.Atoms-1)
	}
	if len(c.Traced) > 0 {
		if err := resultSize("trace", c.Frames.Rows*len(c.Traced), lca.Steps); err != nil {
			return nil, err
		}
	}
	if c.State, err = s.firstState(sequences, c.Sequences); err != nil {
		return nil, err
	}
	c.Rates = dense.NewMatrix(c.Frames.Rows, s.Atoms)
	c.Trace = dense.NewMatrix(c.Frames.Rows*lca.Steps, len(c.Traced))
	c.Status = make([]engine.Status, c.Sequences)
	return c, nil
}

func (s Shape) firstState(sequences engine.Sequences, n int) (dense.Matrix, error) {
	state := dense.NewMatrix(n, s.Atoms)
	if s.HasFilter {
		state = dense.NewMatrix(n, 2*s.Atoms)
	}
	if sequences.State == nil {
		return state, nil
	}
	given, err := dense.Check("state", sequences.State)
	if err != nil {
		return state, err
	}
	if given.Rows != n || given.Cols != state.Cols {
		return state, fault.Inputf("state: has the shape (%d, %d), but these sequences need (%d, %d)", given.Rows, given.Cols, n, state.Cols)
	}
	copy(state.Data, given.Data)
	return state, dense.Finite("state", state)
}

// Record keeps the traced rates after a step. The frame is a row of Frames, and steps count from 0 in each frame.
func (c *Course) Record(frame, step int, rates []float32) {
	row := c.traceRow(frame, step)
	for i, cell := range c.Traced {
		row[i] = rates[cell]
	}
}

// RecordActive is Record for the rates of only the active cells, which are listed in rising order.
func (c *Course) RecordActive(frame, step int, cells []int32, rates []float32) {
	row := c.traceRow(frame, step)
	for i, cell := range c.Traced {
		row[i] = 0
		if place, active := slices.BinarySearch(cells, int32(cell)); active {
			row[i] = rates[place]
		}
	}
}

func (c *Course) traceRow(frame, step int) []float32 {
	return c.Trace.Row(frame*(c.Trace.Rows/c.Frames.Rows) + step)
}

// Response wraps what has been filled in.
func (c *Course) Response() *engine.Response {
	r := &engine.Response{Rates: dense.Of(c.Rates.Data, c.Sequences, c.Length, c.Rates.Cols), State: c.State.Tensor(), Status: c.Status}
	if len(c.Traced) > 0 {
		r.Trace = dense.Of(c.Trace.Data, c.Sequences, c.Trace.Rows/c.Sequences, len(c.Traced))
	}
	return r
}

// Threshold sets the rates a to T(u), for a caller that starts from given potentials.
func Threshold(a, u []float32, lca engine.LCA) {
	for j, potential := range u {
		sign := float32(1)
		if lca.Signed && potential < 0 {
			sign = -1
		}
		size := sign * potential
		switch {
		case size <= lca.Lambda:
			a[j] = 0
		case lca.Threshold == engine.Hard:
			a[j] = potential
		case lca.Threshold == engine.Firm:
			a[j] = sign * min(2*(size-lca.Lambda), size)
		default:
			a[j] = sign * (size - lca.Lambda)
		}
	}
}
