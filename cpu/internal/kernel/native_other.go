//go:build !amd64

package kernel

import "github.com/eigpu/eigpu/cpu/internal/isa"

var native map[isa.Set]*Set
