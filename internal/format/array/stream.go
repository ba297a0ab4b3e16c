package array

import (
	"errors"
	"io"
)

// A Stream lets compressed data be read at any offset. Going back starts again from the beginning.
// It is not safe for concurrent use.
type Stream struct {
	Open func() (io.Reader, error)
	// Size, if known, makes a read that reaches it go on to the end, where the checksum is verified.
	Size int64

	reader io.Reader
	at     int64
}

// Rewind lets go of the decompressor until it is needed again.
func (s *Stream) Rewind() { s.reader = nil }

// ReadAt implements io.ReaderAt.
func (s *Stream) ReadAt(p []byte, off int64) (n int, err error) {
	defer func() {
		if err != nil {
			s.reader = nil
		}
	}()
	if s.reader == nil || off < s.at {
		if s.reader, err = s.Open(); err != nil {
			return 0, err
		}
		s.at = 0
	}
	if _, err = io.CopyN(io.Discard, s.reader, off-s.at); err != nil {
		return 0, err
	}
	// io.ReadFull would drop an error that arrives with the last bytes, as that of a checksum does.
	for n < len(p) && err == nil {
		var got int
		got, err = s.reader.Read(p[n:])
		n += got
	}
	s.at = off + int64(n)
	const padding = 8 // MAT files round their data up to this
	if err == nil && s.Size > 0 && s.at > s.Size-padding {
		_, err = io.CopyN(io.Discard, s.reader, 2*padding)
		s.reader = nil // it is no longer at s.at
	}
	if errors.Is(err, io.EOF) && n == len(p) {
		s.reader, err = nil, nil
	}
	return n, err
}
