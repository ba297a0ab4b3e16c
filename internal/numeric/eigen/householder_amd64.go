package eigen

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// panelColumns is how many columns gonum's Dsytrd reduces at a time, while there are more.
const panelColumns = 32

// householder is householderPlain, with vector kernels for the two products that take most of its time. To give the same
// bits it takes the steps of LAPACK's Dsytrd and Dlatrd, and sums in gonum's order.
func householder(a blas64.General, diagonal, offDiagonal, tau []float64) {
	n := a.Rows
	if !hasAVX2 || n <= panelColumns {
		householderPlain(a, diagonal, offDiagonal, tau)
		return
	}
	p := panel{
		a: a.Data, stride: a.Stride, w: make([]float64, n*panelColumns),
		x: make([]float64, n), first: make([]float64, n), second: make([]float64, n),
		vColumns: make([]float64, panelColumns*n), wColumns: make([]float64, panelColumns*n),
	}
	for ; n > panelColumns; n -= panelColumns {
		p.mirror(n)
		for i := n - 1; i >= n-panelColumns; i-- {
			offDiagonal[i-1], tau[i-1] = p.reflect(n, i)
		}
		p.update(n - panelColumns)
		for i := n - panelColumns; i < n; i++ {
			a.Data[(i-1)*a.Stride+i] = offDiagonal[i-1]
			diagonal[i] = a.Data[i*a.Stride+i]
		}
	}
	lapack.Dsytd2(blas.Upper, n, a.Data, a.Stride, diagonal, offDiagonal, tau)
}

// A panel is the last columns of the leading n×n block of A. They become the reflectors V, and the rest of the block
// then loses VWᵀ + WVᵀ.
type panel struct {
	a      []float64
	stride int
	w      []float64 // W, with panelColumns columns

	x, first, second   []float64 // room for vectors
	vColumns, wColumns []float64 // and for Vᵀ and Wᵀ
}

// mirror copies the upper triangle of the leading block to the lower, so that a column can be read as a row.
func (p panel) mirror(n int) {
	for i := range n {
		for j := range i {
			p.a[i*p.stride+j] = p.a[j*p.stride+i]
		}
	}
}

// reflect turns column i into a reflector v, and fills its column of W. It returns the entry above the diagonal, and τ.
func (p panel) reflect(n, i int) (above, tau float64) {
	const ldw = panelColumns
	impl, lda := blas64.Implementation(), p.stride
	column, done := i-n+panelColumns, n-1-i
	v, w := p.a[i:], p.w[column:]
	doneV, doneW := p.a[i+1:], p.w[column+1:]
	if done > 0 { // the column catches up with the earlier reflections
		impl.Dgemv(blas.NoTrans, i+1, done, -1, doneV, lda, doneW[i*ldw:], 1, 1, v, lda)
		impl.Dgemv(blas.NoTrans, i+1, done, -1, doneW, ldw, doneV[i*lda:], 1, 1, v, lda)
	}
	above, tau = lapack.Dlarfg(i, v[(i-1)*lda], v, lda)
	v[(i-1)*lda] = 1

	// w = τ(A − VWᵀ − WVᵀ)v, less half of τ(w·v)v
	p.multiply(w, v, i)
	if done > 0 {
		overlaps := w[(i+1)*ldw:]
		impl.Dgemv(blas.Trans, i, done, 1, doneW, ldw, v, lda, 0, overlaps, ldw)
		impl.Dgemv(blas.NoTrans, i, done, -1, doneV, lda, overlaps, ldw, 1, w, ldw)
		impl.Dgemv(blas.Trans, i, done, 1, doneV, lda, v, lda, 0, overlaps, ldw)
		impl.Dgemv(blas.NoTrans, i, done, -1, doneW, ldw, overlaps, ldw, 1, w, ldw)
	}
	impl.Dscal(i, tau, w, ldw)
	impl.Daxpy(i, -0.5*tau*impl.Ddot(i, w, ldw, v, lda), v, lda, w, ldw)
	return above, tau
}

// multiply sets a column of W to the leading n×n block times a column of A. Each entry is the sum over the rows
// above the diagonal, plus that over the others.
func (p panel) multiply(w, v []float64, n int) {
	x, upper, lower := p.x[:n], p.first[:n], p.second[:n]
	for i := range x {
		x[i] = v[i*p.stride]
	}
	clear(upper)
	clear(lower)
	for lo := 0; lo < n; lo += kernelColumns {
		hi := min(lo+kernelColumns, n)
		addRows(upper[lo:hi], x[:lo], p.a[lo:], p.stride)
		for i := lo; i < hi; i++ {
			row := p.a[i*p.stride:][:hi]
			for j := lo; j <= i; j++ {
				lower[j] += x[i] * row[j]
			}
			for j := i + 1; j < hi; j++ {
				upper[j] += x[i] * row[j]
			}
		}
		addRows(lower[lo:hi], x[hi:], p.a[hi*p.stride+lo:], p.stride)
	}
	for i := range x {
		w[i*panelColumns] = upper[i] + lower[i]
	}
}

// update subtracts VWᵀ + WVᵀ from the upper triangle of the leading n×n block.
func (p panel) update(n int) {
	v := func(i int) []float64 { return p.a[i*p.stride+n:][:panelColumns] }
	w := func(i int) []float64 { return p.w[i*panelColumns:][:panelColumns] }
	for i := range n {
		for k := range panelColumns {
			p.vColumns[k*n+i], p.wColumns[k*n+i] = v(i)[k], w(i)[k]
		}
	}
	for i := range n {
		lo := max(0, n-dense.RoundUp(n-i, kernelColumns)) // so that whole vectors reach to the end
		first, second := p.first[lo:n], p.second[lo:n]
		clear(first)
		clear(second)
		addRows(first, w(i), p.vColumns[lo:], n)
		addRows(second, v(i), p.wColumns[lo:], n)
		row := p.a[i*p.stride:][:n]
		for j := i; j < n; j++ {
			row[j] -= p.first[j] + p.second[j]
		}
	}
}

// addRows adds to the sums each row of a matrix in turn, times its factor. So does addRowsAVX2, for kernelColumns sums.
func addRows(sums, factors, rows []float64, stride int) {
	if len(factors) == 0 {
		return
	}
	for len(sums) >= kernelColumns {
		addRowsAVX2(sums, factors, rows[:(len(factors)-1)*stride+kernelColumns], stride)
		sums, rows = sums[kernelColumns:], rows[kernelColumns:]
	}
	if len(sums) == 0 {
		return
	}
	for i, factor := range factors {
		for j, v := range rows[i*stride:][:len(sums)] {
			sums[j] += factor * v
		}
	}
}
