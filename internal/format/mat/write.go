package mat

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Signature is in the header of the files that Header begins. Their samples are known to be rows.
const Signature = "written by eigpu, one sample per row"

// Header returns what precedes and what follows the column-major, little-endian data of a file
// that holds one single-precision matrix.
func Header(name string, rows, cols int) (head, tail []byte, err error) {
	size := 4 * rows * cols
	if size > math.MaxInt32-256 {
		return nil, nil, fmt.Errorf("a %d×%d matrix is past the 2 GiB that a MAT variable can hold; write a .npy file", rows, cols)
	}
	words := func(b []byte, values ...int) []byte {
		for _, v := range values {
			b = binary.LittleEndian.AppendUint32(b, uint32(v))
		}
		return b
	}
	body := words(nil, miUint32, 8, mxSingle, 0, miInt32, 8, rows, cols, miInt8, len(name))
	body = append(append(body, name...), make([]byte, -len(name)&7)...)
	body = words(body, miSingle, size)
	tail = make([]byte, -size&7)

	head = fmt.Appendf(nil, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM", "MATLAB 5.0 MAT-file, "+Signature)
	return append(words(head, miMatrix, len(body)+size+len(tail)), body...), tail, nil
}
