// Package cuda implements engine.Backend on NVIDIA GPUs.
//
// It reaches them only in a program built with the tag cuda, as `make cuda` does. Such a program still
// starts on a machine with no driver. Wherever no GPU can be used, New says why, and what to do.
//
// The kernels' PTX has been run on an emulator, but not yet on a GPU: see docs/gpu.md.
package cuda

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/eigpu/eigpu/cuda/internal/gpu"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/kernels"
)

// Options configures the backend. The zero value uses every visible GPU that is new enough and free.
type Options struct {
	// Devices lists the GPUs to use, by Device.Index. New fails if one of them cannot be used.
	Devices []int
	// Warn, if not nil, is told why a visible GPU is left out while others are used.
	Warn func(message string)
}

// A Device describes a GPU.
type Device struct {
	Index           int    // counted among those that CUDA_VISIBLE_DEVICES leaves
	Name            string // such as NVIDIA A100-SXM4-40GB
	Architecture    string // such as sm_80
	Multiprocessors int
	Megahertz       int    // the clock of the multiprocessors
	Memory          int64  // bytes
	Driver          string // the newest CUDA version that the driver supports, such as 12.6
}

// Devices lists the visible GPUs. If there is none, the error says why.
func Devices() ([]Device, error) {
	visible, err := gpu.List()
	if err != nil {
		return nil, err
	}
	devices := make([]Device, len(visible))
	for i, p := range visible {
		devices[i] = Device{
			Index: p.Index, Name: p.Name, Architecture: fmt.Sprintf("sm_%d", p.Capability), Multiprocessors: p.Multiprocessors,
			Megahertz: p.Kilohertz / 1000, Memory: int64(p.Memory), Driver: p.DriverVersion(),
		}
	}
	return devices, nil
}

// callersPerDevice is how many points of about 100 trials it takes to fill a large GPU.
const callersPerDevice = 8

// blocksPerMultiprocessor is about how many patches or trials run on one at once.
const blocksPerMultiprocessor = 4

type backend struct {
	devices []*gpu.Device

	mu         sync.Mutex
	calls      []int // under way on each device
	imageUsers map[imagesKey]int
}

// New opens GPUs as one backend. Concurrent calls run side by side, and large ones are spread over the devices.
// After a failure that has ended CUDA for the whole process, its error matches engine.ErrBackendLost.
func New(options Options) (engine.Backend, error) {
	visible, err := gpu.List()
	if err != nil {
		return nil, err
	}
	chosen, err := choose(visible, options.Devices)
	if err != nil {
		return nil, err
	}
	b := &backend{calls: make([]int, len(chosen)), imageUsers: map[imagesKey]int{}}
	var refusals []error
	for _, p := range chosen {
		device, err := gpu.Open(p, kernels.PTX)
		switch {
		case err == nil:
			b.devices = append(b.devices, device)
		case errors.Is(err, gpu.ErrProcessLost):
			return nil, errors.Join(lostError{err}, b.Close())
		case len(options.Devices) > 0:
			return nil, errors.Join(err, b.Close())
		default:
			refusals = append(refusals, err)
		}
	}
	if len(b.devices) == 0 {
		return nil, errors.Join(refusals...)
	}
	for _, refusal := range refusals {
		if options.Warn != nil {
			options.Warn("leaving out " + refusal.Error())
		}
	}
	return b, nil
}

// A lostError is a failure after which no device works. It matches engine.ErrBackendLost.
type lostError struct{ error }

func (e lostError) Unwrap() []error { return []error{e.error, engine.ErrBackendLost} }

func choose(visible []gpu.Properties, indices []int) (chosen []gpu.Properties, _ error) {
	if len(indices) == 0 {
		return visible, nil
	}
	for n, i := range indices {
		switch {
		case i < 0 || i >= len(visible):
			return nil, fault.Inputf("devices: there is no GPU %d; the visible ones, which `eigpu devices` lists, are numbered from 0 to %d", i, len(visible)-1)
		case slices.Contains(indices[:n], i):
			return nil, fault.Inputf("devices: GPU %d is listed twice", i)
		}
		chosen = append(chosen, visible[i])
	}
	return chosen, nil
}

// Info names the same instruction set on every card, as the kernels use only correctly rounded operations. Its
// number rises when a release changes their rounding, so that a table says if it mixes old and new points.
func (b *backend) Info() engine.Info {
	var names []string
	var multiprocessors int
	var speed, fastest float64
	for _, d := range b.devices {
		names = append(names, fmt.Sprintf("GPU %d: %s", d.Index, d.Name))
		multiprocessors += d.Multiprocessors
		speed += d.Speed()
		fastest = max(fastest, d.Speed())
	}
	return engine.Info{
		Name: "cuda", InstructionSet: "ptx2", Hardware: strings.Join(names, "; "),
		Concurrency: int(math.Round(callersPerDevice * speed / fastest)),
		Batch:       blocksPerMultiprocessor * multiprocessors,
	}
}

func (b *backend) Close() (err error) {
	for _, d := range b.devices {
		err = errors.Join(err, d.Close())
	}
	return err
}
