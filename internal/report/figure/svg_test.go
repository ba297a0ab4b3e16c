package figure

import (
	"bytes"
	"image"
	"slices"
	"testing"

	xdraw "golang.org/x/image/draw"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func TestSVGHoldsThePicturesThatGonumWouldWrite(t *testing.T) {
	m := dense.Matrix{Rows: 2, Cols: 6, Data: []float32{0, 1, -1, 0.5, 0.2, 1, 1, 0, 0, -0.3, 0.7, 0}}
	f := Of(
		New(`;base64,AAAA" transform=`, "", ""), Picture("grey", m, 0, 1),
		Picture("empty", dense.Matrix{}, 0, 1), Tile{Width: 2, Channels: 3}.Panel("colour", m, 2, 0),
	)
	got, err := f.SVG()
	if err != nil {
		t.Fatal(err)
	}
	_, width, height := f.tiles()
	canvas := vgsvg.New(width, height)
	f.draw(draw.New(canvas))
	var want bytes.Buffer
	if _, err := canvas.WriteTo(&want); err != nil {
		t.Fatal(err)
	}
	if bytes.Count(got, []byte("<image")) != 2 || !bytes.Equal(svgFont.ReplaceAll(got, nil), svgFont.ReplaceAll(want.Bytes(), nil)) {
		t.Errorf("got\n%s\nwant\n%s", got, &want)
	}
}

func TestEnlargedGreyAgainstNearestNeighbours(t *testing.T) {
	small := image.NewGray(image.Rect(0, 0, 5, 3))
	for i := range small.Pix {
		small.Pix[i] = uint8(7 * i)
	}
	for zoom := 1; zoom <= 3; zoom++ {
		want := image.NewGray(image.Rect(0, 0, 5*zoom, 3*zoom))
		xdraw.NearestNeighbor.Scale(want, want.Rect, small, small.Rect, xdraw.Src, nil)
		if got := enlarged(small, zoom).(*image.Gray); got.Rect != want.Rect || !slices.Equal(got.Pix, want.Pix) {
			t.Errorf("zoom %d gives %v, want %v", zoom, got.Pix, want.Pix)
		}
	}
}
