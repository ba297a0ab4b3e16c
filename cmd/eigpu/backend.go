package main

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/cuda"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
)

const maxThreads = 4096

var backendNames = []string{"auto", "cpu", "reference", "cuda"}

// addBackendFlags gives every command --backend, --threads and --devices.
func addBackendFlags(root *cobra.Command) {
	name := root.PersistentFlags().String("backend", "auto", "where to compute: "+strings.Join(backendNames, ", "))
	threads := root.PersistentFlags().Int("threads", 0, "CPU threads to use (default: all that the process is allowed)")
	devices := root.PersistentFlags().String("devices", "", "GPUs to use, such as 0,2, as eigpu devices numbers them (default: all)")
	_ = root.RegisterFlagCompletionFunc("backend", cobra.FixedCompletions(backendNames, cobra.ShellCompDirectiveNoFileComp))
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if !slices.Contains(backendNames, *name) {
			return fault.Inputf("unknown backend %q; choose from: %s", *name, strings.Join(backendNames, ", "))
		}
		if *threads < 0 || *threads > maxThreads {
			return fault.Inputf("--threads must be from 1 to %d, not %d", maxThreads, *threads)
		}
		if cmd.Flags().Changed("devices") {
			if _, err := parseDevices(*devices); err != nil {
				return err
			}
			switch {
			case cmd.Name() == "submit":
				return fault.Inputf("--devices names GPUs of this machine; ask Slurm for one with slurm.gpus=1")
			case *name != "auto" && *name != "cuda":
				return fault.Inputf("--devices chooses GPUs, which --backend %s does not use; leave out one of the two", *name)
			}
			*name = "cuda" // whoever names a GPU does not want the CPU in its place
		}
		if *threads > 0 {
			runtime.GOMAXPROCS(*threads) // which the backends and the host's loops follow
		}
		return nil
	}
}

func parseDevices(list string) (indices []int, _ error) {
	for word := range strings.SplitSeq(list, ",") {
		index, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || index < 0 {
			return nil, fault.Inputf("--devices %q is not a list of GPUs such as 0 or 0,2; eigpu devices numbers them", list)
		}
		indices = append(indices, index)
	}
	return indices, nil
}

// backendFlags returns --backend and --devices, which addBackendFlags has checked.
func backendFlags(cmd *cobra.Command) (name string, devices []int) {
	devices, _ = parseDevices(cmd.Flag("devices").Value.String()) // none if the flag is absent
	return cmd.Flag("backend").Value.String(), devices
}

// openBackend opens the backend that the flags ask for, and says which it is. The caller closes it.
func openBackend(cmd *cobra.Command) (backend engine.Backend, err error) {
	switch name, devices := backendFlags(cmd); name {
	case "reference":
		backend = cpu.Reference()
	case "cuda":
		backend, err = cuda.New(cuda.Options{Devices: devices})
	case "auto":
		if backend, err = cuda.New(cuda.Options{}); err == nil {
			break
		}
		if !errors.Is(err, engine.ErrInput) { // which means a build without CUDA, and is no news
			fmt.Fprintln(cmd.ErrOrStderr(), "not using a GPU:", err)
		}
		fallthrough
	default:
		backend, err = cpu.New(cpu.Options{}) // EIGPU_ISA may force an instruction set
	}
	if err != nil {
		return nil, err
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "backend:", describeBackend(backend))
	return backend, nil
}

func describeBackend(backend engine.Backend) string {
	info := backend.Info()
	return fmt.Sprintf("%s (%s, %s)", info.Name, info.InstructionSet, info.Hardware)
}

// eachBackend calls use for each backend that the flags allow, with every GPU as a backend of its own.
// One that fails does not keep the others from their turn.
func eachBackend(cmd *cobra.Command, use func(engine.Backend) error) error {
	var failures []error
	try := func(backend engine.Backend, err error) {
		if err == nil {
			err = errors.Join(use(backend), backend.Close())
		}
		failures = append(failures, err)
	}
	name, indices := backendFlags(cmd)
	if name == "reference" {
		try(cpu.Reference(), nil)
	}
	if name == "auto" || name == "cpu" {
		try(cpu.New(cpu.Options{}))
	}
	if (name == "auto" || name == "cuda") && indices == nil {
		gpus, err := cuda.Devices()
		if name == "cuda" && err != nil {
			return err
		}
		for _, gpu := range gpus {
			indices = append(indices, gpu.Index)
		}
	}
	for _, index := range indices {
		if cmd.Context().Err() == nil {
			try(cuda.New(cuda.Options{Devices: []int{index}}))
		}
	}
	return errors.Join(failures...)
}
