package lca

import (
	"context"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/exact"
)

// Few cells ever fire. A block of spiking LCA therefore steps only the members, which are those with a high
// potential, and then replays their spikes to the rest. If one of those would have fired, the block is run again
// with all cells. Either way each cell sees the same operations, so the choice changes no bit.
const (
	firstSpikeBlock = 128     // the steps of the first block, in which the silent cells sink
	maxSpikeBlock   = 256     // a block is as long as the time so far, up to this
	logRoom         = 1 << 13 // the spikes after which a block ends early
	mustJoin        = 1.2     // an outsider's potential that calls for new members
	mayJoin         = 0.8     // the potential above which they are taken; a cell that has just fired is at 1 or more
	neverFires      = -1e30   // the current and the bias of a cell that cannot fire
)

// A spiker runs spiking LCA on one patch after the other.
type spiker struct {
	*worker
	lca      engine.SpikingLCA
	timeStep kernel.TimeStep
	weights  kernel.Matrix

	cells, next         kernel.Matrix // of kernel.CellRows. The place of a member holds a cell that cannot fire.
	members             []int32       // in rising order
	memberCells, backup kernel.Matrix // the members' cells, and a copy from the start of the block
	memberWeights       kernel.Matrix // W among the members

	step   int
	log    kernel.Log // of a block
	starts []int32    // for each spike of the log, where its row of weights starts
	counts []int32    // of each cell's spikes after the transient
	total  int        // spikes
}

func newSpiker(w *worker, weights kernel.Matrix, lca engine.SpikingLCA) *spiker {
	atoms := weights.Cols
	room := logRoom + 2*kernel.Pad(atoms) + kernel.Unit
	return &spiker{
		worker: w, lca: lca, timeStep: kernel.TimeStep{lca.Step, 1 - lca.Step}, weights: weights,
		cells: kernel.NewMatrix(kernel.CellRows, atoms), next: kernel.NewMatrix(kernel.CellRows, atoms),
		memberCells: kernel.NewMatrix(kernel.CellRows, maxMembers), backup: kernel.NewMatrix(kernel.CellRows, maxMembers),
		members: make([]int32, 0, maxMembers), counts: make([]int32, atoms),
		log: kernel.Log{Cells: make([]int32, 0, room), Ends: make([]int32, maxSpikeBlock+1)}, starts: make([]int32, room),
	}
}

// run codes a patch, and returns its number of spikes.
func (s *spiker) run(ctx context.Context, rates, drive []float32) (int, engine.Status) {
	s.step, s.total = 0, 0
	s.log.Cells, s.members = s.log.Cells[:0], s.members[:0]
	clear(s.counts)
	p, z, bias := s.cells.Row(kernel.Potential), s.cells.Row(kernel.Current), s.cells.Row(kernel.Bias)
	for i := range z {
		z[i] = (drive[i] - s.lca.Lambda) * (1 / s.lca.Quantum)
		p[i] = 1
		bias[i] = s.lca.Step * z[i]
	}
	clear(s.cells.Vector(kernel.Current)[len(z):]) // an overflow in the last patch may have reached the padding
	scale := max(s.kernels.Largest(s.cells.Vector(kernel.Current)), 1)

	for s.step < s.lca.Steps && ctx.Err() == nil {
		steps := min(max(s.step, firstSpikeBlock), maxSpikeBlock, s.lca.Steps-s.step)
		if s.step < s.lca.Transient {
			steps = min(steps, s.lca.Transient-s.step)
		}
		if !s.selectMembers() || !s.stepMembers(steps) {
			s.writeBack()
			s.kernels.Fire(&s.log, s.cells, s.weights, steps, &s.timeStep)
		}
		s.countSpikes()
	}

	// Deliver the spikes of the last step, since the test for divergence looks at the last currents.
	s.writeBack()
	z = s.cells.Vector(kernel.Current)
	for _, cell := range s.log.Cells {
		s.kernels.Mix(z, s.weights.Vector(int(cell)), 1, -1)
	}
	if s.diverged(z, scale, engine.DivergenceFactor) {
		return 0, engine.Diverged
	}
	rate := s.lca.SpikeRate()
	for i, count := range s.counts {
		rates[i] = float32(count) * rate
	}
	return s.total, engine.OK
}

// countSpikes counts the spikes of a block, and leaves those of its last step in the log.
func (s *spiker) countSpikes() {
	steps, fired := len(s.log.Ends)-1, s.log.Cells[s.log.Ends[0]:]
	if s.step >= s.lca.Transient {
		for _, cell := range fired {
			s.counts[cell]++
		}
	}
	s.step += steps
	s.total += len(fired)
	s.log.Cells = append(s.log.Cells[:0], s.log.Cells[s.log.Ends[steps-1]:]...)
}

// stepMembers runs a block, and reports whether it could. If not, it leaves all as it was.
func (s *spiker) stepMembers(steps int) bool {
	// Step the members, whose log counts slots in place of cells.
	waiting := len(s.log.Cells)
	for i, cell := range s.log.Cells {
		slot, _ := slices.BinarySearch(s.members, cell)
		s.log.Cells[i] = int32(slot)
	}
	copy(s.backup.Data, s.memberCells.Data)
	s.kernels.Fire(&s.log, s.memberCells, s.memberWeights, steps, &s.timeStep)

	// Replay their spikes to the other cells.
	fired, members, stride := s.log.Cells, s.members, int32(s.weights.Stride)
	starts := s.starts[:len(fired)]
	for i, slot := range fired {
		cell := members[slot]
		fired[i], starts[i] = cell, cell*stride
	}
	if !s.kernels.Replay(s.next, s.cells, s.weights, starts, s.log.Ends[:len(s.log.Ends)-1], &s.timeStep) {
		s.log.Cells = s.log.Cells[:waiting]
		copy(s.memberCells.Data, s.backup.Data)
		return false
	}
	copy(s.cells.Data, s.next.Data[:kernel.Bias*s.next.Stride])
	return true
}

// selectMembers finds new members if they are due, and reports whether there are few enough to save time.
func (s *spiker) selectMembers() bool {
	atoms, potentials := s.cells.Cols, s.cells.Vector(kernel.Potential)
	// Keep the members while no outsider is near threshold and a new set would be no narrower.
	if len(s.members) > 0 && s.kernels.Above(&s.found, potentials, mustJoin, false) == 0 &&
		dense.RoundUp(s.kernels.Above(&s.found, s.memberCells.Vector(kernel.Potential), mayJoin, false), kernel.FireUnit) >= s.memberCells.Cols {
		return true
	}
	s.writeBack()
	n := s.kernels.Above(&s.found, potentials, mayJoin, false)
	if atoms < kernel.MinReplay || n == 0 || n > min(maxMembers, atoms/3) || int(s.found.Index[n-1]) >= atoms {
		return false
	}
	s.members = append(s.members, s.found.Index...)
	s.memberCells.Cols = dense.RoundUp(n, kernel.FireUnit)
	s.memberWeights = kernel.Matrix{Rows: n, Cols: s.memberCells.Cols, Stride: s.memberCells.Cols, Data: s.set.spare}
	s.kernels.Extract(s.memberWeights, s.weights, s.members, false)
	for i := range n {
		clear(s.memberWeights.Row(i)[n:])
	}
	// Move the members out, and leave cells that cannot fire in their places.
	for row, value := range [kernel.CellRows]float32{kernel.Current: neverFires, kernel.Bias: neverFires} {
		all := s.cells.Row(row)
		s.kernels.Gather(s.memberCells.Row(row), all, s.members)
		for _, cell := range s.members {
			all[cell] = value
		}
	}
	return true
}

// writeBack returns the members to their places.
func (s *spiker) writeBack() {
	for row := range kernel.CellRows {
		scatterCells(s.cells.Row(row), s.memberCells.Row(row), s.members)
	}
	s.members = s.members[:0]
}

func (c *coder) Spike(ctx context.Context, patches *tensor.Dense, lca engine.SpikingLCA) (*engine.Codes, error) {
	s, err := c.shape.Spike(patches, lca)
	if err != nil {
		return nil, err
	}
	weights, err := c.spikeWeights(ctx)
	if err != nil {
		return nil, err
	}
	rates := dense.NewMatrix(s.Rows, c.shape.Atoms)
	codes := &engine.Codes{Rates: rates.Tensor(), Status: make([]engine.Status, s.Rows), Spikes: make([]int, s.Rows)}
	err = c.inGroups(ctx, s, func(w *worker, first int, group kernel.Matrix) {
		network := newSpiker(w, weights, lca)
		for _, p := range w.start(first, group) {
			if !c.kernels.Fused {
				c.fusedDrive(p.drive, s.Row(p.number))
			}
			codes.Spikes[p.number], codes.Status[p.number] = network.run(ctx, rates.Row(p.number), p.drive)
		}
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// spikeWeights returns W in the arithmetic that engine.SpikingLCA fixes.
func (c *coder) spikeWeights(ctx context.Context) (kernel.Matrix, error) {
	if err := c.formGram(ctx); err != nil {
		return kernel.Matrix{}, err
	}
	if c.kernels.Fused || !c.isGram {
		return c.w, nil
	}
	c.fusedGram.Lock()
	defer c.fusedGram.Unlock()
	if c.fusedGram.Data == nil {
		g := kernel.NewMatrix(c.w.Rows, c.w.Cols)
		err := c.threads.For(ctx, g.Rows, func(j int) error {
			c.fusedDrive(g.Row(j), c.phi.Row(j))
			return nil
		})
		if err != nil {
			return g, err
		}
		c.fusedGram.Matrix = g
	}
	return c.fusedGram.Matrix, nil
}

// fusedDrive sets drive = Φs with fused multiply-adds, for kernels that have none.
func (c *coder) fusedDrive(drive, pixels []float32) {
	for i := range c.phi.Rows {
		drive[i] = exact.Dot(c.phi.Row(i), pixels)
	}
}
