package imageset

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/format"
	"github.com/eigpu/eigpu/internal/imageset/scenes"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
	"github.com/eigpu/eigpu/internal/study/keytype"
)

// The random streams of patches.
const (
	TrainStream = "train"
	TestStream  = "test"
)

// A Set is prepared images, ready to draw patches from.
type Set struct {
	*sparse.Sampler
	Images   []*tensor.Dense
	Reading  string // how the user's files were understood; empty for the built-in scenes
	Warnings []string
	source   Source
}

// Pixels returns the number of values in a patch.
func (s *Set) Pixels() int { return s.source.Pixels() }

// WithPatch returns the same images as a source of patches with another side.
func (s *Set) WithPatch(side int) (*Set, error) {
	other := *s
	other.source.Patch = side
	var err error
	other.Sampler, err = sparse.NewSampler(s.Images, side)
	return &other, err
}

// Open reads and prepares the images, or takes them from memory. Calling it is also their check.
func (s Source) Open(ctx context.Context, memory *study.Memory) (*Set, error) {
	return study.Remember(memory, s, func() (*Set, error) { return s.prepare(ctx) })
}

// OpenFor is Open for a running point: it shows the reading and the warnings.
func (s Source) OpenFor(ctx context.Context, env *study.Env) (*Set, error) {
	set, err := s.Open(ctx, env.Memory)
	if err != nil {
		return nil, err
	}
	if set.Reading != "" {
		env.Note(set.Reading)
	}
	for _, w := range set.Warnings {
		env.Warn(w)
	}
	return set, nil
}

// ReadImages returns the images at a path, or the built-in scenes, as they are stored.
func ReadImages(ctx context.Context, path keytype.Path, o format.ImageOptions) (*format.Images, error) {
	switch path {
	case "":
		return nil, fault.Inputf("the path of the images is empty; give a file, a folder, or builtin")
	case keytype.Builtin:
		all, err := scenes.All(ctx)
		images := &format.Images{}
		for i, name := range scenes.Names() {
			images.All = append(images.All, format.Image{Name: "built-in scene " + name, Matrix: all[i]})
		}
		return images, err
	}
	return format.ReadImages(ctx, string(path), o)
}

func (s Source) prepare(ctx context.Context) (*Set, error) {
	if s.Images.Optimal() && !s.Images.Whiten {
		return nil, fault.Inputf("images.filter=optimal is a way to whiten, but images.whiten is false; change one of them")
	}
	if s.Images.Seamless && !s.Images.Whiten {
		return nil, fault.Inputf("`images.seamless` is a way to whiten, but `images.whiten` is false; change one of them")
	}
	if err := s.Images.checkSize(ctx); err != nil {
		return nil, err
	}
	read, err := ReadImages(ctx, s.Images.Path, s.Images.options())
	if err != nil {
		return nil, err
	}
	images := read.All
	if err := cmp.Or(s.Images.checkColour(images), s.Images.resizeAll(ctx, images)); err != nil {
		return nil, err
	}
	set := &Set{source: s, Reading: read.Reading, Warnings: read.Warnings}
	var flat []string
	var correlation float64
	for _, image := range images {
		if min(image.Rows, image.Cols) < s.Patch {
			return nil, fault.Inputf("%s: %d×%d pixels is smaller than a %d×%d patch; use a smaller patch, or leave the image out",
				image.Name, image.Cols, image.Rows, s.Patch, s.Patch)
		}
		if !slices.ContainsFunc(image.Data, func(v float32) bool { return v != image.Data[0] }) {
			flat = append(flat, image.Name)
		} else {
			correlation += distantCorrelation(image.Matrix)
		}
	}
	if len(flat) == len(images) {
		return nil, fault.Inputf("%s: every image is flat, so there is nothing to code; give images with some contrast", s.Images.Path)
	}
	if len(flat) > 0 {
		set.Warnings = append(set.Warnings, fmt.Sprintf("%d of %d images are flat, such as %s; their patches are blank",
			len(flat), len(images), flat[0]))
	}
	if s.Images.Whiten && correlation/float64(len(images)-len(flat)) < whiteCorrelation {
		set.Warnings = append(set.Warnings, fmt.Sprintf(
			"%s looks whitened already, and is whitened again; to use it as it is, set `images.whiten=false`",
			s.Images.Path))
	}
	if s.Images.Cutoff != sparse.WhiteningCutoff && s.Images.Cutoff != 0 && (s.Images.Optimal() || !s.Images.Whiten) {
		set.Warnings = append(set.Warnings, "`images.cutoff` has no effect, as it belongs to the fixed whitening filter")
	}
	if s.Images.Whiten {
		set.warn(nearlyBlank(images))
	}
	for i, image := range images {
		if s.Images.Seamless {
			for _, plane := range append(image.Colours, image.Matrix) {
				removeSeam(plane)
			}
		}
		set.Images = append(set.Images, s.Images.array(image))
		images[i].Colours = nil
	}
	switch {
	case s.Images.Optimal():
		err = s.Images.Retina.filter(ctx, images)
	case s.Images.Whiten:
		err = sparse.WhitenWithCutoff(ctx, set.Images, s.Images.Cutoff)
	default:
		err = sparse.Standardize(set.Images)
	}
	if err != nil {
		return nil, err
	}
	if s.Images.Whiten && !s.Images.Seamless {
		s.Images.keepGreen(images, set.Images)
		set.warn(spoiledBySeam(images))
	}
	set.Sampler, err = sparse.NewSampler(set.Images, s.Patch)
	return set, err
}

func (s *Set) warn(warning string) {
	if warning != "" {
		s.Warnings = append(s.Warnings, fmt.Sprint(s.source.Images.Path, ": ", warning))
	}
}

// whiteCorrelation lies between the distantCorrelation of whitened scenes, about 0, and that of natural
// ones, which is above 0.3 even for fine textures.
const whiteCorrelation = 0.15

// distantCorrelation returns the correlation of pixels three columns apart.
func distantCorrelation(image dense.Matrix) float64 {
	const lag = 3
	mean := dense.Sum(image.Data) / float64(len(image.Data))
	var variance, covariance float64
	for y := range image.Rows {
		row := image.Row(y)
		for x, v := range row {
			variance += (float64(v) - mean) * (float64(v) - mean)
			if x >= lag {
				covariance += (float64(v) - mean) * (float64(row[x-lag]) - mean)
			}
		}
	}
	return covariance / variance
}
