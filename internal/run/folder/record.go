package folder

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"gorgonia.org/tensor"

	"github.com/eigpu/eigpu/internal/format"
	"github.com/eigpu/eigpu/internal/study"
)

// A Record is the contents of a point.json or shared.json. It holds no times, so equal runs give equal bytes.
type Record struct {
	ID      string       `json:"id"`
	Status  study.Status `json:"status"`
	Message string       `json:"message,omitempty"`
	Provenance
	Basis          string             `json:"id_basis,omitempty"` // see sweep.Identity
	Backend        string             `json:"backend,omitempty"`
	InstructionSet string             `json:"instruction_set,omitempty"`
	Measures       map[string]float64 `json:"measures,omitempty"`
	Notes          []string           `json:"notes,omitempty"`
	Warnings       []string           `json:"warnings,omitempty"`
	Arrays         map[string]File    `json:"arrays"` // a point's own, and the shared ones that it used
	// These are filled in when the record is read.
	Checksum uint32 `json:"-"`
	Config   []byte `json:"-"` // of a point, as JSON
}

// Provenance says what made a point, shared arrays or a checkpoint. It is empty in format 1.
type Provenance struct {
	Version string         `json:"eigpu_version,omitempty"`
	Methods study.Versions `json:"methods,omitempty"`
}

// quickCheck is the size up to which an array is always read to verify it. A larger one is read only if its
// size or date shows a change, and whenever it is used.
const quickCheck = 4096

func pointRecord(id string) string { return path.Join(pointsDir, id, "point.json") }

// SavePoint stores a point's arrays and then its record, with its config.
func (f *Folder) SavePoint(r *Record, arrays study.Arrays, config json.Marshaler) error {
	return f.save(pointRecord(r.ID), r, arrays, config)
}

// Point reads a point's record. It returns nil if there is none, and an error if the point is damaged.
// A run holds the records of all its points at once, so they come without the list of arrays.
func (f *Folder) Point(id string) (*Record, error) {
	r, err := f.loadVerified(pointRecord(id))
	if r != nil {
		r.Arrays = nil
	}
	return r, err
}

func (f *Folder) loadVerified(name string) (*Record, error) {
	r, err := f.load(name)
	if r == nil {
		return nil, err
	}
	for _, file := range r.Arrays {
		if err := f.verify(file, name); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// AnyPoint returns the record of some finished point, or nil.
func (f *Folder) AnyPoint() *Record {
	for _, id := range f.list(pointsDir) {
		if r, _ := f.load(pointRecord(id)); r != nil && r.Status != study.Failed {
			return r
		}
	}
	return nil
}

// ErrNoArray matches the error of Array for a name that the point does not have.
var ErrNoArray = errors.New("no such array")

// Array reads one of a point's arrays, or a shared one that it used.
func (f *Folder) Array(id, name string) (*tensor.Dense, error) {
	r, err := f.load(pointRecord(id))
	if err != nil {
		return nil, err
	}
	if r != nil {
		if file, ok := r.Arrays[name]; ok {
			return f.readArray(file)
		}
	}
	return nil, fmt.Errorf("point %s: %w: %s", id, ErrNoArray, name)
}

// ArrayNames lists, in order, the names that Array accepts for a point.
func (f *Folder) ArrayNames(id string) ([]string, error) {
	r, err := f.load(pointRecord(id))
	if r == nil {
		return nil, err
	}
	return slices.Sorted(maps.Keys(r.Arrays)), nil
}

func (f *Folder) readArray(file File) (*tensor.Dense, error) {
	const trusted = 64 << 20 // of the size that the record claims
	var data bytes.Buffer
	data.Grow(int(max(0, min(file.Bytes, trusted))))
	if err := f.read(file, &data); err != nil {
		return nil, fmt.Errorf("%w; remove it, and run again to compute it anew", err)
	}
	return format.DecodeNPY(data.Bytes())
}

func (f *Folder) save(name string, r *Record, arrays study.Arrays, config json.Marshaler) error {
	dir := path.Dir(name)
	f.tidy(dir)
	if r.Arrays == nil {
		r.Arrays = map[string]File{}
	}
	for _, array := range slices.Sorted(maps.Keys(arrays)) {
		if arrays[array] == nil {
			continue
		}
		file, err := f.Stream(path.Join(dir, array+".npy"), func(w io.Writer) error { return format.WriteNPY(w, arrays[array]) })
		if err != nil {
			return err
		}
		r.Arrays[array] = file
	}
	data, err := json.MarshalIndent(struct {
		*Record
		Config json.Marshaler `json:"config,omitempty"`
	}{r, config}, "", " ")
	if err != nil {
		return fmt.Errorf("encoding %s: %w", name, err)
	}
	if _, err := f.Write(name, seal(data[:len(data)-len("\n}")])); err != nil {
		return err
	}
	if r.Status != study.Failed {
		f.advance()
	}
	return nil
}

// seal closes a JSON object with a last field that is the checksum of all before it.
func seal(body []byte) []byte {
	return fmt.Appendf(slices.Clip(body), ",\n \"checksum\": \"%08x\"\n}\n", crc32.ChecksumIEEE(body))
}

var sealLength = len(seal(nil))

func (f *Folder) load(name string) (*Record, error) {
	data, err := f.readFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	// Git and some file transfers change line ends, which changes no result.
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	body := data[:max(0, len(data)-sealLength)]
	// The config comes last and is seldom needed. Parsing it would double the time to resume.
	wanted, config, _ := bytes.Cut(body, []byte(",\n \"config\": "))
	var r Record
	if !bytes.Equal(data, seal(body)) || json.Unmarshal(append(slices.Clip(wanted), '}'), &r) != nil {
		return nil, fmt.Errorf("%s was cut short or edited", f.Path(name))
	}
	r.Checksum, r.Config = crc32.ChecksumIEEE(body), config
	if r.ID != path.Base(path.Dir(name)) {
		return nil, fmt.Errorf("%s belongs to %s", f.Path(name), r.ID)
	}
	return &r, nil
}

func (f *Folder) verify(file File, record string) error {
	if _, known := f.intact.Load(file); known {
		return nil
	}
	if file.Bytes <= quickCheck || !f.untouched(file, record) {
		if err := f.read(file, io.Discard); err != nil {
			return err
		}
	}
	if strings.HasPrefix(file.Name, sharedDir+"/") {
		f.intact.Store(file, true)
	}
	return nil
}

// untouched tells whether a file has its size, and is older than the record that lists it.
func (f *Folder) untouched(file File, record string) bool {
	array, err := os.Stat(f.Path(file.Name))
	if err != nil {
		return false
	}
	listed, err := os.Stat(f.Path(record))
	return err == nil && array.Size() == file.Bytes && array.ModTime().Before(listed.ModTime())
}
