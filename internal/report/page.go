// Package report writes a run's self-contained HTML page, and its figures as SVG and PNG.
package report
type Page struct{}
type Paper struct{}
