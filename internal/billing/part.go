package billing

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
)

// part is one account's share of a Sheet.
type part struct {
	*Facts
	serviceIndex
	sheet   *Sheet
	zone    *time.Location
	cutOver civil.Cycle
	dormant bool // it has no charges of its own in this cycle

	earlier, later []Past
	own            *Past // its part in the invoice being worked out again

	before  amounts      // billed by earlier invoices
	was     amounts      // billed by own
	after   amounts      // billed by later invoices
	settled map[Key]bool // worked out on this sheet

	invoicedAt map[Key]civil.Date // see invoicedRevision

	enrollments []promotions.Enrollment
	wallet      prepaid.Wallet
	usage
	lines []Line
	memo  Memo
}

func newPart(s *Sheet, f *Facts) (*part, error) {
	zone, err := f.Zone(s.Tariff)
	if err != nil {
		return nil, err
	}
	p := &part{Facts: f, sheet: s, zone: zone, cutOver: f.CutOver(cmp.Or(s.FirstCycle, s.Cycle))}
	i, found := slices.BinarySearchFunc(f.History, s.Cycle, func(past Past, c civil.Cycle) int { return cmp.Compare(past.Cycle, c) })
	p.earlier, p.later = f.History[:i], f.History[i:]
	if found {
		p.own, p.later = &f.History[i], f.History[i+1:]
	}
	return p, nil
}

// isBeforeCutOver reports whether the previous system bills the account's own charges for this cycle.
// A payer is on its invoice even then.
func (p *part) isBeforeCutOver() bool {
	return p.sheet.Cycle < p.cutOver && (p.own == nil || p.own.Cycle < p.own.Memo.CutOver)
}

func (p *part) prepare() (err error) {
	s := p.sheet
	p.before, p.settled = sum(p.earlier), map[Key]bool{}
	if p.own != nil {
		p.was, p.after = sum([]Past{*p.own}), sum(p.later)
	}
	p.serviceIndex = indexServices(p.Facts)
	p.memo = Memo{AsOf: s.asOf, CutOver: p.cutOver, Closed: len(p.Services) > 0 && p.life.Last <= s.period.Last}
	if next := s.period.Last + 1; p.own != nil && p.own.Memo.Closed && !p.hasServiceIn(civil.Span{First: next, Last: next}) {
		p.memo.Closed = true // a customer who has come back since had still left
	}
	for _, service := range p.Services {
		if _, err := s.Tariff.Product(service.Product, s.asOf); err != nil {
			return fmt.Errorf("service %s: %w", service.ID, err)
		}
	}
	if p.enrollments, err = p.Facts.enrollments(s.Tariff, s.asOf); err != nil {
		return err
	}
	p.wallet = p.Facts.wallet(s.Tariff, p.enrollments, p.earlier, s.payer().History)
	p.clock = civil.NewClock(p.zone)
	return nil
}

func sum(history []Past) amounts {
	total := make(amounts, 3*len(history))
	for i := range history {
		total.add(history[i].Current().Items, 1)
	}
	return total
}

func (p *part) window() Window {
	s := p.sheet
	w := Window{Account: p.ID, To: Mark{Until: (s.period.Last + 1).Start(p.zone), Arrival: s.Arrival, Earlier: s.Arrival}}
	if n := len(p.earlier); n > 0 {
		if w.From = p.earlier[n-1].Mark; p.own != nil {
			w.To.Since, w.To.Earlier = w.From.Until, p.own.Mark.Earlier
		} else if original := s.payer().own; original != nil { // which did not carry this account
			w.To.Since, w.To.Earlier = w.From.Until, max(original.Mark.Earlier, w.From.Arrival)
		}
	}
	switch {
	case p.own != nil && s.restates:
		w.To = p.own.Mark
	case p.dormant:
		w.To = w.From
	case w.To.Until.Before(w.From.Until): // a corrected cycle day moved the period back
		w.To.Until = w.From.Until
	}
	return w
}

// product returns a service's product as of a day. prepare has checked that it exists.
func (p *part) product(service *Service, day civil.Date) *tariff.Product {
	product, err := p.sheet.Tariff.Product(p.productOn(service, day), day)
	if err != nil {
		product, _ = p.sheet.Tariff.Product(service.Product, day)
	}
	return product
}

func (p *part) cycleOf(day civil.Date) civil.Cycle { return civil.CycleOf(day, p.CycleDay) }

// record puts an amount on the invoice under a key.
func (p *part) record(key Key, amount money.Cents, line Line) {
	p.memo.Items = append(p.memo.Items, Item{Key: key, Amount: amount})
	if key.isLine() {
		line.Kind, line.Service, line.Period, line.Ref = key.Kind, key.Service, key.Period, cmp.Or(line.Ref, key.Ref)
		line.Account, line.Amount = p.ID, amount
		p.lines = append(p.lines, line)
	}
}

// settle bills what is owed under a key, less what has been billed. describe is called only if that is not zero.
func (p *part) settle(key Key, owed money.Cents, describe func() Line) money.Cents {
	p.settled[key] = true
	billed := p.before[key]
	amount := owed - billed
	if p.isFixed(key) {
		amount = p.was[key]
	} else if p.sheet.Mode == WhatIf {
		amount, billed = owed, 0
	}
	if amount == 0 {
		return 0
	}
	line := describe()
	if billed != 0 {
		verb := "billed"
		if billed < 0 {
			verb = "credited"
		}
		line.Description += fmt.Sprintf(": %s, less %s already %s", max(owed, -owed).Dollars(), max(billed, -billed).Dollars(), verb)
		line.Why += fmt.Sprintf("; %s owed − %s billed before = %s", owed.Dollars(), billed.Dollars(), amount.Dollars())
	}
	p.record(key, amount, line)
	return amount
}

// keep leaves a key as earlier and later invoices have it.
func (p *part) keep(key Key) {
	p.settle(key, p.before[key]+p.was[key], func() Line { return Line{Description: "As billed before"} })
}

// isFixed reports whether an invoice worked out again must keep its amount under a key.
func (p *part) isFixed(key Key) bool {
	s := p.sheet
	if s.Mode == WhatIf {
		return !p.fallsDueNow(key)
	}
	// A later invoice that billed under the key has already made up any difference.
	_, laterBilled := p.after[key]
	return laterBilled || p.own != nil && key.Kind == Correction || s.restates && !key.isLine()
}

// fallsDueNow reports whether a key belongs on this invoice in the ordinary course, rather than as a catch-up.
func (p *part) fallsDueNow(key Key) bool {
	cycle := p.sheet.Cycle
	if service := p.byID[key.Service]; service != nil && key.isInAdvance() {
		return key.Period == cycle+1 || key.Period == cycle && p.cycleOf(service.Start) == cycle
	}
	switch {
	case key.Kind == OutageCredit:
		return p.before[key] == 0 && p.after[key] == 0
	case key.isMonthlyDiscount():
		return key.Period == cycle+1 || key.Period == cycle && p.before[key] == 0
	}
	return key.Period == cycle && key.Kind != Correction
}

// addCharges adds every line that comes straight from the account's facts.
func (p *part) addCharges() error {
	if p == p.sheet.payer() {
		p.addReceipts()
	}
	if p.dormant {
		return nil
	}
	p.addUsage()
	for i := range p.Services {
		if err := p.addMonthly(&p.Services[i]); err != nil {
			return fmt.Errorf("service %s: %w", p.Services[i].ID, err)
		}
	}
	p.addOutages()
	p.addDiscounts()
	p.addTermination()
	if err := p.addAdjustments(); err != nil {
		return err
	}
	if err := p.addDeposits(); err != nil {
		return err
	}
	p.addCorrections()
	p.reverseTheRest()
	return nil
}

// unsettled returns, in order, the keys of a sort that have been billed and that this sheet has not worked out.
func (p *part) unsettled(wanted func(Key) bool) []Key {
	rest := amounts{}
	for _, billed := range []amounts{p.before, p.was} {
		for key := range billed {
			if wanted(key) && !p.settled[key] {
				rest[key] = 0
			}
		}
	}
	return rest.keys()
}

// reverseTheRest takes back what was billed for facts that no longer call for it.
func (p *part) reverseTheRest() {
	for _, key := range p.unsettled(Key.selfCorrects) {
		amount := p.settle(key, 0, func() Line {
			return Line{Description: p.describeKey(key) + " no longer applies", Why: "the record behind it was changed",
				Product: p.productCode(key.Service), Ref: key.lineRef()}
		})
		if !key.isLine() && amount != 0 {
			p.sheet.Received = append(p.sheet.Received, Receipt{key.Ref, p.sheet.asOf, p.describeKey(key) + " withdrawn", amount})
		}
	}
}

func (p *part) productCode(service string) string {
	if s := p.byID[service]; s != nil {
		return s.Product
	}
	return ""
}

var kindNames = map[Kind]string{
	Usage: "Calls", Recurring: "Monthly charge", OneTime: "Installation", Minimum: "Minimum usage", OutageCredit: "Outage credit",
	Promotion: "Promotion", Termination: "Termination charge", LateFee: "Late fee", Fee: "Fee", Adjusted: "Adjustment",
	DepositReturn: "Deposit", DepositInterest: "Deposit interest", Taxed: "Tax", Correction: "Correction", paid: "Payment", refunded: "Refund",
	cardsGiven: "Prepaid cards given", cardsDrawn: "Calls paid from prepaid cards",
}

// describeKey names a key for people, where no line is at hand to do it.
func (p *part) describeKey(key Key) string {
	text := kindNames[key.Kind]
	switch {
	case key.Kind == Taxed:
		return taxName(key.Ref)
	case key.Service != "":
		if text += " on " + key.Service; key.Kind == Usage && key.Ref != "" {
			text += " (" + key.Ref + ")"
		}
	case key.Ref != "" && key.Kind != Termination && key.Kind != Correction:
		text += " " + key.Ref
	}
	if !key.Period.IsZero() {
		text += " for " + key.Period.Long()
	}
	return text
}

// isBillable reports whether the account calls for an invoice: it has a service in the
// period or, once closed, a new charge or credit.
func (p *part) isBillable() bool {
	return !p.dormant && p.own != nil || p.isActive()
}

// isActive is isBillable without regard to whether the invoice has been issued already.
func (p *part) isActive() bool {
	period := p.sheet.period
	switch {
	case p.dormant:
		return false
	case p.hasServiceIn(period):
		return true
	case len(p.earlier) == 0 && p.own == nil && p.life.First > period.Last:
		return false
	}
	return len(p.memo.Draws) > 0 || slices.ContainsFunc(p.memo.Items, func(i Item) bool { return i.isLine() && i.Amount != 0 })
}
