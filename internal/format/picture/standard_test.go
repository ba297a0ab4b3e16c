package picture

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"slices"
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
