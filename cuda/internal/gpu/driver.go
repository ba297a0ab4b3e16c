// Package gpu runs kernels on NVIDIA devices for many goroutines at once. It knows nothing of the models.
//
// Each Device has one thread that talks to the driver. Callers work in a Session, whose launches are
// merged with those of the other sessions, and whose memory is freed however it ends.
package gpu

import (
	"errors"
	"fmt"
	"unsafe"
)

// Ptr is an address in a device's memory.
type Ptr uint64

// Plus returns the address that lies a number of 4-byte words further on.
func (p Ptr) Plus(words int) Ptr { return p + Ptr(4*words) }

// At returns the address of element i in an array of T.
func At[T any](array Ptr, i int) Ptr { return array.Plus(i * Words[T]()) }

// Words returns the size of a T, in 4-byte words.
func Words[T any]() int {
	var element T
	return int(unsafe.Sizeof(element)) / 4
}

// Properties describes a device.
type Properties struct {
	Index           int    // among the visible devices
	Name            string // such as NVIDIA A100-SXM4-40GB
	Capability      int    // such as 80 for sm_80
	Multiprocessors int
	Memory          int // bytes
	Driver          int // the newest CUDA version that the driver supports, such as 12060
}

// DriverVersion returns the driver's CUDA version in the usual form.
func (p Properties) DriverVersion() string {
	return fmt.Sprintf("%d.%d", p.Driver/1000, p.Driver%1000/10)
}

// A driverContext is the driver as one thread sees one device.
type driverContext interface {
	free() (bytes int, err error)
	alloc(bytes int) (Ptr, error)
	release(Ptr) error
	zero(p Ptr, words int) error
	write(to Ptr, from unsafe.Pointer, bytes int) error
	read(to unsafe.Pointer, from Ptr, bytes int) error
	launch(kernel string, blocks int, shape Shape, arguments ...uint64) error
	wait() error
	close() error
}

// A status is a CUresult other than success.
type status int

// The statuses that get advice of their own.
const (
	outOfMemory    status = 2
	stubLibrary    status = 34
	unavailable    status = 46
	noDevice       status = 100
	noBinary       status = 209
	eccError       status = 214
	invalidPTX     status = 218
	noCompiler     status = 221
	newerPTX       status = 222
	illegalAddress status = 700
	launchTimeout  status = 702
	launchFailed   status = 719
	driverMismatch status = 803
)

var statusText = map[status]string{
	outOfMemory:    "out of memory",
	stubLibrary:    "libcuda.so.1 is a toolkit's stub",
	unavailable:    "the device is busy or unavailable",
	noDevice:       "no device",
	noBinary:       "no code for this device",
	eccError:       "uncorrectable memory error",
	invalidPTX:     "invalid PTX",
	noCompiler:     "the driver's PTX compiler is missing",
	newerPTX:       "unsupported PTX version",
	illegalAddress: "illegal address",
	launchTimeout:  "the display's watchdog ended the launch",
	launchFailed:   "launch failed",
	driverMismatch: "the driver's library and kernel module differ",
}

func (s status) Error() string {
	if text, ok := statusText[s]; ok {
		return fmt.Sprintf("%s (CUDA error %d)", text, int(s))
	}
	return fmt.Sprintf("CUDA error %d", int(s))
}

// ErrOutOfMemory matches an error after which the device is still sound, and less work may succeed.
var ErrOutOfMemory error = outOfMemory

// explainOpen adds the cure to a failure to take a device and load the kernels.
func explainOpen(err error) error {
	cure := "see whether nvidia-smi works"
	switch {
	case errors.Is(err, newerPTX), errors.Is(err, invalidPTX):
		return fmt.Errorf("the driver is too old for the kernels: %w; update it, or use --backend cpu", err)
	case errors.Is(err, noBinary):
		cure = "choose a newer card with --devices"
	case errors.Is(err, noCompiler):
		cure = "install the driver's libnvidia-ptxjitcompiler"
	case errors.Is(err, outOfMemory), errors.Is(err, unavailable):
		cure = "end the programs that nvidia-smi lists on it, choose another with --devices"
	}
	return fmt.Errorf("cannot load the kernels: %w; %s, or use --backend cpu", err, cure)
}
