package format

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/eigpu/eigpu/internal/fault"
	"github.com/eigpu/eigpu/internal/format/array"
	"github.com/eigpu/eigpu/internal/format/mat"
	"github.com/eigpu/eigpu/internal/format/npy"
	"github.com/eigpu/eigpu/internal/format/replace"
	"github.com/eigpu/eigpu/internal/numeric/dense"
)

var matlabName = regexp.MustCompile(`^[A-Za-z]\w{0,62}$`)

// abandoned is how long the partial file of a process on another machine must lie untouched before it is removed.
const abandoned = 24 * time.Hour

// A MatrixWriter streams a float32 matrix to a temporary file, which takes its name on Commit.
type MatrixWriter struct {
	path        string
	file        *os.File
	rows, cols  int
	start       int64 // of the data
	columnMajor bool
	written     int       // rows in the file
	held        []float32 // rows that follow those
	turned      []float32
	kept        bool // it is finished, though Commit has failed
}

// CreateMatrix begins a .npy or .mat file that NumPy or MATLAB will show as rows × cols. The variable
// of a .mat file is the one in the spec, or else the name of the file, or else "data". Defer Close.
func CreateMatrix(spec string, rows, cols int) (*MatrixWriter, error) {
	return CreateArray(spec, []int{rows, cols})
}

// CreateArray is CreateMatrix for two or more axes. The writer's rows run along the last. Only .npy takes more than two.
func CreateArray(spec string, shape []int) (*MatrixWriter, error) {
	rows, cols := dense.Product(shape[:len(shape)-1]), shape[len(shape)-1]
	path, variable := Split(spec)
	w := &MatrixWriter{path: path, rows: rows, cols: cols}
	var head, tail []byte
	var err error
	switch extension := filepath.Ext(path); strings.ToLower(extension) {
	case ".npy":
		head = npy.Header(array.Type{Kind: array.Float, Size: 4}, shape)
	case ".mat":
		name := cmp.Or(variable, matlabName.FindString(strings.TrimSuffix(filepath.Base(path), extension)), "data")
		w.columnMajor = true
		head, tail, err = mat.Header(name, rows, cols)
		if len(shape) > 2 {
			err = fmt.Errorf("the result has the shape %s, and only a matrix can be written as .mat; name a .npy file", array.Dims(shape))
		}
		if !matlabName.MatchString(name) {
			err = fmt.Errorf("%q cannot name a MATLAB variable; use a letter, then letters, digits or _", name)
		}
	default:
		err = errors.New("the name must end in .npy or .mat")
	}
	if info, statErr := os.Stat(path); statErr == nil && !info.Mode().IsRegular() {
		err = errors.New("is a folder or a device; name a file")
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	replace.Tidy(filepath.Dir(path), func(modified time.Time) bool { return time.Since(modified) > abandoned })
	temporary := replace.Temporary(filepath.Dir(path))
	if w.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		return nil, fault.Inputf("%s: cannot write in the folder %s: %w", path, filepath.Dir(path), err)
	}
	w.start = int64(len(head))
	if _, err = w.file.Write(head); err == nil {
		_, err = w.file.WriteAt(tail, w.start+4*int64(rows)*int64(cols))
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// Write appends the rows of block.
func (w *MatrixWriter) Write(block dense.Matrix) error {
	if block.Cols != w.cols || w.written*w.cols+len(w.held)+len(block.Data) > w.rows*w.cols {
		return fmt.Errorf("%s: a %d×%d block does not fit the %d×%d matrix", w.path, block.Rows, block.Cols, w.rows, w.cols)
	}
	for i := range block.Rows {
		if w.held = append(w.held, block.Row(i)...); len(w.held) >= bufferElements {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *MatrixWriter) flush() (err error) {
	if len(w.held) == 0 {
		return nil
	}
	rows := len(w.held) / w.cols
	if w.columnMajor {
		w.turned = slices.Grow(w.turned[:0], len(w.held))[:len(w.held)]
		dense.Transpose(w.turned, w.held, rows, w.cols)
		for j := 0; j < w.cols && err == nil; j++ {
			err = w.put(w.turned[j*rows:][:rows], j*w.rows+w.written)
		}
	} else {
		err = w.put(w.held, w.written*w.cols)
	}
	w.written, w.held = w.written+rows, w.held[:0]
	return err
}

// put writes values from the element first on.
func (w *MatrixWriter) put(values []float32, first int) error {
	if _, err := w.file.WriteAt(array.LittleEndian(values), w.start+4*int64(first)); err != nil {
		return fmt.Errorf("%s: %w", w.path, err)
	}
	return nil
}

// Commit gives the finished file its name, in place of any file that had it.
func (w *MatrixWriter) Commit() error {
	if err := w.flush(); err != nil {
		return err
	}
	if w.written*w.cols != w.rows*w.cols {
		return fmt.Errorf("%s: only %d of %d rows were written", w.path, w.written, w.rows)
	}
	if err := errors.Join(w.file.Sync(), w.file.Close()); err != nil {
		return fmt.Errorf("%s: %w", w.path, err)
	}
	err := replace.Rename(w.file.Name(), w.path)
	if err != nil {
		err = fmt.Errorf("cannot replace %s, perhaps as another program has it open; the result is in %s: %w", w.path, w.rescue(), errors.Unwrap(err))
	}
	return err
}

// rescue keeps a finished file that could not take its name, and returns where it is.
func (w *MatrixWriter) rescue() string {
	w.kept = true
	extension := filepath.Ext(w.path)
	spare := strings.TrimSuffix(w.path, extension) + "-" + strings.ToLower(rand.Text()[:8]) + extension
	if os.Rename(w.file.Name(), spare) != nil {
		return w.file.Name()
	}
	return spare
}

// Close discards the file, unless Commit has finished it.
func (w *MatrixWriter) Close() {
	_ = w.file.Close() // after Commit both fail, harmlessly
	if !w.kept {
		_ = os.Remove(w.file.Name())
	}
}
