package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/eigpu/eigpu/cpu/internal/isa"
)

var native = map[isa.Set]*Set{
	isa.AVX512: {
		Fused: true, TileWidth: 4 * Unit, Tile: tileAVX512, Prefetch: prefetchAVX2, Dot: dotAVX2, Largest: largestAVX2,
		combineWidth: 16 * Unit, combine: combineAVX512, mix: mixAVX512, larger: largerAVX512,
		above: aboveAVX512, step: stepAVX512, gather: gatherAVX2, extract: extractAVX512, transpose: transposeAVX2,
		fire: fireAVX512, replayWidth: 6 * Unit, replay: replayAVX512,
		band: 16, symmetric: symmetricAVX512, sweep: sweepAVX512, Integer: &integerAVX512,
	},
	isa.AVX2: {
		Fused: true, TileWidth: Unit, Tile: tileAVX2, Prefetch: prefetchAVX2, Dot: dotAVX2, Largest: largestAVX2,
		combineWidth: 7 * Unit, combine: combineAVX2, mix: mixAVX2, larger: largerAVX2,
		above: aboveAVX2, step: stepAVX2, gather: gatherAVX2, extract: extractAVX2, transpose: transposeAVX2,
		fire: fireAVX2, replayWidth: 3 * Unit, replay: replayAVX2,
		band: 8, symmetric: symmetricAVX2, sweep: sweepAVX2, Integer: &integerAVX2,
	},
}

var (
	integerAVX512 = Integer{
		RoundToShorts: roundToShortsAVX512, RoundToBytes: roundToBytesAVX2, PanelWidth: 5 * Unit, MultiplyBytes: multiplyBytesAVX512,
		Shrink: shrinkAVX512, addDots: addDotsAVX512, mixRows: mixRowsAVX512, project: projectAVX512,
		screen: screenAVX512, listActive: listActiveAVX512, scatterAdd: scatterAddAVX2,
	}
	integerAVX2 = Integer{
		RoundToShorts: roundToShortsAVX2, RoundToBytes: roundToBytesAVX2, PanelWidth: Unit, MultiplyBytes: multiplyBytesAVX2,
		Shrink: shrinkAVX2, addDots: addDotsAVX2, mixRows: mixRowsAVX2, project: projectAVX2,
		screen: screenAVX2, listActive: listActiveAVX2, scatterAdd: scatterAddAVX2,
	}
)

// VNNI needs no instruction set of its own, as it gives the same bits.
func init() {
	if cpu.X86.HasAVX512VNNI {
		withVNNI := integerAVX512
		withVNNI.addDots, withVNNI.mixRows, withVNNI.MultiplyBytes = addDotsVNNI, mixRowsVNNI, multiplyBytesVNNI
		native[isa.AVX512].Integer = &withVNNI
	}
}
