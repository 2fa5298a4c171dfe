package pdf

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// column is a column of a table of calls.
type column struct {
	x, width int
	align    align
	heading  string
}

const (
	callHeight      = 110
	callTotalHeight = callHeight + 30
)

// The columns of call detail.
var (
	dateColumn        = column{x: left + pad, width: 520}
	timeColumn        = column{x: 1390, width: 360, align: toRight}
	numberColumn      = column{x: 1500, width: 760}
	destinationColumn = column{x: 2300, width: 1130}
	typeColumn        = column{x: 3470, width: 700}
	periodColumn      = column{x: 4210, width: 430}
	minutesColumn     = column{x: 5040, width: 380, align: toRight}
	amountColumn      = column{x: right - pad, width: 560, align: toRight}

	dayCallsColumn   = column{x: 3300, width: 800, align: toRight}
	dayMinutesColumn = column{x: 4500, width: 800, align: toRight}
)

func (c column) titled(heading string) column {
	c.heading = heading
	return c
}

func (d *document) cell(c column, s style, text string) {
	d.label(c.x, d.y+82, c.width, s, c.align, text)
}

func (d *document) figuresCell(c column, text []byte) { d.figures(c.x, d.y+82, small, c.align, text) }

func (d *document) drawColumnHeadings() {
	for _, c := range d.columns {
		d.cell(c, style{bold, 75, muted}, c.heading)
	}
	d.rule(left, d.y+callHeight+5, fullWidth, faint)
	d.y += callHeight + 20
}

// startCallRow makes room for the nth row, and shades every other one. The last stays with the total.
func (d *document) startCallRow(n int, last bool) {
	if last {
		d.need(callHeight + callTotalHeight)
	} else {
		d.need(callHeight)
	}
	if n%2 == 1 {
		d.rect(left, d.y, fullWidth, callHeight, 0xF5F6F7)
	}
}

// tally sums calls.
type tally struct {
	calls, seconds int
	amount         money.Cents
}

func (t *tally) add(c *billing.RatedCall) {
	t.calls, t.seconds, t.amount = t.calls+1, t.seconds+c.Billed, t.amount+c.Amount
}

func (d *document) drawCalls(services []billing.ServiceCalls) error {
	w, all := d.words, 0
	for _, s := range services {
		all += s.Count
	}
	switch {
	case len(services) == 0:
		return nil
	case all > MaxListedCalls:
		d.startSection(d.say(w.CallsByDay))
		d.note(body, d.say(w.CallsSummarized, count(all), count(MaxListedCalls)))
	default:
		d.startSection(d.say(w.Calls))
	}
	zones := make(map[string]string, len(d.inv.Statement.Accounts))
	for _, m := range d.inv.Statement.Accounts {
		zones[m.Account] = m.TimeZone
	}
	for _, s := range services {
		zoneName := cmp.Or(zones[s.Account], d.inv.Statement.TimeZone, d.terms.Carrier.TimeZone)
		zone, err := civil.Zone(zoneName)
		if err != nil {
			return err
		}
		label := cmp.Or(d.services[s.Service], &billing.ServiceLabel{})
		extra := 0
		if label.Prepaid {
			extra = smallBold.leading() + 30 // for its note
		}
		d.startGroupKeeping(d.forAccount(d.serviceHeading(s.Service), s.Account), extra)
		amount := amountColumn.titled(d.say(w.ColumnAmount))
		if label.Prepaid {
			amount.heading = d.say(w.ColumnPrepaid)
			d.note(smallBold, d.say(w.CallsPrepaid))
		}
		d.note(fine, d.say(w.CallsZone, zoneName))
		var total tally
		minutes := minutesColumn
		if all > MaxListedCalls {
			total, minutes = d.summarizeCalls(s, civil.NewClock(zone), amount), dayMinutesColumn
		} else {
			total = d.listCalls(s, civil.NewClock(zone), amount, label.TollFree)
		}
		if total.calls != s.Count {
			return fmt.Errorf("its call detail is damaged: service %s should have %d calls and has %d", s.Service, s.Count, total.calls)
		}
		d.drawCallTotal(total, minutes)
	}
	return nil
}

func (d *document) startTable(columns ...column) {
	d.need(2*callHeight + 20 + callTotalHeight)
	d.columns = columns
	d.drawColumnHeadings()
}

func (d *document) listCalls(s billing.ServiceCalls, clock *civil.Clock, amount column, tollFree bool) (total tally) {
	w := d.words
	numberHeading := w.ColumnNumber
	if tollFree {
		numberHeading = w.ColumnCaller
	}
	d.startTable(dateColumn.titled(d.say(w.ColumnDate)), timeColumn.titled(d.say(w.ColumnTime)),
		numberColumn.titled(d.say(numberHeading)), destinationColumn.titled(d.say(w.ColumnDestination)),
		typeColumn.titled(d.say(w.ColumnType)), periodColumn.titled(d.say(w.ColumnPeriod)),
		minutesColumn.titled(d.say(w.ColumnMinutes)), amount)
	var (
		today              civil.Date
		period, periodName string
		dateRoom, room     [32]byte
		date               []byte
	)
	periodNames := map[string]string{}
	for c := range s.All() {
		d.startCallRow(total.calls, total.calls == s.Count-1)
		day, second, _ := clock.Read(c.Start.Unix())
		if day != today {
			today, date = day, appendDate(dateRoom[:0], day)
		}
		d.figuresCell(dateColumn, date)
		d.figuresCell(timeColumn, appendTime(room[:0], second))
		number := c.To
		if tollFree {
			number = c.From
		}
		switch {
		case number.IsNANP():
			d.figuresCell(numberColumn, appendNANP(room[:0], number))
		case number == "":
			d.cell(numberColumn, small, d.say(w.UnknownNumber))
		default:
			d.cell(numberColumn, small, number.Pretty())
		}
		d.cell(destinationColumn, small, c.Place())
		if c.Kind != call.Direct || c.Flags != 0 || c.Included > 0 {
			d.cell(typeColumn, small, d.callType(c))
		}
		if c.Period != period {
			if period = c.Period; periodNames[period] == "" {
				periodNames[period] = capitalize(period)
			}
			periodName = periodNames[period]
		}
		d.cell(periodColumn, small, periodName)
		d.figuresCell(minutesColumn, appendMinutes(room[:0], c.Billed))
		d.figuresCell(amountColumn, c.Amount.Append(room[:0]))
		d.y += callHeight
		total.add(c)
	}
	return total
}

// callType names what, other than its length, went into a call's price.
func (d *document) callType(c *billing.RatedCall) string {
	w := d.words
	var kind, payphone, relay, included string
	switch c.Kind {
	case call.Local:
		kind = d.say(w.TypeLocal)
	case call.Directory:
		kind = d.say(w.TypeDirectory)
	case call.Person:
		kind = d.say(w.TypePerson)
	case call.Station:
		kind = d.say(w.TypeStation)
	case call.Collect:
		kind = d.say(w.TypeCollect)
	case call.ThirdParty:
		kind = d.say(w.TypeThirdParty)
	case call.AutomatedCollect:
		kind = d.say(w.TypeAutomatedCollect)
	case call.AutomatedCard:
		kind = d.say(w.TypeAutomatedCard)
	}
	if c.Flags&call.Payphone != 0 {
		payphone = d.say(w.TypePayphone)
	}
	if c.Flags&(call.Relay|call.RelayDeafBlind) != 0 {
		relay = d.say(w.TypeRelay)
	}
	if c.Included > 0 {
		included = d.say(w.TypeIncluded, strconv.Itoa(c.Included))
	}
	return join(", ", kind, payphone, relay, included)
}

func (d *document) summarizeCalls(s billing.ServiceCalls, clock *civil.Clock, amount column) (total tally) {
	w := d.words
	d.startTable(dateColumn.titled(d.say(w.ColumnDate)), dayCallsColumn.titled(d.say(w.ColumnCalls)),
		dayMinutesColumn.titled(d.say(w.ColumnMinutes)), amount)
	var (
		today civil.Date
		day   tally
		rows  int
		room  [32]byte
	)
	endDay := func() {
		if day.calls == 0 {
			return
		}
		d.startCallRow(rows, total.calls == s.Count)
		d.figuresCell(dateColumn, appendDate(room[:0], today))
		d.cell(dayCallsColumn, small, count(day.calls))
		d.figuresCell(dayMinutesColumn, appendMinutes(room[:0], day.seconds))
		d.figuresCell(amountColumn, day.amount.Append(room[:0]))
		d.y, rows, day = d.y+callHeight, rows+1, tally{}
	}
	for c := range s.All() {
		if date := clock.Day(c.Start); date != today {
			endDay()
			today = date
		}
		day.add(c)
		total.add(c)
	}
	endDay()
	return total
}

func (d *document) drawCallTotal(total tally, minutes column) {
	name := d.say(d.words.CallsTotal, count(total.calls))
	if total.calls == 1 {
		name = d.say(d.words.CallsTotalOne)
	}
	d.need(callTotalHeight)
	d.rule(left, d.y+5, fullWidth, faint)
	d.y += 30
	minutes.width = 800
	d.cell(column{x: dateColumn.x, width: 3000}, smallBold, name)
	d.cell(minutes, smallBold, string(appendMinutes(nil, total.seconds)))
	d.cell(amountColumn, smallBold, total.amount.Dollars())
	d.y += callHeight + 110
}

// appendDate appends Jan 2, 2006.
func appendDate(b []byte, day civil.Date) []byte {
	year, month, n := day.UTC().Date()
	b = strconv.AppendInt(append(append(b, month.String()[:3]...), ' '), int64(n), 10)
	return strconv.AppendInt(append(b, ',', ' '), int64(year), 10)
}

// appendTime appends a second of the day as 3:04 PM.
func appendTime(b []byte, second int) []byte {
	hour, minute := second/3600, second/60%60
	b = strconv.AppendInt(b, int64((hour+11)%12+1), 10)
	return append(b, ':', byte('0'+minute/10), byte('0'+minute%10), ' ', "AP"[hour/12], 'M')
}

func appendNANP(b []byte, n call.Number) []byte {
	return append(b, n[0], n[1], n[2], '-', n[3], n[4], n[5], '-', n[6], n[7], n[8], n[9])
}

// appendMinutes appends minutes to a tenth, or to a hundredth if the seconds are not whole tenths.
func appendMinutes(b []byte, seconds int) []byte {
	hundredths := (seconds*100 + 30) / 60
	b = append(strconv.AppendInt(b, int64(hundredths/100), 10), '.', byte('0'+hundredths/10%10))
	if seconds%6 != 0 {
		b = append(b, byte('0'+hundredths%10))
	}
	return b
}
