package figure

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	"math"

	"git.sr.ht/~sbinet/gg"
	xdraw "golang.org/x/image/draw"
	xfont "golang.org/x/image/font"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const dotsPerInch = 150

// PNG draws the figure at 150 dots per inch.
func (f Figure) PNG() ([]byte, error) {
	data, err := encodePNG(f.rasterize())
	if err != nil {
		return nil, fmt.Errorf("drawing PNG: %w", err)
	}
	return data, nil
}

func (f Figure) rasterize() *image.RGBA {
	_, width, height := f.tiles()
	pixels := image.NewRGBA(image.Rect(0, 0, dots(width), dots(height)))
	// vgimg would make this context itself, but on a copy of the image.
	context := gg.NewContextForRGBA(pixels)
	context.SetLineCapButt()
	context.InvertY()
	canvas := vgimg.NewWith(vgimg.UseImageWithContext(pixels, context), vgimg.UseDPI(dotsPerInch)) // it starts white
	f.drawPanels(draw.NewCanvas(outlining{&raster{Canvas: canvas, pixels: pixels, ink: color.Black}}, width, height))
	return pixels
}

func dots(length vg.Length) int { return int(math.Round(length.Dots(dotsPerInch))) }

// A raster is a canvas that puts pictures and level text straight onto its pixels. vgimg resamples each picture and
// each letter by a general transform, which takes several times as long.
type raster struct {
	vg.Canvas
	pixels *image.RGBA
	ink    color.Color
	pushed []color.Color // the inks to go back to; a figure transforms its canvas only after a Push
}

func (r *raster) SetColor(ink color.Color) {
	r.ink = cmp.Or[color.Color](ink, color.Black)
	r.Canvas.SetColor(ink)
}

func (r *raster) Push() {
	r.pushed = append(r.pushed, r.ink)
	r.Canvas.Push()
}

func (r *raster) Pop() {
	last := len(r.pushed) - 1
	r.ink, r.pushed = r.pushed[last], r.pushed[:last]
	r.Canvas.Pop()
}

func (r *raster) FillString(face font.Face, at vg.Point, line string) {
	if len(r.pushed) > 0 {
		r.Canvas.FillString(face, at, line)
		return
	}
	origin := fixed.Point26_6{
		X: fixed.Int26_6(math.Round(64 * at.X.Dots(dotsPerInch))),
		Y: fixed.Int26_6(math.Round(64 * (float64(r.pixels.Rect.Dy()) - at.Y.Dots(dotsPerInch)))),
	}
	drawer := xfont.Drawer{Dst: r.pixels, Src: image.NewUniform(r.ink), Face: face.FontFace(dotsPerInch), Dot: origin}
	drawer.DrawString(line)
}

func (r *raster) DrawImage(at vg.Rectangle, picture image.Image) {
	if len(r.pushed) > 0 {
		r.Canvas.DrawImage(at, picture)
		return
	}
	bottom := r.pixels.Rect.Dy()
	target := image.Rect(dots(at.Min.X), bottom-dots(at.Max.Y), dots(at.Max.X), bottom-dots(at.Min.Y))
	target.Max.X = max(target.Max.X, target.Min.X+1)
	target.Max.Y = max(target.Max.Y, target.Min.Y+1)
	scaler := xdraw.ApproxBiLinear
	if 2*picture.Bounds().Dx() > 3*target.Dx() { // the four nearest pixels would leave others out
		scaler = xdraw.BiLinear
	}
	scaler.Scale(r.pixels, target, picture, picture.Bounds(), xdraw.Src, nil)
}
