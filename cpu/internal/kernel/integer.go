package kernel

import "math"

const (
	// Chunk is the number of values that the length of each row of integers is a multiple of.
	Chunk = 4 * Unit
	// ByteRows is the most rows that MultiplyBytes takes.
	ByteRows = 4
	// MaxTerms is the most terms that Screen and Project take.
	MaxTerms = 5
)

// Integer holds the kernels of LCA on rounded atoms. integer_amd64_test.go has their plain forms.
//
// Sums of integers may wrap around on the way, but must fit 32 bits in the end. A list is a Sparse from NewList, which
// only these kernels have written. They keep a Unit of zeros after its values, and read its index that far.
type Integer struct {
	// RoundToShorts rounds scale·x.
	RoundToShorts func(shorts []int16, x []float32, scale float32)
	// RoundToBytes sets rounded to the integers nearest to scale·x, and bytes to those plus offset.
	RoundToBytes func(bytes []int8, rounded, x []float32, scale float32, offset int8)

	// PanelWidth is the number of columns in a panel of MultiplyBytes.
	PanelWidth int
	// MultiplyBytes sets out[i][j] = (starts[j] + Σₖ left[i][k]·right[k][j])·scales[j]. The rows of left have depth values
	// from 0 to 127, without gaps. The right factor is cut into panels of columns. A panel holds, for each four values of k
	// in turn, those four of each of its columns.
	MultiplyBytes func(out []*float32, left, panels []int8, depth int, starts []int32, scales []float32)

	// Shrink sets a to what u has beyond the interval from low to high, which is the soft threshold.
	Shrink func(a, u []float32, low, high float32)

	// These run in every step, and take pointers where they can, so that all their arguments fit the registers.
	addDots    func(sums *float32, index []int32, rows *int16, x []int16, scale float32)
	mixRows    func(y []float32, x *float32, index []int32, weights, rows *int16, gains *[3]float32)
	project    func(dots *[8]float32, x []float32, rows *float32, stride, count int)
	screen     func(index *int32, value *float32, x []float32, slack, terms *float32, stride, count int, bound *[9]uint32) int
	listActive func(index *int32, value *float32, cells *int32, u []float32, low, high float32) int
	scatterAdd func(x *float32, index []int32, value *float32, gain float32)
}

// NewList returns an empty list with room for n entries, and for what the kernels of Integer need after them.
func NewList(n int) Sparse { return NewSparse(n + Unit) }

// AddDots adds to each value of a list that is not empty the product of x with the row of its index, times scale. The
// rows are as long as x, without gaps.
func (k *Integer) AddDots(list *Sparse, rows, x []int16, scale float32) {
	k.addDots(&list.Value[0], list.Index, &rows[0], x, scale)
	*(*[Unit]float32)(list.Value[len(list.Value):cap(list.Value)]) = [Unit]float32{}
}

// MixRows sets y = gains[0]·y + gains[1]·x + gains[2]·Σᵢ weights[i]·(row index[i]). The rows are as long as y, without
// gaps. The weight after the last must be zero.
func (k *Integer) MixRows(y, x []float32, index []int32, weights, rows []int16, gains *[3]float32) {
	k.mixRows(y, &x[0], index, &weights[0], &rows[0], gains)
}

// Project sets dots[0] to x·x, and dots[1 + i] to the product of x with row i, for up to MaxTerms rows. The length of x is
// a multiple of a Chunk.
func (k *Integer) Project(dots *[8]float32, x []float32, rows *Matrix) {
	k.project(dots, x, &rows.Data[0], rows.Stride, rows.Rows)
}

// A Bound is the test of Screen. Entry j of x passes unless
//
//	Gain·x[j] + Σᵢ Weights[i]·Terms[i][j], or its magnitude if Signed, + SlackWeight·Slack[j] ≤ Level.
type Bound struct {
	Terms                    Matrix // of up to MaxTerms rows
	Weights                  [MaxTerms]float32
	Slack                    []float32
	Gain, SlackWeight, Level float32
	Signed                   bool
}

// Screen lists the entries of x that pass the bound, with the values Gain·x.
func (k *Integer) Screen(list *Sparse, x []float32, b *Bound) {
	bits := math.Float32bits
	bound := [9]uint32{bits(b.Gain), bits(b.SlackWeight), bits(b.Level), sizeMask(b.Signed)}
	for i, weight := range b.Weights {
		bound[4+i] = bits(weight)
	}
	list.resize(len(x) + Unit)
	list.resize(k.screen(&list.Index[0], &list.Value[0], x, &b.Slack[0], &b.Terms.Data[0], b.Terms.Stride, b.Terms.Rows, &bound))
}

// ListActive applies Shrink to the values of a list, and lists those that are not zero in active. The interval must hold zero.
func (k *Integer) ListActive(active, list *Sparse, low, high float32) {
	u := list.Vector()
	active.resize(len(u))
	active.resize(k.listActive(&active.Index[0], &active.Value[0], &list.Index[:1][0], u, low, high))
}

// ScatterAdd adds gain times a list to x.
func (k *Integer) ScatterAdd(x []float32, list *Sparse, gain float32) {
	if len(list.Index) > 0 {
		k.scatterAdd(&x[0], list.Index, &list.Value[0], gain)
	}
}

// Vector returns the values of a list, padded with at least one of the zeros that follow them.
func (x *Sparse) Vector() []float32 { return x.Value[:Pad(len(x.Value)+1)] }
