package coding

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/eigpu/eigpu/internal/report"
)

// PrintTable writes a table for the terminal, in aligned columns, and then its caption.
func PrintTable(w io.Writer, t report.Table) {
	columns := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		_, _ = fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush()
	if t.Caption != "" {
		_, _ = fmt.Fprintln(w, t.Caption)
	}
}
