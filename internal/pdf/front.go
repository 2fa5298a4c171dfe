package pdf

import (
	"strconv"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/money"
)

// The first page. Folded in three in a #10 envelope, whose window is 4.5 by 1.125 inches, 0.875 from
// the left and 0.5 from the bottom, only the address shows however the sheet slides.
const (
	letterheadTop   = 380
	letterheadWidth = 3100

	addressLeft   = 680
	addressTop    = 1800
	addressWidth  = 2450
	addressHeight = 480

	panelLeft  = 3920
	panelWidth = right - panelLeft

	frontTop    = 2680
	columnWidth = 2540
	secondLeft  = right - columnWidth

	stubTop = 6060
)

// drawFront draws the first page, and returns the notices that it had no room for.
func (d *document) drawFront() []notice {
	d.addPage()
	d.rect(left, 260, fullWidth, 40, d.theme.color)
	d.drawLetterhead()
	d.drawFacts()
	d.block(addressLeft, addressTop, addressWidth, addressHeight, style{regular, 100, ink}, d.customerAddress()...)
	d.drawAmountDue()
	y := d.drawBanner(frontTop)
	y = max(d.drawSummary(y), d.drawChart(y))
	more := d.drawNotices(y+130, stubTop-80)
	d.drawStub()
	return more
}

func (d *document) drawLetterhead() {
	const bottom = 1440 // above anything that the window can show
	carrier, y := &d.terms.Carrier, letterheadTop
	if g := d.theme.logo; g != nil {
		y += g.height + 50
		y += d.block(left, y, letterheadWidth, 140, strong, carrier.Name)
	} else {
		s, height := style{bold, 170, d.accent}, 450
		if fc := d.faces[bold]; fc.width(fc.prepare(carrier.Name), 130) <= letterheadWidth {
			height = s.leading() // a little smaller is better than a second line
			s.size = min(s.size, 1000*letterheadWidth/(fc.width(fc.prepare(carrier.Name), 1000)+1))
		}
		y += d.block(left, y+170-s.size, letterheadWidth, height, s, carrier.Name) + 170 - s.size + 30
	}
	y += d.block(left, y, letterheadWidth, bottom-y-130, small.colored(muted), carrier.Address...)
	if carrier.Phone != "" {
		d.label(left, y+105, letterheadWidth, strong, toLeft, d.say(d.words.CustomerService))
	}
}

func (d *document) customerAddress() []string {
	a := &d.inv.Statement.Address
	return []string{d.inv.Name, a.Street, join(" ", join(", ", a.City, a.State), a.ZIP)}
}

func (d *document) drawFacts() {
	w, period := d.words, d.inv.Statement.Period
	d.label(panelLeft, letterheadTop+170, panelWidth, style{regular, 170, ink}, toLeft, d.title())
	first := shortDate(period.First)
	if period.First.UTC().Year() == period.Last.UTC().Year() {
		first = period.First.Short()
	}
	y := letterheadTop + 290
	y = d.fact(y, d.say(w.InvoiceNumber), d.number())
	y = d.fact(y, d.say(w.AccountNumber), d.inv.Account)
	y = d.fact(y, d.say(w.InvoiceDate), d.inv.Date.Long())
	y = d.fact(y, d.say(w.BillingPeriod), d.say(w.DateRange, first, shortDate(period.Last)))
	if d.inv.LeftToPay() > 0 {
		d.fact(y, d.say(w.DueDate), d.inv.Due.Long())
	}
}

func (d *document) fact(y int, name, value string) int {
	return d.factAt(panelLeft, y, panelWidth, 260, name, value)
}

// factAt draws a name and its value, and returns the top of the next.
func (d *document) factAt(x, y, width, height int, name, value string) int {
	const nameWidth = 640
	d.label(x, y+small.size, nameWidth-30, small.colored(muted), toLeft, name)
	s, room := smallBold, width-nameWidth
	// An id is easier to read, and to search for, small on one line than broken over two.
	if fc := d.faces[bold]; fc.width(fc.prepare(value), 60) <= room {
		d.label(x+nameWidth, y+s.size, room, s, toLeft, value)
		return y + s.leading() + 30
	}
	return y + d.block(x+nameWidth, y, room, height, s, value) + 30
}

// balance names a balance, and gives it without its sign if the name says it is a credit.
func (d *document) balance() (name string, amount money.Cents) {
	switch owed := d.inv.LeftToPay(); {
	case owed < 0 && d.inv.Statement.Final:
		return d.say(d.words.RefundDue), -owed
	case owed < 0:
		return d.say(d.words.CreditBalance), -owed
	case len(d.inv.Statement.Since) > 0:
		return d.say(d.words.LeftToPay), owed
	default:
		return d.say(d.words.AmountDue), owed
	}
}

func (d *document) isBill() bool {
	return d.inv.Status != billing.Draft && d.inv.Status != billing.Void
}

func (d *document) drawAmountDue() {
	const top, height, inset = 1720, 780, 120
	when := d.say(d.words.PayBy, d.inv.Due.Long())
	switch {
	case !d.isBill():
		when = d.say(d.words.StubNotABill)
	case d.inv.LeftToPay() <= 0:
		when = d.say(d.words.NothingToPay)
	case d.inv.Due <= d.inv.Date:
		when = d.say(d.words.PayOnReceipt)
	}
	name, amount := d.balance()
	d.rect(panelLeft, top, panelWidth, height, d.accent)
	d.label(panelLeft+inset, top+190, panelWidth-2*inset, style{bold, 100, white}, toLeft, name)
	d.label(panelLeft+inset, top+470, panelWidth-2*inset, style{bold, 250, white}, toLeft, amount.Dollars())
	d.label(panelLeft+inset, top+660, panelWidth-2*inset, body.colored(white), toLeft, when)
}

// drawBanner says what sets this invoice apart, if anything does.
func (d *document) drawBanner(y int) int {
	w, inv := d.words, d.inv
	var status, replaced, replaces, final, refund string
	switch inv.Status {
	case billing.Draft:
		status = d.say(w.DraftNotice)
	case billing.Void:
		status = d.say(w.VoidNotice)
	}
	if inv.ReplacedBy != "" {
		replaced = d.say(w.ReplacedNotice, inv.ReplacedBy)
	}
	if inv.Replaces != "" {
		replaces = d.say(w.ReplacementNotice, inv.Replaces)
	}
	if inv.Statement.Final {
		final = d.say(w.FinalNotice)
		switch owed, by := -inv.LeftToPay(), inv.Statement.RefundBy; {
		case owed > 0 && by.IsZero():
			refund = d.say(w.RefundNotice, owed.Dollars())
		case owed > 0:
			refund = d.say(w.RefundByNotice, owed.Dollars(), by.Long())
		}
	}
	text := join(" ", status, replaced, replaces, final, refund)
	if text == "" {
		return y
	}
	height := d.block(left+120, y+55, fullWidth-200, 350, strong, text) + 110
	d.rect(left, y, fullWidth, height, d.tint)
	d.rect(left, y, 30, height, d.accent)
	return y + height + 110
}

// frontHeading draws a column's heading, and returns the top of what follows.
func (d *document) frontHeading(x, y int, title string) int {
	d.label(x, y+110, columnWidth, style{bold, 110, d.accent}, toLeft, title)
	d.rect(x, y+160, columnWidth, 10, d.theme.color)
	return y + 200
}

func (d *document) drawSummary(y int) int {
	w, inv := d.words, d.inv
	y = d.frontHeading(left, y, d.say(w.Summary))
	row := func(indent int, s style, name phrase, amount money.Cents) {
		d.label(left+pad+indent, y+100, columnWidth-2*pad-indent-amountRoom, s, toLeft, d.say(name))
		d.label(left+columnWidth-pad, y+100, amountRoom, s, toRight, amount.Dollars())
		y += 135
	}
	total := func(name phrase, amount money.Cents) {
		y += 20
		d.rect(left, y, columnWidth, 175, d.tint)
		y += 22
		row(0, style{bold, 100, ink}, name, amount)
		y += 38
	}
	payments := w.Payments
	for _, r := range inv.Statement.Received {
		if r.Amount < 0 {
			payments = w.PaymentsReversed
		}
	}
	row(0, body, w.PreviousBalance, inv.PreviousBalance)
	row(0, body, payments, -inv.Payments)
	row(0, strong, w.BalanceForward, inv.PreviousBalance-inv.Payments)
	y += 15
	d.rule(left, y, columnWidth, faint)
	y += 15
	sums, used := summarize(inv.Lines)
	for i, name := range [...]phrase{w.MonthlyCharges, w.CallCharges, w.OtherCharges, w.Credits, w.DepositReturned, w.Taxes} {
		if used[i] {
			row(100, body, name, sums[i])
		}
	}
	row(0, strong, w.NewCharges, inv.NewCharges)
	name := func(amount money.Cents, owed phrase) phrase {
		if amount < 0 {
			return w.CreditBalance
		}
		return owed
	}
	total(name(inv.AmountDue, w.AmountDue), inv.AmountDue)
	if len(inv.Statement.Since) > 0 {
		row(0, body, w.PaymentsSince, inv.LeftToPay()-inv.AmountDue)
		total(name(inv.LeftToPay(), w.LeftToPay), inv.LeftToPay())
	}
	return y
}

// The rows that sum up new charges.
const (
	monthlyRow = iota
	callsRow
	otherRow
	creditsRow
	depositRow
	taxesRow
	summaryRows
)

func summarize(lines []billing.Line) (sums [summaryRows]money.Cents, used [summaryRows]bool) {
	for i := range lines {
		row := otherRow
		switch lines[i].Kind {
		case billing.Recurring, billing.Minimum:
			row = monthlyRow
		case billing.Usage:
			row = callsRow
		case billing.OutageCredit, billing.Promotion, billing.Adjusted, billing.Correction:
			row = creditsRow
		case billing.DepositReturn, billing.DepositInterest:
			row = depositRow
		case billing.Taxed:
			row = taxesRow
		}
		sums[row], used[row] = sums[row]+lines[i].Amount, true
	}
	return sums, used
}

// drawChart draws a bar for each recent bill, and this one last.
func (d *document) drawChart(y int) int {
	const height, labelRoom, mostBills = 620, 90, 12
	y = d.frontHeading(secondLeft, y, d.say(d.words.Chart))
	d.label(secondLeft, y+85, columnWidth, fine, toLeft, d.say(d.words.ChartCaption))
	recent := d.inv.Statement.Recent
	bills := append(make([]billing.RecentBill, 0, mostBills+1), recent[max(0, len(recent)-mostBills):]...)
	bills = append(bills, billing.RecentBill{Cycle: d.inv.Cycle, Total: d.inv.NewCharges})
	var high, low money.Cents
	for _, b := range bills {
		high, low = max(high, b.Total), min(low, b.Total)
	}
	scale := func(amount money.Cents) int { return int(amount * height / max(1, high-low)) }
	top := y + 140 + labelRoom
	axis, slot := top+height-scale(-low), columnWidth/max(6, len(bills))
	for i, b := range bills {
		x, bar := secondLeft+i*slot, scale(b.Total)
		fill, s := d.theme.color.mix(35, white), style{regular, 65, muted}
		if i == len(bills)-1 {
			fill, s = d.theme.color, style{bold, 65, ink}
		}
		d.rect(x+slot/6, axis-max(bar, 0), slot*2/3, max(bar, -bar), fill)
		d.label(x+slot/2, axis-max(bar, 0)-30, slot-10, s, centered, barLabel(b.Total))
		d.label(x+slot/2, top+height+95, slot, s, centered, b.Cycle.Day(1).UTC().Month().String()[:3])
	}
	d.rule(secondLeft, axis, columnWidth, muted)
	return top + height + 130
}

// barLabel rounds an amount to a few characters: 0.35, 48, 1250, 13k, 250M.
func barLabel(amount money.Cents) string {
	sign := ""
	if amount < 0 {
		sign, amount = "-", -amount
	}
	unit, suffix := money.Dollar, ""
	switch {
	case amount >= 10_000_000*money.Dollar:
		unit, suffix = 1_000_000*money.Dollar, "M"
	case amount >= 10_000*money.Dollar:
		unit, suffix = 1000*money.Dollar, "k"
	case amount > 0 && amount < money.Dollar:
		return sign + amount.String()
	}
	return sign + strconv.FormatInt(int64((amount+unit/2)/unit), 10) + suffix
}

func (d *document) remitTo() []string {
	switch carrier := &d.terms.Carrier; {
	case len(d.theme.remitTo) > 0:
		return d.theme.remitTo
	case len(carrier.RemitTo) > 0:
		return carrier.RemitTo
	default:
		return carrier.Address
	}
}

func (d *document) drawStub() {
	const (
		top         = stubTop + 230
		addressRoom = 650
		factsLeft   = 3500
		factsWidth  = right - factsLeft
	)
	w, payable := d.words, d.isBill() && d.inv.LeftToPay() > 0
	instruction := w.StubDetach
	if !d.isBill() {
		instruction = w.StubNotABill
	} else if !payable {
		instruction = w.StubKeep
	}
	d.dashes(stubTop)
	d.label(pageWidth/2, stubTop+110, fullWidth, fine, centered, d.say(instruction))

	d.label(left, top+80, 2800, fine, toLeft, d.say(w.StubFrom))
	d.block(left, top+110, 2800, 380, body, d.customerAddress()...)
	if payable || d.inv.Status == billing.Draft { // a draft is the only chance to check the address
		d.label(left, top+600, 2800, fine, toLeft, d.say(w.StubRemitTo))
		d.block(left, top+630, 2800, addressRoom-110, strong, append([]string{d.terms.Carrier.Name}, d.remitTo()...)...)
	}

	y := d.factAt(factsLeft, top, factsWidth, 200, d.say(w.AccountNumber), d.inv.Account)
	y = d.factAt(factsLeft, y, factsWidth, 200, d.say(w.InvoiceNumber), d.number())
	name, amount := d.balance()
	if payable {
		y = d.factAt(factsLeft, y, factsWidth, 200, d.say(w.DueDate), d.inv.Due.Long())
	}
	y = max(y+10, top+420)
	d.rect(factsLeft, y, factsWidth, 180, d.tint)
	d.label(factsLeft+pad, y+125, factsWidth/2, style{bold, 100, ink}, toLeft, name)
	d.label(right-pad, y+125, factsWidth/2-3*pad, style{bold, 100, ink}, toRight, amount.Dollars())
	if !payable {
		// The one place on this page that is always clear, since no amount is to be enclosed.
		d.label(factsLeft+factsWidth/2, footerRule-120, factsWidth, style{bold, 520, faint}, centered, d.mark())
		return
	}
	d.label(factsLeft+pad, y+370, 950, body, toLeft, d.say(w.StubEnclosed))
	d.label(factsLeft+1100, y+370, 100, body, toLeft, "$")
	d.rule(factsLeft+1170, y+385, factsWidth-1170, ink)
	y = min(y+470, top+1010)
	d.block(factsLeft+pad, y, factsWidth-pad, footerRule-10-y, fine, d.say(w.StubPayable))
}
