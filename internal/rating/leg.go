package rating

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/tariff"
)

const originationLeg = "origination"

// increments are a first stretch of seconds and then equal ones.
type increments struct{ first, then int }

// roundUp returns the end of the increment that holds the given second.
func (i increments) roundUp(seconds int) int {
	if seconds <= i.first {
		return i.first
	}
	return i.first + (seconds-i.first+i.then-1)/i.then*i.then
}

// part is some billed time at one price.
type part struct {
	leg, period string
	seconds     int
	price       tariff.Price
}

func (m *meter) addTime(p part) {
	m.time += exact(p.price) * exact(p.seconds)
	if m.trace != nil {
		m.trace.addPart(p)
	}
}

// leg adds the price of time on one leg. Only the main leg, which has no name, takes
// call units, included minutes and offers.
func (m *meter) leg(leg *tariff.Leg, name string) error {
	if m.call.ToState != "" && slices.Contains(leg.NotTo, m.call.ToState) {
		return m.noPrice("calls to " + m.call.ToState)
	}
	usage, main := m.plan.Product.Usage, name == ""
	steps := increments{leg.First, leg.Then}
	// Without a price of its own for this call, the leg falls back on its deck.
	first, fromDeck := m.rate(leg, m.Period), false
	if first.Price == nil && leg.Prefixes != nil {
		if row := leg.Prefixes.Find(m.call.To.E164()); row != nil {
			first, fromDeck = rate{Price: &row.Price}, true
			steps = increments{cmp.Or(row.First, row.Then, leg.First), cmp.Or(row.Then, leg.Then)}
			m.Destination = row.Destination
			m.trace.note("deck prefix %s", row.Prefix)
		}
	}
	if n := m.plan.Waiver.Increment; n > 0 && main {
		steps = increments{n, n}
	}
	billed, offset := steps.roundUp(m.call.Seconds), 0
	if main {
		m.Seconds, m.UnitSeconds = billed, billed
		if leg == &usage.Leg && usage.IncludedMinutes > 0 && m.isInState() {
			m.Included = min(m.plan.Included, (billed+59)/60)
			offset = min(m.Included*60, billed)
			if offset < billed && !leg.HasPrice() {
				return ErrAllowanceUsed
			}
		}
	}
	for offset < billed {
		period, r, end := m.Period, first, billed
		if m.plan.Terms.Calls.Split && len(leg.Rates) > 0 && !fromDeck {
			var lasts int
			period, lasts = m.periodAt(offset)
			r, end = m.rate(leg, period), min(billed, steps.roundUp(offset+lasts))
		}
		if r.Price == nil {
			return m.noPrice(m.describeUnpriced(leg))
		}
		price := *r.Price
		if r.FirstPrice != nil && offset < steps.first {
			price, end = *r.FirstPrice, steps.first
		}
		m.addTime(part{name, r.label(period), end - offset, m.adjust(price, main)})
		offset = end
	}
	if main && usage.Units && !m.plan.Waiver.TimeAlone {
		// Units beyond the call's time take the period in which it starts.
		m.UnitSeconds = unitTenths(m.plan.Terms.Calls.Units, m.call.Seconds, billed) * 6
		m.addTime(part{name, first.label(m.Period), m.UnitSeconds - billed, m.adjust(*first.Price, main)})
		if m.trace != nil {
			m.trace.units = true
			m.trace.cite(m.plan.Terms.Calls.Units.Section)
		}
	}
	return nil
}

func (m *meter) isInState() bool {
	return m.call.Jurisdiction == call.Intrastate || m.call.Jurisdiction == call.InArea
}

// rate is the price that a leg gives a call. Price is nil if it gives none.
type rate struct {
	Price, FirstPrice *tariff.Price
	byPeriod          bool
}

func (r rate) label(period string) string {
	if r.byPeriod {
		return period
	}
	return ""
}

func (m *meter) rate(leg *tariff.Leg, period string) rate {
	c := m.call
	if leg == &m.plan.Product.Usage.Leg && !m.isInState() {
		return rate{} // only the deck of the intrastate leg reaches further
	}
	for i := range leg.Rates {
		r := &leg.Rates[i]
		if (r.Period == "" || r.Period == period) &&
			(r.FromLATA == 0 || r.FromLATA == c.FromLATA) && (r.ToLATA == 0 || r.ToLATA == c.ToLATA) &&
			(r.FromCarrier == "" || r.FromCarrier == c.FromCarrier) && (r.ToCarrier == "" || r.ToCarrier == c.ToCarrier) {
			if r.UpToMiles > 0 && c.Miles == UnknownMiles {
				return rate{} // falling through to the furthest band would overcharge
			}
			if r.UpToMiles == 0 || c.Miles <= r.UpToMiles {
				return rate{&r.Price, r.FirstPrice, r.Period != ""}
			}
		}
	}
	return rate{Price: leg.Price}
}

// adjust applies the flags and offers that replace a per-minute price.
func (m *meter) adjust(price tariff.Price, main bool) tariff.Price {
	if !main {
		return price
	}
	if m.call.Flags != 0 && m.plan.Product.Prepaid == nil {
		for _, rule := range m.plan.Terms.Calls.FlagRules {
			if rule.Price != nil && m.call.Flags.Has(rule.Flag) {
				price = *rule.Price
				m.trace.cite(rule.Section)
			}
		}
	}
	return max(price, m.plan.Waiver.LeastPrice)
}

// describeUnpriced names a call by the facts that the leg's rates look at.
func (m *meter) describeUnpriced(leg *tariff.Leg) string {
	c := m.call
	var facts []string
	add := func(used bool, column, value string, known bool) {
		if !known {
			value = "unknown"
		}
		if fact := column + " " + value; used && !slices.Contains(facts, fact) {
			facts = append(facts, fact)
		}
	}
	for _, r := range leg.Rates {
		add(r.FromLATA != 0, "from_lata", fmt.Sprint(c.FromLATA), c.FromLATA != 0)
		add(r.ToLATA != 0, "to_lata", fmt.Sprint(c.ToLATA), c.ToLATA != 0)
		add(r.FromCarrier != "", "from_carrier", string(c.FromCarrier), c.FromCarrier != "")
		add(r.ToCarrier != "", "to_carrier", string(c.ToCarrier), c.ToCarrier != "")
		add(r.UpToMiles != 0, "mileage", fmt.Sprint(c.Miles), c.Miles != UnknownMiles)
	}
	what := string(c.Jurisdiction) + " calls"
	if leg.Prefixes != nil {
		what += " to " + string(c.To)
	}
	if len(facts) > 0 {
		what += " with " + strings.Join(facts, ", ")
	}
	return what
}

// unitTenths counts a call's units, in tenths.
func unitTenths(units *tariff.Units, seconds, billed int) int {
	for _, row := range units.Table {
		if seconds <= row.UpToSeconds {
			return int(row.Units * 10 / tariff.FactorScale)
		}
	}
	formula := units.Formulas[0]
	for _, f := range units.Formulas {
		if billed >= f.FromMinutes*60 {
			formula = f
		}
	}
	const perTenth = 60 * tariff.FactorScale / 10
	return int((int64(billed)*int64(formula.Times) + 60*int64(formula.Plus) + perTenth - 1) / perTenth)
}
