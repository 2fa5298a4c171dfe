package civil

import (
	"database/sql/driver"
	"fmt"
	"time"
)

// Cycle names a billing month, as 2025-01. Consecutive cycles differ by one. Zero means "not set".
type Cycle int32

// NewCycle returns the cycle that starts in the given month.
func NewCycle(year int, month time.Month) Cycle { return Cycle(year*12 + int(month) - 1) }

// ParseCycle reads YYYY-MM.
func ParseCycle(s string) (Cycle, error) {
	t, err := time.Parse("2006-01", s)
	if err != nil || t.Year() < 1900 {
		return 0, fmt.Errorf("%q is not a cycle; expected YYYY-MM, as 2025-01", s)
	}
	return NewCycle(t.Year(), t.Month()), nil
}

// CycleOf returns the cycle whose period holds d, for an account with the given cycle day.
func CycleOf(d Date, cycleDay int) Cycle {
	c := d.Month()
	if d < c.Day(cycleDay) {
		return c - 1
	}
	return c
}

// IsZero reports whether the cycle is not set.
func (c Cycle) IsZero() bool { return c == 0 }

// Day returns the given day of c's month, or its last day if the month is shorter.
func (c Cycle) Day(day int) Date {
	year, month := int(c)/12, time.Month(c%12+1)
	if day <= 28 {
		return NewDate(year, month, day)
	}
	return min(NewDate(year, month, day), NewDate(year, month+1, 0))
}

// Period returns the days of c for an account with the given cycle day.
func (c Cycle) Period(cycleDay int) Span { return Span{c.Day(cycleDay), (c + 1).Day(cycleDay) - 1} }

// String prints YYYY-MM. The zero Cycle prints as nothing.
func (c Cycle) String() string {
	if c.IsZero() {
		return ""
	}
	return c.Day(1).String()[:len("2006-01")]
}

// Long prints "January 2025".
func (c Cycle) Long() string { return c.Day(1).Format("January 2006") }

// MarshalText implements encoding.TextMarshaler.
func (c Cycle) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler. Empty text is the zero Cycle.
func (c *Cycle) UnmarshalText(text []byte) (err error) {
	if *c = plainCycle(text); *c == 0 && len(text) > 0 {
		*c, err = ParseCycle(string(text))
	}
	return err
}

// plainCycle reads YYYY-MM, or returns zero.
func plainCycle(text []byte) Cycle {
	if len(text) != len("2006-01") || text[4] != '-' {
		return 0
	}
	if year, month := digits(text[:4]), digits(text[5:]); year >= 1900 && month >= 1 && month <= 12 {
		return NewCycle(year, time.Month(month))
	}
	return 0
}

// digits reads a few digits, or returns -1.
func digits(text []byte) int {
	n := 0
	for _, b := range text {
		if b < '0' || b > '9' {
			return -1
		}
		n = n*10 + int(b-'0')
	}
	return n
}

// Value stores a cycle as the text YYYY-MM, and the zero Cycle as NULL.
func (c Cycle) Value() (driver.Value, error) {
	if c.IsZero() {
		return nil, nil
	}
	return c.String(), nil
}

// Scan reads what Value stores.
func (c *Cycle) Scan(src any) error {
	switch v := src.(type) {
	case nil:
		*c = 0
		return nil
	case string:
		return c.UnmarshalText([]byte(v))
	default:
		return fmt.Errorf("cannot read %T as a cycle", src)
	}
}
