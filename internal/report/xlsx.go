package report

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
)

const (
	widestColumn = 60
	// headerRow follows the title, which is on the sheet so that a printed copy says what it is.
	headerRow = 3
)

var numberFormats = map[Kind]string{Text: "@", Date: "yyyy-mm-dd", Money: "#,##0.00;-#,##0.00", Count: "#,##0"}

// look is what decides a cell's style.
type look struct {
	kind        Kind
	bold, right bool
}

// sheetWriter adds rows to a sheet, and keeps the first error.
type sheetWriter struct {
	file   *excelize.File
	stream *excelize.StreamWriter
	styles map[look]int
	rows   int
	err    error
}

func (t *Table) writeXLSX(w io.Writer) (err error) {
	if headerRow+len(t.Rows)+len(t.Notes)+2 > excelize.TotalRows {
		return fault.Errorf(fault.Invalid, "the report has %d rows, more than a worksheet holds; use CSV, or a shorter period", len(t.Rows))
	}
	s := &sheetWriter{file: excelize.NewFile(), styles: map[look]int{}}
	defer func() { err = errors.Join(err, s.file.Close()) }()
	if err := s.file.SetSheetName("Sheet1", t.Title); err != nil {
		return err
	}
	if s.stream, err = s.file.NewStreamWriter(t.Title); err != nil {
		return err
	}
	for i, width := range t.widths() {
		const margin = 4 // for thousands separators and bold type
		if err := s.stream.SetColWidth(i+1, i+1, float64(min(width+margin, widestColumn))); err != nil {
			return err
		}
	}
	s.err = s.stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: headerRow, TopLeftCell: fmt.Sprintf("A%d", headerRow+1), ActivePane: "bottomLeft"})
	s.addRow(Row{text(t.Title + ". " + t.Scope())}, nil, true)
	s.rows++
	s.addRow(t.titles(), t.Columns, true)
	for _, row := range t.Rows {
		s.addRow(row, t.Columns, false)
	}
	s.addRow(t.Totals, t.Columns, true)
	s.rows++
	for _, note := range t.Notes {
		s.addRow(Row{text(note)}, nil, false)
	}
	if s.err != nil {
		return s.err
	}
	if err := s.stream.Flush(); err != nil {
		return err
	}
	return s.file.Write(w)
}

func (s *sheetWriter) addRow(row Row, columns []Column, bold bool) {
	values := make([]any, len(row))
	for i, cell := range row {
		if cell.kind != "" {
			values[i] = excelize.Cell{StyleID: s.style(look{cell.kind, bold, columns != nil && columns[i].Kind.IsNumber()}), Value: cell.sheetValue()}
		}
	}
	if s.rows++; s.err == nil {
		s.err = s.stream.SetRow(fmt.Sprintf("A%d", s.rows), values)
	}
}

func (s *sheetWriter) style(l look) int {
	if _, made := s.styles[l]; !made && s.err == nil {
		format := numberFormats[l.kind]
		style := &excelize.Style{CustomNumFmt: &format, Font: &excelize.Font{Bold: l.bold}, Alignment: &excelize.Alignment{Horizontal: "left"}}
		if l.right {
			style.Alignment.Horizontal = "right"
		}
		s.styles[l], s.err = s.file.NewStyle(style)
	}
	return s.styles[l]
}

// sheetValue returns the cell as excelize takes it. A string is always stored as text, never as a formula.
func (c Cell) sheetValue() any {
	switch c.kind {
	case Date:
		return civil.Date(c.number).UTC()
	case Money:
		// A workbook has only floats. The nearest one is written in its shortest form, which is the exact amount.
		return c.Cents().Decimal().InexactFloat64()
	case Count:
		return c.number
	default:
		return strings.ToValidUTF8(c.text, "\ufffd")
	}
}
