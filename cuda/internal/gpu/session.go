package gpu

import (
	"cmp"
	"context"
	"fmt"
)

// A Session is one goroutine's use of a device. Its launches and copies are queued, and run in order while the
// caller goes on. After its first error, or the end of its context, its methods do nothing, so that
// straight-line code needs to look at Err only before it uses what it read.
type Session struct {
	Properties
	ctx     context.Context
	device  *Device
	err     error
	buffers []Ptr
	pinned  []*resident

	stream     driverStream
	queued     bool   // whether the stream has been given work since the last wait
	lastKernel string // for errors
	staged     int    // the bytes of staging memory that queued copies use
	arrivals   []arrival
}

// Run calls work in a session, waits for what it queued, frees what it allocated, and returns its first error.
// With alone, no other session runs meanwhile, so that all of the device's memory is to be had.
func (d *Device) Run(ctx context.Context, alone bool, work func(*Session)) error {
	turns := int64(1)
	if alone {
		turns = MaxSessions
	}
	if err := d.turns.Acquire(ctx, turns); err != nil {
		return err
	}
	defer d.turns.Release(turns)
	if err := d.Err(); err != nil {
		return err
	}
	return d.bound(func() error {
		s := &Session{Properties: d.Properties, ctx: ctx, device: d}
		s.tryLocked("making a stream", s.takeStream)
		if s.err != nil {
			return s.err
		}
		work(s)
		s.Wait()
		return cmp.Or(s.err, d.locked(s.giveBack))
	})
}

func (s *Session) takeStream() (err error) {
	d := s.device
	last := len(d.idleStreams) - 1
	if last < 0 {
		s.stream, err = d.driver.newStream(StagingBytes)
		return err
	}
	s.stream = d.idleStreams[last]
	d.idleStreams = d.idleStreams[:last]
	return nil
}

// giveBack returns the session's stream and memory to the device.
func (s *Session) giveBack() error {
	d := s.device
	d.idleStreams = append(d.idleStreams, s.stream)
	err := d.memory.put(s.buffers...)
	for _, r := range s.pinned {
		err = cmp.Or(err, d.memory.unpin(r))
	}
	if d.failure.Load() != nil {
		return nil // another session's failure does not spoil what this one has finished
	}
	return d.recordFailure("freeing memory", err)
}

// Err returns the session's first error.
func (s *Session) Err() error {
	s.Fail(cmp.Or(s.device.Err(), s.ctx.Err()))
	return s.err
}

// Fail ends the session with err, unless that is nil or another error came first.
func (s *Session) Fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// try makes a call to the driver, unless the session has failed.
func (s *Session) try(what string, call func() error) {
	if s.Err() == nil {
		s.err = s.device.recordFailure(what, call())
	}
}

func (s *Session) tryLocked(what string, call func() error) {
	s.try(what, func() error { return s.device.locked(call) })
}

// Available returns how many 4-byte words the session may plan on. Other programs can prove it wrong.
func (s *Session) Available() (words int) {
	s.tryLocked("asking for the free memory", func() error {
		bytes, err := s.device.memory.available()
		words = bytes / 4 / 8 * 7 // the driver rounds allocations up
		return err
	})
	return words
}

// Alloc returns room for a number of 4-byte words, of no defined content. For none it returns 0.
func (s *Session) Alloc(words int) (p Ptr) {
	if words == 0 {
		return 0
	}
	s.allocate(words, func() (err error) {
		p, err = s.device.memory.get(4 * words)
		if err == nil {
			s.buffers = append(s.buffers, p)
		}
		return err
	})
	return p
}

// allocate is tryLocked for a call that takes memory. It words its error only if there is one, as a batch allocates often.
func (s *Session) allocate(words int, call func() error) {
	if s.Err() != nil {
		return
	}
	if err := s.device.locked(call); err != nil {
		s.err = s.device.recordFailure(fmt.Sprintf("allocating %.3g MiB", float64(words)/(1<<18)), err)
	}
}

// Resident returns the data that belongs to key, and calls fill only if the device does not hold it
// already. It stays after the session, until Drop or until its room is needed.
func (s *Session) Resident(key any, words int, fill func(Ptr)) Ptr {
	var r *resident
	s.allocate(words, func() (err error) {
		r, err = s.device.memory.pin(key, 4*words)
		return err
	})
	if r == nil {
		return 0
	}
	s.pinned = append(s.pinned, r)
	select {
	case r.filling <- struct{}{}:
		defer func() { <-r.filling }()
	case <-s.ctx.Done():
		s.Fail(s.ctx.Err())
		return 0
	}
	if !r.filled {
		fill(r.at)
		s.Wait() // other streams may read it from now on
		r.filled = s.Err() == nil
	}
	return r.at
}

// Keep returns room that belongs to key and stays until Drop, however scarce memory gets.
func (s *Session) Keep(key any, words int) (p Ptr) {
	s.allocate(words, func() error {
		r, err := s.device.memory.pin(key, 4*words)
		if err == nil {
			r.kept = true
			s.pinned = append(s.pinned, r)
			p = r.at
		}
		return err
	})
	return p
}
