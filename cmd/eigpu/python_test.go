package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eigpu/eigpu/internal/testenv"
)

func TestThePythonExampleLoadsARun(t *testing.T) {
	testenv.Long(t)
	python, dir := testenv.Python(t), t.TempDir()
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "results.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(page), "```python\n")
	example, _, _ = strings.Cut(example, "```")
	var out []byte
	for _, args := range [][]string{strings.Fields("eigpu run ei-ratio patch=6 neurons=90 learn.patches=300 test.patches=60 ratio=2,50"), {python, "-c", example}} {
		cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
		cmd.Dir = dir
		if out, err = cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	if got := strings.TrimSpace(string(out)); got != "2 (60, 6, 6)" {
		t.Errorf("it prints %q", got)
	}
}
