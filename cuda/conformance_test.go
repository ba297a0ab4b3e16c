//go:build emulator

package cuda_test

import (
	"testing"

	"github.com/eigpu/eigpu/cpu"
	"github.com/eigpu/eigpu/cuda"
	"github.com/eigpu/eigpu/engine/enginetest"
)

func TestConformance(t *testing.T) {
	b, err := cuda.New(cuda.Options{})
	if err != nil {
		t.Fatal(err)
	}
	enginetest.Run(t, b, cpu.Reference())
	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
}
