package hdf5

import (
	"bytes"
	"cmp"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	filterDeflate  = 1
	filterShuffle  = 2
	filterFletcher = 3
	filterLZF      = 32000
)

var filterNames = map[int]string{
	4: "szip", 5: "nbit", 6: "scaleoffset", 307: "bzip2", 32001: "blosc", 32004: "lz4", 32008: "bitshuffle", 32015: "zstd",
}

type filter struct{ id, parameter int }

func (c *cursor) filters() []filter {
	version := c.int(1)
	filters := make([]filter, c.int(1))
	check(len(filters) <= 32, "list of filters")
	if version == 1 {
		c.skip(6)
	}
	for i := range filters {
		id, nameSize := c.int(2), 0
		if version == 1 || id >= 256 {
			nameSize = c.int(2)
		}
		c.skip(2)
		values := c.int(2)
		c.skip(nameSize)
		if version == 1 {
			values += values % 2
		}
		if !slices.Contains([]int{filterDeflate, filterShuffle, filterFletcher, filterLZF}, id) {
			unsupported("with the filter %s", cmp.Or(filterNames[id], fmt.Sprint(id)))
		}
		filters[i] = filter{id, c.sub(4 * values).int(4 * min(values, 1))}
	}
	return filters
}

// A codec undoes filters. It keeps its inflater, which costs more to make than a small chunk to decode.
type codec struct{ inflater io.Reader }

// undo reverses a filter on a chunk that will have size bytes in the end.
func (c *codec) undo(f filter, data []byte, size int) []byte {
	switch f.id {
	case filterDeflate:
		return c.inflate(data, size+4) // a checksum may still be attached
	case filterShuffle:
		return unshuffle(data, f.parameter)
	case filterLZF:
		return unLZF(data, size+4)
	}
	check(len(data) >= 4, "checksum")
	data, sum := data[:len(data)-4], data[len(data)-4:]
	check(fletcher32(data) == binary.LittleEndian.Uint32(sum), "checksum of a chunk")
	return data
}

func (c *codec) inflate(data []byte, most int) []byte {
	var err error
	if old, ok := c.inflater.(zlib.Resetter); ok {
		err = old.Reset(bytes.NewReader(data), nil)
	} else {
		c.inflater, err = zlib.NewReader(bytes.NewReader(data))
	}
	out, n := make([]byte, most+1), 0
	for err == nil && n <= most {
		var got int
		got, err = c.inflater.Read(out[n:])
		n += got
	}
	if !errors.Is(err, io.EOF) {
		c.inflater = nil
		check(false, "compressed chunk")
	}
	return out[:n]
}

// unshuffle reverses the filter that stores the first byte of every element, then the second, and so on.
func unshuffle(data []byte, size int) []byte {
	if size < 2 || size > len(data) {
		return data
	}
	out, n := make([]byte, len(data)), len(data)/size
	for j := range size {
		for i, b := range data[j*n : (j+1)*n] {
			out[i*size+j] = b
		}
	}
	copy(out[n*size:], data[n*size:])
	return out
}

// unLZF decodes h5py's own compression: runs of literal bytes, and copies of earlier output.
func unLZF(data []byte, most int) []byte {
	out := make([]byte, 0, most)
	for c := (&cursor{rest: data}); len(c.rest) > 0; {
		control := c.int(1)
		n := control >> 5
		if n == 0 {
			out = append(out, c.bytes(control+1)...)
			continue
		}
		if n == 7 {
			n += c.int(1)
		}
		from := len(out) - control&31<<8 - c.int(1) - 1
		check(from >= 0 && len(out)+n+2 <= most, "compressed chunk")
		for i := range n + 2 {
			out = append(out, out[from+i])
		}
	}
	return out
}

// fletcher32 sums big-endian words in ones' complement, where a sum that is not 0 folds to 1…65535.
func fletcher32(data []byte) uint32 {
	var a, b uint32
	for i := 0; i < len(data); i += 2 {
		a += uint32(data[i]) << 8
		if i+1 < len(data) {
			a += uint32(data[i+1])
		}
		a = a&0xffff + a>>16
		b += a
		b = b&0xffff + b>>16
	}
	return b<<16 | a
}
