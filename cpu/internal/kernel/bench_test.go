package kernel

import (
	"testing"

	"github.com/eigpu/eigpu/cpu/internal/isa"
)

// BenchmarkLimit runs the two kernels that do the arithmetic with all their data in the first cache.
// make bench takes these rates as the limits of a core.
func BenchmarkLimit(b *testing.B) {
	rate := func(b *testing.B, multiplyAdds int) {
		b.ReportMetric(float64(b.N)*float64(multiplyAdds)/float64(b.Elapsed().Nanoseconds()), "GFMA/s")
	}
	for _, name := range isa.Available() {
		set := For(name)
		b.Run(string(name)+"/arithmetic", func(b *testing.B) {
			depth, width := 6144/set.TileWidth, set.TileWidth
			c, left, right := Floats(TileRows*width), Floats(TileRows*depth), Floats(depth*width)
			for b.Loop() {
				set.Tile(c, width, left, 1, TileRows, right, depth, width, false)
			}
			rate(b, TileRows*depth*width)
		})
		b.Run(string(name)+"/cache", func(b *testing.B) {
			const rows, reads = 16, 256
			m, x := NewMatrix(rows+1, min(set.combineWidth, 16*Unit)), NewSparse(reads)
			for i := range reads {
				x.Index, x.Value = append(x.Index, int32(i%rows)), append(x.Value, 1)
			}
			for b.Loop() {
				set.Combine(m.Vector(rows), x, m)
			}
			rate(b, reads*m.Cols)
		})
	}
}
