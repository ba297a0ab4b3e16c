package spikes

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// labels reads a column of a table that names units, trials, stimuli, recordings or subjects. A slip in
// one would make a new label and change the result, so what looks like a slip is refused.
type labels struct {
	role     int
	guessed  bool              // see text.ReadFile
	spelling map[string]string // the label that each spelling stands for
	folded   map[string]string // each label by its lower case, with no full stop
	lone     map[string]int    // the line of each spelling that rests on the guess and has come only once
}

func newLabels(role int, guessed bool) labels {
	return labels{role, guessed, map[string]string{}, map[string]string{}, map[string]int{}}
}

// read returns the label that a cell stands for.
func (l labels) read(written string, line int) (string, error) {
	if label, seen := l.spelling[written]; seen {
		delete(l.lone, written)
		return label, nil
	}
	if strings.ContainsFunc(written, isDamage) {
		return "", l.strayByte(written)
	}
	if l.guessed && strings.ContainsFunc(written, func(r rune) bool { return r > unicode.MaxASCII }) {
		l.lone[written] = line
	}
	label := normalLabel(written)
	folded := strings.TrimRight(strings.ToLower(label), ".")
	if other, seen := l.folded[folded]; seen && other != label {
		return "", fmt.Errorf("it is ambiguous whether the %s %q is the same as %q; spell them alike, or apart", roles[l.role].name, label, other)
	}
	l.spelling[written], l.folded[folded] = label, label
	// A spreadsheet shows a label once for a block of rows, when cells are merged.
	if _, blank := l.spelling[""]; blank && (len(l.spelling) > 1 || l.role == colUnit) {
		return "", fmt.Errorf("the %s is missing in this row or an earlier one; fill it in on every row", roles[l.role].name)
	}
	return label, nil
}

// check is called after the last row. Nearly any byte is a character in Windows-1252, so a stray one
// shows only in that its spelling does not come again.
func (l labels) check() error {
	if len(l.lone) == 0 {
		return nil
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(l.lone)), func(a, b string) int { return l.lone[a] - l.lone[b] })
	return fmt.Errorf("line %d: %w", l.lone[first], l.strayByte(first))
}

func (l labels) strayByte(written string) error {
	return fmt.Errorf("the %s %.40q holds a byte that is not text in UTF-8; correct the label, or save the table as UTF-8", roles[l.role].name, written)
}

// isDamage reports whether r is a control character, or what a decoder puts for bytes that it cannot read.
func isDamage(r rune) bool {
	return r == unicode.ReplacementChar || unicode.IsControl(r) && !unicode.IsSpace(r)
}

var wholeNumber = regexp.MustCompile(`^\+?(\d{1,18})(?:[.,]0{1,2})?$|^\d\.\d+[eE]\+\d+$`)

// normalLabel gives all spellings of a label one form: 7 may be written as 07, 7.0 or 7.00e+00.
func normalLabel(written string) string {
	if m := wholeNumber.FindStringSubmatch(written); m != nil {
		if n, err := strconv.Atoi(m[1]); err == nil {
			return strconv.Itoa(n)
		}
		if x, err := strconv.ParseFloat(written, 64); err == nil {
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	return norm.NFKC.String(written)
}
