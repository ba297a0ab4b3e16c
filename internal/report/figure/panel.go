// Package figure draws the reports' figures with gonum/plot, in one style.
//
// A Figure is a grid of panels. Whatever is not finite, or not positive on a log axis, is left out of a
// panel, so that a diverged point is a gap and never an error.
package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The colours of Okabe and Ito, which readers with any common colour blindness can tell apart.
var (
	Blue   = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Red    = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	Purple = color.NRGBA{0xcc, 0x79, 0xa7, 0xff}
	Orange = color.NRGBA{0xe6, 0x9f, 0x00, 0xff}
	sky    = color.NRGBA{0x56, 0xb4, 0xe9, 0xff}
	Black  = color.NRGBA{0x22, 0x22, 0x22, 0xff}
	Grey   = color.NRGBA{0x88, 0x88, 0x88, 0xff}
)

// The colours of the two populations, in every figure.
var (
	Excitatory = Red
	Inhibitory = Blue
)

// Color returns the colour of the i-th of several series.
func Color(i int) color.Color {
	series := [...]color.NRGBA{Blue, Red, Green, Purple, Orange, sky, Black, Grey}
	return series[i%len(series)]
}

// Faint returns c with the given opacity, from 0 to 1.
func Faint(c color.Color, opacity float64) color.Color {
	n, _ := color.NRGBAModel.Convert(c).(color.NRGBA)
	n.A = uint8(opacity * 255)
	return n
}

// A Panel is one pair of axes, or one picture. Its legend stands above it, where it hides no data.
type Panel struct {
	X, Y   Axis
	title  string
	layers []layer
	legend []legendEntry
	data   []dataset
	bare   bool      // a picture has no axes
	bar    *colorBar // the scale of a heat map

	pictureFile func() ([]byte, error) // the picture that the panel draws, if any, as PNG
}

// A layer is one thing that is drawn in a panel. The panel's range covers x and y.
type layer struct {
	x, y []float64
	draw func(c draw.Canvas, at placer)
}

// A placer turns data into a point on the canvas, if the axes can show it.
type placer func(x, y float64) (vg.Point, bool)

// New returns an empty panel.
func New(title, xLabel, yLabel string) *Panel {
	return &Panel{title: title, X: Axis{label: xLabel}, Y: Axis{label: yLabel}}
}

// layers draws a panel's layers as one plot.Plotter.
type layers struct{ *Panel }

func (p layers) Plot(c draw.Canvas, axes *plot.Plot) {
	// Far outside the axes only the direction counts, and clipping needs finite numbers.
	place := func(a *Axis, axis *plot.Axis, v float64) (float64, bool) {
		if math.IsInf(v, 0) {
			return max(0, math.Copysign(1, v)), true
		}
		if !a.shows(v) {
			return 0, false
		}
		return max(-1e3, min(1e3, axis.Norm(v))), true
	}
	at := func(x, y float64) (vg.Point, bool) {
		u, okX := place(&p.X, &axes.X, x)
		v, okY := place(&p.Y, &axes.Y, y)
		return vg.Point{X: c.X(u), Y: c.Y(v)}, okX && okY
	}
	for _, l := range p.layers {
		l.draw(c, at)
	}
	if p.bar != nil {
		p.bar.draw(c)
	}
}
