package billing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// The refs that tell a service's keys of one kind and period apart.
const (
	refAdvance   = "advance"
	refOffset    = "offset"
	refShortfall = "shortfall"
	refTopUp     = "top-up"
)

const daysPerMonth = 30

func (k Key) isInAdvance() bool { return k.Kind == Recurring && k.Ref == "" || k.Ref == refAdvance }

// owed is what a service costs for one period: a whole month if it covers
// the period, otherwise a thirtieth for each day served. It also says how.
func owed(monthly decimal.Decimal, served, period civil.Span, rules tariff.MonthlyRules) (money.Cents, proration) {
	switch days := min(served.Days(), daysPerMonth); {
	case served == period:
		return money.Round(monthly), proration{}
	case days > 0 && rules.CreditLateStart && served.Last == period.Last:
		missed := min(served.First.Sub(period.First), daysPerMonth)
		return money.Round(monthly) - money.Share(monthly, missed, daysPerMonth), proration{missed: missed}
	default:
		return money.Share(monthly, days, daysPerMonth), proration{partial: true, days: days}
	}
}

// proration is how a period's charge was cut down. The zero value is a whole month.
type proration struct {
	partial      bool
	days, missed int
}

// priceOf gives a product's monthly amount for a service, or false if it has none.
type priceOf func(*tariff.Product) (decimal.Decimal, bool)

func (p *part) monthlyPrice(s *Service) priceOf {
	return func(product *tariff.Product) (decimal.Decimal, bool) {
		switch m := product.Monthly; {
		case s.Price != nil:
			return (*s.Price * money.Cents(s.Quantity)).Decimal(), true
		case m != nil:
			return (m.For(p.Class) + m.PerMile*tariff.Price(s.Miles)).Decimal().Mul(decimal.NewFromInt(int64(s.Quantity))), true
		}
		return decimal.Zero, false
	}
}

func minimumPrice(s *Service) priceOf {
	return func(product *tariff.Product) (decimal.Decimal, bool) {
		if product.Minimum == nil {
			return decimal.Zero, false
		}
		return product.Minimum.Price.Decimal().Mul(decimal.NewFromInt(int64(s.Quantity))), true
	}
}

// periodCharge is one monthly amount worked out for one period.
type periodCharge struct {
	amount   money.Cents
	monthly  decimal.Decimal
	served   civil.Span
	how      proration
	terms    *tariff.Terms
	product  *tariff.Product
	revision string // the arithmetic of any price revision within the period
}

// chargeFor works out one period of a monthly amount.
func (p *part) chargeFor(s *Service, key Key, price priceOf) periodCharge {
	t, period := p.sheet.Tariff, key.Period.Period(p.CycleDay)
	c := periodCharge{served: s.Span().Overlap(period)}
	pricedOn := c.served.First
	keeps := t.On(pricedOn).Monthly.KeepInvoicedPrice
	if keeps {
		if key.Period > p.sheet.Cycle {
			pricedOn = max(pricedOn, min(p.sheet.asOf, period.Last))
		}
		pricedOn = cmp.Or(p.invoicedRevision(key), pricedOn)
	}
	c.terms, c.product = t.On(pricedOn), p.product(s, pricedOn)
	c.monthly, _ = price(c.product)
	c.amount, c.how = owed(c.monthly, c.served, period, c.terms.Monthly)
	if keeps || len(t.Revisions) == 1 {
		return c
	}
	// In thirtieths, so that a period with two prices is rounded once.
	exact := c.amount.Decimal().Mul(decimal.NewFromInt(daysPerMonth))
	if c.how.partial {
		exact = c.monthly.Mul(decimal.NewFromInt(int64(c.how.days)))
	}
	for last, i := c.monthly, 1; i < len(t.Revisions); i++ {
		from := t.Revisions[i].Effective
		if from <= c.served.First || from > c.served.Last {
			continue
		}
		revised, _ := price(p.product(s, from))
		if days := min(c.served.Last.Sub(from)+1, daysPerMonth); !revised.Equal(last) {
			exact = exact.Add(revised.Sub(last).Mul(decimal.NewFromInt(int64(days))))
			c.amount = money.Share(exact, 1, daysPerMonth)
			c.revision += fmt.Sprintf(", and (%s − %s) × %d/30 for the revision of %s", money.Price(revised), money.Price(last), days, from.Short())
		}
		last = revised
	}
	return c
}

// invoicedRevision returns the terms under which a key was first billed, if it has been.
func (p *part) invoicedRevision(key Key) civil.Date {
	if p.sheet.Mode == WhatIf {
		return 0
	}
	if p.invoicedAt == nil {
		p.invoicedAt = map[Key]civil.Date{}
		for _, past := range slices.Backward(p.History) {
			for _, item := range past.Memo.Items {
				if item.isInAdvance() && past.Cycle >= item.Period-1 {
					p.invoicedAt[item.Key] = item.Revision
				}
			}
		}
	}
	return p.invoicedAt[key]
}

// line describes the charge, as "Long distance, from Jan 20 (a month less 19/30)".
func (c periodCharge) line(p *part, s *Service, cycle civil.Cycle, what, section string) Line {
	name, month := c.product.Name+what, money.Price(c.monthly)+" a month"
	if s.Quantity != 1 {
		name += fmt.Sprintf(" × %d", s.Quantity)
		month += fmt.Sprintf(" for %d", s.Quantity)
	}
	if m := c.product.Monthly; s.Price != nil && what == "" {
		month += " by contract"
	} else if m != nil && m.PerMile > 0 && what == "" {
		name += ", " + count(s.Miles, "mile")
		month += fmt.Sprintf(" (%s + %d × %s)", m.For(p.Class), s.Miles, m.PerMile)
	}
	line := Line{Product: c.product.Code, Rule: cmp.Or(c.terms.Monthly.Section, section, c.product.Section)}
	switch {
	case c.how.missed > 0:
		line.Description = fmt.Sprintf("%s, from %s (a month less %d/30)", name, c.served.First.Short(), c.how.missed)
		line.Why = fmt.Sprintf("%s, less %d/30 of it (%s) for the days before service began", month, c.how.missed, money.Share(c.monthly, c.how.missed, daysPerMonth).Dollars())
	case c.served.Days() == 0:
		line.Description, line.Why = name+", "+p.describePeriod(cycle)+", not in service", "no day of service in the period"
	case c.how.partial:
		line.Description = fmt.Sprintf("%s, %s (%d/30)", name, c.served, c.how.days)
		line.Why = fmt.Sprintf("%s × %d/30", month, c.how.days)
	default:
		line.Description, line.Why = name+", "+p.describePeriod(cycle), month+", for the whole period"
		line.Rule = cmp.Or(section, c.product.Section)
	}
	line.Why += c.revision + " = " + c.amount.Dollars()
	return line
}

// addMonthly bills a service's monthly charges, minimums and installation.
func (p *part) addMonthly(s *Service) error {
	sheet, first := p.sheet, p.cycleOf(s.Start)
	if first > sheet.Cycle {
		return nil
	}
	product := p.product(s, sheet.asOf)
	if product.Monthly != nil && product.Monthly.Contract && s.Price == nil {
		return errors.New("it is priced by contract and has no price")
	}
	for cycle := max(first, p.cutOver); cycle <= sheet.Cycle+1; cycle++ {
		key := Key{Kind: Recurring, Service: s.ID, Period: cycle}
		if s.Price != nil || product.Monthly != nil || p.before[key] != 0 {
			p.addInAdvance(s, key, p.monthlyPrice(s), "")
		}
		if product.Minimum != nil || len(sheet.Tariff.Revisions) > 1 {
			p.addMinimum(s, cycle)
		}
	}
	if first >= p.cutOver {
		p.addInstallation(s)
	}
	p.addTopUp(s)
	return nil
}

func (p *part) addInAdvance(s *Service, key Key, price priceOf, what string) periodCharge {
	c := p.chargeFor(s, key, price)
	// The previous system billed the cut-over period of a service that it had then.
	var brought money.Cents
	if cutOver := p.cutOver.Day(p.CycleDay); key.Period == p.cutOver && s.Start < cutOver && s.Span().Last >= cutOver {
		brought = money.Round(c.monthly)
	}
	billed := p.settle(key, c.amount-brought, func() Line {
		section := ""
		if key.Kind == Minimum {
			section = c.product.Minimum.Section
		} else if c.product.Monthly != nil {
			section = c.product.Monthly.Section
		}
		line := c.line(p, s, key.Period, what, section)
		if brought != 0 {
			line.Description += ", less " + brought.Dollars() + " billed in advance"
			line.Why += "; the previous system billed " + brought.Dollars()
		}
		return line
	})
	if billed != 0 && c.terms.Monthly.KeepInvoicedPrice {
		// Terms with no date of their own are the oldest, which the first day of all selects.
		p.memo.Items[len(p.memo.Items)-1].Revision = max(c.terms.Effective, 1)
	}
	return c
}

func (p *part) addMinimum(s *Service, cycle civil.Cycle) {
	key := Key{Minimum, s.ID, cycle, refAdvance}
	c := p.chargeFor(s, key, minimumPrice(s))
	minimum := c.product.Minimum
	if minimum == nil {
		return
	}
	if minimum.InAdvance {
		c = p.addInAdvance(s, key, minimumPrice(s), " minimum")
	}
	if cycle > p.sheet.Cycle {
		return
	}
	calls := p.usageIn(s.ID, cycle)
	key.Ref = refShortfall
	amount, what, sum := max(0, c.amount-calls), "shortfall from the minimum", "minimum %s less calls of %s"
	if minimum.InAdvance {
		key.Ref, amount, what, sum = refOffset, -min(calls, c.amount), "calls covered by the minimum", "the lower of the minimum, %s, and calls of %s"
	}
	p.settle(key, amount, func() Line {
		line := c.line(p, s, cycle, " minimum", minimum.Section)
		line.Description = fmt.Sprintf("%s, %s of %s for %s", c.product.Name, what, c.amount.Dollars(), p.describePeriod(cycle))
		line.Why = fmt.Sprintf(sum, c.amount.Dollars(), calls.Dollars()) + "; the minimum is " + line.Why
		line.Rule = cmp.Or(minimum.Section, c.product.Section)
		return line
	})
}

func (p *part) addInstallation(s *Service) {
	product := p.product(s, s.Start)
	fee := product.Installation
	if fee == nil || p.predecessor(s) != nil {
		return
	}
	monthly, _ := p.monthlyPrice(s)(product)
	amount := money.Round(fee.Price.Decimal().Mul(decimal.NewFromInt(int64(s.Quantity))).Add(monthly.Mul(decimal.NewFromInt(int64(fee.Months)))))
	p.settle(Key{Kind: OneTime, Service: s.ID, Period: p.cycleOf(s.Start)}, amount, func() Line {
		why := fmt.Sprintf("%d × %s", s.Quantity, fee.Price)
		if fee.Months > 0 {
			why = fmt.Sprintf("%s at %s", count(fee.Months, "month"), money.Price(monthly))
			if fee.Price > 0 {
				why += fmt.Sprintf(" + %d × %s", s.Quantity, fee.Price)
			}
		}
		return Line{Description: product.Name + ", installation", Product: product.Code, Rule: cmp.Or(fee.Section, product.Section), Why: why}
	})
}

// addTopUp brings a service that has ended up to the least it must pay over its life.
func (p *part) addTopUp(s *Service) {
	rules := p.sheet.Tariff.On(s.End).Monthly
	if s.End.IsZero() || rules.MinimumMonths == 0 || p.cycleOf(s.End) > p.sheet.Cycle || p.cycleOf(s.End) < p.cutOver {
		return
	}
	if slices.ContainsFunc(p.byNumber[s.Number], func(next *Service) bool { return next.Start == s.End+1 && p.predecessor(next) == s }) {
		return
	}
	product := p.product(s, s.End)
	monthly, _ := p.monthlyPrice(s)(product)
	least := money.Round(monthly) * money.Cents(rules.MinimumMonths)
	var total money.Cents
	began := s.Start
	for link := s; link != nil; link = p.predecessor(link) {
		began = link.Start
		for cycle := p.cycleOf(link.Start); cycle <= p.cycleOf(link.End) && total < least; cycle++ {
			total += p.chargeFor(link, Key{Kind: Recurring, Service: link.ID, Period: cycle}, p.monthlyPrice(link)).amount
		}
	}
	if began < s.Start && s.End+1 >= began.AddMonths(rules.MinimumMonths) {
		return // it served its minimum period on an earlier, cheaper plan
	}
	p.settle(Key{Recurring, s.ID, p.cycleOf(s.End), refTopUp}, max(0, least-total), func() Line {
		return Line{Description: product.Name + ", rest of the minimum service period", Product: product.Code, Rule: rules.MinimumSection,
			Why: fmt.Sprintf("%s at %s, less %s paid over its life", count(rules.MinimumMonths, "month"), money.Price(monthly), total.Dollars())}
	})
}

// predecessor returns the service that s continues: one on the same number that ended the day before.
// Where a line and its features change on one day, like follows like, and each is continued once.
func (p *part) predecessor(s *Service) *Service {
	var ended, started []*Service
	for _, o := range p.byNumber[s.Number] {
		switch {
		case o.End == s.Start-1:
			ended = append(ended, o)
		case o.Start == s.Start:
			started = append(started, o)
		}
	}
	if len(ended) == 0 {
		return nil
	}
	carriesCalls := func(o *Service) bool { return p.product(o, s.Start).Usage != nil }
	continues, taken := map[*Service]*Service{}, map[*Service]bool{}
	for _, alike := range []func(a, b *Service) bool{
		func(a, b *Service) bool { return a.Product == b.Product },
		func(a, b *Service) bool { return carriesCalls(a) == carriesCalls(b) },
		func(_, _ *Service) bool { return true },
	} {
		for _, next := range started {
			for _, old := range ended {
				if continues[next] == nil && !taken[old] && alike(old, next) {
					continues[next], taken[old] = old, true
				}
			}
		}
	}
	return continues[s]
}
