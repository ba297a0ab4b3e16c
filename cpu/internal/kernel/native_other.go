//go:build !amd64 && !arm64

package kernel

import "github.com/eigpu/eigpu/cpu/internal/isa"

var native map[isa.Set]*Set
