package sheet

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Column is a column that a caller wants. Headers match without regard to case, spacing or punctuation.
type Column struct {
	Name     string
	Required bool // the header must be there, and a getter refuses an empty cell
	Synonyms []string
	// OnlySynonyms keeps Name from matching a header. Problems then use the first synonym.
	OnlySynonyms bool
}

// HeaderError refuses a file that has no row with every required column.
type HeaderError struct {
	File    string
	Line    int // of the row most like a header
	Missing []string
	Found   []string
	Matched int // how many of Found are known
}

func (e *HeaderError) Error() string {
	found := make([]string, 0, len(e.Found))
	for _, name := range e.Found[:min(len(e.Found), 30)] {
		found = append(found, fmt.Sprintf("%q", shorten(name)))
	}
	return fmt.Sprintf("%s: line %d: the header has no column for %s; found %s",
		e.File, e.Line, strings.Join(e.Missing, ", "), strings.Join(found, ", "))
}

// headerKey keeps letters and digits. "Account #", "Account No." and "account_number" share a key.
func headerKey(header string) string {
	header = strings.ReplaceAll(strings.ToLower(norm.NFKC.String(header)), "#", " number")
	words := strings.FieldsFunc(header, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if last := len(words) - 1; last > 0 {
		switch words[last] {
		case "no", "num", "nbr":
			words[last] = "number"
		case "usd":
			words = words[:last]
		}
	}
	return strings.Join(words, "")
}

// headerIndex finds a column by header key. One column's name beats another's synonym.
type headerIndex map[string]int

func indexHeaders(columns []Column) headerIndex {
	index := headerIndex{}
	for i, column := range slices.Backward(columns) {
		for _, synonym := range column.Synonyms {
			index[headerKey(synonym)] = i
		}
	}
	for i, column := range columns {
		if !column.OnlySynonyms {
			index[headerKey(column.Name)] = i
		}
	}
	delete(index, "")
	return index
}

// header is a line read as column names.
type header struct {
	view      View
	line      Line
	above     []Line
	positions []int // by column; -1 if absent
	matched   int
	unknown   []string
	missing   []string
	twice     error
}

func matchHeader(line Line, columns []Column, index headerIndex) header {
	h := header{line: line, positions: slices.Repeat([]int{-1}, len(columns))}
	for position, cell := range line.Cells {
		i, known := index[headerKey(cell)]
		switch {
		case !known && cell != "":
			h.unknown = append(h.unknown, cell)
		case !known:
		case h.positions[i] >= 0:
			h.twice = fmt.Errorf("%q and %q are both the column %s; rename or remove one",
				line.Cells[h.positions[i]], cell, columns[i].label())
		default:
			h.positions[i] = position
			h.matched++
		}
	}
	for i, column := range columns {
		if column.Required && h.positions[i] < 0 {
			h.missing = append(h.missing, column.label())
		}
	}
	return h
}

func (c Column) label() string {
	if c.OnlySynonyms && len(c.Synonyms) > 0 {
		return c.Synonyms[0]
	}
	return c.Name
}

func (h header) complete() bool { return h.matched > 0 && len(h.missing) == 0 }

// findHeader returns the first line that has every required column. It returns nil for an empty file.
func (s *Source) findHeader(heads []Head, columns []Column) (*header, error) {
	index := indexHeaders(columns)
	var best *header
	var failure error
	for _, head := range heads {
		if failure == nil {
			failure = head.Err
		}
		for n, line := range head.Lines {
			h := matchHeader(line, columns, index)
			h.view, h.above = head.View, head.Lines[:n]
			if h.complete() && best != nil && best.complete() && h.view.Sheet != "" {
				return nil, fmt.Errorf("%s: the sheets %q and %q both hold such a table; save each as a file of its own",
					s.name, best.view.Sheet, h.view.Sheet)
			}
			if best == nil || h.complete() && !best.complete() || h.complete() == best.complete() && h.matched > best.matched {
				best = &h
			}
			if h.complete() {
				break
			}
		}
	}
	switch {
	case failure != nil && (best == nil || !best.complete() || s.workbook != nil):
		return nil, failure
	case best == nil:
		return nil, nil
	case !best.complete():
		if len(best.missing) == 0 {
			best.missing = []string{"anything that billd reads"}
		}
		return nil, &HeaderError{s.name, best.line.Number, best.missing, best.line.Cells, best.matched}
	case best.twice != nil:
		return nil, fmt.Errorf("%s: line %d: %w", s.name, best.line.Number, best.twice)
	case best.line.Fault != "":
		return nil, fmt.Errorf("%s: line %d: expected %s", s.name, best.line.Number, best.line.Fault)
	}
	for _, line := range best.above {
		if best.looksLikeData(line) {
			return nil, fmt.Errorf("%s: line %d looks like data but is above the header on line %d; move or remove it",
				s.name, line.Number, best.line.Number)
		}
	}
	return best, nil
}

// looksLikeData tells a row that sorting moved above the header from a title, which fills few cells.
func (h header) looksLikeData(line Line) bool {
	filled := line.filled()
	return filled >= 3 && len(line.Cells) >= h.line.filled() && 2*filled > h.line.filled() &&
		!strings.HasPrefix(line.Cells[0], "#") && strings.ContainsAny(line.Raw(), "0123456789")
}
