package sheet

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/billd/billd/internal/call"
)

// Cell is one value of a row. Each getter returns the zero value for an empty cell. It records
// a Problem on the row for a value that it cannot read, or for an empty cell in a required column.
type Cell struct {
	row   *Row
	field Field
	text  string
}

// Empty reports whether the cell has no text.
func (c Cell) Empty() bool { return c.text == "" }

// String returns the text with no check.
func (c Cell) String() string { return c.text }

// Reject records a problem with this cell, unless it has one. The text follows the word "expected".
func (c Cell) Reject(expected string) { c.row.add(c.field.column.label(), c.text, expected) }

// Joined returns the cell with another's text after a space, as for a date and a time in two columns.
func (c Cell) Joined(other Cell) Cell {
	if c.text != "" && other.text != "" {
		c.text += " " + other.text
	}
	return c
}

var (
	formulaError = regexp.MustCompile(`^(#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC)!)|#{3,})$`)
	// What a spreadsheet leaves of a long number: its first digits and an exponent.
	destroyedNumber = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	// A whole number that passed through a float or was given thousands separators.
	dressedInteger = regexp.MustCompile(`^(\d+\.00?|\d{1,3}(,\d{3})+(\.00?)?)$`)
	zipCode        = regexp.MustCompile(`^(\d{3,5})(?:[- ](\d{4}))?$|^(\d{3,5})(\d{4})$`)
)

const expectedIntact = "every digit; a spreadsheet has destroyed this number by rounding it. " +
	"Export the file again, with the column formatted as text"

// value returns the text to parse, or false if there is none.
func (c Cell) value(expected string) (string, bool) {
	s := unwrap(c.text)
	switch {
	case s == "":
		if c.field.column.Required {
			c.Reject(expected)
		}
		return "", false
	case s[0] == '#' && formulaError.MatchString(s):
		c.Reject(expected + ", not a spreadsheet's error or a formula that was never calculated")
		return "", false
	}
	return s, true
}

// unwrap undoes ="00123", which exports write to keep a spreadsheet from reading a number.
func unwrap(s string) string {
	if len(s) >= 3 && s[0] == '=' && s[1] == '"' && strings.IndexByte(s[2:], '"') == len(s)-3 {
		return s[2 : len(s)-1]
	}
	return s
}

func (c Cell) plain(expected string) (string, bool) {
	s, ok := c.value(expected)
	return plainText(s), ok
}

// plainText turns typographic digits, spaces and dashes into ASCII, and drops a leading apostrophe.
func plainText(s string) string {
	if len(s) > 1 && s[0] == '\'' {
		s = s[1:]
	}
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return strings.Map(func(r rune) rune {
				switch {
				case r == '−' || unicode.Is(unicode.Pd, r):
					return '-'
				case unicode.Is(unicode.Cf, r):
					return -1
				}
				return r
			}, norm.NFKC.String(s))
		}
	}
	return s
}

// Text returns the trimmed text, as valid UTF-8 with no NUL.
func (c Cell) Text() string {
	s, _ := c.value("a value")
	if c.row.line.legacy && isOtherCodePage(s) {
		c.Reject("text in UTF-8, UTF-16 or Windows-1252; save the file as CSV UTF-8")
	}
	return s
}

// isOtherCodePage spots Cyrillic, Greek or Asian text read as Windows-1252:
// Western languages do not put four accented letters in a row.
func isOtherCodePage(s string) bool {
	run := 0
	for _, r := range s {
		if run++; r < utf8.RuneSelf {
			run = 0
		}
		if run == 4 || r == utf8.RuneError {
			return true
		}
	}
	return false
}

// ID returns text that identifies something. It refuses a number that a spreadsheet destroyed.
func (c Cell) ID() string {
	s := c.Text()
	if isDestroyed(s) {
		c.Reject(expectedIntact)
		return ""
	}
	return s
}

func isDestroyed(s string) bool {
	return len(s) >= 4 && (s[1] == '.' || s[1] == ',' || s[2] == '+') && destroyedNumber.MatchString(s)
}

// digits returns the text of a cell that is made of digits but is not a quantity.
func (c Cell) digits(expected string) (string, bool) {
	s, ok := c.plain(expected)
	switch {
	case !ok || isDigits(s):
	case isDestroyed(s):
		figures, exponent, _ := strings.Cut(strings.ToUpper(s), "E+")
		if s = figures[:1] + figures[min(2, len(figures)):]; strconv.Itoa(len(s)-1) != strings.TrimLeft(exponent, "0") {
			c.Reject(expectedIntact)
			return "", false
		}
	case strings.ContainsAny(s, ".,") && dressedInteger.MatchString(s):
		s, _, _ = strings.Cut(strings.ReplaceAll(s, ",", ""), ".")
	}
	return s, ok
}

// Number returns a telephone number. Text such as "anonymous" is kept, as call.Normalize keeps it.
func (c Cell) Number() call.Number {
	if isDigits(c.text) {
		return call.Normalize(c.text)
	}
	s, ok := c.digits("a telephone number")
	if !ok {
		return ""
	}
	return call.Normalize(s)
}

// ZIP returns 12345 or 12345-6789, with any leading zeros that a spreadsheet dropped.
func (c Cell) ZIP() string {
	const expected = "a ZIP code, as 83702 or 83702-1234"
	s, ok := c.digits(expected)
	if !ok {
		return ""
	}
	m := zipCode.FindStringSubmatch(s)
	if m == nil {
		c.Reject(expected)
		return ""
	}
	zip := padZeros(m[1]+m[3], 5)
	if plus4 := m[2] + m[4]; plus4 != "" {
		zip += "-" + plus4
	}
	return zip
}

// Flag reads yes or no in their usual forms. Empty is no.
func (c Cell) Flag() bool {
	const expected = "yes or no"
	s, ok := c.plain(expected)
	if !ok {
		return false
	}
	switch strings.TrimSuffix(strings.ToLower(s), ".") {
	case "yes", "y", "true", "t", "1", "1.0", "x", "on", "✓", "✔":
		return true
	case "no", "n", "false", "f", "0", "0.0", "off", "-":
	default:
		c.Reject(expected)
	}
	return false
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}

// atoi reads a few digits that the caller has checked. Empty text is zero.
func atoi(s string) (n int) {
	for i := range len(s) {
		n = n*10 + int(s[i]-'0')
	}
	return n
}

func padZeros(s string, width int) string { return strings.Repeat("0", max(0, width-len(s))) + s }
