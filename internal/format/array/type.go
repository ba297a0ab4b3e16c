package array

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// Kind is a family of element types, by its letter in NumPy.
type Kind byte

// The kinds of real numbers.
const (
	Bool  Kind = 'b'
	Int   Kind = 'i'
	Uint  Kind = 'u'
	Float Kind = 'f'
)

// Type says how one number is stored.
type Type struct {
	Kind      Kind
	Size      int // bytes
	BigEndian bool
}

// Float64 is the type of the arrays that a parser computes itself.
var Float64 = Type{Kind: Float, Size: 8}

// Valid reports whether Decode knows the type.
func (t Type) Valid() bool {
	switch t.Kind {
	case Bool:
		return t.Size == 1
	case Int, Uint:
		return t.Size == 1 || t.Size == 2 || t.Size == 4 || t.Size == 8
	case Float:
		return t.Size == 2 || t.Size == 4 || t.Size == 8
	}
	return false
}

// String returns NumPy's name of the type.
func (t Type) String() string {
	if t.Kind == Bool {
		return "bool"
	}
	return fmt.Sprint(map[Kind]string{Int: "int", Uint: "uint", Float: "float"}[t.Kind], 8*t.Size)
}

// Number is a type that elements can be read as.
type Number interface {
	float32 | float64 | int32 | int64 | uint8 | uint16
}

// Decode converts len(dst) elements of a valid type. It may reorder the bytes of raw.
func Decode[T Number](dst []T, raw []byte, t Type) {
	if t.BigEndian {
		for i := range dst {
			slices.Reverse(raw[i*t.Size : (i+1)*t.Size])
		}
	}
	le := binary.LittleEndian
	switch (Type{Kind: t.Kind, Size: t.Size}) {
	case Type{Kind: Float, Size: 4}: // the common types get loops of their own, free of calls
		for i := range dst {
			dst[i] = T(math.Float32frombits(le.Uint32(raw[4*i:])))
		}
	case Float64:
		for i := range dst {
			dst[i] = T(math.Float64frombits(le.Uint64(raw[8*i:])))
		}
	case Type{Kind: Uint, Size: 1}:
		for i := range dst {
			dst[i] = T(raw[i])
		}
	default:
		for i := range dst {
			dst[i] = element[T](raw[i*t.Size:], t)
		}
	}
}

func element[T Number](raw []byte, t Type) T {
	var bits uint64
	for i := range t.Size {
		bits |= uint64(raw[i]) << (8 * i)
	}
	switch t.Kind {
	case Int:
		unused := 64 - 8*t.Size
		return T(int64(bits<<unused) >> unused)
	case Float:
		return T(half(uint16(bits)))
	case Bool:
		return T(min(bits, 1))
	default:
		return T(bits)
	}
}

// half converts an IEEE 754 binary16 number: a sign, 5 bits of exponent and 10 of fraction.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}
