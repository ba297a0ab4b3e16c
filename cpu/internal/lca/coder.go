package lca

import (
	"context"
	"slices"
	"sync"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu/internal/gemm"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/cpu/internal/pool"
	"github.com/eigpu/eigpu/cpu/internal/rounded"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/validate"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A coder is a network in the layouts that the kernels read.
type coder struct {
	shape   validate.Shape
	kernels *kernel.Set
	threads *pool.Pool

	phi, w, f kernel.Matrix // Φ, W and F
	isGram    bool          // W = ΦΦᵀ
	symmetric bool          // W = Wᵀ
	diagonal  []float32     // of W
	phiT      gemm.Packed   // Φᵀ
	forming   sync.Mutex    // held while formGram runs
	// These are packed on first use, since only dense activity needs them.
	packedPhi, packedW, packedF func() gemm.Packed
	// These are found on first use too.
	largestWeight func() float32 // of W, by magnitude
	twins         func() families
	exactAtoms    func() exactAtoms
	roundedAtoms  func() *rounded.Dictionary
	// fusedGram is G in the arithmetic of spikes, for kernels that do not fuse.
	fusedGram struct {
		sync.Mutex
		kernel.Matrix
	}
}

// Load copies a network into the layouts that the kernels read.
func Load(threads *pool.Pool, kernels *kernel.Set, network engine.Network) (engine.Coder, error) {
	weights, err := validate.Network(network)
	if err != nil {
		return nil, err
	}
	c := &coder{shape: weights.Shape, kernels: kernels, threads: threads, isGram: network.Recurrent == nil}
	c.phi = kernel.Clone(weights.Dictionary)
	c.phiT = gemm.Pack(kernels, gemm.Factor{Matrix: c.phi, Transposed: true})
	c.packedPhi = c.packLater(&c.phi)
	c.packedW = c.packLater(&c.w)
	c.packedF = c.packLater(&c.f)
	c.largestWeight = sync.OnceValue(c.findLargestWeight)
	c.twins = sync.OnceValue(c.findTwins)
	c.exactAtoms = sync.OnceValue(c.convertAtoms)
	c.roundedAtoms = sync.OnceValue(func() *rounded.Dictionary { return rounded.Round(kernels, c.phi) })
	if weights.HasFilter {
		c.f = kernel.Clone(weights.Filtered)
	}
	if !c.isGram {
		c.setWeights(kernel.Clone(weights.Recurrent))
	}
	c.symmetric = c.isGram || isSymmetric(c.w)
	return c, nil
}

// formGram sets W to G, unless W is there already. It is left to the first call that reads W, as movies do without.
func (c *coder) formGram(ctx context.Context) error {
	c.forming.Lock()
	defer c.forming.Unlock()
	if c.w.Data != nil {
		return nil
	}
	gram := kernel.NewMatrix(c.phi.Rows, c.phi.Rows)
	if err := c.phiT.Gram(ctx, c.threads, gram, c.phi); err != nil {
		return err
	}
	c.setWeights(gram)
	return nil
}

func (c *coder) setWeights(w kernel.Matrix) {
	c.w = w
	c.diagonal = make([]float32, w.Rows)
	for i := range c.diagonal {
		c.diagonal[i] = w.Row(i)[i]
	}
}

func (c *coder) findLargestWeight() float32 {
	if c.isGram {
		return slices.Max(c.diagonal)
	}
	return c.kernels.Largest(c.w.Data)
}

func isSymmetric(m kernel.Matrix) bool {
	for i := range m.Rows {
		for j, v := range m.Row(i)[:i] {
			if v != m.Data[j*m.Stride+i] {
				return false
			}
		}
	}
	return true
}

// packLater returns a function that packs m on its first call.
func (c *coder) packLater(m *kernel.Matrix) func() gemm.Packed {
	return sync.OnceValue(func() gemm.Packed { return gemm.Pack(c.kernels, gemm.Factor{Matrix: *m}) })
}

func (c *coder) Close() error { return nil }

func (c *coder) Encode(ctx context.Context, patches *tensor.Dense, lca engine.LCA) (*engine.Codes, error) {
	s, err := c.shape.Encode(patches, lca)
	if err != nil {
		return nil, err
	}
	rates, status := dense.NewMatrix(s.Rows, c.shape.Atoms), make([]engine.Status, s.Rows)
	err = c.encode(ctx, s, lca, false, func(_ *worker, p *patch) {
		copy(rates.Row(p.number), p.a)
		status[p.number] = p.status
	})
	if err != nil {
		return nil, err
	}
	return &engine.Codes{Rates: rates.Tensor(), Status: status}, nil
}

// encode runs each patch to its end, and hands it to done on the thread that ran it.
func (c *coder) encode(ctx context.Context, patches dense.Matrix, lca engine.LCA, gathering bool, done func(*worker, *patch)) error {
	if err := c.formGram(ctx); err != nil {
		return err
	}
	return c.inGroups(ctx, patches, func(w *worker, first int, group kernel.Matrix) {
		w.lca, w.dynamics = lca, kernel.NewDynamics(lca)
		w.gathering = gathering
		for _, p := range w.run(ctx, first, group) {
			done(w, p)
		}
	})
}

// inGroups spreads the patches over the threads. Groups shrink towards the end, so that the threads
// finish together.
func (c *coder) inGroups(ctx context.Context, patches dense.Matrix, body func(w *worker, first int, group kernel.Matrix)) error {
	starts := []int{0}
	for at := 0; at < patches.Rows; {
		size := (patches.Rows - at) / (2*c.threads.Threads() - 1)
		if size > kernel.TileRows && at+size < patches.Rows {
			size -= size % kernel.TileRows
		}
		at = min(at+min(max(size, kernel.TileRows), groupSize), patches.Rows)
		starts = append(starts, at)
	}
	return c.threads.For(ctx, len(starts)-1, func(i int) error {
		w := getWorker(c)
		body(w, starts[i], kernel.View(patches.Slice(starts[i], starts[i+1])))
		w.coder = nil
		idleWorkers.Put(w)
		return nil
	})
}
