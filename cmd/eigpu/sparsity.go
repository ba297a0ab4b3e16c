package main

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/eigpu/eigpu/engine/recording"
	"github.com/eigpu/eigpu/internal/format/spikes"
	"github.com/eigpu/eigpu/internal/report"
)

type sparsityOptions struct {
	spikes.Options
	binning recording.Binning
	json    bool
}

// A sparsityRow is what sparsity prints of one recording, or of all of them together.
type sparsityRow struct {
	Name     string  `json:"name"`
	Layout   string  `json:"layout,omitempty"`
	Units    int     `json:"units"`
	Spikes   int     `json:"spikes"`
	Trials   int     `json:"trials"` // with a spike
	Bins     int     `json:"bins"`   // with a spike
	Silent   int     `json:"silent_bins"`
	Bin      float64 `json:"bin"`
	Sparsity float64 `json:"sparsity"`

	Recordings []sparsityRow `json:"recordings,omitempty"`
}

func newSparsityCommand() *cobra.Command {
	o := sparsityOptions{binning: recording.Binning{Width: 0.1, Draws: 20}}
	cmd := &cobra.Command{
		Use:   "sparsity FILE",
		Short: "Measure the population sparsity of a recording",
		Long: `Count each unit's spikes in bins, and average the Treves-Rolls sparsity of the bins that are not silent.

FILE is an NWB file, a MAT file of CRCNS pvc-8 or pvc-11, a folder of Phy or pvc-3, or a CSV file with
the columns unit and time (in seconds). The value depends on the bin and on the number of units.
To compare groups of recordings, start from eigpu init recordings.`,
		Example: `  eigpu sparsity spikes.csv --bin 0.05
  eigpu sparsity session.nwb --where location=VISp --where 'isi_violations<0.5' --trials natural_scenes_presentations`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	numberFlag(cmd, &o.binning.Width, "bin", 1e-6, 1e6, "width of a bin, in seconds")
	flags.StringArrayVar(&o.Where, "where", nil, "a condition that units must meet, such as group=good or 'snr>2'; may be repeated")
	numberFlag(cmd, &o.MinRate, "min-rate", 0, 1e6, "leave out units that fire less, in Hz")
	flags.StringVar(&o.Trials, "trials", "", "cut trials by this table of an NWB file, or by the frames or the movie of a .din file")
	flags.StringArrayVar(&o.TrialsWhere, "trials-where", nil, "a condition that trials must meet; may be repeated")
	numberFlag(cmd, &o.Start, "start", -1e9, 1e9, "where the first bin begins, in seconds from the start of each trial")
	numberFlag(cmd, &o.Stop, "stop", 0, 1e9, "where the bins end; 0 is the trial's own end")
	numberFlag(cmd, &o.Resolution, "resolution", 0, 1000, "width in seconds of the bins in a file of counts")
	flags.StringVar(&o.Files, "files", "", "in a folder of recordings, a pattern for the names to read")
	numberFlag(cmd, &o.binning.Units, "units", 2, 1<<20, "average over random subsets of this many units")
	numberFlag(cmd, &o.binning.Draws, "draws", 1, 10000, "number of those subsets")
	flags.Uint64Var(&o.binning.Seed, "seed", 1, "seed of those subsets")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	return cmd
}

func (o *sparsityOptions) run(cmd *cobra.Command, spec string) error {
	set, err := spikes.Read(cmd.Context(), spec, o.Options)
	if err != nil {
		return err
	}
	for _, note := range set.Notes {
		cmd.PrintErrln("warning:", printable(note))
	}
	all := sparsityRow{Name: spec, Bin: o.binning.Width}
	for _, session := range set.Sessions {
		s, err := session.Measure(cmd.Context(), o.binning)
		if err != nil {
			return err
		}
		row := sparsityRow{
			Name: session.Name, Layout: session.Layout, Units: s.Units, Spikes: s.Spikes,
			Bins: s.Bins, Silent: s.Silent, Bin: o.binning.Width, Sparsity: s.Mean,
		}
		for _, value := range s.Trials {
			if !math.IsNaN(value) {
				row.Trials++
			}
		}
		all.Units, all.Spikes, all.Trials = all.Units+row.Units, all.Spikes+row.Spikes, all.Trials+row.Trials
		all.Bins, all.Silent = all.Bins+row.Bins, all.Silent+row.Silent
		all.Sparsity += row.Sparsity / float64(len(set.Sessions))
		all.Recordings = append(all.Recordings, row)
	}
	if len(all.Recordings) == 1 {
		all = all.Recordings[0]
	}
	if o.json {
		return printJSON(cmd.OutOrStdout(), all)
	}
	t := report.Table{Header: []string{"recording", "units", "spikes", "trials", "bins", "silent bins", "bin (s)", "sparsity"}}
	if all.Recordings != nil {
		all.Name, t.Caption = "all", "The last row sums the counts and averages the sparsity of the recordings."
	}
	for _, r := range append(all.Recordings, all) {
		t.Rows = append(t.Rows, []string{
			printable(r.Name), fmt.Sprint(r.Units), fmt.Sprint(r.Spikes), fmt.Sprint(r.Trials),
			fmt.Sprint(r.Bins), fmt.Sprint(r.Silent), fmt.Sprint(r.Bin), fmt.Sprintf("%.4f", r.Sparsity),
		})
	}
	t.Print(cmd.OutOrStdout())
	return nil
}
