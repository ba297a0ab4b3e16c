package main

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
)

const maxThreads = 4096

var backendNames = []string{"auto", "cpu", "reference", "cuda"}

// addBackendFlags gives every command --backend and --threads.
func addBackendFlags(root *cobra.Command) {
	name := root.PersistentFlags().String("backend", "auto", "where to compute: "+strings.Join(backendNames, ", "))
	threads := root.PersistentFlags().Int("threads", 0, "CPU threads to use (default: all that the process is allowed)")
	_ = root.RegisterFlagCompletionFunc("backend", cobra.FixedCompletions(backendNames, cobra.ShellCompDirectiveNoFileComp))
	root.PersistentPreRunE = func(*cobra.Command, []string) error {
		if !slices.Contains(backendNames, *name) {
			return fault.Inputf("unknown backend %q; choose from: %s", *name, strings.Join(backendNames, ", "))
		}
		if *threads < 0 || *threads > maxThreads {
			return fault.Inputf("--threads must be from 1 to %d, not %d", maxThreads, *threads)
		}
		if *threads > 0 {
			runtime.GOMAXPROCS(*threads) // which the backends and the host's loops follow
		}
		return nil
	}
}

// openBackend opens the backend that the flags ask for, and says which it is. The caller closes it.
func openBackend(cmd *cobra.Command) (engine.Backend, error) {
	var backend engine.Backend
	var err error
	switch cmd.Flag("backend").Value.String() {
	case "reference":
		backend = cpu.Reference()
	case "cuda":
		err = fault.Inputf("this eigpu was built without CUDA; build it with -tags cuda, or use --backend cpu")
	default:
		backend, err = cpu.New(cpu.Options{}) // EIGPU_ISA may force an instruction set
	}
	if err != nil {
		return nil, err
	}
	info := backend.Info()
	fmt.Fprintf(cmd.ErrOrStderr(), "backend: %s (%s, %s)\n", info.Name, info.InstructionSet, info.Hardware)
	return backend, nil
}
