package sheet

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// DateOrder says how to read 1/5/2025.
type DateOrder uint8

// The orders. Zero is "not shown".
const (
	MonthFirst DateOrder = iota + 1
	DayFirst
	mixedOrder
)

// spelling is what is decided once for a whole file. It costs a second pass,
// which is made only when a cell first depends on it.
type spelling struct {
	survey                    *survey
	order                     DateOrder
	marks                     markProofs // of the columns read as numbers
	markDisputed              bool
	orderDecided, markDecided bool
}

// proof is the first value that can be read in only one way.
type proof struct {
	line  int
	value string
}

func (p proof) found() bool { return p.value != "" }

func (p proof) String() string {
	if p.line == 0 { // of a form
		return fmt.Sprintf("%q", p.value)
	}
	return fmt.Sprintf("%q on line %d", p.value, p.line)
}

func (p *proof) note(line *Line, value string) {
	if !p.found() {
		*p = proof{line.Number, strings.Clone(value)}
	}
}

type markProofs struct{ point, comma proof }

type survey struct {
	monthFirst, dayFirst proof
	marks                map[int]*markProofs // by position
	rows                 int
	commonWidth          int // of all rows, if there are several and they agree
}

func (r *Reader) survey() *survey {
	if r.spelling.survey != nil {
		return r.spelling.survey
	}
	s := &survey{marks: map[int]*markProofs{}}
	r.spelling.survey = s
	for _, position := range r.positions {
		s.marks[position] = &markProofs{}
	}
	if r.source == nil {
		s.add(&r.row.line, r.positions)
		return s
	}
	lines, err := r.body()
	var line Line
	for err == nil {
		if err = lines.scan(&line); err != nil {
			break
		}
		if r.layout.Mend != nil {
			r.layout.Mend(&line)
		}
		if isData, _ := r.classify(&line); isData && line.Fault == "" {
			s.add(&line, r.positions)
		}
	}
	if !errors.Is(err, io.EOF) {
		r.fail(err)
	}
	if s.rows < 2 {
		s.commonWidth = 0
	}
	return s
}

func (s *survey) add(line *Line, positions []int) {
	if s.rows++; s.rows == 1 {
		s.commonWidth = len(line.Cells)
	} else if s.commonWidth != len(line.Cells) {
		s.commonWidth = 0
	}
	for _, position := range positions {
		if position < 0 || position >= len(line.Cells) || line.isNumeric(position) {
			continue
		}
		text := plainText(unwrap(line.Cells[position]))
		if _, isISO := readISO(text); isISO || !strings.ContainsAny(text, "-/.,") {
			continue
		}
		if m := yearLast.FindStringSubmatch(weekday.ReplaceAllString(text, "")); m != nil {
			year, a, b := readYear(m[4]), atoi(m[1]), atoi(m[3])
			if m[5] != "" && !new(stamp).readClock(m[5]) {
				continue
			}
			if b > 12 && (stamp{year: year, month: a, day: b}).valid() {
				s.monthFirst.note(line, text)
			} else if a > 12 && (stamp{year: year, month: b, day: a}).valid() {
				s.dayFirst.note(line, text)
			}
		} else if n, ok := readNumeral(secondsUnit.ReplaceAllString(text, "")); ok {
			if point, comma := n.fits('.'), n.fits(','); point && !comma {
				s.marks[position].point.note(line, text)
			} else if comma && !point {
				s.marks[position].comma.note(line, text)
			}
		}
	}
}

// dateOrder returns what the file proves, if anything. A file that proves both orders is refused.
func (r *Reader) dateOrder() DateOrder {
	if r.layout.DateOrder != 0 {
		return r.layout.DateOrder
	}
	if sp := &r.spelling; !sp.orderDecided {
		sp.orderDecided = true
		switch s := r.survey(); {
		case s.monthFirst.found() && s.dayFirst.found():
			sp.order = mixedOrder
			r.fail(fmt.Errorf("%s has the month first but %s has the day first; write all dates one way, best as 2025-01-31", s.monthFirst, s.dayFirst))
		case s.dayFirst.found():
			sp.order = DayFirst
		case s.monthFirst.found():
			sp.order = MonthFirst
		}
	}
	return r.spelling.order
}

// decimalMark returns the file's mark, or 0 if it cannot be told. Only a column that is read as
// numbers can contradict it: in the others, 1.5 may be an id.
func (r *Reader) decimalMark(position int) byte {
	sp, own := &r.spelling, r.survey().marks[position]
	if !sp.markDecided {
		sp.markDecided, sp.marks = true, *own
		if !own.point.found() && !own.comma.found() {
			r.borrowMarks()
		}
	}
	all := sp.marks.with(*own)
	switch point, comma := all.point.found(), all.comma.found(); {
	case point && comma:
		r.fail(fmt.Errorf("%s has a decimal point but %s has a decimal comma; write all numbers one way", all.point, all.comma))
		return '.'
	case comma:
		sp.marks = all
		return ','
	// Semicolons are what a spreadsheet saves where commas are decimal marks, so there 1.234 needs proof.
	case point || !sp.markDisputed && r.layout.View.Separator != ';':
		sp.marks = all
		return '.'
	}
	return 0
}

// borrowMarks lets the other columns decide, if they agree.
func (r *Reader) borrowMarks() {
	var others markProofs
	for _, position := range r.positions {
		others = others.with(*r.survey().marks[position])
	}
	if r.spelling.markDisputed = others.point.found() && others.comma.found(); !r.spelling.markDisputed {
		r.spelling.marks = others
	}
}

func (m markProofs) with(other markProofs) markProofs {
	return markProofs{firstProof(m.point, other.point), firstProof(m.comma, other.comma)}
}

func firstProof(a, b proof) proof {
	if a.found() {
		return a
	}
	return b
}
