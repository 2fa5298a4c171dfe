package sheet

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
)

// Reader yields the rows of one table:
//
//	for r.Next() {
//		row := r.Row()
//		amount := row.Cell("amount").Money()
//		problems = append(problems, row.Problems()...)
//	}
//	err := r.Err()
type Reader struct {
	name      string
	source    *Source // nil for a single row
	layout    Layout
	positions []int // by column; -1 if absent
	header    Line  // zero if the layout gives positions
	named     int   // cells up to the last that has a header
	unknown   []string
	lines     scanner
	row       Row
	skipped   []Skipped
	skipCount int
	spelling  spelling
	err       error
}

// Layout says how to read a Source.
type Layout struct {
	Columns   []Column
	View      View        // zero finds it from the header
	Positions []int       // of each column from 0, for a file with no header
	SkipLines int         // lines before the first row, for a file with no header
	OneLine   bool        // no cell holds a line end
	Mend      func(*Line) // if set, sees each line before anything else does
	DateOrder DateOrder   // zero finds it from the file
}

// Skipped is a line with text that is not data.
type Skipped struct {
	Line   int
	Reason string // "title", "totals", "comment", "repeated header"
}

// Open finds the table that has the given columns. An empty file has no rows and no columns.
func Open(file File, columns []Column) (*Reader, error) {
	source, err := Load(file)
	if err != nil {
		return nil, err
	}
	r, err := source.Read(Layout{Columns: columns})
	if err != nil {
		source.Close()
	}
	return r, err
}

// Read starts a pass over the source. Closing the Reader closes the source.
func (s *Source) Read(layout Layout) (*Reader, error) {
	r := &Reader{name: s.name, source: s, layout: layout, positions: layout.Positions}
	r.row.reader = r
	if layout.Positions == nil {
		heads := s.Heads()
		if layout.View != (View{}) && s.workbook == nil {
			heads = []Head{s.Head(layout.View)}
		}
		h, err := s.findHeader(heads, layout.Columns)
		if err != nil {
			return nil, err
		}
		if h == nil {
			r.positions, r.err = slices.Repeat([]int{-1}, len(layout.Columns)), io.EOF
			return r, nil
		}
		r.layout.View, r.header, r.positions, r.unknown = h.view, h.line, h.positions, h.unknown
		for r.named = len(h.line.Cells); h.line.Cells[r.named-1] == ""; {
			r.named--
		}
		for _, line := range h.above {
			r.skip(line.Number, "title")
		}
	}
	var err error
	if r.lines, err = r.body(); err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	return r, nil
}

// body returns a scanner that has passed the header.
func (r *Reader) body() (scanner, error) {
	lines, err := r.source.scanner(r.layout.View, r.layout.OneLine)
	var line Line
	for err == nil && line.Number < r.header.Number {
		err = lines.scan(&line)
	}
	if text, ok := lines.(*textScanner); ok {
		text.width = len(r.header.Cells)
	}
	return lines, err
}

// OneRow makes a table of one row from text by column name, so that a form is read as a file is.
// Its row has line 0.
func OneRow(name string, values map[string]string, columns []Column) (*Reader, error) {
	names := Line{Cells: slices.Sorted(maps.Keys(values))}
	var line Line
	for _, name := range names.Cells {
		text, _ := repairText(values[name])
		line.Cells = append(line.Cells, trim(text))
	}
	if err := checkLimits(line.Cells, len(line.Raw())); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	h := matchHeader(names, columns, indexHeaders(columns))
	if h.twice != nil {
		return nil, fmt.Errorf("%s: %w", name, h.twice)
	}
	r := &Reader{name: name, layout: Layout{Columns: columns}, positions: h.positions, unknown: h.unknown, lines: &oneLine{line: line}}
	r.row.reader = r
	return r, nil
}

type oneLine struct {
	line Line
	done bool
}

func (s *oneLine) scan(line *Line) error {
	if s.done {
		return io.EOF
	}
	*line, s.done = s.line, true
	return nil
}

// Next moves to the next row of data. It returns false at the end, or when Err has a cause.
func (r *Reader) Next() bool {
	row := &r.row
	for r.err == nil {
		if err := r.lines.scan(&row.line); err != nil {
			r.fail(err)
			break
		}
		if r.layout.Mend != nil {
			r.layout.Mend(&row.line)
		}
		if isData, reason := r.classify(&row.line); !isData {
			if reason != "" {
				r.skip(row.line.Number, reason)
			}
			continue
		}
		row.Line, row.problems, row.broken = row.line.Number, nil, false
		r.checkShape(row)
		return true
	}
	return false
}

func (r *Reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// maxSkippedListed keeps memory constant in a file with a subtotal for every account.
const maxSkippedListed = 100

func (r *Reader) skip(line int, reason string) {
	if r.skipCount++; len(r.skipped) < maxSkippedListed {
		r.skipped = append(r.skipped, Skipped{line, reason})
	}
}

// Skip records that the caller found the current row not to be data.
func (r *Reader) Skip(reason string) { r.skip(r.row.Line, reason) }

// Row returns the current row, which is valid until Next is called again.
func (r *Reader) Row() *Row { return &r.row }

// Err returns what stopped the reading, or nil if the table was read to its end.
func (r *Reader) Err() error {
	if r.err == nil || errors.Is(r.err, io.EOF) {
		return nil
	}
	return fmt.Errorf("%s: %w", r.name, r.err)
}

// Close releases the file.
func (r *Reader) Close() error {
	if r.source == nil {
		return nil
	}
	return r.source.Close()
}

// Field is a column resolved once, for Row.At.
type Field struct {
	column   *Column
	position int
}

// Present reports whether the table has the column.
func (f Field) Present() bool { return f.position >= 0 }

// Field resolves a column. It panics on a name that was not among the reader's columns.
func (r *Reader) Field(name string) Field {
	for i := range r.layout.Columns {
		if column := &r.layout.Columns[i]; column.Name == name {
			return Field{column, r.positions[i]}
		}
	}
	panic("sheet: no column was declared as " + name)
}

// Has reports whether the table has the column, empty or not.
func (r *Reader) Has(name string) bool {
	i := slices.IndexFunc(r.layout.Columns, func(c Column) bool { return c.Name == name })
	return i >= 0 && r.positions[i] >= 0
}

// Header returns the header's cells as the file has them.
func (r *Reader) Header() []string { return r.header.Cells }

// Unknown returns the headers that match no column.
func (r *Reader) Unknown() []string { return r.unknown }

// Skipped counts the lines so far that have text but are not data, and lists the first hundred.
func (r *Reader) Skipped() (count int, first []Skipped) { return r.skipCount, r.skipped }

// Notes says, once the rows are read, what a person should know about how they were read:
// skipped lines, dates read day first and decimal commas. Unknown columns are not among them.
func (r *Reader) Notes() []string {
	var notes []string
	listed := r.skipped[:min(len(r.skipped), 5)]
	for _, s := range listed {
		notes = append(notes, fmt.Sprintf("%s: line %d skipped (%s)", r.name, s.Line, s.Reason))
	}
	if more := r.skipCount - len(listed); more > 0 {
		notes = append(notes, fmt.Sprintf("%s: %d more lines skipped that are not data", r.name, more))
	}
	if r.spelling.order == DayFirst {
		notes = append(notes, fmt.Sprintf("%s: dates are read day first, because of %s", r.name, r.survey().dayFirst))
	}
	if comma := r.spelling.marks.comma; comma.found() {
		notes = append(notes, fmt.Sprintf("%s: commas are read as decimal marks, because of %s", r.name, comma))
	}
	return notes
}
