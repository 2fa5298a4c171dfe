package billing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
)

const recentBills = 12

// invoice puts the parts together, and records the bill in the payer's memo.
func (s *Sheet) invoice() *Invoice {
	payer := s.payer()
	inv := &Invoice{Account: payer.ID, Name: payer.Name, Cycle: s.Cycle, Status: Issued, Date: s.Date,
		Tariff: s.Tariff.Code, TariffRevision: s.terms.Effective, Lines: []Line{}}
	s.Period, s.TimeZone, s.Final = s.period, payer.zone.String(), true
	s.Address = Address{payer.Street, payer.City, payer.State, payer.ZIP, payer.Email}
	for _, p := range s.parts {
		p.sortLines()
		inv.Lines, inv.Calls = append(inv.Lines, p.lines...), inv.Calls+p.memo.Calls
		inv.NewCharges += p.memo.Total()
		if len(s.parts) > 1 {
			s.Accounts = append(s.Accounts, Member{p.ID, p.Name, p.zone.String(), p.memo.Total()})
		}
		s.Final = s.Final && p.life.Last <= s.period.Last
		s.Services = append(s.Services, p.labels()...)
		s.Cards = append(s.Cards, p.cardsToShow()...)
	}
	for _, item := range payer.memo.Items {
		if !item.isLine() {
			inv.Payments += item.Amount
		}
	}
	for _, b := range s.ledger.bills {
		if b.past == nil {
			inv.PreviousBalance += b.Total
			continue
		}
		issued := b.past.Memo.Bill
		inv.PreviousBalance, s.Recent = issued.AmountDue, append(s.Recent, RecentBill{b.past.Cycle, issued.Total})
	}
	s.Recent = s.Recent[max(0, len(s.Recent)-recentBills):]
	inv.AmountDue = inv.PreviousBalance - inv.Payments + inv.NewCharges
	inv.Due, s.LastTimely = s.terms.Dates(s.Date)
	if days := s.terms.Payment.RefundDays; s.Final && inv.AmountDue < 0 && days > 0 {
		s.RefundBy = s.Date.Add(days)
	}
	payer.memo.Bill = &Bill{Date: s.Date, Due: inv.Due, LastTimely: s.LastTimely, Total: inv.NewCharges, AmountDue: inv.AmountDue,
		Backdated: s.backdated(), Lateness: s.lateness}
	if payer.own != nil {
		inv.Replaces, s.Since = payer.own.Number, payer.receivedBetween(s.asOf, s.Date+1)
		payer.memo.Bill.Replaces = payer.own.numbers()
	}
	inv.Statement = s.Statement
	if s.Mode == Preview {
		inv.Status, inv.Flags = Draft, s.reviewFlags(inv)
	}
	return inv
}

// sortLines puts each service's lines together, in the order of the services, and the account's own after them.
func (p *part) sortLines() {
	place := make(map[string]int, len(p.Services))
	for i, s := range p.Services {
		place[s.ID] = i - len(p.Services)
	}
	slices.SortStableFunc(p.lines, func(a, b Line) int {
		return cmp.Or(cmp.Compare(place[a.Service], place[b.Service]), cmp.Compare(slices.Index(Kinds, a.Kind), slices.Index(Kinds, b.Kind)))
	})
}

func (p *part) labels() []ServiceLabel {
	used := map[string]bool{}
	for _, line := range p.lines {
		used[line.Service] = true
	}
	for service, u := range p.byService {
		used[service] = used[service] || u.detail.calls > 0
	}
	var labels []ServiceLabel
	for i, s := range p.Services {
		if used[s.ID] {
			product := p.product(&p.Services[i], p.sheet.period.Last)
			labels = append(labels, ServiceLabel{s.ID, p.ID, product.Name, s.Number, product.TollFree, product.Prepaid != nil})
		}
	}
	return labels
}

// cardsToShow returns the cards that are active, and those that were when the period began.
func (p *part) cardsToShow() []prepaid.State {
	s := p.sheet
	var states []prepaid.State
	for _, c := range p.wallet {
		now := c.On(s.asOf - 1)
		_, used := p.drawn[c.ID]
		if now.Issued < s.asOf && (used || now.Status == prepaid.Active || c.On(s.period.First).Status == prepaid.Active) {
			states = append(states, now)
		}
	}
	return states
}

// backdated returns the part of this invoice that the ledger counts against earlier bills.
func (s *Sheet) backdated() money.Cents {
	var total money.Cents
	payer := s.payer()
	for _, credit := range payer.disputeCredits() {
		total -= credit
	}
	for _, b := range s.ledger.bills {
		if b.past == nil || b.past.Restated == nil {
			continue
		}
		var earlier, now money.Cents
		for _, p := range s.parts {
			for key, amount := range p.before {
				if key.Kind == Correction && key.Period == b.past.Cycle {
					earlier += amount
				}
			}
			for _, item := range p.memo.Items {
				if item.Kind == Correction && item.Period == b.past.Cycle {
					now += item.Amount
				}
			}
		}
		total += min(earlier+now, 0) - min(earlier, 0)
	}
	return total
}

// reviewFlags names what a clerk should look at before a draft is issued.
func (s *Sheet) reviewFlags(inv *Invoice) []string {
	const usualOver, leastSwing = 3, 10 * money.Dollar
	var flags []string
	if recent := s.Recent[max(0, len(s.Recent)-usualOver):]; len(recent) > 0 {
		var total money.Cents
		for _, b := range recent {
			total += b.Total
		}
		usual := money.Share(total.Decimal(), 1, len(recent))
		if swing := max(inv.NewCharges-usual, usual-inv.NewCharges); swing >= leastSwing && swing*2 > usual {
			flags = append(flags, fmt.Sprintf("large swing: %s against a usual %s", inv.NewCharges.Dollars(), usual.Dollars()))
		}
	}
	for _, p := range s.parts {
		if n := len(p.earlier); n > 0 && p.memo.Calls == 0 && p.earlier[n-1].Memo.Calls > 0 && p.hasServiceIn(s.period) {
			flags = append(flags, fmt.Sprintf("usage stopped: account %s had %s last cycle and has none", p.ID, count(p.earlier[n-1].Memo.Calls, "call")))
		}
	}
	if inv.NewCharges < 0 {
		flags = append(flags, "negative total: "+inv.NewCharges.Dollars())
	}
	return flags
}
