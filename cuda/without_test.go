//go:build !cuda

package cuda_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/eigpu/eigpu/cuda"
	"github.com/eigpu/eigpu/engine"
)

func TestSaysHowToGetCUDA(t *testing.T) {
	backend, err := cuda.New(cuda.Options{})
	if backend != nil || !errors.Is(err, engine.ErrInput) || !strings.Contains(err.Error(), "make cuda") {
		t.Errorf("got %v and %v", backend, err)
	}
}
