package spikes

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/eigpu/eigpu/internal/format/array"
	"github.com/eigpu/eigpu/internal/format/text"
)

// A table holds what is known of each unit or trial, as text. A column is read when it is first needed.
type table struct {
	rows    int
	columns map[string]func() ([]string, error) // by text.Name
}

func newTable(rows int) table { return table{rows, map[string]func() ([]string, error){}} }

// add gives the table a column, unless it has one of that name.
func (t table) add(name string, read func() ([]string, error)) {
	if name = text.Name(name); t.columns[name] == nil && name != "" {
		t.columns[name] = read
	}
}

// addFunc adds a column whose cells can be computed.
func (t table) addFunc(name string, cell func(row int) any) {
	t.add(name, func() ([]string, error) {
		cells := make([]string, t.rows)
		for i := range cells {
			cells[i] = fmt.Sprint(cell(i))
		}
		return cells, nil
	})
}

// addArray adds an array of numbers or strings, if it has an element for each row.
func (t table) addArray(name string, a *array.Array) {
	if a.Len() != t.rows || a.Data == nil && a.Strings == nil {
		return
	}
	t.add(name, func() ([]string, error) {
		if a.Strings != nil {
			return a.Strings()
		}
		values, err := array.Stored[float64](a)
		cells, bits := make([]string, len(values)), 64
		if a.Class == "float32" {
			bits = 32 // so that its 0.1 equals the 0.1 of a condition
		}
		for i, v := range values {
			cells[i] = strconv.FormatFloat(v, 'f', -1, bits)
		}
		return cells, err
	})
}

// column returns a column that the option names.
func (t table) column(option, name string) ([]string, error) {
	read := t.columns[text.Name(name)]
	if read == nil {
		return nil, fmt.Errorf("%s: there is no column %q; the columns are: %s",
			option, name, cmp.Or(strings.Join(slices.Sorted(maps.Keys(t.columns)), ", "), "none"))
	}
	return read()
}

var condition = regexp.MustCompile(`^\s*([^<>=!]*[^<>=!\s])\s*(<=|>=|==|!=|=|<|>)\s*([^<>=\s].*?)\s*$`)

// choose returns the rows that meet all conditions, such as snr>2 or location=VISp|VISl.
func (t table) choose(option string, conditions []string) ([]int, error) {
	rows := make([]int, t.rows)
	for i := range rows {
		rows[i] = i
	}
	for _, c := range conditions {
		m := condition.FindStringSubmatch(c)
		if m == nil {
			return nil, fmt.Errorf("%s: %q is no condition; write a column, one of = != < <= > >=, and a value, as in snr>2", option, c)
		}
		cells, err := t.column(option, m[1])
		if err != nil {
			return nil, err
		}
		meets, err := comparison(m[2], m[3])
		if err != nil {
			return nil, fmt.Errorf("%s: %q: %w", option, c, err)
		}
		if rows = slices.DeleteFunc(rows, func(i int) bool { return !meets(cells[i]) }); len(rows) == 0 {
			seen := slices.Compact(slices.Sorted(slices.Values(cells)))
			return nil, lacks("%s: %s leaves nothing; that column holds values such as %.200s", option, c, strings.Join(seen[:min(len(seen), 12)], ", "))
		}
	}
	return rows, nil
}

// number reads a cell as a number, with true as 1 and false as 0.
func number(cell string) (float64, bool) {
	if i := slices.Index([]string{"false", "true"}, strings.ToLower(cell)); i >= 0 {
		return float64(i), true
	}
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil
}

func comparison(operator, value string) (func(cell string) bool, error) {
	if operator[0] == '=' || operator[0] == '!' {
		options := strings.Split(value, "|")
		return func(cell string) bool {
			x, isNumber := number(cell)
			return (operator[0] == '=') == slices.ContainsFunc(options, func(option string) bool {
				option = strings.TrimSpace(option)
				y, alsoNumber := number(option)
				return strings.EqualFold(cell, option) || isNumber && alsoNumber && x == y
			})
		}, nil
	}
	limit, ok := number(value)
	if !ok {
		return nil, fmt.Errorf("%s compares numbers, and %q is none", operator, value)
	}
	return func(cell string) bool {
		x, ok := number(cell)
		return ok && (x < limit && operator[0] == '<' || x > limit && operator[0] == '>' || x == limit && len(operator) == 2)
	}, nil
}
