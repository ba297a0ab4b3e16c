package eiratio

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/eigpu/eigpu/internal/report"
	"github.com/eigpu/eigpu/internal/studies/coding"
	"github.com/eigpu/eigpu/internal/study"
)

// An optimum is one entry of summary.json.
type optimum struct {
	Lambda  float64 `json:"lambda"`
	Measure string  `json:"measure"`
	coding.Optimum
	At    map[string]any `json:"at,omitempty"` // the values of the other swept keys
	label string
}

// A sweep is a run seen as curves along the ratio.
type sweep struct {
	groups []study.Group
	curves [][]coding.Curve // by group, then measure
	optima []optimum
}

func analyze(ctx context.Context, run *study.Run) (*sweep, error) {
	s := &sweep{optima: []optimum{}}
	if !slices.Contains(run.Axes, coding.RatioKey) {
		return s, nil
	}
	s.groups = run.Along(coding.RatioKey)
	s.curves = make([][]coding.Curve, len(s.groups))
	for g, group := range s.groups {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		lambda := pointOf(run.Rows[group.Index[0]]).Lambda
		for _, m := range measures {
			curve, err := coding.NewCurve(run, group, m.column)
			if err != nil {
				return nil, err
			}
			s.curves[g] = append(s.curves[g], curve)
			if best, ok := curve.Optimum(); ok {
				s.optima = append(s.optima, optimum{lambda, m.column, best, group.Swept, groupLabel(group, lambda)})
			}
		}
	}
	return s, nil
}

func groupLabel(group study.Group, lambda float64) string {
	if group.Label == "" {
		return fmt.Sprintf("lambda=%v", lambda)
	}
	return group.Label
}

func summarize(ctx context.Context, run *study.Run) (study.Summary, error) {
	s, err := analyze(ctx, run)
	if err != nil {
		return study.Summary{}, err
	}
	columns := map[string][]float64{}
	for i, m := range measures {
		column := slices.Repeat([]float64{math.NaN()}, len(run.Rows))
		for _, curves := range s.curves {
			normalized, _ := curves[i].Normalized()
			for k, v := range normalized {
				column[curves[i].Index[k]] = v
			}
		}
		columns[m.column+"_norm"] = column
	}
	return study.Summary{
		JSON:    map[string]any{"optimum": s.optima},
		Columns: columns,
		Print:   s.print,
	}, nil
}

// tableLimit is the most optima that are listed for people. summary.json has them all.
const tableLimit = 60

func (s *sweep) table() report.Table {
	t := report.Table{Header: []string{"setting", "measure", "best E:I", "95% interval", "value there"}}
	for _, o := range s.optima[:min(len(s.optima), tableLimit)] {
		best := ratioText(o.Ratio)
		if !o.Interior {
			best += " (end of the sweep)"
		}
		t.Rows = append(t.Rows, []string{
			o.label, o.Measure, best, report.Number(o.Low) + " to " + report.Number(o.High), report.Number(o.Value),
		})
	}
	if len(s.optima) > tableLimit {
		t.Caption = fmt.Sprintf("The first %d of %d optima; summary.json has them all.", tableLimit, len(s.optima))
	}
	return t
}

func ratioText(ratio float64) string { return report.Number(ratio) + ":1" }

var paperText = fmt.Sprintf("Alreja et al. (2022) report about %s at lambda=%v, by all three measures.",
	ratioText(coding.PaperRatio), coding.PaperLambda)

const noOptimum = "There is no best ratio to report: that takes at least two finished points along ratio, as in ratio=1,4,8,12."

func (s *sweep) print(w io.Writer) {
	if len(s.optima) == 0 {
		_, _ = fmt.Fprintln(w, noOptimum)
		return
	}
	t := s.table()
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		_, _ = fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush()
	_, _ = fmt.Fprintln(w, strings.TrimSpace(t.Caption+" "+paperText))
}
