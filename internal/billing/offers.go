package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
)

// enrollments returns the offers chosen before a day, oldest first.
func (f *Facts) enrollments(t *tariff.Tariff, before civil.Date) ([]promotions.Enrollment, error) {
	var chosen []promotions.Enrollment
	for _, e := range f.Enrollments {
		if e.Date >= before {
			continue
		}
		offer, err := t.Offer(e.Offer, e.Date)
		if err != nil {
			return nil, err
		}
		enrollment := promotions.Enrollment{Offer: offer, Chosen: e.Date, Service: e.Service, CountsFrom: e.CountsFrom}
		for _, c := range f.Confirmations {
			if c.Offer == e.Offer && c.Date < before {
				enrollment.Confirmations = append(enrollment.Confirmations, c.Date)
			}
		}
		chosen = append(chosen, enrollment)
	}
	return chosen, nil
}

// offerHistory returns the account's invoices as offers count them: those of a previous system, then its own.
func (f *Facts) offerHistory(history []Past, before civil.Cycle) []promotions.Invoice {
	var invoices []promotions.Invoice
	for _, e := range f.Earlier {
		if e.Cycle < before && (len(history) == 0 || e.Cycle < history[0].Cycle) {
			invoices = append(invoices, promotions.Invoice{Cycle: e.Cycle, Date: cmp.Or(e.Date, (e.Cycle + 1).Day(f.CycleDay)), Eligible: e.Eligible, Late: e.Late})
		}
	}
	for i := range history {
		memo := history[i].Current()
		invoices = append(invoices, promotions.Invoice{Cycle: history[i].Cycle, Date: memo.AsOf, Eligible: memo.Eligible, Card: memo.Card})
	}
	return invoices
}

func (f *Facts) previousBill() money.Cents {
	if f.PreviousBill == nil {
		return 0
	}
	return *f.PreviousBill
}

// forOffers returns the account as offers see it, with what is known of this invoice so far.
func (p *part) forOffers() promotions.Account {
	s := p.sheet
	return promotions.Account{
		Earlier: p.offerHistory(p.earlier, s.Cycle),
		This:    promotions.Invoice{Cycle: s.Cycle, Date: s.asOf, Eligible: p.memo.Eligible, Card: p.memo.Card},
		Final:   p.memo.Closed, CycleDay: p.CycleDay, Began: p.life.First, CutOver: p.cutOver.Day(p.CycleDay),
		PreviousBill: p.previousBill(), Unpaid: s.ledger.aged,
	}
}

// planMinimum returns the lowest minimum usage among the period's plans, or for a closed account those of its last. Cards are not plans.
func (p *part) planMinimum() money.Cents {
	var minimums []money.Cents
	period := p.sheet.period
	if p.life.Last < period.First {
		period = p.cycleOf(p.life.Last).Period(p.CycleDay)
	}
	for i := range p.Services {
		if served := p.Services[i].Span().Overlap(period); served.Days() > 0 {
			for _, day := range []civil.Date{served.First, served.Last} {
				if product := p.product(&p.Services[i], day); product.Usage != nil && !product.Card && product.Prepaid == nil {
					minimums = append(minimums, money.Round(product.PlanMinimum.Decimal()))
				}
			}
		}
	}
	if len(minimums) == 0 {
		return 0
	}
	return slices.Min(minimums)
}

// addCredits gives the credits and cards that fall on this invoice.
func (p *part) addCredits() {
	if len(p.enrollments) == 0 {
		return
	}
	s, a := p.sheet, p.forOffers()
	a.PlanMinimum = p.planMinimum()
	p.markLate(a.Earlier, s.ledger, s.judged)
	if p != s.payer() {
		own := newLedger(p.Facts, p.earlier, s.asOf) // from before it joined
		p.markLate(a.Earlier, own, own.judgements())
	}
	for _, item := range p.memo.Items {
		if item.Kind == Promotion && item.isCallCredit() {
			a.Discounted -= item.Amount
		}
	}
	for _, o := range promotions.Apply(a, p.enrollments) {
		o.Account = p.ID
		if o.Credit > 0 {
			p.record(Key{Kind: Promotion, Ref: o.Offer}, -o.Credit, Line{Description: fmt.Sprintf("%s, invoice %d", o.Name, o.Invoice), Rule: o.Section, Why: o.Why})
		}
		if len(o.Cards) > 0 {
			p.memo.Grants = append(p.memo.Grants, Grant{o.Offer, o.Cards})
		}
		if o.Why != "" || o.WhyNot != "" || o.Next != nil {
			s.Offers = append(s.Offers, o)
		}
	}
}

// markLate marks the account's invoices that are late bills of a ledger. A payer's bills from before the account joined are not among them.
func (p *part) markLate(invoices []promotions.Invoice, l *ledger, judged map[civil.Cycle]money.Cents) {
	for _, b := range l.bills {
		if b.past == nil || judged[b.past.Cycle] <= 0 || !slices.ContainsFunc(p.earlier, func(past Past) bool { return past.Number == b.past.Number }) {
			continue
		}
		if i := slices.IndexFunc(invoices, func(i promotions.Invoice) bool { return i.Cycle == b.past.Cycle }); i >= 0 {
			invoices[i].Late, invoices[i].LateAfter = true, b.LastTimely
		}
	}
}

// isCallCredit reports whether a promotion's key is for a credit on calls.
func (k Key) isCallCredit() bool {
	return k.Period.IsZero() || strings.HasSuffix(k.Ref, " "+string(tariff.UsageCharges))
}

// isMonthlyDiscount reports whether a key is for a discount on monthly charges, which goes in advance with them.
func (k Key) isMonthlyDiscount() bool {
	return k.Kind == Promotion && strings.HasSuffix(k.Ref, " "+string(tariff.MonthlyCharges))
}

var discountable = map[Kind]tariff.Charge{Usage: tariff.UsageCharges, Recurring: tariff.MonthlyCharges, OneTime: tariff.InstallationCharges}

// addDiscounts gives the carrier's own promotions, on all that each period has been billed.
func (p *part) addDiscounts() {
	if !slices.ContainsFunc(p.enrollments, func(e promotions.Enrollment) bool { return e.Offer.Discount != nil }) {
		return
	}
	billed := amounts{}.add(p.memo.Items, 1)
	for key, amount := range p.before {
		billed[key] += amount
	}
	var charges []promotions.Charge
	for _, key := range billed.keys() {
		if kind, ok := discountable[key.Kind]; ok {
			charges = append(charges, promotions.Charge{Kind: kind, Service: key.Service, Product: p.productCode(key.Service), Period: key.Period, Amount: billed[key]})
		}
	}
	for _, e := range p.enrollments {
		if e.Offer.Discount == nil {
			continue
		}
		for _, r := range promotions.Discount(e, cmp.Or(e.CountsFrom, p.firstDiscounted(e)), charges) {
			p.settle(Key{Promotion, e.Service, r.Period, e.Offer.Code + " " + string(r.Kind)}, -r.Amount, func() Line {
				return Line{Description: fmt.Sprintf("%s, %s charges for %s", e.Offer.Name, r.Kind, p.describePeriod(r.Period)), Rule: e.Offer.Section, Ref: e.Offer.Code, Why: r.Why}
			})
		}
	}
}

// firstDiscounted returns the first period, from the day of choosing on, with a service that the offer covers.
func (p *part) firstDiscounted(e promotions.Enrollment) civil.Cycle {
	first := civil.Forever
	for _, s := range p.Services {
		if e.Offer.Covers(s.Product) && (e.Service == "" || e.Service == s.ID) && s.Span().Last >= e.Chosen {
			first = min(first, max(s.Start, e.Chosen))
		}
	}
	return p.cycleOf(first)
}
