package trial

// Block is the most steps that a Source returns and an Observer takes at once.
const Block = 256

// A Source plays a trial's stimulus. In an Ornstein-Uhlenbeck process s[0] = 0, and ξ[0] goes unused. Then
//
//	s[n] = Keep·s[n−1] + Kick·ξ[n]
//
// with both products rounded, and ξ from NewStream(Stimulus.Seed, Features, k) for feature k.
type Source struct {
	plan    *Plan
	fill    Filler
	bundles []Bundle
	noise   []float32
	last    []float32
	block   []float32
	step    int
}

// NewSource returns a source at step 0.
func NewSource(p *Plan, fill Filler) *Source {
	s := &Source{plan: p, fill: fill}
	if p.Constant() {
		return s
	}
	s.block = make([]float32, Block*p.Features)
	if p.Samples.Rows == 0 {
		s.bundles = Bundles(p.Stimulus.Seed, Features, p.Features)
		s.noise = make([]float32, Block*Lanes*len(s.bundles))
		s.last = make([]float32, p.Features)
	}
	return s
}

// Next returns the stimulus of the next Block steps, or of those that are left, as rows of features. They
// are valid until the next call. A constant stimulus is returned as a single row.
func (s *Source) Next() []float32 {
	p, features := s.plan, s.plan.Features
	if p.Constant() {
		return p.Samples.Data
	}
	first, steps := s.step, min(Block, p.Steps-s.step)
	s.step += steps
	block := s.block[:steps*features]
	if p.Samples.Rows > 0 {
		for n := range steps {
			copy(block[n*features:], p.Samples.Row((first+n)/p.Hold))
		}
		return block
	}
	s.fill(s.noise, s.bundles, features, (steps+1)/2)
	width := Lanes * len(s.bundles)
	if first == 0 {
		clear(s.noise[:width])
	}
	for k, value := range s.last {
		keep, kick := p.Keep[k], p.Kick[k]
		for n := range steps {
			value = float32(keep*value) + float32(kick*s.noise[n*width+k]) // the conversions forbid fusing
			block[n*features+k] = value
		}
		s.last[k] = value
	}
	return block
}
