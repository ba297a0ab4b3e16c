package rounded

import (
	"math"
	"slices"
	"unsafe"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

const (
	// shortLimit is the size to which values are scaled before they are rounded to 16 bits. If a residual has this norm,
	// and an atom at most twice this norm, their product fits 32 bits.
	shortLimit = 32000
	// The atoms share one scale, so their norms must be alike.
	minNorm, maxNorm = 0.5, 2
	// maxPixels keeps the products of bytes within 32 bits.
	maxPixels = 1 << 16
	// maxStep keeps (1 − η)^MaxSteps, by which c is divided, within float32.
	maxStep = 0.9
)

// A Dictionary holds the atoms twice: in 16 bits for the steps, and in 8 bits for the screen.
type Dictionary struct {
	kernels *kernel.Set
	// These include their padding: cells to a Unit, columns to whole panels, and pixels to a Chunk.
	cells, columns, pixels int
	longest                float32 // the largest norm of an atom
	// These say that two atoms are nearly equal, and that two are nearly opposite.
	hasAlike, hasOpposite bool

	shorts     []int16 // a row for each cell
	shortScale float32 // by which the atoms were multiplied
	rateNorm   float32 // to which rates may be scaled, so that no pixel of aΦ overflows

	// The arguments of MultiplyBytes, with a column for each cell.
	panels []int8
	starts []int32
	scales []float32
	// slack bounds, for each cell, how far its product with a unit vector in 8 bits can lie from that in 16.
	slack []float32
}

// Round rounds the atoms, which must be the rows of a kernel.NewMatrix. It returns nil if they are unfit for it, or if
// the instruction set has no integer kernels.
func Round(kernels *kernel.Set, atoms kernel.Matrix) *Dictionary {
	if kernels.Integer == nil || atoms.Cols > maxPixels {
		return nil
	}
	d := &Dictionary{kernels: kernels, cells: kernel.Pad(atoms.Rows), pixels: dense.RoundUp(atoms.Cols, kernel.Chunk)}
	d.columns = dense.RoundUp(atoms.Rows, kernels.Integer.PanelWidth)
	for j := range atoms.Rows {
		norm := d.norm(atoms.Vector(j))
		if !(minNorm <= norm && norm <= maxNorm) {
			return nil
		}
		d.longest = max(d.longest, norm)
	}
	d.roundToShorts(atoms)
	d.roundToBytes(atoms)
	d.findAlikeAtoms(atoms)
	return d
}

// Suits reports whether these dynamics may be stepped with the rounded atoms. Hard and firm thresholds would amplify
// the rounding.
func (d *Dictionary) Suits(lca engine.LCA) bool {
	tooAlike := d.hasAlike || lca.Signed && d.hasOpposite
	return lca.Threshold == engine.Soft && lca.Step <= maxStep && !tooAlike
}

func (d *Dictionary) roundToShorts(atoms kernel.Matrix) {
	d.shortScale = min(shortLimit/d.kernels.Largest(atoms.Data), 2*shortLimit/d.longest)
	d.shorts = aligned[int16](d.cells * d.pixels)
	squares := make([]float32, atoms.Cols) // of each pixel, summed over the atoms
	for j := range atoms.Rows {
		d.kernels.Integer.RoundToShorts(d.shorts[j*d.pixels:], atoms.Vector(j), d.shortScale)
		for i, x := range atoms.Row(j) {
			squares[i] += x * x
		}
	}
	// A pixel of aΦ is at most ‖a‖ times the norm of its column. Rounding adds up to a half to each value of both.
	rounding := sqrt(float32(atoms.Rows)) / 2
	column := d.shortScale*sqrt(slices.Max(squares)) + rounding
	d.rateNorm = min(shortLimit, 0.99*math.MaxInt32/column-rounding)
}

// roundToBytes gives each atom a scale of its own.
func (d *Dictionary) roundToBytes(atoms kernel.Matrix) {
	k, width := d.kernels, d.kernels.Integer.PanelWidth
	d.panels = aligned[int8](d.columns * d.pixels)
	d.starts = aligned[int32](d.columns)
	d.scales = kernel.Floats(d.columns)
	d.slack = kernel.Floats(d.cells)
	rounded := kernel.Floats(kernel.Pad(atoms.Cols))
	ones := slices.Repeat([]float32{1}, len(rounded))
	// Each of the two factors in 16 bits is off by at most a half in each pixel.
	shortSlack := d.longest * sqrt(float32(d.pixels)) / shortLimit

	// Four bytes are moved as one float, from the rows of a panel's atoms to its columns.
	rows := kernel.NewMatrix(width, d.pixels/4)
	for first := 0; first < atoms.Rows; first += width {
		clear(rows.Data)
		for j := first; j < min(first+width, atoms.Rows); j++ {
			atom := atoms.Vector(j)
			d.scales[j] = k.Largest(atom) / math.MaxInt8
			k.Integer.RoundToBytes(reinterpret[int8](rows.Row(j-first)), rounded, atom, 1/d.scales[j], 0)
			d.starts[j] = -directionOffset * int32(k.Dot(rounded, ones))
			k.Mix(rounded, atom, -d.scales[j], 1)
			d.slack[j] = d.norm(rounded) + shortSlack
		}
		panel := kernel.Matrix{Rows: rows.Cols, Cols: width, Stride: width, Data: reinterpret[float32](d.panels[first*d.pixels:])}
		k.Transpose(panel, rows)
	}
}

func (d *Dictionary) norm(x []float32) float32 { return sqrt(d.kernels.Dot(x, x)) }

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

type number interface {
	int8 | int16 | int32 | float32
}

// aligned returns n zeros that start on a cache line. They must fill whole floats.
func aligned[T number](n int) []T {
	return reinterpret[T](kernel.Floats(n * int(unsafe.Sizeof(T(0))) / 4))
}

// reinterpret returns the memory of x as values of another type.
func reinterpret[To, From number](x []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(&x[0])), len(x)*int(unsafe.Sizeof(x[0]))/int(unsafe.Sizeof(To(0))))
}
