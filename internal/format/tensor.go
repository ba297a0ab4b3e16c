package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/format/array"
	"github.com/eigpu/eigpu/internal/format/npy"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// WriteNPY writes a float32, float64, int32, int64 or uint8 tensor of any shape as a .npy file.
func WriteNPY(w io.Writer, t *tensor.Dense) error {
	if t == nil {
		return errors.New("there is no tensor to write")
	}
	if t.IsMaterializable() {
		t, _ = t.Materialize().(*tensor.Dense)
	}
	switch t.Dtype() {
	case tensor.Float32:
		return writeNPY(w, array.Float, t.Shape(), t.Float32s)
	case tensor.Float64:
		return writeNPY(w, array.Float, t.Shape(), t.Float64s)
	case tensor.Int32:
		return writeNPY(w, array.Int, t.Shape(), t.Int32s)
	case tensor.Int64:
		return writeNPY(w, array.Int, t.Shape(), t.Int64s)
	case tensor.Uint8:
		return writeNPY(w, array.Uint, t.Shape(), t.Uint8s)
	}
	return fmt.Errorf("a tensor of %v cannot be written", t.Dtype())
}

// writeNPY takes the elements through a function because asking an empty tensor for them panics.
func writeNPY[T dense.Number](w io.Writer, kind array.Kind, shape []int, elements func() []T) error {
	_, err := w.Write(npy.Header(array.Type{Kind: kind, Size: binary.Size(T(0))}, shape))
	if err != nil || slices.Contains(shape, 0) {
		return err
	}
	for part := range slices.Chunk(elements(), 1<<16) {
		if _, err := w.Write(array.LittleEndian(part)); err != nil {
			return err
		}
	}
	return nil
}

// ReadNPY reads a .npy file to its end. The types of WriteNPY are kept; any other becomes float64.
func ReadNPY(r io.Reader) (*tensor.Dense, error) {
	raw, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	return DecodeNPY(raw)
}

// DecodeNPY is ReadNPY for a file that is in memory.
func DecodeNPY(raw []byte) (*tensor.Dense, error) {
	a, err := npy.Open(bytes.NewReader(raw), int64(len(raw)), "the array")
	if err != nil {
		return nil, fault.Inputf("%w", err)
	}
	switch a.Class {
	case "float32":
		return loadTensor[float32](a)
	case "int32":
		return loadTensor[int32](a)
	case "int64":
		return loadTensor[int64](a)
	case "uint8":
		return loadTensor[uint8](a)
	}
	return loadTensor[float64](a)
}

func loadTensor[T dense.Number](a *array.Array) (*tensor.Dense, error) {
	data, err := array.Load[T](a)
	if err != nil {
		return nil, fault.Inputf("%w", err)
	}
	if len(a.Shape) == 0 {
		return tensor.New(tensor.FromScalar(data[0])), nil
	}
	return dense.Of(data, a.Shape...), nil
}
