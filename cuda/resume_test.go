//go:build emulator

package cuda_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu"
	"github.com/eigpu/eigpu/engine"
)

// A watchedBackend calls beforeStep before each step of learning.
type watchedBackend struct {
	engine.Backend
	beforeStep func()
}

func (b watchedBackend) NewTrainer(ctx context.Context, dictionary *tensor.Dense, images engine.TrainingImages) (engine.Trainer, error) {
	trainer, err := b.Backend.(engine.Learner).NewTrainer(ctx, dictionary, images)
	return watchedTrainer{trainer, b.beforeStep}, err
}

type watchedTrainer struct {
	engine.Trainer
	beforeStep func()
}

func (t watchedTrainer) Step(ctx context.Context, batch engine.TrainingBatch, step engine.GradientStep) (*engine.StepResult, error) {
	t.beforeStep()
	return t.Trainer.Step(ctx, batch, step)
}

// A sweep is widened by one point, and the card fills up while that learns.
func TestFullCardLosesNoPointAndOnlyTheWorkSinceTheCheckpoint(t *testing.T) {
	// 625 patches make 5 batches, which are gone over 16 times. A round is 4 fifths of those steps.
	const steps, round = 80, 64
	var log []string
	monitor := eigpu.Monitor{Log: func(line string) { log = append(log, line) }}
	run := func(out, ratios string, beforeStep func(backend engine.Backend, step int64)) (outcome *eigpu.Outcome, taken int64, err error) {
		emulate(t, "USED=0")
		backend := open(t)
		defer func() { _ = backend.Close() }()
		var count atomic.Int64
		watched := watchedBackend{backend, func() { beforeStep(backend, count.Add(1)) }}
		outcome, err = eigpu.RunStudy(t.Context(), watched, eigpu.StudyOptions{Config: "ei-ratio", Out: out, Monitor: monitor, Overrides: []string{
			"ratio=" + ratios, "neurons=30", "patch=4", "learn.patches=625", "learn.batch=125", "test.patches=20", "test.resamples=20", "lca.steps=20",
		}})
		return outcome, count.Load(), err
	}
	undisturbed := func(engine.Backend, int64) {}
	broken, whole := filepath.Join(t.TempDir(), "broken"), filepath.Join(t.TempDir(), "whole")
	if _, taken, err := run(broken, "1,2", undisturbed); err != nil || taken != 2*steps {
		t.Fatalf("two points took %d steps: %v", taken, err)
	}

	outcome, _, err := run(broken, "1,2,4", func(backend engine.Backend, step int64) {
		switch step {
		case round:
			time.Sleep(2100 * time.Millisecond) // until a checkpoint is due
		case round + 5:
			fillCard(t, backend)
		}
	})
	if err == nil || outcome == nil || outcome.OK != 2 || outcome.Failed != 1 {
		t.Fatalf("the full card gave %+v, %v", outcome, err)
	}
	if !slices.ContainsFunc(log, func(line string) bool { return strings.Contains(line, "out of memory") }) {
		t.Errorf("the log does not name the cause: %q", log)
	}

	if _, taken, err := run(broken, "1,2,4", undisturbed); err != nil || taken != steps-round {
		t.Errorf("going on took %d steps, want %d: %v", taken, steps-round, err)
	}
	if _, _, err := run(whole, "1,2,4", undisturbed); err != nil {
		t.Fatal(err)
	}
	if got, want := must(os.ReadFile(filepath.Join(broken, "results.csv"))), must(os.ReadFile(filepath.Join(whole, "results.csv"))); !bytes.Equal(got, want) {
		t.Errorf("the table is\n%s\nand that of an undisturbed run\n%s", got, want)
	}
}
