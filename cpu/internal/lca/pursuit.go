package lca

import (
	"context"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/validate"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// Pursue is the Batch-OMP of Rubinstein, Zibulevsky and Elad (2008), which works on G and never forms a residual.
func (c *coder) Pursue(ctx context.Context, patches *tensor.Dense, pursuit engine.Pursuit) (*engine.Codes, error) {
	if !c.isGram || c.shape.HasFilter {
		return nil, fault.Inputf("matching pursuit: the network must be a dictionary alone, with no recurrent matrix")
	}
	s, most, err := c.shape.Pursue(patches, pursuit)
	if err != nil {
		return nil, err
	}
	if err := c.formGram(ctx); err != nil {
		return nil, err
	}
	rates, status := dense.NewMatrix(s.Rows, c.shape.Atoms), make([]engine.Status, s.Rows)
	err = c.inGroups(ctx, s, func(w *worker, first int, group kernel.Matrix) {
		w.phiT.Apply(w.drive, group)
		search := pursuer{worker: w, pursuit: pursuit, most: most}
		for i := range group.Rows {
			status[first+i] = search.run(ctx, rates.Row(first+i), group.Row(i), w.drive.Vector(i))
		}
	})
	if err != nil {
		return nil, err
	}
	return &engine.Codes{Rates: rates.Tensor(), Status: status}, nil
}

// A pursuer codes one patch after the other. Gram-Schmidt turns the chosen atoms into orthonormal directions
// q₀, q₁, …, of which it keeps only Φqₖ, in row k of the worker's basis. The columns of the chosen atoms in those
// rows are the Cholesky factor L of their part of G, so a round needs no triangular solve.
type pursuer struct {
	*worker
	pursuit engine.Pursuit
	most    int

	chosen      []int32
	factor      []float64 // L, row after row; row k has k+1 entries
	projections []float64 // s·qₖ
	solution    []float64 // room for a vector over the chosen atoms
}

// run writes the code of a patch to rates, which must be zero. It overwrites correlations, which start as the drive.
func (p *pursuer) run(ctx context.Context, rates, pixels, correlations []float32) engine.Status {
	p.chosen, p.factor, p.projections = p.chosen[:0], p.factor[:0], p.projections[:0]
	scale := p.kernels.Largest(correlations)
	if !(scale <= math.MaxFloat32) {
		return engine.Diverged
	}
	// Subtracting each projection tracks ‖s − aΦ‖², but only to a share of ‖s‖². Near the tolerance it is measured.
	tolerance := float64(p.pursuit.Tolerance)
	estimate := dense.SquaredNorm(pixels)
	measureBelow := tolerance + 100*validate.PursuitPrecision*estimate
	for len(p.chosen) < p.most && ctx.Err() == nil && p.chooseNext(correlations, validate.PursuitPrecision*scale) {
		projection := p.projections[len(p.chosen)-1]
		estimate -= float64(projection * projection)
		if tolerance > 0 && estimate <= measureBelow && p.fitRates(pixels) <= tolerance {
			break
		}
	}
	missed := p.fitRates(pixels) > tolerance
	if dense.NonFinite(p.code.Value) >= 0 {
		return engine.Diverged
	}
	scatterCells(rates, p.code.Value, p.chosen)
	return validate.PursuitStatus(p.pursuit, len(p.chosen), missed)
}

// chooseNext adds the atom of the largest correlation, and takes its direction out of the correlations. It reports
// false if that correlation is no larger than noise, or the chosen atoms span the atom.
func (p *pursuer) chooseNext(correlations []float32, noise float32) bool {
	top := p.kernels.Largest(correlations)
	if !(top > noise) {
		return false
	}
	p.kernels.Above(&p.found, correlations, math.Nextafter32(top, 0), true)
	atom, k := p.found.Index[0], len(p.chosen)
	overlaps := p.w.Vector(int(atom))
	p.kernels.Prefetch(overlaps)

	// The atom's parts along the earlier directions are its row of L, and the rest of it has the squared length novel.
	novel := float64(p.diagonal[atom])
	for i := range k {
		part := float64(p.basis.Row(i)[atom])
		p.factor = append(p.factor, part)
		novel -= float64(part * part)
	}
	if !(novel > validate.PursuitPrecision*float64(p.diagonal[atom])) || slices.Contains(p.chosen, atom) {
		return false
	}
	length := math.Sqrt(novel)
	p.factor = append(p.factor, length)
	p.chosen = append(p.chosen, atom)
	p.projections = append(p.projections, float64(correlations[atom])/length)

	// Φqₖ = (the atom's row of G − Σ Lₖᵢ Φqᵢ) / length
	p.growBasis(k + 1)
	next := p.basis.Vector(k)
	p.code.Index, p.code.Value = p.code.Index[:k], p.code.Value[:k]
	for i, part := range p.factorRow(k)[:k] {
		p.code.Index[i] = int32(i)
		p.code.Value[i] = float32(-part / length)
	}
	p.kernels.CombineInOrder(next, p.code, p.basis, k%2 == 1)
	p.kernels.Mix(next, overlaps, 1, float32(1/length))
	p.kernels.Mix(correlations, next, 1, float32(-p.projections[k]))
	return true
}

func (p *pursuer) factorRow(k int) []float64 { return p.factor[k*(k+1)/2:][:k+1] }

// growBasis makes room for the given number of rows. With a tolerance, few patches need the most that they may get.
func (p *pursuer) growBasis(rows int) {
	if rows > p.basis.Rows {
		grown := kernel.NewMatrix(min(max(2*rows, 32), p.most), p.shape.Atoms)
		copy(grown.Data, p.basis.Data)
		p.basis = grown
	}
}

// fitRates leaves the least-squares rates of the chosen atoms in the worker's code, and returns ‖s − aΦ‖².
func (p *pursuer) fitRates(pixels []float32) float64 {
	p.code.Index = append(p.code.Index[:0], p.chosen...)
	p.code.Value = p.code.Value[:len(p.chosen)]
	clear(p.code.Value)
	p.solution = append(p.solution[:0], p.projections...)
	p.addToRates(p.solution)

	// G squares the condition of the atoms. One round of refinement, from the residual itself, wins the lost digits back.
	residual := p.image.Vector(0)
	p.kernels.Combine(residual, p.code, p.phi)
	for i, s := range pixels {
		residual[i] = s - residual[i]
	}
	squaredError := dense.SquaredNorm(residual[:len(pixels)])
	for k, atom := range p.chosen {
		row := p.factorRow(k)
		sum := float64(p.kernels.Dot(p.phi.Vector(int(atom)), residual))
		for i, part := range row[:k] {
			sum -= float64(part * p.solution[i])
		}
		p.solution[k] = sum / row[k]
		squaredError -= float64(p.solution[k] * p.solution[k])
	}
	p.addToRates(p.solution)
	return squaredError
}

// addToRates solves Lᵀx = y by back substitution, and adds x to the rates. It overwrites y.
func (p *pursuer) addToRates(y []float64) {
	for k := len(y) - 1; k >= 0; k-- {
		row := p.factorRow(k)
		x := y[k] / row[k]
		for i, part := range row[:k] {
			y[i] -= float64(part * x)
		}
		p.code.Value[k] += float32(x)
	}
}
