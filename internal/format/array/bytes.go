package array

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// LittleEndian returns the bytes of the values. They are the values' own memory, unless the processor is big-endian.
func LittleEndian[T Number](values []T) []byte {
	if cpu.IsBigEndian {
		raw, _ := binary.Append(nil, binary.LittleEndian, values) // numbers can always be written
		return raw
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}
