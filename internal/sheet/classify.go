package sheet

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	totalsLabel = regexp.MustCompile(`(?i)^(grand |sub[ -]?)?(totals?|sum)\s*:?(\s+\(?\d+( \pL+)?\)?)?$`)
	totalsValue = regexp.MustCompile(`^(\d+ \pL+|\d+:\d\d:\d\d|[-$\s]+)$`)
)

// classify says whether a line is data, and if not, why. A blank line needs no reason.
func (r *Reader) classify(line *Line) (isData bool, reason string) {
	if line.Number > 0 && line.Number <= r.layout.SkipLines {
		return false, "title"
	}
	if line.Fault != "" || r.source == nil {
		return true, ""
	}
	first := 0
	for first < len(line.Cells) && line.Cells[first] == "" {
		first++
	}
	switch {
	case first == len(line.Cells):
		return r.layout.OneLine && line.justBegun(), ""
	case isComment(line.Cells[first]) && line.filled() == 1:
		return false, "comment"
	case slices.Contains(r.header.Cells, line.Cells[first]) && r.isHeader(line):
		return false, "repeated header"
	case r.isTotals(line, first):
		return false, "totals"
	}
	return true, ""
}

func isComment(cell string) bool {
	return strings.HasPrefix(cell, "# ") || strings.HasPrefix(cell, "```")
}

// isHeader finds the header of a second file pasted below the first. If its columns
// differ, the rows after it would be misread, so the file is refused.
func (r *Reader) isHeader(line *Line) bool {
	if slices.Equal(line.Cells, r.header.Cells) {
		return true
	}
	h := matchHeader(*line, r.layout.Columns, indexHeaders(r.layout.Columns))
	if !h.complete() || h.matched < 2 {
		return false
	}
	if !slices.Equal(h.positions, r.positions) {
		r.fail(fmt.Errorf("line %d is a second header with other columns; save each table as a file of its own", line.Number))
	}
	return true
}

// isTotals holds for a label such as "Total" followed only by figures, on a line that lacks something every row needs.
func (r *Reader) isTotals(line *Line, first int) bool {
	label := line.Cells[first]
	if len(label) < 3 || strings.IndexByte("tgs", label[0]|0x20) < 0 || strings.IndexByte("oru", label[1]|0x20) < 0 ||
		!totalsLabel.MatchString(label) {
		return false
	}
	for _, cell := range line.Cells[first+1:] {
		if _, isNumber := readNumeral(cell); cell != "" && !isNumber && !totalsValue.MatchString(cell) {
			return false
		}
	}
	for i, column := range r.layout.Columns {
		if at := r.positions[i]; column.Required && (at >= len(line.Cells) || line.Cells[at] == "") {
			return true
		}
	}
	return false
}

// checkShape refuses a row whose cells may not be under their headers.
func (r *Reader) checkShape(row *Row) {
	cells, width := row.line.Cells, len(r.header.Cells)
	expected := row.line.Fault
	if expected == "" && width > 0 && len(cells) > r.named {
		beyond := slices.ContainsFunc(cells[r.named:], func(cell string) bool { return cell != "" })
		// Even an empty extra cell can mean that "1,234.50" pushed the rest along, unless every row ends so.
		if beyond || len(cells) > width && r.survey().commonWidth != len(cells) {
			expected = fmt.Sprintf("%d cells as in the header, not %d; put quotes around a value that holds the separator", r.named, len(cells))
		}
	}
	if expected != "" {
		row.Reject(expected)
	}
}
