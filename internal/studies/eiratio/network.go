package eiratio

import (
	"context"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/circuit"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/coding"
	"github.com/eigpu/eigpu/internal/numeric/dense"
	"github.com/eigpu/eigpu/internal/study"
)

// A network is a coding.Network with what the analysis of its inhibition needs. Where a component counts as
// one cell, that is the cell of its positive weights, although the weights of both signs act.
type network struct {
	*coding.Network
	interneurons int
	weights      []float32 // a row for each interneuron; its positive entries are the I→E weights
	inputs       []float32 // likewise, of the E→I weights
	gains        []float64 // of each interneuron
	// The recurrent input that one unit of each E cell's rate brings to all E cells together. Self-excitation counts.
	excitation, inhibition []float64
}

// synapses returns the weights, each times the gain of its interneuron.
func (n *network) synapses() []float32 {
	synapses := make([]float32, len(n.weights))
	for i, w := range n.weights {
		synapses[i] = w * float32(n.gains[i/len(n.excitation)])
	}
	return synapses
}

// wire loads the point's circuit. The drive is never truncated.
func (p *point) wire(ctx context.Context, env *study.Env, dictionary *tensor.Dense) (n *network, err error) {
	atoms := dictionary.Shape()[0]
	rank := slices.Min(dictionary.Shape())
	n = &network{excitation: slices.Repeat([]float64{1}, atoms), inhibition: make([]float64, atoms)}
	if p.Kind == string(circuit.SVD) { // the components determine the weights, so those need not be built
		if n.Network, err = coding.TruncatedOnDevice(ctx, env.Backend, dictionary, p.design(p.cells(), rank).Rank); err == nil {
			n.useComponents(n.Components, p.CellsPerComponent)
		}
		return n, err
	}
	if p.Kind == string(circuit.RPCA) { // the atoms may span less than their shape allows
		all, err := sparse.Decompose(ctx, env.Backend, dictionary)
		if err != nil {
			return nil, err
		}
		rank = len(all.Values)
	}
	design := p.design(p.cells(), rank)
	design.Seed = env.Seed
	c, err := circuit.Build(ctx, env.Backend, dictionary, design)
	if err != nil {
		return nil, err
	}
	weights, _, err := c.Collapse(ctx, env.Backend, circuit.Dynamics{}, engine.LCA{})
	if err != nil {
		return nil, err
	}
	n.Network = &coding.Network{Backend: env.Backend, Dictionary: dictionary, Weights: weights}
	n.useCircuit(c, p.CellsPerComponent)
	n.Coder, err = env.Backend.Load(ctx, weights)
	return n, err
}

func (n *network) useComponents(c sparse.Components, cellsPerComponent int) {
	vectors := dense.View(c.Vectors)
	for k, gain := range c.Values {
		var positive, negative float64
		for _, v := range vectors.Row(k) {
			positive, negative = positive+float64(max(v, 0)), negative+float64(max(-v, 0))
		}
		// A cell inhibits those whose weight has the sign of its own, and excites the others.
		for j, v := range vectors.Row(k) {
			on, off := gain*float64(max(v, 0)), gain*float64(max(-v, 0))
			n.inhibition[j] += on*positive + off*negative
			n.excitation[j] += on*negative + off*positive
		}
	}
	if cellsPerComponent == 2 {
		both := slices.Concat(vectors.Data, vectors.Data)
		for i, v := range vectors.Data {
			both[len(vectors.Data)+i] = -v
		}
		c = sparse.Components{Values: slices.Concat(c.Values, c.Values), Vectors: dense.Of(both, 2*vectors.Rows, vectors.Cols)}
	}
	n.interneurons = len(c.Values)
	n.weights, n.gains = c.Vectors.Float32s(), c.Values
	n.inputs = n.weights
	n.Interneurons = c.Interneurons
}

func (n *network) useCircuit(c *circuit.Circuit, cellsPerComponent int) {
	ee, ei, ie := dense.View(c.Recurrent.EE), dense.View(c.Recurrent.EI), dense.View(c.Recurrent.IE)
	for j := range ee.Rows {
		n.excitation[j] += dense.Sum(ee.Row(j))
	}
	var inputs []float32
	for k, cell := range c.Interneurons {
		counted := cellsPerComponent == 2 || !cell.Negative
		output := float64(c.Recurrent.Gain[k]) * dense.Sum(ie.Row(k))
		for j := range ei.Rows {
			n.inhibition[j] += float64(ei.Row(j)[k]) * output
			if counted {
				inputs = append(inputs, ei.Row(j)[k])
			}
		}
		if counted {
			n.interneurons++
			n.weights, n.gains = append(n.weights, ie.Row(k)...), append(n.gains, float64(c.Recurrent.Gain[k]))
		}
	}
	n.inputs = inputs
	n.Interneurons = func(ctx context.Context, backend engine.Backend, rates *tensor.Dense) (*tensor.Dense, error) {
		return backend.Multiply(ctx, rates, dense.Of(inputs, n.interneurons, len(n.inhibition)), engine.TransposeB)
	}
}
