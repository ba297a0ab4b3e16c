package figure

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	plotdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

func TestEncodedPNGHoldsEveryPixel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []image.Point{{1, 1}, {31, 3}, {32, 2}, {97, 41}} {
		want := image.NewRGBA(image.Rectangle{Max: size})
		draw.Draw(want, want.Rect, image.White, image.Point{}, draw.Src)
		for range 40 {
			want.Pix[4*random.IntN(size.X*size.Y)+random.IntN(3)] = byte(random.IntN(255))
		}
		data, err := encodePNG(want)
		if err != nil {
			t.Fatal(err)
		}
		got, err := png.Decode(bytes.NewReader(data))
		if err != nil || got.Bounds() != want.Rect || !slices.Equal(got.(*image.RGBA).Pix, want.Pix) {
			t.Errorf("%v: package png reads another image (%v)", size, err)
		}
	}
}

func TestRasterAgainstGonumsCanvas(t *testing.T) {
	lines := New("Title", "level text", "turned text")
	lines.Line(Series{Label: "dashed", X: []float64{1, 2, 3}, Y: []float64{2, 1, 5}, Color: Red, Dashed: true, Markers: true})
	ramp := func(side int) *Panel {
		m := dense.NewMatrix(side, side)
		for i := range m.Data {
			m.Data[i] = float32(i/side+2*(i%side)) / float32(3*side)
		}
		return Picture("ramp", m, 0, 1)
	}
	// The edges of a picture are rounded to whole pixels, so only its mean difference is small.
	for name, c := range map[string]struct {
		panel         *Panel
		largest, mean float64
	}{"lines and text": {lines, 2, 0.01}, "picture": {ramp(101), 255, 0.5}, "large picture": {ramp(1301), 255, 0.5}} {
		f := Of(c.panel)
		_, width, height := f.tiles()
		canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
		f.draw(plotdraw.NewCanvas(canvas, width, height))
		got, want := f.rasterize(), canvas.Image().(*image.RGBA)
		if got.Rect != want.Rect {
			t.Fatalf("%s: has the size %v, want %v", name, got.Rect, want.Rect)
		}
		var largest, mean float64
		for i := range want.Pix {
			difference := math.Abs(float64(got.Pix[i]) - float64(want.Pix[i]))
			largest = max(largest, difference)
			mean += difference / float64(len(want.Pix))
		}
		if !(largest <= c.largest && mean <= c.mean) {
			t.Errorf("%s: the pixels differ by up to %v, and by %v in the mean", name, largest, mean)
		}
	}
}
