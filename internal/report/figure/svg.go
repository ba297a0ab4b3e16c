package figure

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"regexp"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	svgFont    = regexp.MustCompile(`style="font-family:[^;]*;`)
	svgPicture = regexp.MustCompile(`;base64,[^"<]*" transform=`) // text cannot match, as its quotes are escaped
)

// SVG draws the figure as vector graphics whose text can be edited.
func (f Figure) SVG() ([]byte, error) {
	_, width, height := f.tiles()
	canvas := withoutPictures{vgsvg.New(width, height)}
	f.draw(draw.New(canvas))
	var out bytes.Buffer
	if _, err := canvas.WriteTo(&out); err != nil {
		return nil, fmt.Errorf("drawing SVG: %w", err)
	}
	// These fonts have the widths that the layout assumed, and every system has one of them.
	return f.insertPictures(svgFont.ReplaceAll(out.Bytes(), []byte(`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`)))
}

// withoutPictures is a canvas that draws a single pixel in the place of each picture. vgsvg would compress a picture
// each time that it is drawn, and a report draws it twice.
type withoutPictures struct{ *vgsvg.Canvas }

func (c withoutPictures) DrawImage(at vg.Rectangle, _ image.Image) {
	c.Canvas.DrawImage(at, image.NewGray(image.Rect(0, 0, 1, 1)))
}

// insertPictures puts the panels' pictures in their places.
func (f Figure) insertPictures(svg []byte) ([]byte, error) {
	var out []byte
	for _, p := range f.Panels {
		if p.pictureFile == nil {
			continue
		}
		file, err := p.pictureFile()
		if err != nil {
			return nil, fmt.Errorf("drawing SVG: %w", err)
		}
		place := svgPicture.FindIndex(svg)
		out = fmt.Appendf(out, `%s;base64,%s" transform=`, svg[:place[0]], base64.StdEncoding.EncodeToString(file))
		svg = svg[place[1]:]
	}
	return append(out, svg...), nil
}
