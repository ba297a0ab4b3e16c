// Package study is the contract between a study and the machinery that sweeps, stores and reports it.
//
// A study's keys are the fields of a struct, described by tags:
//
//	Lambda float64 `key:"lambda" unit:"" min:"0" help:"weight of sparsity in the energy"`
//
// min and max are inclusive bounds, above is an exclusive one, and oneof lists the allowed words. A field
// is a bool, int, float64, string, Path or Auto, a slice of those or of structs, or a struct, which nests
// its keys (an embedded struct with no key tag adds them in place). The seed is common to all studies.
package study

import (
	"context"
	"io"
	"strconv"
	"time"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/report"
)

// A Study turns a config into a row of measures and some arrays, and says what the rows mean.
type Study struct {
	Name   string         // the value of the key study
	Title  string         // the question that it answers, as the heading of its report
	Papers []report.Paper // what its report cites
	// New returns a point at the defaults.
	New func() Point
	// Summarize draws the conclusion from a run's points.
	Summarize func(ctx context.Context, run *Run) (Summary, error)
	// Report adds the study's sections to the page.
	Report func(ctx context.Context, run *Run, page *report.Page) error
}

// A Point is one resolved config: a pointer to the study's struct of keys.
type Point interface {
	// Check refuses, before any point runs, what the tags cannot: keys that contradict each other, sizes
	// past a limit, and bad input files. It reads files through Remember, as it is called for every point.
	Check(ctx context.Context, memory *Memory) error
	// Columns lists the point's measures in the order of results.csv.
	Columns() []string
	// Cost estimates what Run needs.
	Cost() Cost
	// Run computes the point.
	Run(ctx context.Context, env *Env) (*Result, error)
}

// Path is a key that names an input file or folder, perhaps as file.mat:variable. In a config file it starts
// from that file's folder. A point's ID depends on the contents, not the name. Empty and Builtin name no file.
type Path string

// Builtin is the Path of data that is embedded in the program.
const Builtin Path = "builtin"

// Auto is a key that holds a positive number, or the word auto, which is stored as 0.
type Auto float64

func (a Auto) String() string {
	if a == 0 {
		return "auto"
	}
	return strconv.FormatFloat(float64(a), 'g', -1, 64)
}

// Cost is a rough estimate of a point's needs. Times also weigh the points in the progress bar.
type Cost struct {
	Time   time.Duration // on one core with AVX2 or better
	Memory int64         // bytes at the peak
	Disk   int64         // bytes of arrays
	// Shared is the part of the cost, not counted above, that goes through Store.Share.
	Shared []SharedCost
}

// A SharedCost is paid once for all the points that have the same Spec.
type SharedCost struct {
	Spec any
	Time time.Duration
	Disk int64
}

// Arrays are tensors by name. Each is stored as NAME.npy.
type Arrays map[string]*tensor.Dense

// A Result is what a point found.
type Result struct {
	// Measures are by column. One that is absent or not finite leaves its cell empty.
	Measures map[string]float64
	Arrays   Arrays
	// Diverged, if not empty, marks the point as diverged: it says what happened and what would help.
	Diverged string
}

// A Summary is what a study concludes from a run.
type Summary struct {
	// JSON is written as summary.json. It must hold no NaN.
	JSON any
	// Print writes the conclusion for the terminal.
	Print func(w io.Writer)
	// Columns are further columns of results.csv that depend on several points, each with one value
	// per row of the run. They must be among Point.Columns. NaN leaves a cell empty.
	Columns map[string][]float64
}
