// Package gemm multiplies float32 matrices. Each entry of a product is one chain of multiply-adds in
// index order, so its bits depend on neither the blocking nor the threads. The blocking and packing follow Goto and
// van de Geijn (2008), "Anatomy of high-performance matrix multiplication".
package gemm

import (
	"context"
	"sync"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/cpu/internal/pool"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A block of the right factor, 384 KiB, stays in the second cache while all rows of the left pass over it.
const (
	blockDepth = 384
	blockWidth = 256
	tileRows   = kernel.TileRows
	maxTile    = 4 * kernel.Unit // the widest tile of any instruction set
	maxDepth   = blockDepth * blockWidth / maxTile
)

// A scratch is the memory of one thread: a packed block of the right factor, a strip of the left, and a tile of the result.
type scratch struct{ block, strip, tile []float32 }

var scratches = sync.Pool{New: func() any {
	return &scratch{
		block: kernel.Floats(blockDepth * blockWidth),
		strip: kernel.Floats(maxDepth * tileRows),
		tile:  kernel.Floats(tileRows * maxTile),
	}
}}

// Apply sets c = a·p, on the caller's thread.
func (p Packed) Apply(c, a kernel.Matrix) { p.apply(c, a, false) }

// Add adds a·p to c, on the caller's thread.
func (p Packed) Add(c, a kernel.Matrix) { p.apply(c, a, true) }

func (p Packed) apply(c, a kernel.Matrix, add bool) {
	s, _ := scratches.Get().(*scratch)
	defer scratches.Put(s)
	// Callers bring few rows, so narrow and deep blocks pay: they finish each entry in one go.
	depth := min(p.rows, maxDepth)
	width := min(blockWidth, blockWidth*blockDepth/depth/maxTile*maxTile)
	for j := 0; j < p.cols; j += width {
		for k := 0; k < p.rows; k += depth {
			left := Factor{Matrix: a.Block(0, k, a.Rows, min(depth, p.rows-k))}
			s.multiply(c.Block(0, j, a.Rows, min(width, p.cols-j)), left, p, k, j, add || k > 0)
		}
	}
}

// multiply sets c to, or adds to it, a times the block of b that starts at row k and column j.
func (s *scratch) multiply(c kernel.Matrix, a Factor, b Packed, k, j int, add bool) {
	set := b.set
	_, depth := a.dims()
	for i := 0; i < c.Rows; i += tileRows {
		rows := min(tileRows, c.Rows-i)
		strip, aRow, aStep := s.leftStrip(a.block(i, 0, rows, depth))
		for col := 0; col < c.Cols; col += set.TileWidth {
			cols := min(set.TileWidth, c.Cols-col)
			width := kernel.Pad(cols)
			out, right := c.Data[i*c.Stride+col:], b.data[(j+col)*b.rows+k*width:]
			if rows == tileRows && cols == width {
				set.Tile(out, c.Stride, strip, aRow, aStep, right, depth, width, add)
				continue
			}
			// A tile at the edge of c is computed whole in the scratch, and only its part is copied.
			part, edge := c.Block(i, col, rows, cols), kernel.Matrix{Rows: rows, Cols: cols, Stride: width, Data: s.tile}
			if add {
				kernel.CopyRows(edge, part)
			}
			set.Tile(edge.Data, width, strip, aRow, aStep, right, depth, width, add)
			kernel.CopyRows(part, edge)
		}
	}
}

// leftStrip returns a strip of the left factor for Tile, with the distances between its rows and its columns. A strip
// that is transposed or short is copied. Any further rows then hold old values, whose products are dropped.
func (s *scratch) leftStrip(a Factor) (strip []float32, aRow, aStep int) {
	switch {
	case !a.Transposed && a.Rows == tileRows:
		return a.Data, a.Stride, 1
	case a.Transposed && a.Cols == tileRows:
		for k := range a.Rows {
			*(*[tileRows]float32)(s.strip[k*tileRows:]) = [tileRows]float32(a.Row(k))
		}
		return s.strip, 1, tileRows
	case a.Transposed:
		kernel.CopyRows(kernel.Matrix{Cols: a.Cols, Stride: tileRows, Data: s.strip}, a.Matrix)
		return s.strip, 1, tileRows
	}
	kernel.CopyRows(kernel.Matrix{Cols: a.Cols, Stride: maxDepth, Data: s.strip}, a.Matrix)
	return s.strip, maxDepth, 1
}

// Multiply sets c = a·b on the pool's threads.
func Multiply(ctx context.Context, threads *pool.Pool, set *kernel.Set, c kernel.Matrix, a, b Factor) error {
	_, depth := a.dims()
	height, width := taskSize(c.Rows, c.Cols, depth, threads.Threads())
	across := dense.CeilDiv(c.Cols, width)
	return threads.For(ctx, dense.CeilDiv(c.Rows, height)*across, func(task int) error {
		s, _ := scratches.Get().(*scratch)
		defer scratches.Put(s)
		i, j := task/across*height, task%across*width
		out := c.Block(i, j, min(height, c.Rows-i), min(width, c.Cols-j))
		for k := 0; k < depth && ctx.Err() == nil; k += blockDepth {
			n := min(blockDepth, depth-k)
			s.multiply(out, a.block(i, k, out.Rows, n), pack(set, b.block(k, j, n, out.Cols), s.block), 0, 0, k > 0)
		}
		return nil
	})
}

// taskSize cuts a product into tasks: tall ones, since each packs its own part of the right factor, but
// enough of them to keep the threads busy to the end.
func taskSize(rows, cols, depth, threads int) (height, width int) {
	const (
		maxHeight = 400 * tileRows
		minWork   = 1 << 21 // multiply-adds that are worth waking a thread for
	)
	height, width = min(rows, maxHeight), min(cols, blockWidth)
	for threads > 1 && dense.CeilDiv(rows, height)*dense.CeilDiv(cols, width) < 4*threads && height*width >= 2*minWork/depth {
		switch {
		case width > maxTile && width >= height:
			width = dense.CeilDiv(width, 2*maxTile) * maxTile
		case height > 4*tileRows:
			height = dense.CeilDiv(height, 2*tileRows) * tileRows
		default:
			return height, width
		}
	}
	return height, width
}

// Gram sets c = a·aᵀ, where p is the packed aᵀ. It computes the lower half and mirrors it.
func (p Packed) Gram(ctx context.Context, threads *pool.Pool, c, a kernel.Matrix) error {
	const band = 3 * maxTile // a multiple of the height and of the width of any tile
	bands := dense.CeilDiv(a.Rows, band)
	return threads.For(ctx, bands*bands, func(task int) error {
		i, j := task%bands*band, task/bands*band
		if i < j {
			return nil
		}
		out := c.Block(i, j, min(band, a.Rows-i), min(band, a.Rows-j))
		columns := Packed{p.set, p.rows, out.Cols, p.data[j*p.rows:]}
		columns.Apply(out, a.Block(i, 0, out.Rows, a.Cols))
		if i > j {
			p.set.Transpose(c.Block(j, i, out.Cols, out.Rows), out)
		}
		return nil
	})
}
