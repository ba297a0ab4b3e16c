package spiking

import (
	"context"
	"runtime"
	"slices"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/parallel"
	"github.com/eigpu/eigpu/internal/trial"
)

// Repeat runs trials 0 to n−1 a batch at a time, so that memory does not grow with n. It calls build for several
// trials at once, and use for one after the other, in order. An error from either ends the run.
func Repeat(ctx context.Context, backend engine.Backend, n int,
	build func(index int) (engine.Trial, error), use func(index int, t engine.Trial, outcome engine.Outcome) error,
) error {
	var trials []engine.Trial // built but not run, from first on
	first := 0
	grow := func(size int) error {
		built := len(trials)
		trials = append(trials, make([]engine.Trial, max(min(size, n-first)-built, 0))...)
		return parallel.For(ctx, len(trials)-built, func(i int) (err error) {
			trials[built+i], err = build(first + built + i)
			return err
		})
	}
	if err := grow(2); err != nil || n < 1 {
		return err
	}
	size, err := batchSize(trials, backend.Info().Batch)
	for err == nil && first < n {
		if err := grow(size); err != nil {
			return err
		}
		batch := trials[:min(size, len(trials))]
		var outcomes []engine.Outcome
		if outcomes, err = backend.Simulate(ctx, batch); err != nil {
			return err
		}
		for i := 0; i < len(batch) && err == nil; i++ {
			err = use(first+i, batch[i], outcomes[i])
		}
		first += len(batch)
		trials = slices.Delete(trials, 0, len(batch))
	}
	return err
}

// batchSize returns how many trials like the first few fill a batch: what fits a small budget, but if at all
// possible enough to keep every thread busy, and as many as the backend wants.
func batchSize(trials []engine.Trial, wanted int) (int, error) {
	const limit, overhead = engine.MaxRecording / 2, 16 << 10
	var bytes float64
	for i := range trials {
		plans, err := trial.Prepare(trials[i : i+1])
		if err != nil {
			return 0, err
		}
		own := overhead + plans[0].RecordingBytes()
		if trials[0].Network != trials[len(trials)-1].Network {
			for _, pop := range plans[0].Populations {
				own += 4 * float64(len(pop.Tuning.Data)+len(pop.Excitation.Data)+len(pop.Inhibition.Data))
			}
		}
		bytes = max(bytes, own)
	}
	threads := runtime.GOMAXPROCS(0)
	budget := float64(min(threads*threads*2, 16) << 20) // small keeps weights in the cache; large evens out the threads
	return max(min(max(int(budget/bytes)/threads*threads, threads, wanted), int(limit/bytes)), 1), nil
}
