package rounded

import "math"

// A span is refused if rounding could matter in it, or would not pay. The verdict rests on that span alone.
const (
	// The norms of R and a must lie between these, or be zero, so that their squares and scales fit float32.
	minSize, maxSize = 1e-15, 1e15
	// maxActiveShare is the share of active cells up to which these steps are faster than matrix products.
	maxActiveShare = 0.45
	// minMotion is the least change of a rate in the first step, as a share of ‖R‖ + η‖a‖. Under a still image, the
	// rounding of the atoms pushes the same way in every span, and adds up along what the dynamics hardly restrain.
	minMotion = 1e-3
	// minCrowdedMotion replaces it if more than half as many cells are active as there are pixels. Their atoms are then
	// nearly dependent, so that errors add up under a noisy image too.
	minCrowdedMotion = 0.04
	// maxResidual bounds ‖R‖ against the largest rate, since a potential is off by about 1e-5 of ‖R‖.
	maxResidual = 30
	// minLevels is the least integer to which the largest rate must round.
	minLevels = 1500
)

// acceptsRates reports whether a span may go on with the rates of the present step, whose norm is given.
func (s *Stepper) acceptsRates(p *slot, norm float32) bool {
	if !s.inRange(s.active.Vector(), norm) {
		return false
	}
	switch {
	case len(s.active.Index) <= 1: // the error of a lone cell cancels between c and R
		return true
	case p.step == 0:
		return float32(len(s.active.Index)) <= maxActiveShare*float32(s.cells)
	case p.step == 1 && s.isStill(p, norm):
		return false
	case p.step == s.lca.Steps-1:
		largest := s.kernels.Largest(s.active.Vector())
		return p.screen.length <= maxResidual*largest && minLevels*norm <= s.rateNorm*largest
	}
	return true
}

// inRange reports whether x can be scaled by its norm.
func (s *Stepper) inRange(x []float32, norm float32) bool {
	return minSize <= norm && norm <= maxSize || s.kernels.Largest(x) == 0
}

// isStill reports whether the active cells have hardly moved since the start of the span.
func (s *Stepper) isStill(p *slot, rateNorm float32) bool {
	motion := float32(minMotion)
	if 2*len(s.active.Index) > len(p.Frame) {
		motion = minCrowdedMotion
	}
	limit := float64(motion * (p.screen.length + s.lca.Step*rateNorm))
	for i, cell := range s.active.Index {
		before := math.Abs(float64(p.Potentials[cell])) - float64(s.lca.Lambda)
		if math.Abs(math.Abs(float64(s.active.Value[i]))-before) > limit {
			return false
		}
	}
	return true
}
