package kernels

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// This needs no compiler. CI also compares the PTX with a fresh build.
func TestPTXIsOfTheseSources(t *testing.T) {
	hash := sha256.New()
	for _, pattern := range []string{"*.cu", "*.cuh"} {
		paths, err := filepath.Glob(pattern)
		if err != nil {
			t.Fatal(err)
		}
		for _, path := range paths {
			source, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			hash.Write(source)
		}
	}
	if first, _, _ := strings.Cut(PTX, "\n"); !strings.Contains(first, fmt.Sprintf("%.8x", hash.Sum(nil))) {
		t.Error("kernels.ptx is stale: run make kernels")
	}
}
