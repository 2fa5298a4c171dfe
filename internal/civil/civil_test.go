package civil

import (
	"testing"
	"time"
)

func TestPeriodFallsBackToTheLastDayAndReturns(t *testing.T) {
	for cycle, want := range map[Cycle]string{
		NewCycle(2025, 1): "Jan 31 to Feb 27",
		NewCycle(2025, 2): "Feb 28 to Mar 30",
		NewCycle(2024, 1): "Jan 31 to Feb 28",
		NewCycle(2025, 3): "Mar 31 to Apr 29",
	} {
		period := cycle.Period(31)
		if period.String() != want {
			t.Errorf("%s: %s, want %s", cycle, period, want)
		}
		if CycleOf(period.First, 31) != cycle || CycleOf(period.Last, 31) != cycle {
			t.Errorf("%s does not hold the ends of its own period", cycle)
		}
	}
}

func TestDate(t *testing.T) {
	d := NewDate(2024, time.August, 31)
	if d.Weekday() != time.Saturday || d.AddMonths(6).String() != "2025-02-28" || Forever.String() != "9999-12-31" {
		t.Errorf("weekday %s, six months on %s, forever %s", d.Weekday(), d.AddMonths(6), Forever)
	}
}

func TestInZoneAtClockChanges(t *testing.T) {
	zone, err := Zone("America/Chicago")
	if err != nil {
		t.Fatal(err)
	}
	for wall, want := range map[string]string{
		"2025-11-02 01:30:00": "2025-11-02T01:30:00-05:00", // occurs twice
		"2025-11-02 02:30:00": "2025-11-02T02:30:00-06:00",
		"2025-03-09 02:30:00": "2025-03-09T03:30:00-05:00", // never occurs
		"2025-03-09 03:30:00": "2025-03-09T03:30:00-05:00",
		"2025-03-09 01:30:00": "2025-03-09T01:30:00-06:00",
	} {
		reading, _ := time.Parse(time.DateTime, wall)
		if got := InZone(reading, zone).Format(time.RFC3339); got != want {
			t.Errorf("%s: %s, want %s", wall, got, want)
		}
	}
}

func TestClockAgreesWithPackageTime(t *testing.T) {
	zone, _ := Zone("America/Boise")
	clock := NewClock(zone)
	for at := time.Date(2024, 1, 1, 0, 0, 0, 0, zone); at.Year() < 2026; at = at.Add(47 * time.Minute) {
		day, second, steady := clock.Read(at.Unix())
		if day != DateOf(at) || second != at.Hour()*3600+at.Minute()*60 || steady <= 0 {
			t.Fatalf("%s: read %s, second %d, steady for %d", at, day, second, steady)
		}
	}
}

func TestTextReadsBack(t *testing.T) {
	for d := NewDate(2024, 1, 1); d < NewDate(2025, 3, 5); d++ {
		var date Date
		var cycle Cycle
		if date.UnmarshalText([]byte(d.String())) != nil || cycle.UnmarshalText([]byte(d.Month().String())) != nil || date != d || cycle != d.Month() {
			t.Fatalf("%s read as %s in %s", d, date, cycle)
		}
	}
	for _, bad := range []string{"2025-02-29", "2025-13-01", "2025-00-10", "2025-01-00", "2025-1x-01", "2025/01/01"} {
		if new(Date).UnmarshalText([]byte(bad)) == nil {
			t.Errorf("%s was accepted", bad)
		}
	}
}
