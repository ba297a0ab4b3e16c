// Package scenes embeds the built-in image set: ten natural scenes, credited in CREDITS.md.
package scenes

import (
	"context"
	"embed"
	"fmt"
	"image"
	"image/png"
	"strings"

	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/parallel"
)

// The files are not compressed, as inflating them would delay every run.
//
//go:embed *.png
var files embed.FS

// Credit is the attribution that goes with a figure that shows the scenes.
const Credit = "The built-in scenes are grey, cropped versions of photographs by Aitzol Berasategi (CC BY 4.0), " +
	"the JPEG XL Project Authors (BSD 3-clause), linolafett and CC0Textures (CC0), and one in the public domain."

// Names lists the scenes in alphabetical order.
func Names() []string {
	entries, _ := files.ReadDir(".") // the root of an embedded tree is always there
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = strings.TrimSuffix(e.Name(), ".png")
	}
	return names
}

// Read returns one scene, 512×512, with grey levels from 0 to 255.
func Read(name string) (dense.Matrix, error) {
	f, err := files.Open(name + ".png")
	if err != nil {
		return dense.Matrix{}, fmt.Errorf("no built-in scene %q; there are %s", name, strings.Join(Names(), ", "))
	}
	defer func() { _ = f.Close() }()
	img, err := png.Decode(f)
	if err != nil {
		return dense.Matrix{}, fmt.Errorf("built-in scene %s: %w", name, err)
	}
	grey, ok := img.(*image.Gray)
	if !ok {
		return dense.Matrix{}, fmt.Errorf("built-in scene %s is not grey", name)
	}
	return dense.Matrix{Rows: grey.Rect.Dy(), Cols: grey.Rect.Dx(), Data: dense.Convert[float32](grey.Pix)}, nil
}

// All returns every scene, in the order of Names.
func All(ctx context.Context) ([]dense.Matrix, error) {
	names := Names()
	images := make([]dense.Matrix, len(names))
	err := parallel.For(ctx, len(names), func(i int) (err error) {
		images[i], err = Read(names[i])
		return err
	})
	return images, err
}
