package study

import "sync"

// maxDerived is how many values of Derive a Memory holds.
const maxDerived = 128

// A derivation holds a value once it has been computed.
type derivation struct {
	mu    sync.Mutex
	done  bool
	value any
}

// Derive is Remember for a small result that several points would each compute, such as a statistic of their input.
// It takes no room from the inputs. An error is not remembered, as it may be a device's and pass.
// A nil Memory remembers nothing.
func Derive[T any](m *Memory, key any, compute func() (T, error)) (T, error) {
	if m == nil {
		return compute()
	}
	if m.whole != nil {
		m = m.whole
	}
	d := m.derivationOf(key)
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.done {
		value, err := compute()
		if err != nil {
			return value, err
		}
		d.value, d.done = value, true
	}
	return d.value.(T), nil
}

func (m *Memory) derivationOf(key any) *derivation {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.derived[key] == nil {
		if m.derived == nil || len(m.derived) == maxDerived {
			m.derived = map[any]*derivation{}
		}
		m.derived[key] = &derivation{}
	}
	return m.derived[key]
}
