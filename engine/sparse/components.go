package sparse

import (
	"context"
	"math"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/internal/contract/lowrank"
	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/numeric/eigen"
)

// Components are eigenvectors of the recurrent matrix G = ΦΦᵀ = VᵀΣV, as Decompose returns them. In a network
// with few interneurons, each interneuron carries one of them.
type Components struct {
	Values  []float64     // Σ, positive and falling
	Vectors *tensor.Dense // V, (components, atoms); each row has unit norm and a sum that is not negative
}

// rankTolerance is the share of the largest eigenvalue below which an eigenvalue is only the rounding
// error of float32 atoms.
const rankTolerance = 1e-9

// Decompose returns all of G's components: as many as its rank. It works on the pixels×pixels matrix ΦᵀΦ,
// which has the same eigenvalues.
func Decompose(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense) (Components, error) {
	atoms, err := dense.CheckFinite("dictionary", dictionary)
	if err != nil {
		return Components{}, err
	}
	if dense.Norm(atoms.Data) == 0 {
		return Components{}, fault.Inputf("dictionary: is all zero, and so has no components")
	}
	values, vectors, err := eigen.Symmetric(ctx, eigen.Gram(atoms))
	if err != nil {
		return Components{}, err
	}

	// If v is an eigenvector of ΦᵀΦ, then Φv is one of ΦΦᵀ, with the same eigenvalue.
	var c Components
	directions := dense.NewMatrix(atoms.Cols, atoms.Cols)
	for i := 0; i < len(values) && values[i] > rankTolerance*values[0]; i++ {
		copy(directions.Row(i), dense.Convert[float32](vectors[i]))
		c.Values = append(c.Values, values[i])
	}
	c.Vectors, err = backend.Multiply(ctx, directions.Slice(0, len(c.Values)).Tensor(), atoms.Tensor(), engine.TransposeB)
	if err != nil {
		return Components{}, err
	}
	for i := range c.Values {
		vector := dense.View(c.Vectors).Row(i)
		scale(vector, math.Copysign(1/dense.Norm(vector), dense.Sum(vector)))
	}
	return c, nil
}

// Truncate returns the n ≥ 1 largest components, or all if there are fewer. It shares their memory.
func (c Components) Truncate(n int) Components {
	n = max(1, min(n, len(c.Values)))
	return Components{c.Values[:n], dense.View(c.Vectors).Slice(0, n).Tensor()}
}

// Matrix returns VᵀΣV, for engine.Network.Recurrent.
func (c Components) Matrix(ctx context.Context, backend engine.Backend) (*tensor.Dense, error) {
	factor := lowrank.Factor(c.Values, c.Vectors)
	return backend.Multiply(ctx, factor, factor, engine.TransposeA)
}

// Interneurons returns the rates b = aV₊ᵀ, (n, components), where V₊ keeps the positive entries of V.
func (c Components) Interneurons(ctx context.Context, backend engine.Backend, rates *tensor.Dense) (*tensor.Dense, error) {
	vectors := dense.View(c.Vectors)
	positive := dense.NewMatrix(vectors.Rows, vectors.Cols)
	for i, v := range vectors.Data {
		positive.Data[i] = max(v, 0)
	}
	return backend.Multiply(ctx, rates, positive.Tensor(), engine.TransposeB)
}
