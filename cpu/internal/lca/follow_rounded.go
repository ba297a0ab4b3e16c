package lca

import (
	"context"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/cpu/internal/rounded"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

const (
	// maxRoundedSteps is the longest frame for which rounded atoms are faster than blocks on a working set.
	maxRoundedSteps = 60
	// minRoundedWeights is the size of the smallest dictionary for which they are faster than matrix products.
	minRoundedWeights = 1 << 15
)

// roundedAtomsFor returns the atoms for package rounded, or nil if the steps must be taken in floats.
func (c *coder) roundedAtomsFor(lca engine.LCA) *rounded.Dictionary {
	if !c.factored() || c.shape.HasFilter || c.shape.Atoms*c.shape.Pixels < minRoundedWeights ||
		lca.Steps < rounded.MinSteps || lca.Steps > maxRoundedSteps {
		return nil
	}
	if atoms := c.roundedAtoms(); atoms != nil && atoms.Suits(lca) {
		return atoms
	}
	return nil
}

// stepRounded takes the steps of a frame, in spans of nearly equal length.
func (f *follower) stepRounded(ctx context.Context, patches []*patch) {
	spans := dense.CeilDiv(f.steps, rounded.MaxSteps)
	for span := range spans {
		stepsBefore := span * f.steps / spans
		f.lca.Steps = (span+1)*f.steps/spans - stepsBefore
		f.stepSpan(ctx, patches, stepsBefore)
	}
	for _, p := range patches {
		p.status = engine.OK
		if f.diverged(p.u, p.scale, f.shape.MaxGrowth) {
			f.scaleByAllDrives(p)
			f.finish(p, engine.OK)
		}
	}
}

// stepSpan takes the worker's steps with rounded atoms, and in floats for the sequences that are refused that.
func (f *follower) stepSpan(ctx context.Context, patches []*patch, stepsBefore int) {
	// The rows from the first patch to the last share one product. Those that have diverged only go along.
	first := patches[0].row
	rows := patches[len(patches)-1].row - first + 1
	f.spans = f.spans[:0]
	for _, p := range patches {
		span := rounded.Span{Frame: f.course.Frames.Row(f.row(p)), Potentials: p.u, Residual: f.image.Row(p.row)}
		if len(f.course.Traced) > 0 {
			span.Record = func(step int, active kernel.Sparse) {
				f.course.RecordActive(f.row(p), stepsBefore+step, active.Index, active.Value)
			}
		}
		f.spans = append(f.spans, span)
	}
	f.stepper.Run(f.spans, f.lca)
	f.phiT.Add(f.u.Block(first, 0, rows, f.shape.Atoms), f.image.Block(first, 0, rows, f.shape.Pixels))

	var refused []*patch
	for i, p := range patches {
		if f.spans[i].Refused {
			refused = append(refused, p)
		}
	}
	if len(refused) > 0 {
		f.stepInFloats(ctx, refused, stepsBefore)
	}
	for _, p := range patches {
		f.stepper.Threshold(p.a, p.u, f.lca)
		f.course.Record(f.row(p), stepsBefore+f.lca.Steps-1, p.a)
	}
}

// scaleByAllDrives raises the scale of p to the largest drive so far. Rounded steps form no drives, so this is left
// until the potentials seem to diverge.
func (f *follower) scaleByAllDrives(p *patch) {
	end := f.row(p) + 1
	for lo := p.number * f.course.Length; lo < end; lo += groupSize {
		frames := f.course.Frames.Slice(lo, min(lo+groupSize, end))
		f.phiT.Apply(f.input, kernel.View(frames))
		for i := range frames.Rows {
			p.scale = max(p.scale, f.kernels.Largest(f.input.Vector(i)))
		}
	}
}
