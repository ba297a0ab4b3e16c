//go:build emulator

package cuda_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/eigpu/eigpu"
	"github.com/eigpu/eigpu/internal/numeric/capacity"
)

var hostProfile = flag.String("host-profile", "", "write a CPU profile of the host's share to this file")

// BenchmarkHostShare compares the CPU time of ei-ratio on the CPU backend with that on the CUDA backend, if kernels take
// no time. Skipped kernels would leave every code zero, and the host with little to fit or draw, so the results of
// the CPU backend are recorded first and then played to it. Each run is a process of its own, timed from start to exit.
func BenchmarkHostShare(b *testing.B) {
	tapeDir := b.TempDir()
	recorded, _ := timeStudy(b, "record", tapeDir)
	var host, cpu []float64
	play := func() {
		const plays = 5 // they are short, and so vary more
		for range plays {
			played, seconds := timeStudy(b, "play", tapeDir)
			host = append(host, seconds)
			wantSameResults(b, played, recorded)
		}
	}
	for b.Loop() {
		play()
		_, seconds := timeStudy(b, "cpu", tapeDir)
		cpu = append(cpu, seconds)
		play()
	}
	if *hostProfile != "" {
		timeStudy(b, "play", tapeDir, "-host-profile", *hostProfile)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(stat.Mean(cpu, nil), "cpu-backend-s")
	b.ReportMetric(stat.Mean(host, nil), "host-s")
	b.ReportMetric(stat.Mean(cpu, nil)/stat.Mean(host, nil), "ratio")
}

// timeStudy starts this program again to run ei-ratio, and returns the run folder and the CPU-seconds, less those
// of reading the tape.
func timeStudy(b *testing.B, mode, tapeDir string, flags ...string) (out string, seconds float64) {
	out = filepath.Join(b.TempDir(), "run")
	child := exec.CommandContext(b.Context(), os.Args[0], append(flags, studyCommand, mode, tapeDir, out)...)
	child.Env = append(os.Environ(), "EIGPU_EMULATOR_SKIP=1", "EIGPU_EMULATOR_MULTIPROCESSORS=108")
	child.Stderr = os.Stderr
	printed, err := child.Output()
	if err != nil {
		b.Fatalf("%s: %v", mode, err)
	}
	ofTape := must(time.ParseDuration(string(printed)))
	return out, (child.ProcessState.UserTime() + child.ProcessState.SystemTime() - ofTape).Seconds()
}

// wantSameResults fails unless a run folder has every array, table and figure of another, byte for byte.
func wantSameResults(b *testing.B, got, want string) {
	compared := 0
	err := fs.WalkDir(os.DirFS(want), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !slices.Contains([]string{".npy", ".csv", ".svg", ".png"}, filepath.Ext(name)) {
			return err
		}
		compared++
		if !bytes.Equal(must(os.ReadFile(filepath.Join(got, name))), must(os.ReadFile(filepath.Join(want, name)))) {
			b.Errorf("%s differs from that of the recorded run", name)
		}
		return nil
	})
	if err != nil || compared == 0 {
		b.Fatalf("compared %d files: %v", compared, err)
	}
}

// studyCommand is the first argument with which this program runs ei-ratio in place of its tests.
const studyCommand = "run-study"

func TestMain(m *testing.M) {
	flag.Parse()
	if flag.Arg(0) != studyCommand {
		m.Run()
		return
	}
	if err := runStudy(flag.Arg(1), flag.Arg(2), flag.Arg(3)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print(time.Duration(exchangeTime.Load()))
}

// runStudy does what eigpu run ei-ratio does. The mode is cpu, record or play.
func runStudy(mode, tapeDir, out string) error {
	runtime.MemProfileRate = 0 // as in a program that links no profiler
	capacity.TuneProcess()
	if *hostProfile != "" {
		if err := pprof.StartCPUProfile(must(os.Create(*hostProfile))); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	options := eigpu.BackendOptions{Backend: "cpu"}
	if mode == "play" {
		options.Backend = "cuda"
	}
	backend, err := eigpu.OpenBackend(options)
	if err != nil {
		return err
	}
	if mode != "cpu" {
		backend = tape{Backend: backend, dir: tapeDir, records: mode == "record"}
	}
	_, err = eigpu.RunStudy(context.Background(), backend, eigpu.StudyOptions{Config: "ei-ratio", Out: out})
	return errors.Join(err, backend.Close())
}
