package coding

import (
	"context"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/engine"
	"github.com/eigpu/eigpu/engine/sparse"
	"github.com/eigpu/eigpu/internal/contract/lowrank"
	"github.com/eigpu/eigpu/internal/contract/summary"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

// A Network is a dictionary with the inhibition that its interneurons can carry. Close it after use.
type Network struct {
	engine.Coder
	Dictionary *tensor.Dense
	Weights    engine.Network // what the Coder holds
	Backend    engine.Backend
	Components sparse.Components // the components of G that it keeps, if Truncated built it
	// Interneurons returns the rates of the I cells for those of the E cells.
	Interneurons func(context.Context, engine.Backend, *tensor.Dense) (*tensor.Dense, error)
}

// Truncated loads the network in which each interneuron carries one of G's largest components.
// The drive is not truncated.
func Truncated(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, interneurons int) (*Network, error) {
	n, isExact, err := truncate(ctx, backend, dictionary, interneurons)
	if err != nil {
		return nil, err
	}
	n.Weights = engine.Network{Dictionary: dictionary}
	if !isExact {
		if n.Weights.Recurrent, err = n.Components.Matrix(ctx, backend); err != nil {
			return nil, err
		}
	}
	n.Coder, err = backend.Load(ctx, n.Weights)
	return n, err
}

// TruncatedOnDevice is Truncated for a caller that needs no Weights, so that a device may build them itself.
func TruncatedOnDevice(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, interneurons int) (*Network, error) {
	loader, canBuild := backend.(lowrank.Loader)
	if !canBuild {
		return Truncated(ctx, backend, dictionary, interneurons)
	}
	n, isExact, err := truncate(ctx, backend, dictionary, interneurons)
	switch {
	case err != nil:
		return nil, err
	case isExact:
		n.Coder, err = backend.Load(ctx, engine.Network{Dictionary: dictionary})
	default:
		n.Coder, err = loader.LoadLowRank(ctx, dictionary, lowrank.Factor(n.Components.Values, n.Components.Vectors))
	}
	return n, err
}

// truncate returns a network with its components, and whether those are all of G's.
func truncate(ctx context.Context, backend engine.Backend, dictionary *tensor.Dense, interneurons int) (n *Network, isExact bool, _ error) {
	all, err := sparse.Decompose(ctx, backend, dictionary)
	if err != nil {
		return nil, false, err
	}
	n = &Network{Backend: backend, Dictionary: dictionary, Components: all.Truncate(interneurons)}
	n.Interneurons = n.Components.Interneurons
	return n, interneurons >= len(all.Values), nil
}

// Response adds the interneurons' rates and the reconstructions to the network's codes. A rate of 1 stands for
// hertz spikes per second. It returns nil if a patch diverged.
func (n *Network) Response(ctx context.Context, codes *engine.Codes, hertz float64) (*Response, error) {
	if slices.Contains(codes.Status, engine.Diverged) {
		return nil, nil
	}
	decoded, err := n.Backend.Multiply(ctx, codes.Rates, n.Dictionary, engine.TransposeNone)
	if err != nil {
		return nil, err
	}
	interneurons, err := n.Interneurons(ctx, n.Backend, codes.Rates)
	if err != nil {
		return nil, err
	}
	return &Response{Rates: dense.View(codes.Rates), Interneurons: dense.View(interneurons), Decoded: dense.View(decoded), Hertz: hertz}, nil
}

// A Response holds a network's rates and reconstructions, with one row for each patch.
type Response struct {
	Rates, Interneurons dense.Matrix // of the E and the I cells
	Decoded             dense.Matrix
	Hertz               float64 // the spikes per second that a rate of 1 stands for
	// Summary, if not nil, stands in place of Rates and Interneurons, and Decoded then holds only the Examples.
	Summary *summary.Codes
}

// Firing returns the spikes per second of all E cells together, and of all I cells, for one patch.
func (r *Response) Firing(patch int) (excitatory, inhibitory float64) {
	sum := func(rates []float32) (total float64) {
		for _, v := range rates {
			total += math.Abs(float64(v))
		}
		return r.Hertz * total
	}
	return sum(r.Rates.Row(patch)), sum(r.Interneurons.Row(patch))
}
