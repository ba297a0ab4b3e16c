// Package text reads text as editors and spreadsheets save it.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/eigpu/eigpu/internal/fault"
)

// Decode returns raw as UTF-8 with no byte-order mark and with lines that end in \n. It knows UTF-16
// and UTF-32 by their mark, and UTF-16 also by its zero bytes. What is not valid UTF-8 either is taken
// as Windows-1252: every code page agrees on digits, signs and English keys. Binary data is refused.
func Decode(raw []byte) ([]byte, error) { return decode(raw, detect(raw)) }

func decode(raw []byte, e encoding.Encoding) ([]byte, error) {
	if e != nil {
		var err error
		if raw, err = e.NewDecoder().Bytes(raw); err != nil {
			return nil, fmt.Errorf("the text cannot be decoded (%w); save it as UTF-8", err)
		}
	}
	raw = bytes.TrimLeft(raw, "\ufeff")
	raw = bytes.TrimRight(raw, "\x00\x1a") // padding, and the end-of-file mark of DOS
	if bytes.IndexByte(raw, 0) >= 0 {
		return nil, errors.New("this is binary data, not text; save it as plain text in UTF-8")
	}
	if bytes.IndexByte(raw, '\r') >= 0 {
		raw = bytes.ReplaceAll(bytes.ReplaceAll(raw, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	return raw, nil
}

// detect returns the encoding of raw, or nil for UTF-8.
func detect(raw []byte) encoding.Encoding {
	var zeros [2]int // at even and at odd places
	head := raw[:min(len(raw), 512)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros[0] == 0 && 4*zeros[1] > len(head):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros[1] == 0 && 4*zeros[0] > len(head):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\ufeff"):
		if utf8.Valid(raw) {
			return nil
		}
		return unicode.UTF8 // replaces what is invalid
	case utf8.Valid(raw):
		return nil
	}
	return charmap.Windows1252
}

// ReadFile reads and decodes a file of at most limit bytes. Its errors are the user's, and name the file.
// guessed says that the file was taken as Windows-1252, so that what is not ASCII may as well be damage.
func ReadFile(path string, limit int64) (data []byte, guessed bool, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, false, fault.Inputf("%w", err)
	}
	defer func() { _ = f.Close() }() // nothing was written
	tooLarge := fault.Inputf("%s: the limit for such a file is %d bytes", path, limit)
	var raw bytes.Buffer
	if info, err := f.Stat(); err == nil {
		if info.Size() > limit {
			return nil, false, tooLarge
		}
		raw.Grow(int(info.Size()) + bytes.MinRead)
	}
	if _, err := raw.ReadFrom(io.LimitReader(f, limit+1)); err != nil {
		return nil, false, fault.Inputf("%w", err)
	}
	if int64(raw.Len()) > limit { // a pipe has no size
		return nil, false, tooLarge
	}
	e := detect(raw.Bytes())
	if data, err = decode(raw.Bytes(), e); err != nil {
		return nil, false, fault.Inputf("%s: %w", path, err)
	}
	return data, e == charmap.Windows1252, nil
}
