package sheet

import (
	"math"
	"regexp"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/money"
)

// numeral is a written number with its sign and symbols taken off, before its decimal mark is known.
type numeral struct {
	figures, exponent          string
	negative, dollars, percent bool
}

var (
	numeralPattern = regexp.MustCompile(`(?i)^([-+(]?) ?(\$|US\$|USD)? ?([-+(]?) ?([\d.,][\d.,' ]{0,39}?)(e[-+]?\d{1,2})? ?(%|\$|USD)? ?([-)]?)$`)
	// The figures of a number, by its decimal mark.
	figuresPattern = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^((\d+|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?|\.\d+)$`),
		',': regexp.MustCompile(`^((\d+|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?|,\d+)$`),
	}
	clockDuration = regexp.MustCompile(`^(\d{1,5}):([0-5]?\d):([0-5]\d)(?:[.,](\d+))?$`)
	secondsUnit   = regexp.MustCompile(`(?i) ?(s|secs?|seconds?)$`)
)

func readNumeral(s string) (numeral, bool) {
	m := numeralPattern.FindStringSubmatch(s)
	if m == nil {
		return numeral{}, false
	}
	n := numeral{figures: m[4], exponent: m[5], percent: m[6] == "%", dollars: m[2] != "" || m[6] != "" && m[6] != "%"}
	before, after := m[1]+m[3], m[7]
	switch {
	case before == "(" && after == ")", before == "-" && after == "", before == "" && after == "-":
		n.negative = true
	case after != "" || before != "" && before != "+":
		return numeral{}, false
	}
	return n, !n.dollars || !n.percent
}

// fits reports whether the figures make a number with that decimal mark.
// No one groups thousands in a percentage or before an exponent.
func (n numeral) fits(mark byte) bool {
	if (n.percent || n.exponent != "") && strings.Trim(n.figures, "0123456789"+string(rune(mark))) != "" {
		return false
	}
	return figuresPattern[mark].MatchString(n.figures)
}

func (n numeral) decimal(mark byte) (decimal.Decimal, error) {
	figures := strings.Map(func(r rune) rune {
		switch {
		case r == rune(mark):
			return '.'
		case r < '0' || r > '9':
			return -1
		}
		return r
	}, n.figures)
	d, err := decimal.NewFromString(figures + n.exponent)
	if n.negative {
		d = d.Neg()
	}
	return d, err
}

// number reads s, the cell's text, with the file's decimal mark.
func (c Cell) number(s, expected string) (decimal.Decimal, numeral, bool) {
	n, ok := readNumeral(s)
	if !ok || !n.fits('.') && !n.fits(',') {
		c.Reject(expected)
		return decimal.Zero, numeral{}, false
	}
	mark := byte('.')
	if strings.ContainsAny(n.figures, ".,") && !c.row.line.isNumeric(c.field.position) {
		mark = c.row.reader.decimalMark(c.field.position)
	}
	switch {
	case mark == 0:
		c.Reject(expected + "; nothing in this file shows whether that mark is for decimals or thousands, so write 1234 or 1.2340")
	case !n.fits(mark):
		c.Reject(expected + `; elsewhere this file uses "` + string(rune(mark)) + `" as its decimal mark`)
	default:
		if d, err := n.decimal(mark); err == nil && d.Abs().LessThan(largestNumber) && d.Exponent() >= -30 {
			return d, n, true
		}
		c.Reject(expected + ", of a usual size")
	}
	return decimal.Zero, numeral{}, false
}

var largestNumber = decimal.New(1, 15)

func (l *Line) isNumeric(position int) bool { return position < len(l.numeric) && l.numeric[position] }

// Money reads dollars: 12.5, $1,234.50 or (12.00). A fraction of a cent is refused.
func (c Cell) Money() money.Cents {
	const expected = "an amount in dollars and whole cents, as 12.50"
	s, ok := c.plain(expected)
	if !ok || strings.ReplaceAll(s, " ", "") == "$-" { // zero in Excel's accounting format
		return 0
	}
	d, n, _ := c.number(s, expected)
	cents, err := money.Exact(d)
	switch {
	case d.Abs().GreaterThan(money.Max.Decimal()):
		c.Reject("an amount of at most " + money.Max.Dollars())
	case err != nil || n.percent:
		c.Reject(expected)
	default:
		return cents
	}
	return 0
}

// Decimal reads a number of any precision, with or without a dollar sign.
func (c Cell) Decimal() decimal.Decimal {
	const expected = "a number, as 12.5"
	d, percent := c.rate(expected)
	if percent {
		c.Reject(expected)
		return decimal.Zero
	}
	return d
}

// Percent reads 6% as 0.06 and true. With no percent sign it returns the number as written, and false.
func (c Cell) Percent() (value decimal.Decimal, hadSign bool) {
	return c.rate("a percentage, as 6%, or a number")
}

func (c Cell) rate(expected string) (decimal.Decimal, bool) {
	s, ok := c.plain(expected)
	if !ok {
		return decimal.Zero, false
	}
	d, n, _ := c.number(s, expected)
	if n.percent {
		d = d.Shift(-2)
	}
	return d, n.percent
}

var largestInt = decimal.NewFromInt(math.MaxInt32)

// Int reads a whole number that fits 32 bits.
func (c Cell) Int() int {
	const expected = "a whole number"
	s, ok := c.plain(expected)
	if !ok || len(s) <= 9 && isDigits(s) {
		return atoi(s)
	}
	d, n, _ := c.number(s, expected)
	if !d.IsInteger() || n.percent || n.dollars || d.Abs().GreaterThan(largestInt) {
		c.Reject(expected)
		return 0
	}
	return int(d.IntPart())
}

// Seconds reads a duration, as 205 or 0:03:25. A fraction counts as a second.
func (c Cell) Seconds() int {
	const expected = "a duration in seconds, as 205, or as 0:03:25"
	if len(c.text) <= 9 && isDigits(c.text) {
		return atoi(c.text)
	}
	s, ok := c.plain(expected)
	if !ok {
		return 0
	}
	if m := clockDuration.FindStringSubmatch(s); m != nil {
		seconds := atoi(m[1])*3600 + atoi(m[2])*60 + atoi(m[3])
		if strings.Trim(m[4], "0") != "" {
			seconds++
		}
		return seconds
	}
	if strings.Count(s, ":") == 1 {
		c.Reject(expected + "; two parts could be minutes and seconds, or hours and minutes")
		return 0
	}
	d, n, _ := c.number(secondsUnit.ReplaceAllString(s, ""), expected)
	if d.IsNegative() || n.percent || n.dollars || d.GreaterThan(largestInt) {
		c.Reject(expected)
		return 0
	}
	return int(d.Ceil().IntPart())
}
