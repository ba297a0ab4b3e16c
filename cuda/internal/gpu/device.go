package gpu

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// MaxSessions is how many sessions a device serves at once. Others wait for their turn.
const MaxSessions = 16

// StagingBytes is the pinned host memory of each stream.
const StagingBytes = 4 << 20

var errClosed = errors.New("the CUDA backend is closed")

// A Device is an open GPU. It is safe for concurrent use.
type Device struct {
	Properties
	label   string // for errors: the card, the driver and the PTX version
	driver  driverContext
	turns   *semaphore.Weighted
	closed  atomic.Bool
	failure atomic.Pointer[error] // what has made the device unusable

	mu          sync.Mutex
	memory      memory
	idleStreams []driverStream
}

var ptxHeader = regexp.MustCompile(`(?m)^\.version (\S+)\s+^\.target sm_(\d+)`)

// Open takes a device and loads the kernels in ptx. It refuses a card that other programs have filled.
func Open(p Properties, ptx string) (*Device, error) {
	header := ptxHeader.FindStringSubmatch(ptx)
	if header == nil {
		return nil, errors.New("the embedded kernels are not PTX; run make kernels and build again")
	}
	d := &Device{
		Properties: p,
		label:      fmt.Sprintf("GPU %d (%s, sm_%d, driver for CUDA %s, PTX %s)", p.Index, p.Name, p.Capability, p.DriverVersion(), header[1]),
		turns:      semaphore.NewWeighted(MaxSessions),
	}
	if oldest, _ := strconv.Atoi(header[2]); p.Capability < oldest {
		return nil, fmt.Errorf("%s: the card is too old for the kernels, which need sm_%d; choose another with `devices`, or use `backend=cpu`", d.label, oldest)
	}
	if err := d.attach(ptx); err != nil {
		return nil, fmt.Errorf("%s: %w", d.label, explainOpen(p, err))
	}
	return d, nil
}

func (d *Device) attach(ptx string) (err error) {
	runtime.LockOSThread() // a context is current on one thread
	defer runtime.UnlockOSThread()
	d.driver, err = attach(d.Index, ptx)
	if err != nil {
		return err
	}
	d.memory = newMemory(d.driver, d.Memory)
	const leastFreeShare = 64
	free, err := d.driver.freeBytes()
	if err == nil && free < d.Memory/leastFreeShare {
		err = fmt.Errorf("only %d MiB are free: %w", free>>20, outOfMemory)
	}
	if err != nil {
		_ = d.driver.close() // the first error says more
	}
	return err
}

// bound runs call on a thread on which the device's context is current.
func (d *Device) bound(call func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := d.driver.bind(); err != nil {
		return d.recordFailure("taking the context", err)
	}
	return call()
}

// locked runs call with the device's memory and streams to itself.
func (d *Device) locked(call func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return call()
}

// recordFailure explains a driver's error. Any but a lack of memory may have ruined the context, and ends its use.
func (d *Device) recordFailure(what string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, outOfMemory):
		return fmt.Errorf("%s: %s: %w", d.label, what, err)
	case errors.Is(err, ErrProcessLost):
		err = fmt.Errorf("%w, which ends CUDA on every card of this process and may have come from any of them", err)
	}
	failure := fmt.Errorf("%s: %s: %w; test the cards with \"eigpu devices --check\", then run the command again, "+
		"if need be with other `devices` or `backend=cpu`", d.label, what, err)
	d.failure.CompareAndSwap(nil, &failure)
	return failure
}

// Err returns the failure that has made the device unusable, or nil.
func (d *Device) Err() error {
	if d.closed.Load() {
		return errClosed
	}
	if err := d.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Drop frees the resident data that belongs to key, once no session uses it.
func (d *Device) Drop(key any) error {
	return d.locked(func() error {
		if d.Err() != nil {
			return nil //nolint:nilerr // Close frees it all
		}
		return d.bound(func() error { return d.recordFailure("freeing memory", d.memory.drop(key)) })
	})
}

// Close frees all that the device holds. Sessions that still run fail.
func (d *Device) Close() error {
	if d.closed.Swap(true) {
		return nil
	}
	_ = d.turns.Acquire(context.Background(), MaxSessions) // only the end of its context could make it fail
	defer d.turns.Release(MaxSessions)
	if err := d.locked(func() error { return d.bound(d.detach) }); err != nil {
		return fmt.Errorf("closing %s: %w", d.label, err)
	}
	return nil
}

func (d *Device) detach() error {
	err := d.memory.close()
	for _, stream := range d.idleStreams {
		err = errors.Join(err, stream.close())
	}
	if d.failure.Load() != nil || errors.Is(err, ErrProcessLost) {
		err = nil // a failed context refuses to free, but its memory goes with it
	}
	return errors.Join(err, d.driver.close())
}
