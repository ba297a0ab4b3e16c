package eiratio

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"github.com/eigpu/eigpu/internal/dense"
	"github.com/eigpu/eigpu/internal/figure"
	"github.com/eigpu/eigpu/internal/report"
	"github.com/eigpu/eigpu/internal/studies/coding"
	"github.com/eigpu/eigpu/internal/study"
)

const lambdaKey = "lambda"

// tableLimit is the most rows in a table of the report.
const tableLimit = 60

// A level is the network with the least reconstruction error at one λ.
type level struct {
	lambda         float64
	row            study.Row
	rates, weights []float64
}

// along returns a measure's optima at the settings that differ from the featured one on nothing but the axis.
func (s sweep) along(run *study.Run, axis, measure string) []coding.Finding {
	featured := s.featured()[0].At
	optima := slices.DeleteFunc(slices.Clone(s.Optima), func(o coding.Finding) bool {
		for key, value := range o.At {
			if key != axis && fmt.Sprint(value) != fmt.Sprint(featured[key]) {
				return true
			}
		}
		return o.Measure != measure
	})
	slices.SortStableFunc(optima, func(a, b coding.Finding) int {
		return cmp.Compare(run.Rows[a.Row].Number(axis), run.Rows[b.Row].Number(axis))
	})
	return optima
}

func (s sweep) levels(run *study.Run) ([]level, error) {
	if len(s.Optima) == 0 {
		return nil, nil
	}
	var levels []level
	for _, o := range s.along(run, lambdaKey, coding.Measures[0].Column) {
		row := run.Rows[o.Row]
		rates, err := row.Array(ratesArray)
		if err != nil {
			return nil, err
		}
		weights, err := row.Array(weightsArray)
		if err != nil {
			return nil, err
		}
		levels = append(levels, level{o.Lambda, row, dense.Float64s(rates), dense.Float64s(weights)})
	}
	return levels, nil
}

// addTrends plots the best ratio against each other numeric axis, beside the ratios of V1 in Table 1 of the paper.
func (s sweep) addTrends(page *report.Page, run *study.Run) {
	var panels []*figure.Panel
	for _, axis := range run.Axes {
		if axis == "seed" || math.IsNaN(run.Rows[0].Number(axis)) || len(s.along(run, axis, coding.Measures[0].Column)) < 2 {
			continue
		}
		panel := figure.New("Best ratio against "+axis, axis, "E:I ratio")
		panel.YSpan("rodent V1", 5.7, 9, figure.Green)
		panel.YSpan("cat and primate V1", 4, 4.3, figure.Orange)
		for i, m := range coding.Measures {
			// The measures often agree, so each is drawn thinner than the one beneath it.
			line := figure.Series{Label: m.Title, Color: [...]color.Color{figure.Blue, figure.Red, figure.Black}[i], Markers: true, Size: 3 - float64(i), Dashed: i > 0}
			for _, o := range s.along(run, axis, m.Column) {
				line.X, line.Y = append(line.X, run.Rows[o.Row].Number(axis)), append(line.Y, o.Ratio)
				if i == 0 {
					line.Low, line.High = append(line.Low, o.Low), append(line.High, o.High)
				}
			}
			panel.Line(line)
		}
		panels = append(panels, panel)
	}
	if panels != nil {
		page.Section("What moves the best ratio")
		page.Figure("optimum", "The best of the swept ratios by each measure, with the 95% interval of that by reconstruction error. "+
			"In the paper it rises with λ, from the ratios of cats and primates to those of rodents.", figure.Figure{Panels: panels, Width: 5.2, Height: 4})
	}
}

// addInhibition adds the analysis of the paper's Fig 3.
func addInhibition(page *report.Page, levels []level) {
	page.Section("Inhibition at the best ratio")
	page.Text("These are the networks with the least reconstruction error at each λ. In the paper, a higher λ brings a lower kurtosis of the " +
		"I→E weights and a lower mean and spread of the interneurons' rates, while the balance of excitation and inhibition stays level.")
	t := report.Table{
		Header:  []string{"λ", "E:I", "I cells used", "weight kurtosis", "I rate, mean", "SD", "excitation", "inhibition", "balance"},
		Caption: "The SD is over interneurons. Excitation and inhibition are the mean recurrent input to an E cell, and the balance is their ratio.",
	}
	for _, l := range levels[:min(len(levels), tableLimit)] {
		cells := []string{report.Number(l.lambda), coding.RatioText(pointOf(l.row).Ratio)}
		for _, column := range []string{"n_i_used", "weight_kurtosis", "i_rate", "i_rate_sd", "excitation", "inhibition", "balance"} {
			cells = append(cells, report.Number(l.row.Measure(column)))
		}
		t.Rows = append(t.Rows, cells)
	}
	page.Table(t)

	shown := levels[:min(len(levels), curveLimit)]
	panels := []*figure.Panel{
		distributions("I→E weights", "Weight", shown, func(l level) []float64 { return l.weights }, 0.002),
		distributions("Interneuron rates", "Mean rate of a cell", shown, func(l level) []float64 { return l.rates }, 0),
	}
	if len(levels) == 1 {
		page.Figure("inhibition", "Sweep λ too, as in lambda=0.05,0.15,0.3, to see how these change with it.", figure.Of(panels...))
		return
	}
	page.Figure("inhibition", "Weights that are zero are left out. The band around the mean rate is one SD over interneurons.",
		figure.Of(append(panels, trends(levels)...)...))
	addRateTests(page, compareRates(levels))
}

// distributions overlays a histogram for each level. The share tail of the largest values lies outside it.
func distributions(title, label string, levels []level, of func(level) []float64, tail float64) *figure.Panel {
	panel := figure.New(title, label, "Density")
	for i, l := range levels {
		values := slices.Sorted(slices.Values(of(l)))
		if top := values[int((1-tail)*float64(len(values)-1))]; !math.IsNaN(values[0]) {
			bins := max(5, int(math.Sqrt(float64(len(values)))))
			panel.Histogram("λ = "+report.Number(l.lambda), values, values[0], top, bins, groupColor(i, len(levels)))
		}
	}
	return panel
}

func trends(levels []level) []*figure.Panel {
	column := func(name string) figure.Series {
		s := figure.Series{Markers: true}
		for _, l := range levels {
			s.X, s.Y = append(s.X, l.lambda), append(s.Y, l.row.Measure(name))
		}
		return s
	}
	kurtosis, rate := figure.New("Kurtosis of the weights", "λ", "Kurtosis (normal = 3)"), figure.New("Mean interneuron rate", "λ", "Rate")
	kurtosis.Line(column("weight_kurtosis"))
	rate.Line(column("i_rate").Within(column("i_rate_sd").Y))

	input, balance := figure.New("Recurrent input to an E cell", "λ", "Mean input"), figure.New("Balance", "λ", "Excitation / inhibition")
	inhibition, excitation := column("inhibition"), column("excitation")
	inhibition.Label, inhibition.Color = "inhibition", figure.Inhibitory
	excitation.Label, excitation.Color, excitation.Dashed = "excitation", figure.Excitatory, true
	input.Line(inhibition)
	input.Line(excitation)
	input.Y.Range(0, math.NaN())
	balance.YLine("", 1, figure.Grey)
	balance.Line(column("balance"))
	balance.Y.Range(0, 1.25*max(1, slices.Max(column("balance").Y)))
	return []*figure.Panel{kurtosis, rate, input, balance}
}

func addRateTests(page *report.Page, tests []rateTest) {
	if len(tests) == 0 {
		return
	}
	t := report.Table{
		Header: []string{"λ", "against λ", "t", "p", "F", "p"},
		Caption: fmt.Sprintf("Welch's t test and the F test on the interneurons' mean rates, two-sided, with Holm's correction over all %d tests. "+
			"t above 0 and F above 1 mean that the mean and the spread fall with λ. The interneurons of one network listen to the same cells, "+
			"so they are not independent samples, and these p values overstate the evidence.", 2*len(tests)),
	}
	pText := func(p float64) string {
		if p < 1e-15 {
			return "< 1e-15"
		}
		return fmt.Sprintf("%.2g", p)
	}
	for _, test := range tests[:min(len(tests), tableLimit)] {
		t.Rows = append(t.Rows, []string{
			report.Number(test.Lambdas[0]), report.Number(test.Lambdas[1]), report.Number(test.T), pText(test.PT), report.Number(test.F), pText(test.PF),
		})
	}
	if len(tests) > tableLimit {
		t.Caption += " summary.json has the rest."
	}
	page.Table(t)
}
