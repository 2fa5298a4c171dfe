// Package civil holds the calendar types of billing: days, spans of days and monthly cycles.
package civil

import (
	"database/sql/driver"
	"fmt"
	"time"
)

// Date is a calendar day with no time zone. Dates compare and subtract as whole days.
// The zero Date means "not set" and is earlier than every real one.
type Date int32

const (
	secondsPerDay = 86400
	unixEpoch     = Date(719163) // 1970-01-01, where 0001-01-01 is 1

	// Forever is later than every real date.
	Forever = Date(3652059) // 9999-12-31
)

// NewDate returns the given day. Values out of range roll over, as in time.Date.
func NewDate(year int, month time.Month, day int) Date {
	return DateOfUnix(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix())
}

// DateOf returns the day that t's own clock shows.
func DateOf(t time.Time) Date {
	_, offset := t.Zone()
	return DateOfUnix(t.Unix() + int64(offset))
}

// DateOfUnix returns the day of a clock reading given in seconds since 1970.
func DateOfUnix(seconds int64) Date {
	days := seconds / secondsPerDay
	if seconds%secondsPerDay < 0 {
		days--
	}
	return unixEpoch + Date(days)
}

// ParseDate reads YYYY-MM-DD.
func ParseDate(s string) (Date, error) {
	t, err := time.Parse(time.DateOnly, s)
	if err != nil {
		return 0, fmt.Errorf("%q is not a date; expected YYYY-MM-DD", s)
	}
	return DateOf(t), nil
}

// IsZero reports whether the date is not set.
func (d Date) IsZero() bool { return d == 0 }

// Add returns the day n days later.
func (d Date) Add(n int) Date { return d + Date(n) }

// Sub returns the days from earlier to d.
func (d Date) Sub(earlier Date) int { return int(d - earlier) }

// AddMonths returns the same day n months later, or that month's last day if it is shorter.
func (d Date) AddMonths(n int) Date { return (d.Month() + Cycle(n)).Day(d.UTC().Day()) }

// Month returns the calendar month that holds d.
func (d Date) Month() Cycle {
	year, month, _ := d.UTC().Date()
	return NewCycle(year, month)
}

// Weekday returns the day of the week.
func (d Date) Weekday() time.Weekday { return time.Weekday(d % 7) }

// UTC returns midnight of d in UTC.
func (d Date) UTC() time.Time { return time.Unix(int64(d-unixEpoch)*secondsPerDay, 0).UTC() }

// Start returns the first instant of d in zone.
func (d Date) Start(zone *time.Location) time.Time { return InZone(d.UTC(), zone) }

// Format prints d with a layout of package time. The zero Date prints as nothing.
func (d Date) Format(layout string) string {
	if d.IsZero() {
		return ""
	}
	return d.UTC().Format(layout)
}

// String prints YYYY-MM-DD.
func (d Date) String() string { return d.Format(time.DateOnly) }

// Long prints "March 3, 2025".
func (d Date) Long() string { return d.Format("January 2, 2006") }

// Short prints "Mar 3".
func (d Date) Short() string { return d.Format("Jan 2") }

// MarshalText implements encoding.TextMarshaler.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler. Empty text is the zero Date.
func (d *Date) UnmarshalText(text []byte) (err error) {
	*d = 0
	// An account's history is mostly dates, so the plain ones skip time.Parse.
	if len(text) == len(time.DateOnly) && text[7] == '-' {
		if cycle, day := plainCycle(text[:7]), digits(text[8:]); cycle != 0 && day >= 1 && day <= 28 {
			*d = cycle.Day(day)
			return nil
		}
	}
	if len(text) > 0 {
		*d, err = ParseDate(string(text))
	}
	return err
}

// Value stores the zero Date as NULL.
func (d Date) Value() (driver.Value, error) {
	if d.IsZero() {
		return nil, nil
	}
	return d.UTC(), nil
}

// Scan reads a SQL date; NULL is the zero Date.
func (d *Date) Scan(src any) error {
	switch v := src.(type) {
	case nil:
		*d = 0
	case time.Time:
		*d = DateOf(v)
	default:
		return fmt.Errorf("cannot read %T as a date", src)
	}
	return nil
}

// Span is a run of days, both ends included.
type Span struct {
	First Date `json:"first"`
	Last  Date `json:"last"`
}

// Days counts the days in s; an empty span has none.
func (s Span) Days() int { return max(0, s.Last.Sub(s.First)+1) }

// Contains reports whether d is in s.
func (s Span) Contains(d Date) bool { return s.First <= d && d <= s.Last }

// Overlap returns the days that are in both spans.
func (s Span) Overlap(o Span) Span { return Span{max(s.First, o.First), min(s.Last, o.Last)} }

// String prints "Jan 20 to Jan 31".
func (s Span) String() string {
	if s.First == s.Last {
		return s.First.Short()
	}
	return s.First.Short() + " to " + s.Last.Short()
}
