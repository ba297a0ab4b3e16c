package gpu

import (
	"errors"
	"slices"
)

// memory hands out a device's memory. It keeps freed buffers for the next batch, since the driver's
// allocator is slow, and keeps residents between sessions. Both give way when memory runs out.
type memory struct {
	driver    driverContext
	sizes     map[Ptr]int // of all that the driver gave
	spare     []buffer    // the oldest first
	spareMax  int         // bytes
	residents map[any]*resident
}

type buffer struct {
	at    Ptr
	bytes int
}

// A resident is data that stays on the device while there is room, such as a network's weights.
type resident struct {
	at      Ptr
	users   int
	dropped bool
	kept    bool          // it cannot be made again, so it is never evicted
	filling chan struct{} // holds a token while a session looks at or sets filled
	filled  bool
}

func (r *resident) isEvictable() bool { return r.users == 0 && !r.kept }

const maxSpareBuffers = 256

func newMemory(driver driverContext, total int) memory {
	return memory{driver: driver, sizes: map[Ptr]int{}, spareMax: total / 16, residents: map[any]*resident{}}
}

func (m *memory) get(bytes int) (Ptr, error) {
	if i := slices.IndexFunc(m.spare, func(b buffer) bool { return b.bytes == bytes }); i >= 0 {
		p := m.spare[i].at
		m.spare = slices.Delete(m.spare, i, i+1)
		return p, nil
	}
	for {
		p, err := m.driver.alloc(bytes)
		if err == nil {
			m.sizes[p] = bytes
			return p, nil
		}
		if !errors.Is(err, outOfMemory) || len(m.spare) == 0 && !m.evict() {
			return 0, err
		}
		if err := m.trim(0); err != nil {
			return 0, err
		}
	}
}

func (m *memory) put(buffers ...Ptr) error {
	for _, p := range buffers {
		m.spare = append(m.spare, buffer{p, m.sizes[p]})
	}
	return m.trim(m.spareMax)
}

// trim returns spare buffers to the driver until they hold at most limit bytes.
func (m *memory) trim(limit int) error {
	for bytes := m.spareBytes(); bytes > limit || len(m.spare) > maxSpareBuffers; {
		oldest := m.spare[0]
		m.spare = m.spare[1:]
		bytes -= oldest.bytes
		delete(m.sizes, oldest.at)
		if err := m.driver.release(oldest.at); err != nil {
			return err
		}
	}
	return nil
}

func (m *memory) spareBytes() (bytes int) {
	for _, b := range m.spare {
		bytes += b.bytes
	}
	return bytes
}

// evict turns one idle resident into a spare buffer, if there is one.
func (m *memory) evict() bool {
	for key, r := range m.residents {
		if r.isEvictable() {
			delete(m.residents, key)
			m.spare = append(m.spare, buffer{r.at, m.sizes[r.at]})
			return true
		}
	}
	return false
}

// available returns how many bytes get could still hand out.
func (m *memory) available() (int, error) {
	bytes, err := m.driver.freeBytes()
	for _, r := range m.residents {
		if r.isEvictable() {
			bytes += m.sizes[r.at]
		}
	}
	return bytes + m.spareBytes(), err
}

// pin returns the resident for key, which cannot be evicted before unpin.
func (m *memory) pin(key any, bytes int) (*resident, error) {
	r := m.residents[key]
	if r == nil {
		at, err := m.get(bytes)
		if err != nil {
			return nil, err
		}
		r = &resident{at: at, filling: make(chan struct{}, 1)}
		m.residents[key] = r
	}
	r.users++
	return r, nil
}

func (m *memory) unpin(r *resident) error {
	r.users--
	if r.users == 0 && r.dropped {
		return m.put(r.at)
	}
	return nil
}

func (m *memory) drop(key any) error {
	r := m.residents[key]
	if r == nil {
		return nil
	}
	delete(m.residents, key)
	r.dropped = true
	r.users++ // so that unpin frees it now, unless a session still uses it
	return m.unpin(r)
}

func (m *memory) close() (err error) {
	for p := range m.sizes {
		err = errors.Join(err, m.driver.release(p))
	}
	return err
}
