package sheet

import (
	"regexp"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/civil"
)

// Time is an instant or, if the text gave no offset, a reading of a wall clock. Both are held as UTC.
type Time struct {
	At       time.Time
	Floating bool // At is a wall-clock reading
}

// IsZero reports whether the time is not set.
func (t Time) IsZero() bool { return t.At.IsZero() }

// In returns the instant, taking a wall-clock reading to be in zone.
func (t Time) In(zone *time.Location) time.Time {
	if t.Floating {
		return civil.InZone(t.At, zone)
	}
	return t.At
}

// stamp is a date as written, with or without a time of day and an offset.
type stamp struct {
	year, month, day   int
	second, offset     int
	hasTime, hasOffset bool
}

func (s stamp) valid() bool {
	if s.year < 1900 || s.year > 9999 || s.month < 1 || s.month > 12 || s.day < 1 {
		return false
	}
	return s.day <= 28 || s.day <= time.Date(s.year, time.Month(s.month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func (s stamp) time() Time {
	return Time{time.Date(s.year, time.Month(s.month), s.day, 0, 0, s.second-s.offset, 0, time.UTC), !s.hasOffset}
}

func stampOf(t time.Time) stamp {
	return stamp{year: t.Year(), month: int(t.Month()), day: t.Day(), second: t.Hour()*3600 + t.Minute()*60 + t.Second(), hasTime: true}
}

// Date reads a day. A time of day after it is ignored.
func (c Cell) Date() civil.Date {
	const expected = "a date, as 2025-01-31"
	text, ok := c.plain(expected)
	if !ok {
		return 0
	}
	s, ok := c.stamp(text, expected)
	if !ok {
		return 0
	}
	return civil.NewDate(s.year, time.Month(s.month), s.day)
}

// Time reads a date with a time of day, to the whole second.
func (c Cell) Time() Time {
	const expected = "a date and time, as 2025-01-31 14:30:00"
	if s, ok := readISO(c.text); ok {
		return s.time()
	}
	text, ok := c.plain(expected)
	if !ok {
		return Time{}
	}
	if m := epochPattern.FindStringSubmatch(text); m != nil {
		return Time{At: time.Unix(int64(atoi(m[1])), 0).UTC()}
	}
	s, ok := c.stamp(text, expected)
	if !ok {
		return Time{}
	}
	if !s.hasTime {
		c.Reject(expected + "; it has no time of day")
		return Time{}
	}
	return s.time()
}

// Cycle reads a month: 2025-01, or what a spreadsheet makes of that, such as Jan-25 or the month's first day.
func (c Cell) Cycle() civil.Cycle {
	const expected = "a cycle, as 2025-01"
	text, ok := c.plain(expected)
	if !ok {
		return 0
	}
	s := stamp{day: 1}
	if m := yearMonth.FindStringSubmatch(text); m != nil {
		s.year, s.month = atoi(m[1]), readMonth(m[2])
	} else if m := monthYear.FindStringSubmatch(text); m != nil {
		s.year, s.month = readYear(m[2]+m[4]), readMonth(m[1]+m[3])
	} else if s, ok = c.stamp(text, expected); !ok {
		return 0
	}
	if !s.valid() || s.day != 1 {
		c.Reject(expected)
		return 0
	}
	return civil.NewCycle(s.year, time.Month(s.month))
}

var (
	yearMonth = regexp.MustCompile(`(?i)^(\d{4})[-/ ](\d\d?|[a-z]{3,9})$`)
	monthYear = regexp.MustCompile(`(?i)^(?:(\d\d?)[-/](\d{4})|([a-z]{3,9})[-/ .,]+(\d{4}|\d\d))$`)

	weekday      = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	yearFirst    = regexp.MustCompile(`(?i)^(\d{4})[-/.](\d\d?|[a-z]{3,9})[-/.](\d\d?)(\D.*)?$`)
	compactDate  = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d))?(\D.*)?$`)
	yearLast     = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(\D.*)?$`)
	dayThenName  = regexp.MustCompile(`(?i)^(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)(\D.*)?$`)
	nameThenDay  = regexp.MustCompile(`(?i)^([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)(\D.*)?$`)
	clockPattern = regexp.MustCompile(`(?i)^(?:T|,? +(?:at )?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)? *(?:([ap])\.?m\.?)? *` +
		`(Z|UTC|GMT)? *(?:([-+])(\d\d?)(?::?(\d\d))?)?$`)
	// Serials from 1954 to 2119, and Unix times from 2001 to 2033: a year or a telephone number is neither.
	serialPattern = regexp.MustCompile(`^[2-7]\d{4}([.,]\d{1,20})?$`)
	epochPattern  = regexp.MustCompile(`^(1\d{9})(\d{3}|\.\d+)?$`)
)

// stamp reads any spelling of a date, or records why not.
func (c Cell) stamp(text, expected string) (stamp, bool) {
	if serialPattern.MatchString(text) {
		days := decimal.RequireFromString(strings.Replace(text, ",", ".", 1))
		return stampOf(c.row.reader.serialEpoch().Add(serialSpan(days).Round(time.Second))), true
	}
	text = weekday.ReplaceAllString(text, "")
	var s stamp
	var clock string
	if m := yearLast.FindStringSubmatch(text); m != nil {
		s, clock = stamp{year: readYear(m[4]), month: atoi(m[1]), day: atoi(m[3])}, m[5]
		switch order := c.row.reader.dateOrder(); {
		case order == DayFirst:
			s.month, s.day = s.day, s.month
		case order == mixedOrder:
			c.Reject(expected + "; this file has dates both month first and day first")
			return s, false
		case order != MonthFirst && m[2] == "." && s.month != s.day:
			c.Reject(expected + "; nothing in this file shows whether the day or the month is first")
			return s, false
		}
	} else if m := yearFirst.FindStringSubmatch(text); m != nil {
		s, clock = stamp{year: atoi(m[1]), month: readMonth(m[2]), day: atoi(m[3])}, m[4]
	} else if m := dayThenName.FindStringSubmatch(text); m != nil {
		s, clock = stamp{year: readYear(m[3]), month: readMonth(m[2]), day: atoi(m[1])}, m[4]
	} else if m := nameThenDay.FindStringSubmatch(text); m != nil {
		s, clock = stamp{year: readYear(m[3]), month: readMonth(m[1]), day: atoi(m[2])}, m[4]
	} else if m := compactDate.FindStringSubmatch(text); m != nil {
		s, clock = stamp{year: atoi(m[1]), month: atoi(m[2]), day: atoi(m[3])}, m[7]
		if m[4] != "" {
			clock = "T" + m[4] + ":" + m[5] + ":" + m[6] + clock
		}
	}
	if !s.valid() || clock != "" && !s.readClock(clock) {
		c.Reject(expected)
		return s, false
	}
	return s, true
}

func (s *stamp) readClock(text string) bool {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[4] == "" {
		return false
	}
	hour, minute, second := atoi(m[1]), atoi(m[2]), atoi(m[3])
	if m[4] != "" {
		if hour < 1 || hour > 12 {
			return false
		}
		if hour %= 12; strings.EqualFold(m[4], "p") {
			hour += 12
		}
	}
	s.second, s.hasTime = hour*3600+minute*60+second, true
	s.offset, s.hasOffset = atoi(m[7])*3600+atoi(m[8])*60, m[5] != "" || m[6] != ""
	if m[6] == "-" {
		s.offset = -s.offset
	}
	return hour < 24 && minute < 60 && second < 60 && atoi(m[7]) <= 14 && atoi(m[8]) < 60
}

// readISO is the fast path: 2025-01-31T14:30:00, with T or a space, and Z, ±hh:mm or no offset.
func readISO(t string) (s stamp, ok bool) {
	if len(t) < 19 || t[4] != '-' || t[7] != '-' || t[10] != 'T' && t[10] != ' ' || t[13] != ':' || t[16] != ':' {
		return s, false
	}
	ok = true
	pair := func(at, most int) int {
		tens, ones := t[at]-'0', t[at+1]-'0'
		n := int(tens)*10 + int(ones)
		ok = ok && tens <= 9 && ones <= 9 && n <= most
		return n
	}
	s = stamp{year: pair(0, 99)*100 + pair(2, 99), month: pair(5, 12), day: pair(8, 31), hasTime: true, hasOffset: len(t) > 19}
	s.second = pair(11, 23)*3600 + pair(14, 59)*60 + pair(17, 59)
	switch {
	case len(t) == 19, t[19:] == "Z":
	case len(t) == 25 && t[22] == ':' && (t[19] == '+' || t[19] == '-'):
		if s.offset = pair(20, 14)*3600 + pair(23, 59)*60; t[19] == '-' {
			s.offset = -s.offset
		}
	default:
		return s, false
	}
	return s, ok && s.valid()
}

// readYear takes two digits to be from 1970 to 2069.
func readYear(text string) int {
	year := atoi(text)
	switch {
	case len(text) > 2:
		return year
	case year < 70:
		return 2000 + year
	}
	return 1900 + year
}

// readMonth reads digits, or the start of an English name. It returns 0 for anything else.
func readMonth(text string) int {
	if isDigits(text) {
		return atoi(text)
	}
	for month := time.January; month <= time.December; month++ {
		if name := month.String(); len(text) <= len(name) && strings.EqualFold(text, name[:len(text)]) {
			return int(month)
		}
	}
	return 0
}

// A spreadsheet counts days from one of these.
var (
	epoch1900 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	epoch1904 = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
)

func (r *Reader) serialEpoch() time.Time {
	if r.source != nil && r.source.workbook != nil {
		return r.source.workbook.epoch
	}
	return epoch1900
}

// serialSpan converts up to 100,000 days. It rounds to a hundredth of a second, since a serial is a binary fraction.
func serialSpan(days decimal.Decimal) time.Duration {
	return time.Duration(days.Mul(decimal.NewFromInt(86400*100)).Round(0).IntPart()) * 10 * time.Millisecond
}
