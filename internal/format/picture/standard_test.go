package picture

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"slices"
	"strings"
	"testing"

	"github.com/eigpu/eigpu/internal/format/array"
)

func TestCutJPEGIsRefusedBeforeDecoding(t *testing.T) {
	img := image.NewGray(image.Rect(0, 0, 64, 64))
	for i := range img.Pix {
		img.Pix[i] = byte(i * i)
	}
	var plain bytes.Buffer
	if err := jpeg.Encode(&plain, img, nil); err != nil {
		t.Fatal(err)
	}
	thumbnail := []byte{0xff, 0xe1, 0, 6, 0xff, 0xda, 0xff, 0xd9}
	whole := slices.Concat(plain.Bytes()[:2], thumbnail, plain.Bytes()[2:])
	open := func(data []byte) error {
		_, err := OpenStandard(bytes.NewReader(data), int64(len(data)), "x")
		return err
	}
	if err := errors.Join(open(whole), open(slices.Concat(whole, make([]byte, 1<<17)))); err != nil {
		t.Error(err)
	}
	for _, cut := range []int{1, 2, 500} {
		if err := open(whole[:len(whole)-cut]); !errors.Is(err, array.ErrTruncated) {
			t.Errorf("without its last %d bytes: %v", cut, err)
		}
	}
}

func TestRareKindsOfJPEGAreNamed(t *testing.T) {
	var plain bytes.Buffer
	if err := jpeg.Encode(&plain, image.NewGray(image.Rect(0, 0, 8, 8)), nil); err != nil {
		t.Fatal(err)
	}
	for want, frame := range map[string]string{"arithmetic coding": "\xff\xc9\x00\x0b\x08", "12 bits": "\xff\xc1\x00\x0b\x0c"} {
		data := bytes.Replace(plain.Bytes(), []byte("\xff\xc0\x00\x0b\x08"), []byte(frame), 1)
		if _, err := OpenStandard(bytes.NewReader(data), int64(len(data)), "x"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
