// Command dist builds the release archives and their checksums. Run it through make dist.
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A release is what all archives share.
type release struct {
	version, ldflags, out string
	scratch               string
	date                  time.Time // of the commit, so that one commit always gives the same archives
	common                []file
}

func main() {
	log.SetFlags(0)
	var r release
	flag.StringVar(&r.version, "version", "devel", "the version in the archives' names")
	flag.StringVar(&r.ldflags, "ldflags", "", "flags for the linker")
	flag.StringVar(&r.out, "out", "dist", "the folder for the archives")
	flag.Parse()
	if err := r.build(flag.Args()); err != nil {
		log.Fatal("dist: ", err)
	}
}

// build makes an archive for each platform, such as darwin/arm64 or linux/amd64/cuda.
func (r *release) build(platforms []string) (err error) {
	if r.scratch, err = os.MkdirTemp("", "eigpu-dist"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(r.scratch) }()
	if err := os.MkdirAll(r.out, 0o777); err != nil {
		return err
	}
	r.date = time.Now()
	if stamp, err := exec.Command("git", "log", "-1", "--format=%ct").Output(); err == nil {
		if seconds, err := strconv.ParseInt(string(bytes.TrimSpace(stamp)), 10, 64); err == nil {
			r.date = time.Unix(seconds, 0).UTC()
		}
	}
	if r.common, err = commonFiles(); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, platform := range platforms {
		name, data, err := r.archive(platform)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(r.out, name), data, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(data), name)
		fmt.Println(filepath.Join(r.out, name))
	}
	return os.WriteFile(filepath.Join(r.out, "SHA256SUMS"), sums.Bytes(), 0o666)
}

func (r *release) archive(platform string) (name string, data []byte, err error) {
	parts := strings.Split(platform, "/")
	cuda := len(parts) == 3 && parts[2] == "cuda"
	if len(parts) != 2 && !cuda {
		return "", nil, fmt.Errorf("a platform is OS/ARCH or linux/ARCH/cuda")
	}
	program, pack, suffix := "eigpu", tarGz, ".tar.gz"
	if parts[0] == "windows" {
		program, pack, suffix = "eigpu.exe", zipped, ".zip"
	}
	binary, ldflags := filepath.Join(r.scratch, program), "-s -w "+r.ldflags
	cgo, goflags := "0", "-trimpath -buildvcs=false"
	command := []string{"go", "build", "-ldflags", ldflags, "-o", binary, "./cmd/eigpu"}
	if cuda {
		cgo, goflags = "1", goflags+" -tags=cuda"
		command = []string{"make", "-s", "cuda", "OUT=" + binary, "LDFLAGS=" + ldflags}
	}
	env := []string{"GOOS=" + parts[0], "GOARCH=" + parts[1], "CGO_ENABLED=" + cgo, "GOFLAGS=" + goflags}
	if _, err := run(env, command...); err != nil {
		return "", nil, err
	}
	executable, err := os.ReadFile(binary)
	if err != nil {
		return "", nil, err
	}
	notices, err := licenceNotices(env)
	if err != nil {
		return "", nil, err
	}
	top := "eigpu-" + r.version + "-" + strings.Join(parts, "-")
	files := append([]file{{program, executable, 0o755}, {"NOTICES.txt", notices, 0o644}}, r.common...)
	data, err = pack(top, files, r.date)
	return top + suffix, data, err
}

// commonFiles returns the manual and the shell completions.
func commonFiles() ([]file, error) {
	var files []file
	for _, root := range []string{"README.md", "LICENSE", "CITATION.cff", "docs"} {
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := os.ReadFile(path)
			files = append(files, file{filepath.ToSlash(path), data, 0o644})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	for _, c := range [][2]string{{"bash", "eigpu.bash"}, {"zsh", "_eigpu"}, {"fish", "eigpu.fish"}, {"powershell", "eigpu.ps1"}} {
		script, err := run(nil, "go", "run", "./cmd/eigpu", "completion", c[0])
		if err != nil {
			return nil, err
		}
		files = append(files, file{"completions/" + c[1], script, 0o644})
	}
	return files, nil
}

// run returns the output of a command, which gets env on top of the environment.
func run(env []string, command ...string) ([]byte, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.Join(command, " "), err)
	}
	return out, nil
}
