package figure

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"

	"github.com/klauspost/compress/zlib"
)

// encodePNG writes an opaque image as RGB. Package png tries five filters on each row, which takes longer than drawing
// the figure. Here each row is stored as its difference from the one above, which is nearly all zeros in a figure.
func encodePNG(img *image.RGBA) ([]byte, error) {
	const bitDepth, trueColour, filterUp = 8, 2, 2
	width, height := img.Rect.Dx(), img.Rect.Dy()
	var compressed bytes.Buffer
	compressor, err := zlib.NewWriterLevel(&compressed, zlib.BestSpeed)
	if err != nil {
		return nil, err
	}
	above, filtered := make([]byte, 4*width), make([]byte, 1+3*width)
	filtered[0] = filterUp
	for y := range height {
		row := img.Pix[y*img.Stride:][:4*width]
		subtractRows(filtered[1:], row, above)
		if _, err := compressor.Write(filtered); err != nil {
			return nil, err
		}
		above = row
	}
	if err := compressor.Close(); err != nil {
		return nil, err
	}

	header := binary.BigEndian.AppendUint32(nil, uint32(width))
	header = binary.BigEndian.AppendUint32(header, uint32(height))
	header = append(header, bitDepth, trueColour, 0, 0, 0) // deflate, a filter for each row, not interlaced
	file := appendChunk([]byte("\x89PNG\r\n\x1a\n"), "IHDR", header)
	file = appendChunk(file, "IDAT", compressed.Bytes())
	return appendChunk(file, "IEND", nil), nil
}

// subtractRows sets the RGB pixels of difference to row − above, which are RGBA.
func subtractRows(difference, row, above []byte) {
	const span = 32 // pixels that are compared at once
	clear(difference)
	width := len(row) / 4
	for first := 0; first < width; first += span {
		end := min(first+span, width)
		if bytes.Equal(row[4*first:4*end], above[4*first:4*end]) {
			continue
		}
		for x := first; x < end; x++ {
			d, r, a := (*[3]byte)(difference[3*x:]), (*[3]byte)(row[4*x:]), (*[3]byte)(above[4*x:])
			d[0], d[1], d[2] = r[0]-a[0], r[1]-a[1], r[2]-a[2]
		}
	}
}

func appendChunk(file []byte, kind string, data []byte) []byte {
	file = binary.BigEndian.AppendUint32(file, uint32(len(data)))
	start := len(file)
	file = append(append(file, kind...), data...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}
