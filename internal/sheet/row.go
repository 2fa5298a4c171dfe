package sheet

import (
	"fmt"
	"slices"
	"strings"
)

// Problem is one thing wrong in a file.
type Problem struct {
	File     string `json:"file"`
	Line     int    `json:"line"`   // 0 for a form
	Column   string `json:"column"` // empty if the whole row is at fault
	Value    string `json:"value"`
	Expected string `json:"expected"` // follows the word "expected"
}

// Error prints the place, then the cause.
func (p Problem) Error() string {
	if p.Line == 0 {
		return p.File + ": " + p.Cause()
	}
	return fmt.Sprintf("%s: line %d: %s", p.File, p.Line, p.Cause())
}

// Cause prints the problem without its file and line.
func (p Problem) Cause() string {
	subject, value := p.Column, fmt.Sprintf("%q", shorten(p.Value))
	if subject == "" {
		subject = "the row"
	}
	if p.Value == "" {
		value = "empty"
	}
	return fmt.Sprintf("%s is %s; expected %s", subject, value, p.Expected)
}

func shorten(s string) string {
	const longest = 80
	if len(s) <= longest {
		return s
	}
	return strings.ToValidUTF8(s[:longest], "") + "..."
}

// Row is one row of data. Strings taken from it stay valid, but share memory with
// the rows around them: clone one to keep it from a file too large to keep.
type Row struct {
	Line int // in the file; a workbook's row number

	reader   *Reader
	line     Line
	problems []Problem
	broken   bool
}

// Cell returns a cell by column name. A column that the table lacks gives an empty cell.
func (r *Row) Cell(name string) Cell { return r.At(r.reader.Field(name)) }

// At is Cell without the search.
func (r *Row) At(f Field) Cell {
	c := Cell{row: r, field: f}
	if f.position >= 0 && f.position < len(r.line.Cells) {
		c.text = r.line.Cells[f.position]
	}
	return c
}

// Source returns the row's line, for formats that need more than named cells.
func (r *Row) Source() *Line { return &r.line }

// Raw returns the row as the file has it.
func (r *Row) Raw() string { return r.line.Raw() }

// Problems returns what is wrong with the row and the cells read so far.
func (r *Row) Problems() []Problem { return r.problems }

// Broken reports whether the row as a whole was refused, so that none of its cells can be trusted.
func (r *Row) Broken() bool { return r.broken }

// Reject records that the row as a whole is wrong. Its cells then add no problems.
func (r *Row) Reject(expected string) {
	r.add("", r.Raw(), expected)
	r.broken = true
}

// add keeps the first problem of each column: later ones follow from it.
func (r *Row) add(column, value, expected string) {
	if !r.broken && !slices.ContainsFunc(r.problems, func(p Problem) bool { return p.Column == column }) {
		r.problems = append(r.problems, Problem{r.reader.name, r.Line, column, value, expected})
	}
}
