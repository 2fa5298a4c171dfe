package sheet

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxWrappedLines is how many further lines a quoted cell may run over.
const maxWrappedLines = 50

const (
	faultUnclosed = "a closing quote; a quote opens a cell and nothing on the line closes it"
	faultStray    = `a separator after a closing quote; write a quote inside a quoted cell twice, as ""`
)

// textScanner reads delimited text. It differs from encoding/csv in that
// a bad quote spoils only its own line: the lines after it are still rows.
type textScanner struct {
	lines     lineReader
	separator byte
	oneLine   bool // no cell holds a line end
	width     int  // the header's, once known
	ahead     []textLine
}

func (s *textScanner) scan(line *Line) error {
	var first textLine
	var err error
	if len(s.ahead) > 0 {
		first, s.ahead = s.ahead[0], s.ahead[1:]
	} else if first, err = s.lines.next(); err != nil {
		return err
	}
	*line = Line{Number: first.number, Cells: line.Cells, Unterminated: first.unterminated, raw: first.text, legacy: first.legacy}
	line.Cells, line.Fault = split(line.Cells[:0], first.text, s.separator)
	if line.Fault == faultUnclosed && !s.oneLine {
		s.joinWrapped(line)
	}
	if err := checkLimits(line.Cells, len(line.raw)); err != nil {
		return fmt.Errorf("line %d: %w", line.Number, err)
	}
	return nil
}

func checkLimits(cells []string, length int) error {
	if FieldSize.Check(length) != nil {
		for _, cell := range cells {
			if err := FieldSize.Check(len(cell)); err != nil {
				return err
			}
		}
	}
	return ColumnCount.Check(len(cells))
}

// joinWrapped extends line over the lines that its quoted cell holds, if that gives one believable row.
func (s *textScanner) joinWrapped(line *Line) {
	text, legacy := line.raw, line.legacy
	for n := 0; n < maxWrappedLines && LineLength.Check(len(text)) == nil; n++ {
		if n == len(s.ahead) {
			next, err := s.lines.next()
			if err != nil {
				return // the line reader repeats it when its turn comes
			}
			s.ahead = append(s.ahead, next)
		}
		next := s.ahead[n]
		text, legacy = text+"\n"+next.text, legacy || next.legacy
		if !strings.Contains(next.text, `"`) {
			continue
		}
		cells, fault := split(nil, text, s.separator)
		if fault == faultUnclosed {
			continue
		}
		if fault == "" && !s.hidesRows(cells) {
			*line = Line{Number: line.Number, Cells: cells, Unterminated: next.unterminated, raw: text, legacy: legacy}
			s.ahead = s.ahead[n+1:]
		}
		return
	}
}

// hidesRows tells two stray quotes with rows between them from an address on two lines.
// Prose has few separators, and a space after each.
func (s *textScanner) hidesRows(cells []string) bool {
	if s.width > 0 && len(cells) != s.width {
		return true
	}
	separator := string(rune(s.separator))
	for _, cell := range cells {
		if strings.Contains(cell, "\n") {
			all := strings.Count(cell, separator)
			if all-strings.Count(cell, separator+" ") >= 2 || s.width > 0 && all >= s.width-1 {
				return true
			}
		}
	}
	return false
}

// split appends the trimmed cells of text. It stops just past the limit on columns.
func split(cells []string, text string, separator byte) (_ []string, fault string) {
	for int64(len(cells)) <= ColumnCount.Max {
		for text != "" && text[0] == ' ' && separator != ' ' {
			text = text[1:]
		}
		cell, quoted := "", text != "" && text[0] == '"'
		if quoted {
			var closed bool
			if cell, text, closed = unquote(text); !closed {
				return append(cells, trim(cell)), faultUnclosed
			}
		}
		end := strings.IndexByte(text, separator)
		tail := text
		if end >= 0 {
			tail = text[:end]
		}
		if !quoted {
			cell = tail
		} else if trim(tail) != "" {
			cell, fault = cell+`"`+tail, faultStray
		}
		cells = append(cells, trim(cell))
		if end < 0 {
			break
		}
		text = text[end+1:]
	}
	return cells, fault
}

func unquote(text string) (cell, rest string, closed bool) {
	doubled := false
	for at := 1; ; at += 2 {
		quote := strings.IndexByte(text[at:], '"')
		if quote < 0 {
			return text[1:], "", false
		}
		if at += quote; at+1 < len(text) && text[at+1] == '"' {
			doubled = true
			continue
		}
		if cell = text[1:at]; doubled {
			cell = strings.ReplaceAll(cell, `""`, `"`)
		}
		return cell, text[at+1:], true
	}
}

// endOfFileMark is what DOS programs, and copy a+b, put last in a file.
const endOfFileMark = 0x1a

// trim removes spaces and the invisible marks that pasting leaves around a value.
func trim(s string) string {
	if s == "" || isVisibleASCII(s[0]) && isVisibleASCII(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == endOfFileMark || unicode.Is(unicode.Cf, r)
	})
}

func isVisibleASCII(c byte) bool { return c > ' ' && c < utf8.RuneSelf-1 }
