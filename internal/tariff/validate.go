package tariff

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
)

var prefixLetters = regexp.MustCompile(`^[A-Z][A-Z0-9]{0,9}$`)

// prepare fills in defaults and lookup tables, and checks what no single key can show.
func (ps *problems) prepare(t *Terms, decks *deckSet) {
	if _, err := civil.Zone(t.Carrier.TimeZone); err != nil {
		ps.add(t.Carrier.Position, "time_zone: %v", err)
	}
	if !prefixLetters.MatchString(t.Carrier.InvoicePrefix) {
		ps.add(t.Carrier.Position, "invoice_prefix: %q: expected up to ten capital letters and digits", t.Carrier.InvoicePrefix)
	}
	if t.Periods != nil {
		ps.preparePeriods(t.Periods)
	}
	ps.prepareCalls(t)
	for _, code := range sortedKeys(t.Products) {
		t.Products[code].Code = code
		ps.prepareProduct(t, t.Products[code], decks)
	}
	if t.Outages != nil && t.Outages.UnitHours == 0 {
		ps.add(t.Outages.Position, "unit_hours: expected at least 1")
	}
	if t.Deposits != nil && !slices.IsSortedFunc(t.Deposits.Rates, func(a, b DatedRate) int { return a.From.Sub(b.From) }) {
		ps.add(t.Deposits.Position, "rates: expected the oldest date first")
	}
	if t.Categories != nil {
		ps.checkLadder(t)
	}
	ps.prepareOffers(t)
}

func (ps *problems) prepareCalls(t *Terms) {
	rules := &t.Calls
	rules.Rounding = cmp.Or(rules.Rounding, Nearest)
	for _, rule := range rules.Kinds {
		ps.checkRate(rules.Position, &rule.PerMinute)
	}
	for bit, name := range call.FlagNames {
		rule := rules.Flags[FlagName(name)]
		if rule == nil {
			continue
		}
		rule.Flag = 1 << bit
		rules.FlagRules = append(rules.FlagRules, rule)
		percent := rule.Discount.Fraction.Shift(2)
		if rule.WholeDiscount = percent.IntPart(); !percent.IsInteger() {
			ps.add(rule.Position, "discount: expected a whole percentage")
		}
		ps.checkRate(rule.Position, rule.Price)
		for from, to := range rule.Periods {
			ps.checkPeriod(t.Periods, from, rule.Position)
			ps.checkPeriod(t.Periods, to, rule.Position)
		}
	}
	if units := rules.Units; units != nil {
		ps.checkUnits(units)
	}
}

func (ps *problems) checkUnits(units *Units) {
	const mostPerMinute, mostPerCall = 10 * FactorScale, 1000 * FactorScale
	for i, row := range units.Table {
		if i > 0 && row.UpToSeconds <= units.Table[i-1].UpToSeconds || row.Units%100 != 0 || row.Units > mostPerCall {
			ps.add(row.Position, "table: expected rising seconds, and units in tenths up to 1000")
		}
	}
	if len(units.Formulas) == 0 || units.Formulas[0].FromMinutes != 0 {
		ps.add(units.Position, "formulas: expected the first to have no from_minutes")
	}
	for i, f := range units.Formulas {
		if i > 0 && f.FromMinutes <= units.Formulas[i-1].FromMinutes || f.Times > mostPerMinute || f.Plus > mostPerCall {
			ps.add(f.Position, "formulas: expected rising from_minutes, times up to 10 and plus up to 1000")
		}
	}
}

func (ps *problems) prepareProduct(t *Terms, p *Product, decks *deckSet) {
	if !codePattern.MatchString(p.Code) {
		ps.add(p.Position, "product %q: expected a code of lower-case letters, digits and hyphens", p.Code)
	}
	if p.Installation != nil && p.Installation.Months > 0 && p.Monthly == nil {
		ps.add(p.Position, "%s: installation in months needs a monthly charge", p.Code)
	}
	if p.Prepaid != nil {
		ps.checkExpiry(p.Position, p.Prepaid.Expires)
	}
	u := p.Usage
	if u == nil {
		return
	}
	u.PerCallNames = sortedKeys(u.PerCall)
	if u.Units && t.Calls.Units == nil {
		ps.add(u.Position, "%s: units: expected calls.units to say how they are counted", p.Code)
	}
	if u.Units && u.IncludedMinutes > 0 {
		ps.add(u.Position, "%s: expected units or included_minutes, not both", p.Code)
	}
	if u.Bong != nil {
		if u.Bong.Every == 0 {
			ps.add(u.Bong.Position, "every: expected at least 1 second")
		}
		ps.checkRate(u.Bong.Position, &u.Bong.Price)
	}
	legs := []*Leg{&u.Leg}
	if u.Origination != nil {
		legs = append(legs, u.Origination)
	}
	for _, j := range sortedKeys(u.Jurisdictions) {
		legs = append(legs, u.Jurisdictions[j])
	}
	for _, leg := range legs {
		leg.Section = cmp.Or(leg.Section, p.Section)
		ps.prepareLeg(t, leg, decks)
	}
}

func (ps *problems) prepareLeg(t *Terms, leg *Leg, decks *deckSet) {
	leg.Then = cmp.Or(leg.Then, 60)
	leg.First = cmp.Or(leg.First, leg.Then)
	if leg.Deck != "" {
		leg.Prefixes = ps.deck(decks, leg.Deck)
	}
	ps.checkRate(leg.Position, leg.Price)
	uncovered := t.Periods.names()
	for i, rate := range leg.Rates {
		ps.checkRate(rate.Position, &rate.Price)
		ps.checkRate(rate.Position, rate.FirstPrice)
		if rate.Period == "" {
			uncovered = nil
		} else {
			ps.checkPeriod(t.Periods, rate.Period, rate.Position)
			uncovered = slices.DeleteFunc(uncovered, func(name string) bool { return name == rate.Period })
		}
		if j := slices.IndexFunc(leg.Rates[:i], func(above Rate) bool { return above.hides(rate) }); j >= 0 {
			ps.add(rate.Position, "rates: this row can never apply, as line %d takes its calls; expected the narrower row first", leg.Rates[j].Line)
		}
	}
	if len(leg.Rates) > 0 && len(uncovered) > 0 && leg.Price == nil && leg.Deck == "" {
		ps.add(leg.Position, "rates: expected a price for the period %s", list(uncovered))
	}
}

// hides reports whether r matches every call that later does.
func (r Rate) hides(later Rate) bool {
	return wider(r.Period, later.Period) && wider(r.FromLATA, later.FromLATA) && wider(r.ToLATA, later.ToLATA) &&
		wider(r.FromCarrier, later.FromCarrier) && wider(r.ToCarrier, later.ToCarrier) &&
		(r.UpToMiles == 0 || later.UpToMiles != 0 && later.UpToMiles <= r.UpToMiles)
}

func wider[T comparable](condition, other T) bool {
	var unset T
	return condition == unset || condition == other
}

func (ps *problems) checkRate(at Position, price *Price) {
	if price != nil && *price > maxRate {
		ps.add(at, "price: expected at most %s for time", maxRate)
	}
}

func (ps *problems) checkProducts(t *Terms, at Position, codes ...string) (ok bool) {
	ok = true
	for _, code := range codes {
		if t.Products[code] == nil {
			ps.add(at, "there is no product %q; expected one of %s", code, listKeys(t.Products))
			ok = false
		}
	}
	return ok
}

func (ps *problems) checkLadder(t *Terms) {
	c := t.Categories
	if !ps.checkProducts(t, c.Position, c.Ladder...) {
		return
	}
	for _, code := range c.Ladder {
		if p := t.Products[code]; p.Monthly != nil || p.Minimum != nil || p.Installation != nil {
			ps.add(c.Position, "ladder: %s has a monthly or one-time charge; expected plans that differ in usage alone", code)
		}
	}
}

// checkRevisions checks what must hold from one revision to the next.
func (ps *problems) checkRevisions(t *Tariff) {
	for i, later := range t.Revisions[1:] {
		earlier := t.Revisions[i]
		if later.Effective <= earlier.Effective {
			ps.add(later.Position, "effective: expected a date after %s, when the first terms take effect", earlier.Effective)
		}
		if later.Carrier.InvoicePrefix != earlier.Carrier.InvoicePrefix || later.Carrier.TimeZone != earlier.Carrier.TimeZone {
			ps.add(later.Carrier.Position, "carrier: a revision cannot change invoice_prefix or time_zone")
		}
		for _, code := range sortedKeys(earlier.Products) {
			if later.Products[code] == nil {
				ps.add(later.Position, "products: a revision cannot remove %s; end its services instead", code)
			}
		}
	}
}
