package spikes

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/eigpu/eigpu/internal/format/array"
)

// errNoLayout says that numbers fit none of the layouts that a matrix may have.
var errNoLayout = errors.New("it holds neither counts nor rising times")

// A matrix is a table of numbers whose meaning is not known yet.
type matrix struct {
	name       string
	rows, cols int
	values     []float64   // row by row
	names      [2][]string // of the rows and of the columns; nil if they have none
}

// line returns a copy of a row (axis 0) or a column (axis 1).
func (m matrix) line(axis, i int) []float64 {
	if axis == 0 {
		return slices.Clone(m.values[i*m.cols:][:m.cols])
	}
	column := make([]float64, m.rows)
	for row := range column {
		column[row] = m.values[row*m.cols+i]
	}
	return column
}

func (m matrix) array() *array.Array {
	data := array.LittleEndian(m.values)
	return &array.Array{Name: m.name, Shape: []int{m.rows, m.cols}, Type: array.Float64, Data: bytes.NewReader(data)}
}

// open reads counts, or a padded train of times for each unit. For anything else it returns errNoLayout.
func (m matrix) open(layout string, o Options) (*source, error) {
	if allCounts(m.values) && o.Resolution > 0 {
		s, err := openCounts(m.array(), layout, m.namedAxis(), o)
		if err == nil {
			m.nameUnits(s.units)
		}
		return s, err
	}
	shape := []int{m.rows, m.cols}
	inRows, inColumns := m.namedAxis() != 1 && m.holdsTrains(0), m.namedAxis() != 0 && m.holdsTrains(1)
	switch {
	case m.looksLikeCounts():
		return nil, errNoResolution(m.name)
	case !inRows && !inColumns:
		return nil, errNoLayout
	}
	c := axisChoice{name: m.name, shape: shape, last: 1, guess: []string{axisUnits, "times"}, plain: inRows != inColumns}
	if !inRows || inColumns && (m.cols < m.rows || m.names[1] != nil) {
		c.guess = withUnitsAt(c.guess, 1)
	}
	var r remarks
	axes, err := c.settle(o.Axes, &r)
	if err != nil {
		return nil, err
	}
	axis := slices.Index(axes, axisUnits)
	units := newTable(shape[axis])
	units.addFunc("unit", func(i int) any { return i + 1 })
	m.nameUnits(units)
	s := timeline(layout, units, func(unit int) ([]float64, error) { return withoutPadding(m.line(axis, unit)), nil })
	s.remarks = r
	return s, checkSize(units.rows, 0)
}

func allCounts(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !isCount(v) })
}

// looksLikeCounts reports whether the values are whole numbers so small that they must repeat, as a unit's times would not.
func (m matrix) looksLikeCounts() bool {
	length := max(m.rows, m.cols)
	return length >= 8 && allCounts(m.values) && 2*slices.Max(m.values) < float64(length)
}

var (
	binName  = regexp.MustCompile(`^(bin|t|time|frame|spike)?_?[\d._]+(ms|s)?$`)
	hasDigit = regexp.MustCompile(`\d`)
)

// namedAxis returns the axis whose names show that it counts the units, or −1. Names of columns must have a number
// in them, as SPK01a and unit_7 have, and must not be those of bins.
func (m matrix) namedAxis() int {
	switch {
	case m.names[0] != nil && !slices.ContainsFunc(m.names[0], func(name string) bool { return !hasDigit.MatchString(name) }):
		return 0
	case m.names[1] != nil && !slices.ContainsFunc(m.names[1], func(name string) bool { return !hasDigit.MatchString(name) || binName.MatchString(name) }):
		return 1
	}
	return -1
}

// nameUnits lets conditions choose the units by the names of their rows or columns.
func (m matrix) nameUnits(units table) {
	for _, names := range m.names {
		if len(names) == units.rows {
			units.columns["unit"] = &column{labels: true, read: func() ([]string, error) { return names, nil }}
		}
	}
}

// withoutPadding cuts the NaN, zeros or −1 off the end of a rising train.
func withoutPadding(train []float64) []float64 {
	for len(train) > 0 {
		last := train[len(train)-1]
		if !math.IsNaN(last) && (last != 0 && last != -1 || len(train) > 1 && train[len(train)-2] < last) {
			break
		}
		train = train[:len(train)-1]
	}
	return train
}

// holdsTrains reports whether each row (axis 0) or column (axis 1) is a train of rising times, and that is no coincidence:
// the trains are padded, or many and long, or named as units.
func (m matrix) holdsTrains(axis int) bool {
	trains, length := []int{m.rows, m.cols}[axis], []int{m.cols, m.rows}[axis]
	padded := false
	for i := range min(trains, maxUnits+1) {
		train := slices.DeleteFunc(withoutPadding(m.line(axis, i)), math.IsNaN)
		if !slices.IsSorted(train) || 2*len(slices.Compact(slices.Clone(train))) < len(train) {
			return false
		}
		padded = padded || len(withoutPadding(m.line(axis, i))) < length
	}
	return length > 2 && (padded || trains > 2 && length >= 10) || axis == 1 && m.namedAxis() == 1
}

// vectors returns the columns of a narrow matrix, or the rows of a flat one, as arrays named by their numbers.
func (m matrix) vectors() []*array.Array {
	axis, count := 1, m.cols
	if m.rows < m.cols {
		axis, count = 0, m.rows
	}
	vectors := make([]*array.Array, count)
	for i := range vectors {
		values := m.line(axis, i)
		vectors[i] = matrix{name: strconv.Itoa(i + 1), rows: len(values), cols: 1, values: values}.array()
	}
	return vectors
}

// unitAndTime tells which of two vectors names the units: it holds whole numbers, and far fewer different ones than the other.
func unitAndTime(vectors []*array.Array) (option []string) {
	if len(vectors) != 2 {
		return nil
	}
	var distinct [2]int
	var whole [2]bool
	for i, vector := range vectors {
		values, _ := array.Stored[float64](vector) // it is in memory
		whole[i] = !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) })
		slices.Sort(values)
		distinct[i] = len(slices.Compact(values))
	}
	for unit, time := range []int{1, 0} {
		if whole[unit] && (2*distinct[unit] <= distinct[time] || !whole[time] && distinct[unit] < distinct[time]) {
			return []string{"unit=" + vectors[unit].Name, "time=" + vectors[time].Name}
		}
	}
	return nil
}

// openNumbers reads one array of numbers: counts, padded trains, or a row for each spike.
func openNumbers(a *array.Array, layout string, o Options) ([]*source, error) {
	const mostColumns = 64 // of a table with a row for each spike
	if len(a.Shape) > 2 || o.Resolution > 0 {
		return single(openCounts(a, layout, -1, o))
	}
	if a.IsVector() {
		return nil, lacks("%s is a single vector, which does not say what unit each spike belongs to; name a file or folder that also holds that", a.Name)
	}
	if a.Len() > maxSpikes {
		return nil, lacks("%s has more than 2^28 elements, which is the limit for times; if they are counts, give `resolution`", a.Name)
	}
	values, err := array.Load[float64](a)
	if err != nil {
		return nil, err
	}
	m := matrix{name: a.Name, rows: a.Shape[0], cols: a.Shape[1], values: widen(values, a)}
	narrow := min(m.rows, m.cols)
	if narrow == 2 && len(o.Column) == 0 && !m.looksLikeCounts() {
		o.Column = unitAndTime(m.vectors())
	}
	if len(o.Column) > 0 && narrow <= mostColumns {
		return openVectors(m.vectors(), layout, a.Name, o)
	}
	s, err := m.open(layout, o)
	if errors.Is(err, errNoLayout) {
		return nil, lacks("%s is %s, and holds neither counts nor a rising train of times for each unit; if it has a row for each spike, "+
			"number its columns, as in `column=unit=1` and `column=time=2`; if it holds rates or codes, set `rates=true`", a.Name, array.Dims(a.Shape))
	}
	if err == nil {
		s.clock.readName(a.BaseName())
	}
	return single(s, err)
}
