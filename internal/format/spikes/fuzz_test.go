package spikes

import (
	"os"
	"path/filepath"
	"testing"
	"unicode/utf8"

	"github.com/eigpu/eigpu/engine/recording"
	"github.com/eigpu/eigpu/internal/format/text"
)

// measurable demands that whatever a reader accepts has a sparsity from 0 to 1, or is refused.
func measurable(t *testing.T, s Session) {
	t.Helper()
	result, err := s.Measure(t.Context(), recording.Binning{Width: 0.1})
	if err == nil && !(result.Mean >= 0 && result.Mean <= 1) {
		t.Errorf("the sparsity is %v", result.Mean)
	}
}

// FuzzCSV covers the decoding of text, tables, numbers and conditions.
func FuzzCSV(f *testing.F) {
	f.Add([]byte("unit,time\n1,0.05\n2,0.07\n1,0.31\n"), "")
	f.Add([]byte("\ufeffSpikes\r\n\r\nUnit;Time (ms);Trial;Stimulus;Subject;SNR\r\n\"a\";1.234,5;1;x;m;3\r\nb;0,5;1,0;x;m;2,5\r\n"), "snr>=2")
	f.Add([]byte("\xff\xfec\x00e\x00l\x00l\x00\t\x00t\x00\n\x001\x00\t\x002\x00\n\x002\x00\t\x00"), "unit!=3|4")
	f.Fuzz(func(t *testing.T, raw []byte, where string) {
		data, err := text.Decode(raw)
		if err != nil {
			return
		}
		sources, _ := parseCSV(t.Context(), data, !utf8.Valid(raw))
		for _, s := range sources {
			for _, o := range []Options{{}, {Where: []string{where}, MinRate: 0.1, Stop: 2}} {
				if r, err := s.extract(t.Context(), o); err == nil {
					measurable(t, Session{Recording: r})
				}
			}
		}
	})
}

// FuzzLayouts replaces one file of a sound recording in each of the other layouts.
func FuzzLayouts(f *testing.F) {
	cases := []struct {
		path, file string
		options    Options
	}{
		{"phy", "phy/params.py", Options{}},
		{"phy", "phy/cluster_group.tsv", Options{Where: []string{"group=good"}}},
		{"phy", "phy/spike_times.npy", Options{}},
		{"pvc3", "pvc3/spike_data/t00.spk", Options{}},
		{"pvc3", "pvc3/stimulus_data/movie.din", Options{Trials: "movie"}},
		{"indexed", "indexed/ii_spike_times.npy", Options{}},
		{"pvc11.mat", "pvc11.mat", Options{Where: []string{"snr>1"}}},
		{"pvc8.mat", "pvc8.mat", Options{Where: []string{"indcent=1"}}},
		{"counts.mat", "counts.mat", Options{Resolution: 0.05}},
		{"allen.nwb", "allen.nwb", Options{Where: []string{"location=VISp"}, Trials: "natural_movie_three_presentations"}},
	}
	dir := f.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/files")); err != nil {
		f.Fatal(err)
	}
	sound := make([][]byte, len(cases))
	for i, c := range cases {
		var err error
		if sound[i], err = os.ReadFile(filepath.Join(dir, c.file)); err != nil {
			f.Fatal(err)
		}
		f.Add(uint8(i), sound[i])
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		i := int(which) % len(cases)
		write(t, dir, cases[i].file, string(data))
		defer write(t, dir, cases[i].file, string(sound[i]))
		if set, err := Read(t.Context(), filepath.Join(dir, cases[i].path), cases[i].options); err == nil {
			measurable(t, set.Sessions[0])
		}
	})
}
