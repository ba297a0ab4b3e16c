// Package kernels embeds the PTX that `make kernels` builds from the CUDA sources beside it.
// It serves package cuda alone, and the kernels' names and arguments may change in any release.
package kernels

import _ "embed"

// PTX is one module with every kernel.
//
//go:embed kernels.ptx
var PTX string
