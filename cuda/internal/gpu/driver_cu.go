//go:build cuda && linux && cgo

package gpu

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/eigpu/eigpu/cuda/internal/shim"
)

// List describes the visible devices. There is at least one, or an error.
func List() ([]Properties, error) {
	started, err := shim.Load()
	if err != nil {
		return nil, fmt.Errorf("no NVIDIA driver (%w); install one, move to a machine with a GPU, or use --backend cpu", err)
	}
	if started != 0 {
		return nil, explainStart(status(started))
	}
	count, err := cu.NumDevices()
	if err != nil {
		return nil, explainStart(translate(err))
	}
	if count == 0 {
		return nil, explainStart(noDevice)
	}
	list := make([]Properties, count)
	for i := range list {
		if list[i], err = describe(i); err != nil {
			return nil, explainStart(translate(err))
		}
	}
	return list, nil
}

// explainStart adds the cure to a failure of cuInit.
func explainStart(err error) error {
	switch visible, set := os.LookupEnv("CUDA_VISIBLE_DEVICES"); {
	case errors.Is(err, noDevice) && set:
		return fmt.Errorf("no NVIDIA GPU is visible with CUDA_VISIBLE_DEVICES=%q; change that variable, ask the scheduler for a GPU, or use --backend cpu", visible)
	case errors.Is(err, noDevice):
		return errors.New("the NVIDIA driver finds no GPU; see whether nvidia-smi lists one, ask the scheduler for a GPU, or use --backend cpu")
	case errors.Is(err, stubLibrary):
		return fmt.Errorf("the NVIDIA driver does not start: %w; take the stubs folder out of LD_LIBRARY_PATH, or use --backend cpu", err)
	}
	return fmt.Errorf("the NVIDIA driver does not start: %w; see whether nvidia-smi works (an updated driver needs a reboot), or use --backend cpu", err)
}

func describe(index int) (Properties, error) {
	device, err := cu.GetDevice(index)
	if err != nil {
		return Properties{}, err
	}
	name, err := device.Name()
	if err != nil {
		return Properties{}, err
	}
	memory, err := device.TotalMem()
	if err != nil {
		return Properties{}, err
	}
	values, err := device.Attributes(cu.ComputeCapabilityMajor, cu.ComputeCapabilityMinor, cu.MultiprocessorCount)
	if err != nil {
		return Properties{}, err
	}
	return Properties{index, name, 10*values[0] + values[1], values[2], int(memory), cu.Version()}, nil
}

// translate recovers the status from an error of cu, whose own type is not exported.
func translate(err error) error {
	for cause := err; cause != nil; cause = errors.Unwrap(cause) {
		if v := reflect.ValueOf(cause); v.CanInt() {
			return status(v.Int())
		}
	}
	return err
}

// cuContext keeps to cu's plain functions, which act on the context of the calling thread.
type cuContext struct {
	device  cu.Device
	module  cu.Module
	kernels map[string]cu.Function
}

// attach makes a device's primary context current on this thread, and compiles ptx for it.
func attach(index int, ptx string) (driverContext, error) {
	device, err := cu.GetDevice(index)
	if err != nil {
		return nil, translate(err)
	}
	primary, err := device.RetainPrimaryCtx()
	if err != nil {
		return nil, translate(err)
	}
	c := &cuContext{device: device, kernels: map[string]cu.Function{}}
	if err = cu.SetCurrentContext(primary); err == nil {
		c.module, err = cu.LoadData(ptx)
	}
	if err != nil {
		_ = device.ReleasePrimaryCtx() // the first error says more
		return nil, translate(err)
	}
	return c, nil
}

func (c *cuContext) free() (int, error) {
	bytes, _, err := cu.MemInfo()
	return int(bytes), translate(err)
}

func (c *cuContext) alloc(bytes int) (Ptr, error) {
	p, err := cu.MemAlloc(int64(bytes))
	return Ptr(p), translate(err)
}

func (c *cuContext) release(p Ptr) error { return translate(cu.MemFree(cu.DevicePtr(p))) }

func (c *cuContext) zero(p Ptr, words int) error {
	return translate(cu.MemsetD32(cu.DevicePtr(p), 0, int64(words)))
}

func (c *cuContext) write(to Ptr, from unsafe.Pointer, bytes int) error {
	return translate(cu.MemcpyHtoD(cu.DevicePtr(to), from, int64(bytes)))
}

func (c *cuContext) read(to unsafe.Pointer, from Ptr, bytes int) error {
	return translate(cu.MemcpyDtoH(to, cu.DevicePtr(from), int64(bytes)))
}

func (c *cuContext) launch(kernel string, blocks int, shape Shape, arguments ...uint64) error {
	function, ok := c.kernels[kernel]
	if !ok {
		var err error
		if function, err = c.module.Function(kernel); err != nil {
			return translate(err)
		}
		c.kernels[kernel] = function
	}
	pointers := make([]unsafe.Pointer, len(arguments))
	for i := range arguments {
		pointers[i] = unsafe.Pointer(&arguments[i]) // cu reads 8 bytes for each
	}
	return translate(function.Launch(blocks, 1, 1, shape.Threads, 1, 1, shape.Shared, cu.NoStream, pointers))
}

func (c *cuContext) wait() error { return translate(cu.Synchronize()) }

func (c *cuContext) close() error {
	_ = c.module.Unload() // fails after a failed launch, when releasing the context does the same
	return translate(c.device.ReleasePrimaryCtx())
}
