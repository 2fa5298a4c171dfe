package report

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/billd/billd/internal/cells"
	"github.com/billd/billd/internal/fault"
)

// Format is a way to write a table.
type Format string

// The formats.
const (
	Aligned Format = "table"
	CSV     Format = "csv"
	XLSX    Format = "xlsx"
	JSON    Format = "json"
)

var formats = map[Format]struct {
	ending, contentType string
	write               func(*Table, io.Writer) error
}{
	Aligned: {".txt", "text/plain; charset=utf-8", (*Table).writeAligned},
	CSV:     {".csv", "text/csv; charset=utf-8", (*Table).writeCSV},
	XLSX:    {".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", (*Table).writeXLSX},
	JSON:    {".json", "application/json", (*Table).writeJSON},
}

// ParseFormat reads a format's name.
func ParseFormat(name string) (Format, error) {
	f := Format(strings.ToLower(name))
	if _, known := formats[f]; !known {
		return "", fault.Errorf(fault.Invalid, "%q is not a format; expected table, csv, xlsx or json", name)
	}
	return f, nil
}

// FormatOfFile returns the format that a file's ending stands for, if any does.
func FormatOfFile(path string) (Format, bool) {
	for f, format := range formats {
		if strings.EqualFold(filepath.Ext(path), format.ending) {
			return f, true
		}
	}
	return "", false
}

// ContentType returns the format's media type.
func (f Format) ContentType() string { return formats[f].contentType }

// Write writes the table in a format.
func (t *Table) Write(w io.Writer, f Format) error {
	f, err := ParseFormat(string(f))
	if err != nil {
		return err
	}
	return formats[f].write(t, w)
}

func (t *Table) titles() Row {
	row := make(Row, len(t.Columns))
	for i, c := range t.Columns {
		row[i] = text(c.Title)
	}
	return row
}

// oneLine keeps a customer's text from moving the cursor or breaking a row.
func oneLine(c Cell) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, c.String())
}

// widths returns how many character cells each column needs.
func (t *Table) widths() []int {
	widths := make([]int, len(t.Columns))
	for _, row := range append([]Row{t.titles(), t.Totals}, t.Rows...) {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(oneLine(cell)))
		}
	}
	return widths
}

func (t *Table) writeAligned(w io.Writer) error {
	out, widths := bufio.NewWriter(w), t.widths()
	// A bufio.Writer keeps its first error for Flush.
	printLine := func(line string) { _, _ = out.WriteString(strings.TrimRight(line, " ") + "\n") }
	printRow := func(row Row) {
		texts := make([]string, len(row))
		for i, cell := range row {
			texts[i] = oneLine(cell)
			if gap := strings.Repeat(" ", widths[i]-uniseg.StringWidth(texts[i])); t.Columns[i].Kind.IsNumber() {
				texts[i] = gap + texts[i]
			} else {
				texts[i] += gap
			}
		}
		printLine(strings.Join(texts, "  "))
	}
	printLine(t.Title + ". " + t.Scope() + ".\n")
	if len(t.Rows) == 0 {
		printLine("Nothing to report.")
		return out.Flush()
	}
	rule := make(Row, len(widths))
	for i, width := range widths {
		rule[i] = text(strings.Repeat("-", width))
	}
	printRow(t.titles())
	printRow(rule)
	for _, row := range t.Rows {
		printRow(row)
	}
	if t.Totals != nil {
		printRow(rule)
		printRow(t.Totals)
	}
	for _, note := range t.Notes {
		printLine("\n" + note)
	}
	return out.Flush()
}

// writeCSV leaves out the totals, which a program reading the file would take for a record.
func (t *Table) writeCSV(w io.Writer) error {
	out, record := csv.NewWriter(w), make([]string, len(t.Columns))
	for i, c := range t.Columns {
		record[i] = c.Key
	}
	if err := out.Write(record); err != nil {
		return err
	}
	for _, row := range t.Rows {
		for i, cell := range row {
			if record[i] = cell.String(); cell.kind == Text {
				record[i] = cells.Text(cell.text)
			}
		}
		if err := out.Write(record); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// MarshalJSON writes a count as a number, an empty cell as null, and any other as a string.
func (c Cell) MarshalJSON() ([]byte, error) {
	switch c.kind {
	case "":
		return []byte("null"), nil
	case Count:
		return []byte(c.String()), nil
	default:
		return json.Marshal(c.String())
	}
}

// Document is a table as JSON. Each row, and the totals, is an object with the columns' keys.
type Document struct {
	Name    string            `json:"name"`
	Title   string            `json:"title"`
	Params  Params            `json:"params"`
	Notes   []string          `json:"notes,omitempty"`
	Columns []Column          `json:"columns"`
	Rows    []map[string]Cell `json:"rows"`
	Totals  map[string]Cell   `json:"totals"`
}

// MarshalJSON writes the table as a Document.
func (t *Table) MarshalJSON() ([]byte, error) {
	rows, totals := make([]map[string]Cell, len(t.Rows)), map[string]Cell{}
	for n, row := range t.Rows {
		rows[n] = make(map[string]Cell, len(row))
		for i, cell := range row {
			rows[n][t.Columns[i].Key] = cell
		}
	}
	for i, cell := range t.Totals {
		if t.Columns[i].summed {
			totals[t.Columns[i].Key] = cell
		}
	}
	return json.Marshal(Document{t.Name, t.Title, t.Params, t.Notes, t.Columns, rows, totals})
}

func (t *Table) writeJSON(w io.Writer) error { return json.NewEncoder(w).Encode(t) }
