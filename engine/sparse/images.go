package sparse

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/fourier"
	"github.com/eigpu/eigpu/internal/numeric/parallel"
)

// imageVariance is the scale of prepared images. λ has meaning only at this scale.
const imageVariance = 0.1

// Whiten prepares images, in place: it multiplies the spectrum of each by f·exp(−(f/0.4)⁴), with f in
// cycles per pixel, and scales each to variance 0.1. A flat image becomes zero. The filter is that of
// Olshausen and Field (1997).
//
// Here as in Standardize and NewSampler, an image is (rows, columns), or (rows, columns, channels). Its channels are
// filtered apart and scaled together.
func Whiten(ctx context.Context, images []*tensor.Dense) error {
	return WhitenWithCutoff(ctx, images, WhiteningCutoff)
}

// WhiteningCutoff is the frequency, in cycles per pixel, at which the filter of Whiten falls off.
const WhiteningCutoff = 0.4

// WhitenWithCutoff is Whiten with another frequency in place of WhiteningCutoff.
func WhitenWithCutoff(ctx context.Context, images []*tensor.Dense, cutoff float64) error {
	if !(cutoff > 0) {
		return fault.Inputf("the cutoff of the whitening filter must be above 0 cycles per pixel, not %v", cutoff)
	}
	cutoff4 := math.Pow(cutoff, 4)
	if cutoff == WhiteningCutoff {
		cutoff4 = WhiteningCutoff * WhiteningCutoff * WhiteningCutoff * WhiteningCutoff // rounded once, as stored runs had it
	}
	views, err := checkImages(images)
	if err != nil {
		return err
	}
	filter := newImageFilter(images, func(fy, fx float64) float64 {
		f2 := fy*fy + fx*fx
		return math.Sqrt(f2) * math.Exp(-f2*f2/cutoff4)
	})
	return parallel.For(ctx, len(views), func(i int) error {
		image := views[i]
		// Standardizing first keeps the transform within the range of float32, whatever the image's unit.
		standardize(image)
		filter.apply(image, channelsOf(images[i]))
		standardize(image)
		return nil
	})
}

// An imageFilter multiplies spectra by a gain.
type imageFilter struct {
	gain  func(fy, fx float64) float64
	usual *fourier.Gains // for the size of the first image, if the next has it too
}

func newImageFilter(images []*tensor.Dense, gain func(fy, fx float64) float64) imageFilter {
	f := imageFilter{gain: gain}
	if shape := images[0].Shape(); len(images) > 1 && slices.Equal(shape, images[1].Shape()) {
		f.usual = fourier.NewGains(shape[0], shape[1], gain)
	}
	return f
}

// apply filters each channel, in place.
func (f imageFilter) apply(image dense.Matrix, channels int) {
	if channels == 1 {
		f.applyToPlane(image)
		return
	}
	planes := dense.Matrix{Rows: len(image.Data) / channels, Cols: channels, Data: image.Data}.Transposed()
	for channel := range channels {
		f.applyToPlane(dense.Matrix{Rows: image.Rows, Cols: image.Cols / channels, Data: planes.Row(channel)})
	}
	dense.Transpose(image.Data, planes.Data, planes.Rows, planes.Cols)
}

func (f imageFilter) applyToPlane(plane dense.Matrix) {
	if f.usual != nil && f.usual.Rows == plane.Rows && f.usual.Cols == plane.Cols {
		f.usual.Filter(plane)
		return
	}
	copy(plane.Data, fourier.Filter(plane, f.gain).Data)
}

// channelsOf returns the number of values in each pixel of an image.
func channelsOf(image *tensor.Dense) int {
	if image.Dims() == 3 {
		return image.Shape()[2]
	}
	return 1
}

// Standardize prepares images that need no whitening, in place: it removes the mean of each, and scales
// them all by one factor to variance 0.1.
func Standardize(images []*tensor.Dense) error {
	views, err := checkImages(images)
	if err == nil {
		standardize(views...)
	}
	return err
}

// standardize removes the mean of each image, and scales them all by one factor to imageVariance.
func standardize(images ...dense.Matrix) {
	means := make([]float64, len(images))
	var squares, pixels float64
	for i, image := range images {
		// Summing differences from one pixel makes the mean of a flat image exact.
		first := float64(image.Data[0])
		sum := 0.0
		for _, v := range image.Data {
			sum += float64(v) - first
		}
		means[i] = first + sum/float64(len(image.Data))
		for _, v := range image.Data {
			squares += (float64(v) - means[i]) * (float64(v) - means[i])
		}
		pixels += float64(len(image.Data))
	}
	scale := 0.0
	if squares > 0 {
		scale = math.Sqrt(imageVariance * pixels / squares)
	}
	for i, image := range images {
		for p, v := range image.Data {
			image.Data[p] = float32((float64(v) - means[i]) * scale)
		}
	}
}

// checkImages returns views that share the images' memory. A row holds the channels of each pixel in turn.
func checkImages(images []*tensor.Dense) ([]dense.Matrix, error) {
	if len(images) == 0 {
		return nil, fault.Inputf("there are no images")
	}
	views := make([]dense.Matrix, len(images))
	for i, image := range images {
		name := fmt.Sprintf("image %d", i+1)
		flat := image
		if image != nil && image.Dims() == 3 && image.Dtype() == tensor.Float32 && image.Size() > 0 && !image.IsMaterializable() {
			flat = dense.Of(image.Float32s(), image.Shape()[0], image.Shape()[1]*image.Shape()[2])
		}
		view, err := dense.CheckFinite(name, flat)
		if err != nil {
			return nil, err
		}
		if &view.Data[0] != &image.Float32s()[0] {
			return nil, fault.Inputf("%s: is a slice or transpose of another tensor; materialize it first", name)
		}
		views[i] = view
	}
	return views, nil
}
