package figure

import (
	"cmp"
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Figure is a grid of panels of one size. On a narrow screen the report stacks them.
type Figure struct {
	Panels  []*Panel
	Columns int // up to three if 0
	// Width and Height are those of one panel, in inches: 4.2 by 3.6 if 0. Text is about 10 points, so a
	// panel wider than 6 inches is hard to read on a phone.
	Width, Height float64
}

// Of returns a figure of panels of the usual size.
func Of(panels ...*Panel) Figure { return Figure{Panels: panels} }

// WithDefaults returns the figure with its defaults filled in.
func (f Figure) WithDefaults() Figure {
	if f.Columns == 0 && len(f.Panels) == 4 {
		f.Columns = 2
	}
	f.Columns = max(1, min(cmp.Or(f.Columns, 3), len(f.Panels)))
	f.Width = cmp.Or(f.Width, 4.2)
	f.Height = cmp.Or(f.Height, 3.6)
	return f
}

// Each returns a figure for each panel, all of one size.
func (f Figure) Each() []Figure {
	f = f.WithDefaults()
	height := f.rowHeight()
	figures := make([]Figure, len(f.Panels))
	for i, p := range f.Panels {
		overflow := p.layOut(vg.Length(f.Width) * vg.Inch).overflow()
		figures[i] = Figure{Panels: []*Panel{p}, Columns: 1, Width: f.Width, Height: float64((height - overflow) / vg.Inch)}
	}
	return figures
}

// rowHeight is the height of a panel, with room for the longest text of any.
func (f Figure) rowHeight() vg.Length {
	var overflow vg.Length
	for _, p := range f.Panels {
		overflow = max(overflow, p.layOut(vg.Length(f.Width)*vg.Inch).overflow())
	}
	return vg.Length(f.Height)*vg.Inch + overflow
}

func (f Figure) tiles() (tiles draw.Tiles, width, height vg.Length) {
	f = f.WithDefaults()
	tiles = draw.Tiles{Cols: f.Columns, Rows: max(1, (len(f.Panels)+f.Columns-1)/f.Columns)}
	return tiles, vg.Length(f.Width*float64(tiles.Cols)) * vg.Inch, vg.Length(tiles.Rows) * f.rowHeight()
}

func (f Figure) draw(c draw.Canvas) {
	swatch(color.White)(c)
	f.drawPanels(c)
}

func (f Figure) drawPanels(c draw.Canvas) {
	tiles, _, _ := f.tiles()
	for i, p := range f.Panels {
		p.draw(tiles.At(c, i%tiles.Cols, i/tiles.Cols))
	}
}
