package civil

import (
	"fmt"
	"math"
	"sync"
	"time"
	_ "time/tzdata" // billd must know every zone on a machine that has none installed
)

var zones sync.Map // name -> *time.Location

// Zone returns the IANA time zone of that name.
func Zone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	zone, err := time.LoadLocation(name)
	// "" and "Local" load, but would make a bill depend on the machine that runs it.
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("%q is not a time zone; expected a name such as America/Chicago or UTC", name)
	}
	zones.Store(name, zone)
	return zone, nil
}

// InZone returns the instant at which clocks in zone show wall, a reading held as UTC.
// A reading that occurs twice is the first of the two. One that the clocks skip is read
// with the offset from before the change, so 02:30 becomes 03:30.
func InZone(wall time.Time, zone *time.Location) time.Time {
	offsetAt := func(t time.Time) time.Duration {
		_, offset := t.In(zone).Zone()
		return time.Duration(offset) * time.Second
	}
	before, after := offsetAt(wall.Add(-24*time.Hour)), offsetAt(wall.Add(24*time.Hour))
	if before != after && offsetAt(wall.Add(-before)) != before && offsetAt(wall.Add(-after)) == after {
		return wall.Add(-after).In(zone)
	}
	return wall.Add(-before).In(zone)
}

// Clock reads local time in one zone. It remembers the zone's current offset, which makes
// a run of nearby instants cheap; it is not safe for concurrent use.
type Clock struct {
	zone        *time.Location
	from, until int64
	offset      int64
}

// NewClock returns a clock for zone.
func NewClock(zone *time.Location) *Clock { return &Clock{zone: zone} }

// Zone returns the clock's zone.
func (c *Clock) Zone() *time.Location { return c.zone }

// Read returns the local day and second of that day at a Unix time,
// and for how many seconds the zone's offset is sure to hold.
func (c *Clock) Read(unix int64) (day Date, second int, steady int64) {
	if unix < c.from || unix >= c.until {
		t := time.Unix(unix, 0).In(c.zone)
		_, offset := t.Zone()
		c.offset, c.from, c.until = int64(offset), math.MinInt64, math.MaxInt64/2
		start, end := t.ZoneBounds()
		if !start.IsZero() {
			c.from = start.Unix()
		}
		if !end.IsZero() {
			// Package time can report a bound in the past on the last day of a leap year.
			c.until = max(end.Unix(), unix+1)
		}
	}
	local := unix + c.offset
	day = DateOfUnix(local)
	return day, int(local - int64(day-unixEpoch)*secondsPerDay), c.until - unix
}

// Day returns the local day at t.
func (c *Clock) Day(t time.Time) Date {
	day, _, _ := c.Read(t.Unix())
	return day
}
