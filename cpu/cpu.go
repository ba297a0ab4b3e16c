// Package cpu implements engine.Backend on the processor.
//
// New returns the tuned backend, which picks AVX-512, AVX2, NEON or plain Go kernels at run time.
// Reference returns a slow, plain one that the others are checked against.
package cpu

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"sync"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu/internal/gemm"
	"github.com/eigpu/eigpu/cpu/internal/isa"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/cpu/internal/lca"
	"github.com/eigpu/eigpu/cpu/internal/pool"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/validate"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

const maxThreads = 1 << 14

// Options configures the tuned backend. The zero value uses all of the processor.
type Options struct {
	// Threads bounds the work of all concurrent calls together. Zero stands for all the threads that the process
	// may use, given its CPU affinity and cgroup limits.
	Threads int
	// InstructionSet is one of InstructionSets. If it is empty, the environment variable EIGPU_ISA
	// decides, and without that the fastest is used.
	InstructionSet string
}

// InstructionSets lists which of avx512, avx2, neon and generic run on this processor, fastest first.
func InstructionSets() []string { return isa.Names() }

// heapFloor is memory that is never used, and only makes the garbage collector run less often. Results soon become
// garbage. With a tiny heap, the collector would keep returning pages that the next call faults in again.
var heapFloor = sync.OnceValue(func() []byte { return make([]byte, 12<<20) })

type backend struct {
	set  isa.Set
	pool *pool.Pool
}

// New returns the tuned backend.
func New(options Options) (engine.Backend, error) {
	threads := options.Threads
	if threads < 0 || threads > maxThreads {
		return nil, fault.Inputf("threads: is %d; use 1 to %d, or 0 for all cores", threads, maxThreads)
	}
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	source, name := "cpu", options.InstructionSet
	if name == "" {
		source, name = "EIGPU_ISA", os.Getenv("EIGPU_ISA")
	}
	set, err := isa.Choose(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	heapFloor()
	return &backend{set: set, pool: pool.New(threads)}, nil
}

func (b *backend) Info() engine.Info {
	threads := b.pool.Threads()
	hardware := fmt.Sprintf("%d threads", threads)
	if threads == 1 {
		hardware = "1 thread"
	}
	return engine.Info{Name: "cpu", InstructionSet: string(b.set), Hardware: hardware, Threads: threads, Concurrency: threads}
}

func (b *backend) Close() error { return nil }

func (b *backend) Load(ctx context.Context, network engine.Network) (engine.Coder, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return lca.Load(b.pool, kernel.For(b.set), network)
}

func (b *backend) Multiply(ctx context.Context, left, right *tensor.Dense, transpose engine.Transpose) (*tensor.Dense, error) {
	p, err := validate.Multiply(left, right, transpose)
	if err != nil {
		return nil, err
	}
	product := dense.NewMatrix(p.M, p.N)
	err = gemm.Multiply(ctx, b.pool, kernel.For(b.set), kernel.View(product),
		gemm.Factor{Matrix: kernel.View(p.A), Transposed: p.TransposeA},
		gemm.Factor{Matrix: kernel.View(p.B), Transposed: p.TransposeB})
	if err != nil {
		return nil, err
	}
	return product.Tensor(), nil
}
