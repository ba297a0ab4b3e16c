//go:build emulator

package cuda_test

import (
	"context"
	"errors"
	"fmt"
	"hash/crc64"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/lowrank"
	"github.com/eigpu/eigpu/internal/contract/summary"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A tape is a backend that passes each call to another, and then either records the results in a folder or replaces
// them by recorded ones. Played over skipped kernels, it shows the host real values.
// It knows the calls that ei-ratio makes by default.
type tape struct {
	engine.Backend
	dir     string
	records bool
}

// A track holds the results of one call, or of all calls of one trainer in their order.
type track struct {
	*os.File
	records bool
}

// track opens the track that belongs to some arguments. Playing fails if the recorded run had no such call.
func (t tape) track(arguments ...any) (track, error) {
	name := fmt.Sprintf("%x", crc64.Checksum(fmt.Appendln(nil, arguments...), crc64.MakeTable(crc64.ISO)))
	mode := os.O_RDONLY
	if t.records {
		mode = os.O_WRONLY | os.O_CREATE
	}
	file, err := os.OpenFile(filepath.Join(t.dir, name), mode, 0o600)
	return track{file, t.records}, err
}

// exchangeTime sums the CPU time of exchange, in nanoseconds. It is no part of the host's share.
var exchangeTime atomic.Int64

func threadTime() int64 {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // Linux has this clock
	return now.Nano()
}

// exchange records the results, or overwrites them.
func (t track) exchange(results ...[]byte) (err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := threadTime()
	defer func() { exchangeTime.Add(threadTime() - start) }()
	for _, result := range results {
		if t.records {
			_, err = t.Write(result)
		} else {
			_, err = io.ReadFull(t, result)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exchangeOnce is exchange for a track of a single call.
func (t tape) exchangeOnce(arguments []any, results ...[]byte) error {
	track, err := t.track(arguments...)
	if err != nil {
		return err
	}
	return errors.Join(track.exchange(results...), track.Close())
}

func bytesOf[T any](data []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(data))), len(data)*int(unsafe.Sizeof(element)))
}

// fingerprint tells a matrix from the others of a run by its shape and a few of its values.
func fingerprint(t *tensor.Dense) string {
	if t == nil {
		return "none"
	}
	const samples = 16
	values := t.Float32s()
	var chosen [samples]float32
	for i := range chosen {
		chosen[i] = values[i*(len(values)-1)/(samples-1)]
	}
	return fmt.Sprint(t.Shape(), chosen)
}

func (t tape) Multiply(ctx context.Context, a, b *tensor.Dense, transpose engine.Transpose) (*tensor.Dense, error) {
	product, err := t.Backend.Multiply(ctx, a, b, transpose)
	if err != nil {
		return nil, err
	}
	return product, t.exchangeOnce([]any{fingerprint(a), fingerprint(b), transpose}, bytesOf(product.Float32s()))
}

func (t tape) NewTrainer(ctx context.Context, dictionary *tensor.Dense, images engine.TrainingImages) (engine.Trainer, error) {
	track, err := t.track(fingerprint(dictionary))
	if err != nil {
		return nil, err
	}
	trainer, err := t.Backend.(engine.Learner).NewTrainer(ctx, dictionary, images)
	return tapedTrainer{trainer, track}, err
}

type tapedTrainer struct {
	engine.Trainer
	track track
}

func (t tapedTrainer) Step(ctx context.Context, batch engine.TrainingBatch, step engine.GradientStep) (*engine.StepResult, error) {
	result, err := t.Trainer.Step(ctx, batch, step)
	if err != nil {
		return nil, err
	}
	return result, t.track.exchange(bytesOf(result.Patches), bytesOf(result.Usage))
}

func (t tapedTrainer) Dictionary(ctx context.Context) (*tensor.Dense, error) {
	dictionary, err := t.Trainer.Dictionary(ctx)
	if err != nil {
		return nil, err
	}
	return dictionary, t.track.exchange(bytesOf(dictionary.Float32s()))
}

func (t tapedTrainer) Close() error { return errors.Join(t.Trainer.Close(), t.track.Close()) }

func (t tape) Load(ctx context.Context, network engine.Network) (engine.Coder, error) {
	coder, err := t.Backend.Load(ctx, network)
	return tapedCoder{coder, t, network.Dictionary, fingerprint(network.Recurrent)}, err
}

func (t tape) LoadLowRank(ctx context.Context, dictionary, factor *tensor.Dense) (coder engine.Coder, err error) {
	if loader, ok := t.Backend.(lowrank.Loader); ok {
		coder, err = loader.LoadLowRank(ctx, dictionary, factor)
	} else {
		recurrent := must(t.Backend.Multiply(ctx, factor, factor, engine.TransposeA))
		coder, err = t.Backend.Load(ctx, engine.Network{Dictionary: dictionary, Recurrent: recurrent})
	}
	return tapedCoder{coder, t, dictionary, fingerprint(factor)}, err
}

type tapedCoder struct {
	engine.Coder
	tape       tape
	dictionary *tensor.Dense
	recurrent  string // its fingerprint
}

func (c tapedCoder) Encode(context.Context, *tensor.Dense, engine.LCA) (*engine.Codes, error) {
	return nil, errors.New("the tape does not hold the results of Encode")
}

func (c tapedCoder) Summarize(ctx context.Context, patches *tensor.Dense, lca engine.LCA, request summary.Request) (*summary.Codes, error) {
	summarize := c.summarizeOnHost
	if coder, ok := c.Coder.(summary.Coder); ok {
		summarize = coder.Summarize
	}
	sums, err := summarize(ctx, patches, lca, request)
	if err != nil {
		return nil, err
	}
	arguments := []any{fingerprint(c.dictionary), c.recurrent, fingerprint(patches), request.Inputs.Rows, request.Examples}
	return sums, c.tape.exchangeOnce(arguments, bytesOf(sums.Patches), bytesOf(sums.Rates), bytesOf(sums.Interneurons),
		bytesOf(sums.Examples.Data), bytesOf(unsafe.Slice(&sums.Diverged, 1)))
}

// summarizeOnHost gives a coder of the CPU the ability that the GPU's has.
func (c tapedCoder) summarizeOnHost(ctx context.Context, patches *tensor.Dense, lca engine.LCA, request summary.Request) (*summary.Codes, error) {
	codes, err := c.Coder.Encode(ctx, patches, lca)
	if err != nil {
		return nil, err
	}
	rates := dense.View(codes.Rates)
	decoded := dense.View(must(c.tape.Backend.Multiply(ctx, codes.Rates, c.dictionary, engine.TransposeNone)))
	interneurons := dense.NewMatrix(rates.Rows, 0)
	if request.Inputs.Rows > 0 {
		interneurons = dense.View(must(c.tape.Backend.Multiply(ctx, codes.Rates, request.Inputs.Tensor(), engine.TransposeB)))
	}
	sums := &summary.Codes{
		Patches: make([]summary.Patch, rates.Rows), Rates: make([]float32, rates.Cols), Interneurons: make([]float32, interneurons.Cols),
		Examples: decoded.Slice(0, min(request.Examples, rates.Rows)), Diverged: slices.Contains(codes.Status, engine.Diverged),
	}
	for i := range sums.Patches {
		p := &sums.Patches[i]
		for k, s := range dense.View(patches).Row(i) {
			d := decoded.Row(i)[k]
			p.SquaredPatch += s * s
			p.SquaredError += (s - d) * (s - d)
			p.SquaredDecoded += d * d
			p.Overlap += s * d
		}
		for j, a := range rates.Row(i) {
			sums.Rates[j] += a
			p.L1 += max(a, -a)
			p.SquaredRates += a * a
			if a != 0 {
				p.Active++
			}
		}
		for k, b := range interneurons.Row(i) {
			sums.Interneurons[k] += max(b, -b)
			p.Interneurons += max(b, -b)
		}
	}
	return sums, nil
}
