package folder

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/eigpu/eigpu/internal/format"
	"github.com/eigpu/eigpu/internal/study"
)

const (
	checkpointName = "checkpoint.npz"
	// A checkpoint is due after this long, or after so long that saving takes a small share of the time.
	checkpointEvery = 2 * time.Second
	checkpointShare = 50
)

// A checkpoint is one .npz file, so that it is replaced in one step, checks itself and suits any device.
// The comment of the archive holds its Provenance as JSON.
type checkpoint struct {
	folder *Folder
	name   string
	made   Provenance
	due    time.Time
	ending context.Context // a state that is offered after it has ended is the last, and so is saved
	warned bool
}

// Last returns nil for a damaged checkpoint too: starting over gives the same result.
func (c *checkpoint) Last() study.Arrays {
	state, _ := c.folder.readCheckpoint(c.name)
	return state
}

func (f *Folder) readCheckpoint(name string) (state study.Arrays, made Provenance) {
	file, err := f.open(name)
	if err != nil {
		return nil, made
	}
	defer file.Close()
	size, _ := file.Seek(0, io.SeekEnd)
	archive, err := zip.NewReader(file, size)
	if err != nil || archive.Comment != "" && json.Unmarshal([]byte(archive.Comment), &made) != nil {
		return nil, made
	}
	state = study.Arrays{}
	for _, member := range archive.File {
		r, err := member.Open()
		if err != nil {
			return nil, made
		}
		data, err := io.ReadAll(r) // which verifies the checksum
		if err != nil {
			return nil, made
		}
		if state[strings.TrimSuffix(member.Name, ".npy")], err = format.DecodeNPY(data); err != nil {
			return nil, made
		}
	}
	return state, made
}

// Offer does not fail if the file cannot be written, as the work can go on without it.
func (c *checkpoint) Offer(state func() study.Arrays) error {
	start := time.Now()
	if start.Before(c.due) && c.ending.Err() == nil {
		return nil
	}
	_, err := c.folder.Stream(c.name, func(w io.Writer) error { return c.write(w, state()) })
	c.due = time.Now().Add(max(checkpointEvery, checkpointShare*time.Since(start)))
	if err == nil {
		c.folder.advance()
	}
	failed, isDisk := errors.AsType[*WriteError](err)
	if !isDisk || errors.Is(err, errRemoved) {
		return err
	}
	if !c.warned {
		c.folder.logf("warning: cannot save the checkpoint %s: %v; the work goes on, but an interruption would lose more of it", failed.Path, failed.Err)
	}
	c.warned = true
	return nil
}

func (c *checkpoint) write(w io.Writer, state study.Arrays) error {
	archive := zip.NewWriter(w)
	for name, array := range state {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store})
		if err != nil {
			return err
		}
		if err := format.WriteNPY(member, array); err != nil {
			return err
		}
	}
	comment, _ := json.Marshal(c.made) // text and numbers always encode
	return errors.Join(archive.SetComment(string(comment)), archive.Close())
}
