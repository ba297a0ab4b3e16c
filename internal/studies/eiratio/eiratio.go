// Package eiratio is the study ei-ratio: with a fixed number of cells, which split between excitatory and
// inhibitory ones gives the best sparse code of natural images (Alreja, Nemenman and Rozell 2022)?
package eiratio

import (
	"context"

	"github.com/eigpu/eigpu/internal/report"
	"github.com/eigpu/eigpu/internal/studies/coding"
	"github.com/eigpu/eigpu/internal/study"
)

// Study is the study ei-ratio.
var Study = study.Study{
	Name:   "ei-ratio",
	Title:  "Which E:I ratio codes natural images best?",
	Papers: []report.Paper{report.EIRatioPaper},
	New: func() study.Point {
		return &point{
			Source: coding.DefaultSource, Neurons: 1200, Ratio: 6.5, Lambda: 0.15,
			LCA: coding.DefaultLCA, Learn: coding.DefaultLearn, Test: coding.DefaultTest,
		}
	},
	Summarize: summarize,
	Report:    writeReport,
}

type point struct {
	coding.Source
	Neurons int          `key:"neurons" unit:"cells" min:"3" max:"20000" help:"E and I cells together"`
	Ratio   float64      `key:"ratio" unit:"E cells per I cell" above:"0" help:"the E:I ratio"`
	Lambda  float64      `key:"lambda" min:"0" max:"1000" help:"threshold, and weight of sparsity in the energy, for images of variance 0.1"`
	LCA     coding.LCA   `key:"lca"`
	Learn   coding.Learn `key:"learn"`
	Test    coding.Test  `key:"test"`
}

func pointOf(row study.Row) *point {
	p, _ := row.Point.(*point)
	return p
}

func (p *point) Columns() []string {
	columns := []string{"n_e", "n_i"}
	for _, m := range coding.Measures {
		columns = append(columns, m.Column, m.Column+"_se", m.Column+"_norm")
	}
	return append(columns, "active", "silent_patches")
}

func (p *point) Check(ctx context.Context, memory *study.Memory) error {
	if err := coding.CheckSplit(p.Neurons, p.Ratio); err != nil {
		return err
	}
	_, err := p.Open(ctx, memory)
	return err
}

func (p *point) dictionary() coding.Dictionary {
	excitatory, _ := coding.Split(p.Neurons, p.Ratio)
	return coding.Dictionary{Source: p.Source, Atoms: excitatory, Lambda: p.Lambda, Signed: p.LCA.Signed, Learn: p.Learn}
}

func (p *point) Cost() study.Cost {
	d := p.dictionary()
	return study.Cost{
		Time:   coding.EncodeTime(d.Atoms, p.Lambda, p.Test.Patches, p.LCA.Steps),
		Memory: d.Memory() + 64*int64(p.Test.Patches),
		Disk:   int64(8*len(coding.Measures)*p.Test.Resamples + 2*4*coding.Examples*p.Patch*p.Patch),
		Shared: []study.SharedCost{d.Cost()},
	}
}
