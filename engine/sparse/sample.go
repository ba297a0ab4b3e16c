package sparse

import (
	"math"
	"math/bits"
	"sync"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/rng"
)

// border is how many pixels at an image's edge no patch touches, as filtering wraps around there.
const border = 4

// A Sampler draws square patches from a set of images, or rows from a table. It is safe for concurrent use.
type Sampler struct {
	images        []dense.Matrix
	height, width int // of a patch, in values
	channels      int // the values of a pixel
	table         bool

	mu      sync.Mutex
	learned *cornerStream // the stream that was last learned from
}

// NewSampler returns a sampler of size×size patches. It keeps the images, and does not copy them.
// A patch of images with channels is (size, size, channels), flattened.
func NewSampler(images []*tensor.Dense, size int) (*Sampler, error) {
	views, err := checkImages(images)
	if err != nil {
		return nil, err
	}
	if size < 1 {
		return nil, fault.Inputf("a patch of size %d has no pixels", size)
	}
	channels := channelsOf(images[0])
	for i, image := range views {
		if channelsOf(images[i]) != channels {
			return nil, fault.Inputf("image %d has %d channels, but the first has %d; all need the same", i+1, channelsOf(images[i]), channels)
		}
		if min(image.Rows, image.Cols/channels) < size {
			return nil, fault.Inputf("image %d has %d×%d pixels, smaller than a %d×%d patch; use smaller patches or leave it out",
				i+1, image.Cols/channels, image.Rows, size, size)
		}
	}
	return &Sampler{images: views, height: size, width: size * channels, channels: channels}, nil
}

// NewTableSampler returns a sampler of the rows of a table, (samples, values). It keeps the table, and does not
// scale it. Each of its streams takes every row once, in a shuffled order, before it takes any again.
func NewTableSampler(table *tensor.Dense) (*Sampler, error) {
	rows, err := dense.CheckFinite("samples", table)
	if err != nil {
		return nil, err
	}
	if rows.Rows > math.MaxInt32 {
		return nil, fault.Inputf("samples: has %d rows, and the limit is %d", rows.Rows, math.MaxInt32)
	}
	return &Sampler{images: []dense.Matrix{rows}, height: 1, width: rows.Cols, table: true}, nil
}

// Draw returns n > 0 patches of the named random stream, from number first on, and the image of each.
// A patch depends only on the seed, the stream and its number. Every image is equally likely, and patches
// keep 4 pixels from its edge where it is large enough. A table counts as one image.
func (s *Sampler) Draw(seed uint64, stream string, first, n int) (patches *tensor.Dense, source []int) {
	out := dense.NewMatrix(n, s.height*s.width)
	source = make([]int, n)
	for p, c := range s.corners(seed, stream, first, n) {
		source[p] = int(c.Image)
		for y := range s.height {
			copy(out.Row(p)[y*s.width:], s.images[c.Image].Row(int(c.Top) + y)[c.Left:][:s.width])
		}
	}
	return out.Tensor(), source
}

// corners says where the patches of Draw lie.
func (s *Sampler) corners(seed uint64, stream string, first, n int) []engine.Corner {
	corners := make([]engine.Corner, n)
	purpose := "patches/" + stream
	key := rng.Key(seed, purpose)
	for p := range corners {
		if s.table {
			rows := s.images[0].Rows
			pass := (first + p) / rows
			corners[p].Top = int32(shuffled((first+p)%rows, rows, rng.Key(seed, purpose, pass)))
			continue
		}
		random := rng.NewPicker(key, first+p)
		place := func(length, size int) int32 {
			margin := min(border, (length-size)/2)
			return int32(margin + random.IntN(length-size-2*margin+1))
		}
		image := random.IntN(len(s.images))
		top := place(s.images[image].Rows, s.height)
		left := place(s.images[image].Cols/s.channels, s.width/s.channels)
		corners[p] = engine.Corner{Image: int32(image), Top: top, Left: left * int32(s.channels)}
	}
	return corners
}

// shuffled returns where a random permutation of 0 to n−1, which the key chooses, takes i. It needs no memory: a Feistel
// network permutes the numbers below a power of 4, and is applied until it gives one below n.
func shuffled(i, n int, key uint64) int {
	const rounds = 4
	half := (bits.Len(uint(n-1)) + 1) / 2
	mask := uint64(1)<<half - 1
	for x := uint64(i); ; {
		for round := range uint64(rounds) {
			left, right := x>>half, x&mask
			x = right<<half | (left^rng.Scramble(key+right*rounds+round))&mask
		}
		if x < uint64(n) {
			return int(x)
		}
	}
}

// Stream returns one of the sampler's random streams as a source of training patches.
func (s *Sampler) Stream(seed uint64, stream string) Source {
	return func(first, n int) *tensor.Dense {
		patches, _ := s.Draw(seed, stream, first, n)
		return patches
	}
}
