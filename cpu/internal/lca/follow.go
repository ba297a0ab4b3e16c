package lca

import (
	"context"
	"slices"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/cpu/internal/rounded"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/validate"
)

// Follow implements engine.Follower.
func (c *coder) Follow(ctx context.Context, sequences engine.Sequences, lca engine.LCA) (*engine.Response, error) {
	course, err := c.shape.Follow(sequences, lca)
	if err != nil {
		return nil, err
	}
	roundedAtoms := c.roundedAtomsFor(lca)
	if roundedAtoms == nil {
		if err := c.formGram(ctx); err != nil {
			return nil, err
		}
	}
	// The groups are made of each sequence's state, which has a row for each.
	err = c.inGroups(ctx, course.State, func(w *worker, first int, states kernel.Matrix) {
		w.lca, w.dynamics = lca, kernel.NewDynamics(lca)
		w.gathering = false
		f := &follower{worker: w, course: course, steps: lca.Steps}
		if roundedAtoms != nil {
			f.stepper = rounded.NewStepper(roundedAtoms)
		}
		f.follow(ctx, first, states.Rows)
	})
	if err != nil {
		return nil, err
	}
	return course.Response(), nil
}

// A follower runs a group of sequences. Each is a patch that starts a frame from the state of the last.
type follower struct {
	*worker
	course  *validate.Course
	steps   int              // of a frame; the worker's LCA has those of a span
	frame   int              // the present one
	stepper *rounded.Stepper // nil if all steps are taken in floats
	spans   []rounded.Span
}

// row returns the row of the course that holds the present frame of p.
func (f *follower) row(p *patch) int { return p.number*f.course.Length + f.frame }

// follow runs n sequences, from number first on, through all their frames.
func (f *follower) follow(ctx context.Context, first, n int) {
	course, atoms := f.course, f.shape.Atoms
	patches := f.start(first, f.firstFrames(first, n))
	for _, p := range patches {
		state := course.State.Row(p.number)
		copy(p.u, state[:atoms])
		copy(p.y, state[atoms:])
		validate.Threshold(p.a, state[:atoms], f.lca)
		p.scale = max(p.scale, f.kernels.Largest(p.u))
	}
	for ; f.frame < course.Length && len(patches) > 0 && ctx.Err() == nil; f.frame++ {
		if f.stepper != nil {
			f.stepRounded(ctx, patches)
		} else {
			f.stepInFloats(ctx, patches, 0)
		}
		patches = slices.DeleteFunc(patches, func(p *patch) bool {
			copy(course.Rates.Row(f.row(p)), p.a)
			course.Status[p.number] = p.status
			return p.status == engine.Diverged
		})
	}
	for _, p := range patches {
		state := course.State.Row(p.number)
		copy(state[:atoms], p.u)
		copy(state[atoms:], p.y)
	}
}

// firstFrames returns the first frame of n sequences, from number first on.
func (f *follower) firstFrames(first, n int) kernel.Matrix {
	all := kernel.View(f.course.Frames)
	frames := all.Block(first*f.course.Length, 0, n, all.Cols)
	frames.Stride *= f.course.Length
	return frames
}

// stepInFloats takes the worker's steps as it does for any patch. The frame has had stepsBefore steps already.
func (f *follower) stepInFloats(ctx context.Context, patches []*patch, stepsBefore int) {
	for i, p := range patches {
		copy(f.image.Row(i), f.course.Frames.Row(f.row(p)))
	}
	f.phiT.Apply(f.input, f.image.Block(0, 0, len(patches), f.shape.Pixels))
	// A new drive moves the potentials as fast as the first did, so blocks wait as long as they do from rest.
	for i, p := range patches {
		copy(p.drive, f.input.Row(i))
		p.step = 0
		p.done = false
		p.sinceBefore = 0
		p.nextBlock = 0
		p.scale = max(p.scale, f.kernels.Largest(p.drive))
		p.active = f.nonzeros(p.a)
	}
	if len(f.course.Traced) == 0 && f.stepper == nil {
		f.runToEnd(ctx, patches)
		return
	}
	// A trace needs every step of all cells, since a block passes over the steps of those outside its working set.
	// Beside rounded steps, these are the only ones that need no G.
	running := slices.Clone(patches)
	for step := stepsBefore; len(running) > 0 && ctx.Err() == nil; step++ {
		f.denseStep(running)
		running = slices.DeleteFunc(running, func(p *patch) bool {
			f.course.Record(f.row(p), step, p.a)
			return p.done
		})
	}
}
