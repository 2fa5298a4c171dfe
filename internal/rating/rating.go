// Package rating turns one call into its price, and says why.
package rating

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Plan is what a call is priced under.
type Plan struct {
	Terms    *tariff.Terms
	Product  *tariff.Product
	Clock    *civil.Clock // the account's
	Waiver   Waiver
	Included int // minutes of the period's allowance still unused
}

// Waiver is what an account's rating offers change. The zero Waiver changes nothing.
type Waiver struct {
	TimeAlone  bool
	Increment  int
	LeastPrice tariff.Price
}

// Result is a call's price.
type Result struct {
	Amount      money.Cents
	PerCall     tariff.Price // the part of Amount that does not depend on time
	Seconds     int          // billed
	UnitSeconds int          // call units, at 60 to the unit
	Included    int          // minutes taken from the allowance
	Period      string       // the rate period in which it starts
	Destination string       // from a rate deck
	Section     string
}

// ErrAllowanceUsed means that a call runs past the included minutes, and that more have no price.
var ErrAllowanceUsed = errors.New("the included minutes are used up, and the tariff has no price for more")

// exact is an unrounded amount, in Price × seconds × percent: every filed rule is a whole number of them.
type exact int64

const (
	perPrice exact = 60 * 100
	perCent        = perPrice * tariff.PriceScale / 100
)

func (e exact) round(rounding tariff.Rounding) money.Cents {
	switch rounding {
	case tariff.Up:
		e += perCent - 1
	case tariff.Nearest:
		e += perCent / 2
	}
	return money.Cents(e / perCent)
}

// Price prices a call. An error says why the tariff has no price for it.
func (p *Plan) Price(c *Call) (Result, error) {
	m := meter{plan: p, call: c}
	return m.price()
}

// Explain prices a call and gives the arithmetic in a line.
func (p *Plan) Explain(c *Call) (Result, string, error) {
	m := meter{plan: p, call: c, trace: &trace{}}
	result, err := m.price()
	if err != nil {
		return result, "", err
	}
	return result, m.trace.line(&m), nil
}

// AtUnitPrice prices a call again with its units and per-call charges kept, rounding up.
func (r Result) AtUnitPrice(price tariff.Price) money.Cents {
	return (exact(price)*exact(r.UnitSeconds)*100 + exact(r.PerCall)*perPrice).round(tariff.Up)
}

// meter adds up one call.
type meter struct {
	plan  *Plan
	call  *Call
	trace *trace // nil unless explaining
	Result
	time exact // the price of time, in Price × seconds
}

func (m *meter) price() (Result, error) {
	m.Period, _ = m.periodAt(0)
	if m.call.Seconds == 0 {
		return m.Result, nil
	}
	var err error
	if kind := m.call.Kind; kind == call.Direct || kind == call.Local {
		err = m.usage()
	} else {
		err = m.assisted()
	}
	if err != nil {
		return Result{}, err
	}
	var discount *tariff.FlagRule
	for _, rule := range m.plan.Terms.Calls.FlagRules {
		if !m.call.Flags.Has(rule.Flag) {
			continue
		}
		if rule.Surcharge > 0 {
			m.addPerCall(rule.Flag.String(), rule.Surcharge, rule.Section)
		}
		if rule.WholeDiscount > 0 && (discount == nil || rule.WholeDiscount > discount.WholeDiscount) {
			discount = rule
		}
	}
	percent := exact(100)
	if discount != nil {
		percent -= exact(discount.WholeDiscount)
	}
	total := m.time*percent + exact(m.PerCall)*perPrice
	m.Amount = total.round(m.plan.Terms.Calls.Rounding)
	if m.trace != nil {
		m.trace.total, m.trace.discount = total, discount
	}
	return m.Result, nil
}

func (m *meter) addPerCall(name string, price tariff.Price, section string) {
	m.PerCall += price
	if m.trace != nil {
		m.trace.perCall = append(m.trace.perCall, fmt.Sprintf("%s %s", price, name))
		m.trace.cite(section)
	}
}

// assisted prices a directory or operator call, which pays none of the product's own charges.
func (m *meter) assisted() error {
	c, usage := m.call, m.plan.Product.Usage
	rule := m.plan.Terms.Calls.Kinds[c.Kind]
	if c.Kind == call.Directory && usage != nil && usage.Directory != nil {
		rule = &tariff.KindRule{Price: *usage.Directory, Section: m.plan.Product.Section}
	}
	if rule == nil {
		return m.noPrice(string(c.Kind) + " calls")
	}
	if j := c.Jurisdiction; (j == call.Interstate || j == call.International) && (usage == nil || usage.Jurisdictions[j] == nil) {
		return m.noPrice(string(j) + " calls")
	}
	m.Section = rule.Section
	price := rule.Price
	if rule.ZeroMinus != nil && c.Flags.Has(call.ZeroMinus) {
		price = *rule.ZeroMinus
	}
	name, section := string(c.Kind), rule.Section
	for _, flag := range m.plan.Terms.Calls.FlagRules {
		if c.Flags.Has(flag.Flag) && slices.Contains(flag.Waives, c.Kind) {
			price, name, section = 0, name+", waived", flag.Section
		}
	}
	m.addPerCall(name, price, section)
	m.Seconds = c.Seconds
	if rule.PerMinute > 0 {
		m.Seconds = increments{60, 60}.roundUp(c.Seconds)
		m.UnitSeconds = m.Seconds
		m.addTime(part{seconds: m.Seconds, price: rule.PerMinute})
	}
	return nil
}

func (m *meter) usage() error {
	c, usage := m.call, m.plan.Product.Usage
	if usage == nil {
		return m.noPrice("calls")
	}
	if to := c.To; !m.plan.Product.TollFree && to != "" && !to.IsNANP() && !to.IsSevenDigit() && !to.IsInternational() {
		return fmt.Errorf("%q is neither a North American nor an international number", to)
	}
	leg := usage.Jurisdictions[c.Jurisdiction]
	switch {
	case leg != nil:
	case c.Kind == call.Local:
		return m.noPrice("local calls")
	case c.Jurisdiction == call.Intrastate || c.Jurisdiction == call.InArea || usage.Prefixes != nil:
		leg = &usage.Leg
	default:
		return m.noPrice(string(c.Jurisdiction) + " calls")
	}
	m.Section = leg.Section
	if err := m.leg(leg, ""); err != nil {
		return err
	}
	if usage.Origination != nil {
		if err := m.leg(usage.Origination, originationLeg); err != nil {
			return err
		}
	}
	for _, name := range usage.PerCallNames {
		m.addPerCall(name, usage.PerCall[name], "")
	}
	if bong := usage.Bong; bong != nil && m.Seconds > bong.After {
		count := (m.Seconds - bong.After + bong.Every - 1) / bong.Every
		name := "bong"
		if m.trace != nil {
			name = fmt.Sprintf("bong (%d × %s)", count, bong.Price)
		}
		m.addPerCall(name, bong.Price*tariff.Price(count), "")
	}
	return nil
}

func (m *meter) noPrice(what string) error {
	return fmt.Errorf("the tariff has no price for %s on %s", what, m.plan.Product.Code)
}

// periodAt returns the rate period some seconds into the call, and how long it is sure to last.
func (m *meter) periodAt(offset int) (period string, lasts int) {
	day, second, steady := m.plan.Clock.Read(m.call.Start.Unix() + int64(offset))
	period, lasts = m.plan.Terms.Periods.At(day, second)
	if m.call.Flags != 0 {
		for _, rule := range m.plan.Terms.Calls.FlagRules {
			if m.call.Flags.Has(rule.Flag) {
				period = cmp.Or(rule.Periods[period], period)
			}
		}
	}
	return period, int(min(int64(lasts), steady))
}
