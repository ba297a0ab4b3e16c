package cuda

import (
	"context"
	"errors"
	"sync/atomic"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cuda/internal/gpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/summary"
	"github.com/eigpu/eigpu/internal/contract/validate"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A coder keeps its weights on the host too, so that they can follow its calls to another device, or
// make room for other work and come back.
type coder struct {
	validate.Shape
	backend *backend
	home    int // the device that got the weights first
	cells   int // the atoms, padded so that each row of weights starts a cache line
	closed  atomic.Bool

	dictionary, recurrent, filtered []float32
	factor                          []float32 // R, if the device builds W = RᵀR
}

// weights is a network on a device.
type weights struct {
	dictionary          view // (cells, pixels)
	recurrent, filtered gpu.Ptr
	isGram              bool
}

func (b *backend) Load(ctx context.Context, network engine.Network) (engine.Coder, error) {
	w, err := validate.Network(network)
	if err != nil {
		return nil, err
	}
	return b.load(ctx, w, dense.Matrix{})
}

// LoadLowRank makes the backend a lowrank.Loader.
func (b *backend) LoadLowRank(ctx context.Context, dictionary, factor *tensor.Dense) (engine.Coder, error) {
	w, err := validate.Network(engine.Network{Dictionary: dictionary})
	if err != nil {
		return nil, err
	}
	r, err := dense.CheckFinite("factor of the recurrent matrix", factor)
	if err != nil {
		return nil, err
	}
	if r.Cols != w.Atoms {
		return nil, fault.Inputf("factor of the recurrent matrix: has %d columns; it needs one for each of the %d atoms", r.Cols, w.Atoms)
	}
	return b.load(ctx, w, r)
}

func (b *backend) load(ctx context.Context, w validate.Weights, factor dense.Matrix) (engine.Coder, error) {
	home, done := b.pick(anyDevice)
	defer done()
	c := &coder{Shape: w.Shape, backend: b, home: home, cells: dense.RoundUp(w.Atoms, 32)}
	c.dictionary = padded(w.Dictionary, c.cells, w.Pixels)
	c.recurrent = padded(w.Recurrent, w.Atoms, c.cells)
	c.filtered = padded(w.Filtered, w.Atoms, c.cells)
	c.factor = padded(factor, factor.Rows, c.cells)
	_, err := b.runWithFallback(ctx, home, 1, func(s *gpu.Session, _ int) int {
		c.weights(s)
		return 1
	})
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// padded copies a matrix into the corner of a larger one. An absent matrix stays absent.
func padded(m dense.Matrix, rows, cols int) []float32 {
	if m.Data == nil {
		return nil
	}
	larger := dense.NewMatrix(rows, cols)
	for i := range m.Rows {
		copy(larger.Row(i), m.Row(i))
	}
	return larger.Data
}

// weights finds the network on the session's device, or brings it there.
func (c *coder) weights(s *gpu.Session) weights {
	// W comes last, where the emulator notices a read past its end.
	locate := func(at gpu.Ptr) weights {
		w := weights{dictionary: viewOf(at, c.cells, c.Pixels), recurrent: at.Plus(len(c.dictionary) + len(c.filtered))}
		w.isGram = c.recurrent == nil && c.factor == nil
		if c.HasFilter {
			w.filtered = at.Plus(len(c.dictionary))
		}
		return w
	}
	return locate(s.Resident(c, len(c.dictionary)+len(c.filtered)+c.Atoms*c.cells, func(at gpu.Ptr) {
		w := locate(at)
		gpu.Write(s, at, c.dictionary)
		gpu.Write(s, w.filtered, c.filtered)
		gpu.Write(s, w.recurrent, c.recurrent)
		if c.factor != nil {
			r := viewOf(gpu.Upload(s, c.factor), len(c.factor)/c.cells, c.cells)
			multiply(s, w.recurrent, 0, r.left(c.Atoms).transposed(), r)
		}
		if w.isGram {
			multiply(s, w.recurrent, 0, viewOf(at, c.Atoms, c.Pixels), w.dictionary.transposed())
		}
	}))
}

var errCoderClosed = errors.New("the coder is closed")

func (c *coder) Close() (err error) {
	c.closed.Store(true)
	for _, d := range c.backend.devices {
		err = errors.Join(err, d.Drop(c))
	}
	return err
}

func (c *coder) Encode(ctx context.Context, patches *tensor.Dense, lca engine.LCA) (*engine.Codes, error) {
	m, err := c.Shape.Encode(patches, lca)
	if err != nil {
		return nil, err
	}
	return c.code(ctx, m, rateDynamics{LCA: lca, refines: true}, nil)
}

func (c *coder) Spike(ctx context.Context, patches *tensor.Dense, lca engine.SpikingLCA) (*engine.Codes, error) {
	m, err := c.Shape.Spike(patches, lca)
	if err != nil {
		return nil, err
	}
	return c.code(ctx, m, spikeDynamics{lca}, make([]int, m.Rows))
}

// code runs the patches through either dynamics, and counts their spikes if there is room for that.
func (c *coder) code(ctx context.Context, patches dense.Matrix, d dynamics, spikes []int) (*engine.Codes, error) {
	if c.closed.Load() {
		return nil, errCoderClosed
	}
	rates, status := dense.NewMatrix(patches.Rows, c.Atoms), make([]engine.Status, patches.Rows)
	err := c.backend.onAllDevices(ctx, c.home, patches.Rows, c.maxBatch(), func(s *gpu.Session, lo, hi int) int {
		b := c.newBatch(s, d, hi-lo, 0)
		for i, p := range b.run(s, patches.Slice(lo, lo+b.size)) {
			status[lo+i] = engine.Status(p.status)
			if spikes != nil {
				spikes[lo+i] = int(p.spikes)
			}
		}
		download(s, rates, region{lo, 0, b.size, c.Atoms}, viewOf(b.rates, b.size, c.cells))
		return b.size
	})
	if err != nil {
		return nil, err
	}
	return &engine.Codes{Rates: rates.Tensor(), Status: status, Spikes: spikes}, nil
}

// Gather keeps to one device and adds the patches in order, so the sums do not depend on how they are cut.
func (c *coder) Gather(ctx context.Context, patches *tensor.Dense, lca engine.LCA, keep float32, sums *engine.Statistics) error {
	m, err := c.Shape.Gather(patches, lca, keep, sums)
	if err != nil {
		return err
	}
	if c.closed.Load() {
		return errCoderClosed
	}
	codeCode, codePatch := dense.View(sums.CodeCode).Data, dense.View(sums.CodePatch).Data
	updated := make([]float32, len(codeCode)+len(codePatch)) // a failure must leave sums as they were
	fits := make([]engine.PatchFit, m.Rows)
	err = c.backend.onOneDevice(ctx, c.home, min(m.Rows, c.maxBatch()), func(s *gpu.Session, most int) int {
		aa := s.Alloc(len(updated))
		as := aa.Plus(len(codeCode))
		b := c.newBatch(s, rateDynamics{LCA: lca}, most, c.measureWords())
		task := b.newMeasureTask(s)
		gpu.Write(s, aa, codeCode)
		gpu.Write(s, as, codePatch)
		for lo, keep := 0, keep; lo < m.Rows && s.Err() == nil; lo, keep = lo+b.size, 1 {
			n := min(b.size, m.Rows-lo)
			progress := b.run(s, m.Slice(lo, lo+n))
			a := b.ratesOf(n)
			multiply(s, aa, keep, a.transposed(), a)
			multiply(s, as, keep, a.transposed(), viewOf(b.patches, n, c.Pixels))
			multiply(s, task.decoded, 0, a, b.weights.dictionary)
			measured := make([]summary.Patch, n)
			measurePatches(s, task, measured)
			s.Wait()
			for i := range n {
				fits[lo+i] = fitOf(measured[i], engine.Status(progress[i].status))
			}
		}
		gpu.Read(s, updated, aa)
		return b.size
	})
	if err != nil {
		return err
	}
	copy(codeCode, updated)
	copy(codePatch, updated[len(codeCode):])
	sums.Patches = fits
	return nil
}
