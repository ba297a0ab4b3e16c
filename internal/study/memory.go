package study

import (
	"slices"
	"sync"

	"github.com/eigpu/eigpu/internal/numeric/capacity"
)

// remembered is how many values a Memory holds. It keeps a sweep over many inputs flat in memory.
const remembered = 4

// Memory holds the last few inputs that points have read, such as a set of images. The zero value is empty.
type Memory struct {
	// Loaded, if not nil, is called with each value that Remember returns and that can say how it was read.
	Loaded func(Understood)

	mu      sync.Mutex
	entries []*entry // the most recently used is last
	forgot  bool
	derived map[any]*derivation

	// These are set in a view that Guarded returns.
	whole *Memory
	guard func(load func() error) error
}

// Understood is implemented by an input that was read from a user's files.
type Understood interface {
	// Readings returns the lines that say how the files were understood, and the warnings about them.
	Readings() (readings, warnings []string)
}

// Guarded returns a view of m in which every load goes through guard. The guard may call load more than once.
func (m *Memory) Guarded(guard func(load func() error) error) *Memory {
	return &Memory{whole: m, guard: guard}
}

type entry struct {
	key  any
	load func() (any, error)
}

// Remember returns what load returned for the same key, and calls it if m has not seen or has forgotten
// the key. The key must be comparable and of a type of the caller's own. The value is shared: do not change it.
func Remember[T any](m *Memory, key any, load func() (T, error)) (T, error) {
	if m.whole != nil {
		return Remember(m.whole, key, func() (value T, err error) {
			err = m.guard(func() (err error) {
				value, err = load()
				return err
			})
			return value, err
		})
	}
	m.mu.Lock()
	var e *entry
	if i := slices.IndexFunc(m.entries, func(e *entry) bool { return e.key == key }); i >= 0 {
		e = m.entries[i]
		m.entries = slices.Delete(m.entries, i, i+1)
	} else {
		e = &entry{key, sync.OnceValues(func() (any, error) { return load() })}
		m.makeRoom()
	}
	m.entries = append(m.entries, e)
	m.mu.Unlock()

	value, err := e.load()
	if input, ok := value.(Understood); ok && err == nil && m.Loaded != nil {
		m.Loaded(input)
	}
	typed, _ := value.(T)
	return typed, err
}

// makeRoom forgets the oldest value if m is full, and all values if they take a good part of the process's memory.
func (m *Memory) makeRoom() {
	keep := remembered - 1
	if capacity.Live() > capacity.Memory().Bytes/4 {
		keep = 0
	}
	if surplus := len(m.entries) - keep; surplus > 0 {
		m.entries = slices.Delete(m.entries, 0, surplus)
		m.forgot = true
	}
}

// Forgot tells whether m has dropped a value, which would have to be loaded again.
func (m *Memory) Forgot() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.forgot
}

// Show notes the readings of an input, and gives its warnings.
func (env *Env) Show(input Understood) {
	readings, warnings := input.Readings()
	for _, reading := range readings {
		if reading != "" {
			env.Note(reading)
		}
	}
	for _, warning := range warnings {
		env.Warn(warning)
	}
}
