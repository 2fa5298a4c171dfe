package billing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

// firstCall returns the day of the account's first completed call, or zero if it has made none.
// The previous system had the first calls of a service carried over, so its start stands in.
func (f *Facts) firstCall(began civil.Date, cutOver civil.Cycle, pending civil.Date) civil.Date {
	if began < cutOver.Day(f.CycleDay) {
		return began
	}
	first := pending
	for i := range f.History {
		if day := f.History[i].Current().FirstCall; !day.IsZero() && (first.IsZero() || day < first) {
			first = day
		}
	}
	return first
}

// guaranteedTerms returns the terms whose prices a term agreement holds on a day, if any does.
func (p *part) guaranteedTerms(day civil.Date) *tariff.Terms {
	if len(p.enrollments) == 0 || len(p.sheet.Tariff.Revisions) == 1 {
		return nil
	}
	pending := day
	if !p.memo.FirstCall.IsZero() {
		pending = p.memo.FirstCall
	}
	for _, c := range promotions.Commitments(p.enrollments, p.firstCall(p.life.First, p.cutOver, pending)) {
		if term, _ := c.On(day); term.Days() > 0 && c.Offer.Term.RateGuarantee {
			return p.sheet.Tariff.On(term.First)
		}
	}
	return nil
}

// tallyRecourse notes what a call would cost more if its period were the last of an account that left early.
// The end may be learned only after the call has been billed.
func (p *part) tallyRecourse(t *serviceDay, result rating.Result) {
	rule := t.plan.Terms.Recourse
	if rule == nil {
		return
	}
	if t.tally.Recourse == nil {
		if int(t.cycle-p.cycleOf(p.life.First)) >= rule.Periods {
			return
		}
		t.tally.Recourse = make([]money.Cents, len(rule.Prices))
	}
	for i, row := range rule.Prices[:min(len(rule.Prices), len(t.tally.Recourse))] {
		if t.plan.Product.Card {
			row.Price = rule.CardPrice
		}
		t.tally.Recourse[i] += result.AtUnitPrice(row.Price) - result.Amount
	}
}

// addTermination charges an account that has left early.
func (p *part) addTermination() {
	if last := p.life.Last; p.memo.Closed && last <= p.sheet.period.Last && p.cycleOf(last) >= p.cutOver && !p.carrierEnded(last) {
		p.addRecourse(last)
		p.addTermCharge(last)
	}
	// A customer who left and later came back still left.
	for _, key := range p.unsettled(func(k Key) bool { return k.Kind == Termination }) {
		_, date, _ := strings.Cut(key.Ref, " ")
		if left, err := civil.ParseDate(date); err == nil && left < p.life.Last && !p.carrierEnded(left) &&
			p.hasServiceIn(civil.Span{First: left, Last: left}) && !p.hasServiceIn(civil.Span{First: left + 1, Last: left + 1}) {
			p.keep(key)
		}
	}
}

func (p *part) carrierEnded(last civil.Date) bool {
	return slices.ContainsFunc(p.Services, func(s Service) bool { return s.End == last && s.EndedBy == Carrier })
}

func (p *part) addRecourse(last civil.Date) {
	rule := p.sheet.Tariff.On(last).Recourse
	first, final := p.cycleOf(p.life.First), p.cycleOf(last)
	if rule == nil || last == first.Period(p.CycleDay).Last || last >= (first+civil.Cycle(rule.Periods-1)).Period(p.CycleDay).Last {
		return
	}
	day := last.Sub(final.Day(p.CycleDay)) + 1
	row := slices.IndexFunc(rule.Prices, func(r tariff.RecoursePrice) bool { return r.UpToDay == 0 || day <= r.UpToDay })
	var extra money.Cents
	for _, t := range slices.AppendSeq(slices.Clone(p.memo.Tallies), p.otherTallies(final)) {
		if t.Period == final && row < len(t.Recourse) {
			extra += t.Recourse[row]
		}
	}
	p.settle(Key{Kind: Termination, Period: final, Ref: "recourse " + last.String()}, extra, func() Line {
		return Line{Description: "Account recourse charge, for leaving on " + last.Short(), Rule: rule.Section,
			Why: fmt.Sprintf("service ended on day %d of period %d, before the end of period %d: that period's calls at %s a unit (%s on cards), less what they were billed",
				day, final-first+1, rule.Periods, rule.Prices[row].Price, rule.CardPrice)}
	})
}

// addTermCharge charges for the dearest term that still binds the account.
func (p *part) addTermCharge(last civil.Date) {
	var dearest money.Cents
	var line Line
	for _, c := range promotions.Commitments(p.enrollments, p.firstCall(p.life.First, p.cutOver, p.memo.FirstCall)) {
		if charge, why := c.LeavingCharge(last, p.previousBill()); charge > dearest {
			dearest, line = charge, Line{Description: c.Offer.Name + ", early termination", Rule: c.Offer.Section, Why: why}
		}
	}
	if dearest > 0 {
		p.settle(Key{Kind: Termination, Period: p.cycleOf(last), Ref: "term " + last.String()}, dearest, func() Line { return line })
	}
}
