package validate

import (
	"math"

	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/fault"
)

// UnitNorm refuses a dictionary whose atoms are not of unit norm, as G − I would then couple each cell to itself.
func UnitNorm(name string, atoms dense.Matrix) error {
	for i := range atoms.Rows {
		var squares float64
		for _, v := range atoms.Row(i) {
			squares += float64(v) * float64(v)
		}
		if norm := math.Sqrt(squares); !(math.Abs(norm-1) <= 1e-3) {
			return fault.Inputf("%s: atom %d has norm %.4g, but the network needs unit-norm atoms; divide each by its norm", name, i, norm)
		}
	}
	return nil
}
