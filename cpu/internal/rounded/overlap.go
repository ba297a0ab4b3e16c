package rounded

import "github.com/eigpu/eigpu/cpu/internal/kernel"

// maxOverlap bounds the product of two atoms, as a share of a squared norm. Atoms that are more alike divide a rate
// between them by so weak a force that rounding would slowly move it.
const maxOverlap = 0.85

// findAlikeAtoms sets hasAlike and hasOpposite. Products in bytes are exact enough for that, and spare forming G.
func (d *Dictionary) findAlikeAtoms(atoms kernel.Matrix) {
	k, width := d.kernels, d.kernels.Integer.PanelWidth
	bytes := aligned[int8](kernel.ByteRows * d.pixels)
	rounded := kernel.Floats(kernel.Pad(atoms.Cols))
	products := kernel.NewMatrix(kernel.ByteRows, d.columns)
	large := kernel.NewSparse(d.columns)
	var out []*float32
	for first := 0; first < atoms.Rows; first += kernel.ByteRows {
		out = out[:0]
		var own [kernel.ByteRows]float32 // each atom's product with itself
		for i := range min(kernel.ByteRows, atoms.Rows-first) {
			atom := atoms.Vector(first + i)
			k.Integer.RoundToBytes(bytes[i*d.pixels:], rounded, atom, directionLimit/k.Largest(atom), directionOffset)
			own[i] = k.Dot(rounded, atom)
			out = append(out, &products.Row(i)[0])
		}
		// Earlier panels have been compared with these atoms already.
		from := first - first%width
		k.Integer.MultiplyBytes(out, bytes, d.panels[from*d.pixels:], d.pixels, d.starts[from:], d.scales[from:])
		for i := range out {
			k.Above(&large, products.Row(i)[:d.columns-from], maxOverlap*own[i], true)
			for n, column := range large.Index {
				if from+int(column) == first+i {
					continue
				}
				if large.Value[n] < 0 {
					d.hasOpposite = true
				} else {
					d.hasAlike = true
				}
			}
		}
	}
}
