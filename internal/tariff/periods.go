package tariff

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/us"

	"github.com/billd/billd/internal/civil"
)

const (
	minutesPerDay  = 24 * 60
	minutesPerWeek = 7 * minutesPerDay
)

// Periods divides the week into named rate periods. A nil Periods has one unnamed period and no holidays.
type Periods struct {
	Position
	Week       map[string][]Hours `json:"week" doc:"Each period's hours; together they cover the week exactly once"`
	Holidays   []Holiday          `json:"holidays"`
	OnHolidays map[string][]Hours `json:"on_holidays" doc:"Hours that take another period on a holiday"`
	Section    string             `json:"section"`

	ordinary, holiday []slot // by minute of the week, from Sunday
	holidays          map[civil.Date]bool
}

type slot struct {
	period string
	until  int // the minute of the day at which the period ends, or the day does
}

// At returns the period at a local time, and for how many seconds it is sure to last.
func (p *Periods) At(day civil.Date, second int) (period string, lasts int) {
	if p == nil || p.ordinary == nil {
		return "", minutesPerDay*60 - second
	}
	week := p.ordinary
	if p.holidays[day] {
		week = p.holiday
	}
	s := week[int(day.Weekday())*minutesPerDay+second/60]
	return s.period, s.until*60 - second
}

// IsBusinessDay reports whether a day is a weekday and not a holiday.
func (p *Periods) IsBusinessDay(day civil.Date) bool {
	return day.Weekday() != time.Saturday && day.Weekday() != time.Sunday && (p == nil || !p.holidays[day])
}

func (p *Periods) names() []string {
	if p == nil {
		return nil
	}
	return sortedKeys(p.Week)
}

// Hours is a stretch of each of some days, written "Mon-Fri 08:00-17:00". It includes its first
// instant and not its last. "23:00-08:00" is the late and the early hours of each day named.
type Hours struct{ firstDay, lastDay, from, until int }

var (
	dayNames     = []string{"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"}
	hoursPattern = regexp.MustCompile(`^(Sun|Mon|Tue|Wed|Thu|Fri|Sat)(?:-(Sun|Mon|Tue|Wed|Thu|Fri|Sat))? +(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)$`)
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hours) UnmarshalText(text []byte) error {
	m := hoursPattern.FindStringSubmatch(string(text))
	if m != nil {
		minute := func(i int) int {
			hour, _ := strconv.Atoi(m[i])
			minutes, _ := strconv.Atoi(m[i+1])
			return hour*60 + minutes
		}
		*h = Hours{slices.Index(dayNames, m[1]), slices.Index(dayNames, m[2]), minute(3), minute(5)}
		if h.lastDay < 0 {
			h.lastDay = h.firstDay
		}
	}
	if m == nil || h.from >= minutesPerDay || h.until > minutesPerDay || h.from == h.until {
		return fmt.Errorf("expected days and hours, as Mon-Fri 08:00-17:00 or Sat 00:00-24:00")
	}
	return nil
}

func (h Hours) covers(minuteOfWeek int) bool {
	within := func(x, first, last int) bool {
		if first <= last {
			return first <= x && x <= last
		}
		return x >= first || x <= last
	}
	return within(minuteOfWeek/minutesPerDay, h.firstDay, h.lastDay) && within(minuteOfWeek%minutesPerDay, h.from, h.until-1)
}

// Holiday is a named US holiday or a fixed day, written MM-DD. It never moves to a weekday.
type Holiday struct{ rule *cal.Holiday }

var holidayRules = map[string]*cal.Holiday{
	"new-year": us.NewYear, "martin-luther-king": us.MlkDay, "presidents": us.PresidentsDay, "memorial": us.MemorialDay,
	"juneteenth": us.Juneteenth, "independence": us.IndependenceDay, "labor": us.LaborDay, "columbus": us.ColumbusDay,
	"veterans": us.VeteransDay, "thanksgiving": us.ThanksgivingDay, "christmas": us.ChristmasDay,
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Holiday) UnmarshalText(text []byte) error {
	if h.rule = holidayRules[string(text)]; h.rule != nil {
		return nil
	}
	day, err := time.Parse("01-02", string(text))
	if err != nil {
		return fmt.Errorf("expected a day as 12-24, or one of %s", listKeys(holidayRules))
	}
	h.rule = &cal.Holiday{Month: day.Month(), Day: day.Day(), Func: cal.CalcDayOfMonth}
	return nil
}

// String returns the holiday's name, or its day as MM-DD.
func (h Holiday) String() string {
	if h.rule.Name != "" {
		return h.rule.Name
	}
	return fmt.Sprintf("%02d-%02d", h.rule.Month, h.rule.Day)
}

func (ps *problems) preparePeriods(p *Periods) {
	p.holidays = map[civil.Date]bool{}
	for _, h := range p.Holidays {
		for year := 1970; year <= 2200; year++ {
			if actual, _ := h.rule.Calc(year); !actual.IsZero() {
				p.holidays[civil.DateOf(actual)] = true
			}
		}
	}
	for name := range p.OnHolidays {
		ps.checkPeriod(p, name, p.Position)
	}
	if len(p.Week) == 0 {
		return
	}
	p.ordinary = ps.fillWeek(p, p.Week, make([]slot, minutesPerWeek))
	if gap := slices.IndexFunc(p.ordinary, func(s slot) bool { return s.period == "" }); gap >= 0 {
		ps.add(p.Position, "periods: there is a gap at %s; expected the periods to cover the whole week", clockTime(gap))
	}
	p.holiday = ps.fillWeek(p, p.OnHolidays, slices.Clone(p.ordinary))
}

func (ps *problems) fillWeek(p *Periods, periods map[string][]Hours, week []slot) []slot {
	taken := make([]bool, minutesPerWeek)
	for _, name := range sortedKeys(periods) {
		for _, hours := range periods[name] {
			for minute := range minutesPerWeek {
				if !hours.covers(minute) {
					continue
				}
				if taken[minute] {
					ps.add(p.Position, "periods: %s and %s overlap at %s", week[minute].period, name, clockTime(minute))
					break
				}
				taken[minute], week[minute].period = true, name
			}
		}
	}
	for minute := minutesPerWeek - 1; minute >= 0; minute-- {
		week[minute].until = minute%minutesPerDay + 1
		if week[minute].until < minutesPerDay && week[minute+1].period == week[minute].period {
			week[minute].until = week[minute+1].until
		}
	}
	return week
}

func (ps *problems) checkPeriod(p *Periods, name string, at Position) {
	if !slices.Contains(p.names(), name) {
		ps.add(at, "there is no period %q; expected one from periods.week: %s", name, list(p.names()))
	}
}

func clockTime(minuteOfWeek int) string {
	return fmt.Sprintf("%s %02d:%02d", dayNames[minuteOfWeek/minutesPerDay], minuteOfWeek%minutesPerDay/60, minuteOfWeek%60)
}
