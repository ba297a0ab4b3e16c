package spike

import (
	"slices"
	"testing"

	"github.com/eigpu/eigpu/cpu/internal/isa"
	"github.com/eigpu/eigpu/cpu/internal/kernel"
	"github.com/eigpu/eigpu/internal/trial"
)

func TestFillMatchesPlainGo(t *testing.T) {
	for _, set := range isa.Available() {
		for c := range 18 {
			count, pairs := 1+c/2, []int{noiseRows / 2, 301}[c%2]
			n := count * trial.Lanes
			bundles := trial.Bundles(1, 0, n)
			// The first word is the sum of words 0 and 3: these are the ends of the radius, on both sides.
			for lane, word := range []uint32{0, 1<<31 - 1, 1 << 31, 1<<32 - 1} {
				bundles[0][0][lane], bundles[0][3][lane] = word, 0
			}
			plain := slices.Clone(bundles)
			got, want := make([]float32, 2*pairs*n+1), make([]float32, 2*pairs*n+1)
			kernelsFor(set).fill(got, bundles, n, pairs)
			trial.Fill(want, plain, n, pairs)
			if !slices.Equal(got, want) || !slices.Equal(bundles, plain) {
				t.Errorf("%s differs for %d pairs of %d bundles", set, pairs, count)
			}
		}
	}
}

func BenchmarkFill(b *testing.B) {
	const n = 512
	for _, set := range isa.Available() {
		b.Run(string(set), func(b *testing.B) {
			fill, bundles, out := kernelsFor(set).fill, trial.Bundles(1, 0, n), kernel.Floats(noiseRows*n)
			for b.Loop() {
				fill(out, bundles, n, noiseRows/2)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(out)), "ns/number")
		})
	}
}
