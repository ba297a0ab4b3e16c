package figure

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"sync"

	xdraw "golang.org/x/image/draw"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// Picture returns a panel that shows an image in grey, from black at lo to white at hi.
func Picture(title string, m dense.Matrix, lo, hi float64) *Panel {
	img := image.NewGray(image.Rect(0, 0, m.Cols, m.Rows))
	for i, v := range m.Data {
		img.Pix[i] = grey((float64(v) - lo) / (hi - lo))
	}
	return picture(title, img, m)
}

// Tiles returns a panel that shows each row of m as an image of the given width, perRow side by side.
// Zero is mid-grey. White and black are ±limit, or, if limit is 0, each tile's own largest magnitude.
func Tiles(title string, m dense.Matrix, width, perRow int, limit float64) *Panel {
	return Tile{Width: width, Channels: 1}.Panel(title, m, perRow, limit)
}

// A Tile says how a row of values is drawn: as an image of some width, with the channels of each pixel in turn.
type Tile struct {
	Width    int
	Channels int // 1 for grey, or 3 for red, green and blue
}

// Panel is Tiles for images of any Tile.
func (tile Tile) Panel(title string, m dense.Matrix, perRow int, limit float64) *Panel {
	width := tile.Width
	height := dense.CeilDiv(m.Cols/tile.Channels, width)
	perRow = max(1, min(perRow, m.Rows))
	rows := max(1, (m.Rows+perRow-1)/perRow)
	img := blank(image.Rect(0, 0, perRow*(width+1)+1, rows*(height+1)+1), tile.Channels > 1)
	xdraw.Draw(img, img.Bounds(), image.White, image.Point{}, xdraw.Src)
	for t := range m.Rows {
		scale := limit
		if scale == 0 {
			for _, v := range m.Row(t) {
				scale = max(scale, math.Abs(float64(v)))
			}
		}
		left, top := t%perRow*(width+1)+1, t/perRow*(height+1)+1
		for i := range m.Cols / tile.Channels {
			level := func(channel int) uint16 {
				return 0x101 * uint16(grey(0.5+0.5*float64(m.Row(t)[i*tile.Channels+channel%tile.Channels])/scale))
			}
			img.SetRGBA64(left+i%width, top+i/width, color.RGBA64{level(0), level(1), level(2), 0xffff})
		}
	}
	return picture(title, img, m)
}

func blank(bounds image.Rectangle, inColour bool) xdraw.RGBA64Image {
	if inColour {
		return image.NewRGBA(bounds)
	}
	return image.NewGray(bounds)
}

func grey(level float64) uint8 {
	if math.IsNaN(level) {
		return 0x80
	}
	return uint8(255*max(0, min(1, level)) + 0.5)
}

// picture returns the panel of an image that was made from the given pixels.
func picture(title string, img image.Image, pixels dense.Matrix) *Panel {
	panel := &Panel{title: title, bare: true, data: []dataset{{mark: "picture", pixels: pixels}}}
	size := img.Bounds().Size()
	if size.X == 0 || size.Y == 0 {
		return panel
	}
	// Viewers smooth an image as they enlarge it, so enlarge it here and keep its pixels square.
	large := enlarged(img, max(1, 700/max(size.X, size.Y)))
	panel.layers = []layer{{draw: func(c draw.Canvas, _ placer) {
		scale := min(c.Size().X/vg.Length(size.X), c.Size().Y/vg.Length(size.Y))
		c.DrawImage(vg.Rectangle{
			Min: vg.Point{X: c.Min.X, Y: c.Max.Y - scale*vg.Length(size.Y)},
			Max: vg.Point{X: c.Min.X + scale*vg.Length(size.X), Y: c.Max.Y},
		}, large)
	}}}
	panel.pictureFile = sync.OnceValues(func() ([]byte, error) {
		var file bytes.Buffer
		err := png.Encode(&file, large)
		return file.Bytes(), err
	})
	return panel
}

// enlarged returns an image in which each pixel has become a square with the side zoom.
func enlarged(img image.Image, zoom int) image.Image {
	bounds := image.Rectangle{Max: img.Bounds().Size().Mul(zoom)}
	small, isGrey := img.(*image.Gray)
	if !isGrey {
		large := image.NewRGBA(bounds)
		xdraw.NearestNeighbor.Scale(large, bounds, img, img.Bounds(), xdraw.Src, nil)
		return large
	}
	large := image.NewGray(bounds) // package draw has no fast path to this type
	for y := range bounds.Dy() {
		row := large.Pix[y*large.Stride:][:large.Stride]
		if y%zoom > 0 {
			copy(row, large.Pix[(y-1)*large.Stride:])
			continue
		}
		for x := range row {
			row[x] = small.Pix[y/zoom*small.Stride+x/zoom]
		}
	}
	return large
}
