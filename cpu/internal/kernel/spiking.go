package kernel

// The rows of a matrix of spiking cells, in the units of engine.SpikingLCA. A cell of zeros without weights never fires.
const (
	Potential = iota // p
	Current          // z
	Bias             // dt·z₀
	CellRows
)

// Pace holds dt and 1 − dt.
type Pace [2]float32

// FireUnit is the number of cells in whose multiples Fire is fastest.
const FireUnit = 4 * Unit

// Fire takes one step of spiking LCA, and appends the cells that fire to log, in index order. The spikes of the
// step before are log[from:]. The log needs room for all cells and a Unit more.
//
//	z ← z − Wⱼ for each spike j;   p ← max(p + dt z, 0);   f = [p ≥ 2];   p ← p − f;   z ← (1 − dt) z + bias + f
func (s *Set) Fire(log []int32, from int, cells, weights *Matrix, pace *Pace) []int32 {
	width := Pad(cells.Cols)
	fired := s.fire(cells.Data, cells.Stride, width, weights.Data, weights.Stride, log[from:], log[len(log):][:width+Unit], (*[2]float32)(pace))
	return log[:len(log)+fired]
}

// MinReplay is the fewest cells that Replay takes.
const MinReplay = 13 * Unit

// Replay takes cells that are expected to stay silent through steps whose spikes are known, from one matrix into the
// potentials and currents of another. It reports whether they did stay silent; if not, the result is of no use.
//
// The spikes that arrive in step n end at ends[n], and each is given by where its row starts in weights.Data. As a strip
// of cells goes through all steps at once, they stay in registers, and their weights in the first cache.
func (s *Set) Replay(to, from, weights Matrix, starts, ends []int32, pace *Pace) bool {
	for j := 0; j < from.Cols; j += s.replayWidth {
		j := min(j, Pad(from.Cols)-s.replayWidth) // the last strip overlaps the one before
		if s.replay(to.Data[j:], from.Data[j:], from.Stride, weights.Data[j:], starts, ends, (*[2]float32)(pace)) {
			return false
		}
	}
	return true
}
