//go:build !amd64 && !arm64

package spike

import "github.com/eigpu/eigpu/cpu/internal/isa"

func kernelsFor(isa.Set) *kernels { return &generic }
