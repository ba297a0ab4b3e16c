package cpu_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/enginetest"
)

func open(t testing.TB, threads int, set string) engine.Backend {
	t.Helper()
	backend, err := cpu.New(cpu.Options{Threads: threads, InstructionSet: set})
	if err != nil {
		t.Fatal(err)
	}
	return backend
}

func TestConformance(t *testing.T) {
	t.Run("reference", func(t *testing.T) { enginetest.Run(t, cpu.Reference(), cpu.Reference()) })
	for _, set := range cpu.InstructionSets() {
		t.Run(set, func(t *testing.T) { enginetest.Run(t, open(t, 2, set), cpu.Reference()) })
	}
}

func TestOptions(t *testing.T) {
	t.Setenv("EIGPU_ISA", "generic")
	if got := open(t, 0, "").Info().InstructionSet; got != "generic" {
		t.Errorf("EIGPU_ISA=generic chose %s", got)
	}
	t.Setenv("EIGPU_ISA", "mmx")
	if _, err := cpu.New(cpu.Options{}); !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), "EIGPU_ISA") {
		t.Errorf("EIGPU_ISA=mmx gave %v", err)
	}
	if _, err := cpu.New(cpu.Options{Threads: -1, InstructionSet: "generic"}); !errors.Is(err, engine.ErrInput) {
		t.Errorf("-1 threads gave %v", err)
	}
}
