package cdr

import (
	"regexp"
	"strings"

	"github.com/billd/billd/internal/sheet"
)

// switchLayout is a format with no header, known by the shape of its rows.
type switchLayout struct {
	format Format
	names  []string // the columns that every row has, in order
	widest int
	// The positions of the start stamp, which the answer and end stamps, two durations and the outcome follow.
	startAt int
	outcome *regexp.Regexp
	mend    func(*sheet.Line)
}

var switchLayouts = []*switchLayout{&asteriskCSV, &asteriskCustom, &freeSWITCH}

// fits reports whether cells have the layout's shape. It leaves the values to the decoder.
func (l *switchLayout) fits(cells []string) bool {
	// A workbook drops a row's empty last cells, so only those up to the outcome are certain.
	at := l.startAt
	return len(cells) > at+5 && isStamp(cells[at]) && isStamp(cells[at+2]) && l.outcome.MatchString(cells[at+5])
}

// isStamp holds for any spelling of a time, and for no duration or name.
func isStamp(s string) bool {
	digits := 0
	for i := range len(s) {
		if s[i] >= '0' && s[i] <= '9' {
			digits++
		}
	}
	return digits >= 7 && strings.ContainsAny(s, ":.,") || digits == 5 && len(s) == 5
}

// recognise returns the layout that one of the first rows has, among those that format allows.
func recognise(source *sheet.Source, format Format) (*switchLayout, sheet.View) {
	for _, head := range source.Heads() {
		for _, line := range head.Lines {
			for _, layout := range switchLayouts {
				if format != Auto && format != layout.format && (format != Asterisk || layout.format != AsteriskCustom) {
					continue
				}
				mended := line
				if layout.mend != nil {
					layout.mend(&mended)
				}
				if mended.Fault == "" && layout.fits(mended.Cells) && layout.confirms(mended.Cells) {
					return layout, head.View
				}
			}
		}
	}
	return nil, sheet.View{}
}

// confirms keeps another table with three times in the same place from passing for a switch's.
func (l *switchLayout) confirms(cells []string) bool {
	if l.format == FreeSWITCH {
		return len(cells) > freeSWITCHUUID && len(cells[freeSWITCHUUID]) >= 8 || strings.Contains(cells[l.startAt+5], "_")
	}
	return true
}

func (l *switchLayout) read(source *sheet.Source, view sheet.View) (*sheet.Reader, error) {
	layout := sheet.Layout{View: view, OneLine: true, Mend: l.mend}
	for position, name := range l.names {
		required := position == l.startAt || position == l.startAt+4
		layout.Columns = append(layout.Columns, sheet.Column{Name: name, Required: required})
		layout.Positions = append(layout.Positions, position)
	}
	return source.Read(layout)
}

func (l *switchLayout) open(source *sheet.Source, view sheet.View, legs *Legs) (*sheet.Reader, decoder, error) {
	table, err := l.read(source, view)
	if err != nil {
		return nil, nil, err
	}
	if l.format != FreeSWITCH {
		return table, newAsteriskDecoder(l, table), nil
	}
	if legs == nil {
		legs = &Legs{}
		if err := legs.add(source, view); err != nil {
			return nil, nil, err
		}
		legs.sort()
	}
	return table, newFreeSWITCHDecoder(table, legs), nil
}

// shapeCheck sorts a switch's lines before their values are read.
type shapeCheck struct {
	layout *switchLayout
	width  int // of the last good row
}

// check rejects a row of the wrong shape. A last line with no line end is taken only if it is
// as wide as the row before it: then whatever is still to come is in a column that billd ignores.
func (s *shapeCheck) check(row *sheet.Row) verdict {
	line := row.Source()
	fits := line.Fault == "" && s.layout.fits(line.Cells)
	switch {
	case line.Unterminated && (!fits || len(line.Cells) < max(s.width, len(s.layout.names))):
		return isHalfWritten
	case fits && len(line.Cells) <= s.layout.widest+1 && (len(line.Cells) <= s.layout.widest || line.Cells[s.layout.widest] == ""):
		s.width = len(line.Cells)
	case s.width == 0 && line.Fault == "" && !strings.ContainsAny(row.Raw(), "0123456789"):
		return isHeading
	default:
		row.Reject("a whole row in the " + string(s.layout.format) + " format")
	}
	return isRecord
}

// switchTime reads a switch's stamp. One without seconds has been through a spreadsheet; it would
// not match the switch's own copy of the row, and the call would be billed twice.
func switchTime(cell sheet.Cell) sheet.Time {
	t := cell.Time()
	if strings.Count(cell.String(), ":") == 1 {
		cell.Reject("a time with seconds; a spreadsheet has dropped them, so import the switch's own file")
	}
	return t
}
