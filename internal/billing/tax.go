package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Per is what a tax is charged on.
type Per string

// What a tax can be charged on.
const (
	PerCharges Per = "charges"
	PerLine    Per = "line"
	PerInvoice Per = "invoice"
)

// Tax is one row of the operator's table. An empty State, City or ZIP matches every account.
type Tax struct {
	Name  string          `json:"name"`
	State string          `json:"state"`
	City  string          `json:"city"`
	ZIP   string          `json:"zip"`
	From  civil.Date      `json:"from"`
	To    civil.Date      `json:"to"`
	Per   Per             `json:"per"`
	Rate  decimal.Decimal `json:"rate"` // a fraction of charges, or dollars
	// On limits the base: kinds of line, and any of the scopes. Empty means the usual kinds.
	On []string `json:"on"`
	// Includes names other taxes that are part of the base.
	Includes []string `json:"includes"`
	// InterstateShare is the part of charges other than calls that counts as interstate.
	InterstateShare decimal.Decimal `json:"interstate_share"`
	SalesTax        bool            `json:"sales_tax"`
}

// The scopes that Tax.On can name beside kinds of line.
const (
	localScope        = "local"
	longDistanceScope = "long-distance"
	interstateScope   = "interstate"
	intrastateScope   = "intrastate"
)

var usuallyTaxed = []Kind{Usage, Recurring, OneTime, Minimum, OutageCredit, Promotion}

// TaxWords lists the words that Tax.On can hold.
func TaxWords() []string {
	words := []string{localScope, longDistanceScope, interstateScope, intrastateScope}
	for _, kind := range slices.Concat(usuallyTaxed, []Kind{Termination, LateFee, Fee, Adjusted, Taxed}) {
		words = append(words, string(kind))
	}
	return words
}

func (t *Tax) isOn(word string) bool { return slices.Contains(t.On, word) }

// takesKind reports whether lines of a kind are in the base.
func (t *Tax) takesKind(kind Kind) bool {
	if slices.ContainsFunc(Kinds, func(k Kind) bool { return k != Taxed && t.isOn(string(k)) }) {
		return t.isOn(string(kind))
	}
	return slices.Contains(usuallyTaxed, kind)
}

func (t *Tax) takesService(local bool) bool {
	return t.isOn(localScope) == t.isOn(longDistanceScope) || t.isOn(localScope) == local
}

func (t *Tax) tellsInterstateApart() bool { return t.isOn(interstateScope) != t.isOn(intrastateScope) }

// takesTax reports whether another tax is in the base.
func (t *Tax) takesTax(other *Tax) bool {
	return t.Per == PerCharges && (hasName(t.Includes, other.Name) || t.isOn(string(Taxed)) && !other.isOn(string(Taxed)))
}

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}

const taxRefSeparator = "\t"

// Ref identifies a tax by name and place, whatever its dates.
func (t *Tax) Ref() string {
	return strings.TrimRight(strings.Join([]string{t.Name, t.State, strings.ToUpper(t.City), t.ZIP}, taxRefSeparator), taxRefSeparator)
}

func taxName(ref string) string {
	name, _, _ := strings.Cut(ref, taxRefSeparator)
	return name
}

// TaxTable finds the taxes of an address. A nil table has none.
type TaxTable struct{ byPlace map[taxPlace][]*Tax }

type taxPlace struct{ state, city, zip string }

// NewTaxTable indexes the operator's taxes.
func NewTaxTable(taxes []Tax) *TaxTable {
	table := &TaxTable{map[taxPlace][]*Tax{}}
	for i, t := range taxes {
		place := taxPlace{t.State, strings.ToUpper(t.City), t.ZIP}
		table.byPlace[place] = append(table.byPlace[place], &taxes[i])
	}
	return table
}

// inForce returns an account's taxes on a day. Of rows with one name and place, the latest to begin replaces the others.
func (table *TaxTable) inForce(a Account, day civil.Date) []*Tax {
	if table == nil || len(table.byPlace) == 0 || a.TaxExempt {
		return nil
	}
	var taxes []*Tax
	for _, state := range slices.Compact([]string{"", a.State}) {
		for _, city := range slices.Compact([]string{"", strings.ToUpper(a.City)}) {
			for _, zip := range slices.Compact([]string{"", a.ZIP[:min(5, len(a.ZIP))], a.ZIP}) {
				for _, t := range table.byPlace[taxPlace{state, city, zip}] {
					if t.From <= day && day <= cmp.Or(t.To, civil.Forever) && !hasName(a.ExemptFrom, t.Name) {
						taxes = append(taxes, t)
					}
				}
			}
		}
	}
	slices.SortFunc(taxes, func(a, b *Tax) int { return cmp.Or(cmp.Compare(a.Ref(), b.Ref()), b.From.Sub(a.From)) })
	return slices.CompactFunc(taxes, func(a, b *Tax) bool { return a.Ref() == b.Ref() })
}

func isOwnCharge(i Item) bool { return i.isLine() && i.Amount != 0 && i.Kind != LateFee }

func (p *part) addTaxes() {
	taxes := p.sheet.Taxes.inForce(p.Account, p.sheet.period.Last+1)
	charges := slices.Clone(p.memo.Items)
	done := map[*Tax]money.Cents{}
	var levy func(t *Tax) money.Cents
	levy = func(t *Tax) money.Cents {
		if amount, ok := done[t]; ok {
			return amount
		}
		done[t] = 0 // so that two taxes that name each other cannot loop
		line := Line{Description: t.Name, Rule: p.sheet.terms.Taxes.Section, Ref: t.Name, SalesTax: t.SalesTax}
		var base decimal.Decimal
		switch t.Per {
		case PerInvoice:
			if !p.hasServiceIn(p.sheet.period) && !slices.ContainsFunc(charges, isOwnCharge) {
				return 0 // a payer with no service is only the address of its invoice, late or not
			}
			base, line.Why = decimal.NewFromInt(1), money.Price(t.Rate)+" for each invoice"
		case PerLine:
			n := p.countLines(t)
			base, line.Why = decimal.NewFromInt(int64(n)), count(n, "line")+" × "+money.Price(t.Rate)
			line.Description += ", " + line.Why
		case PerCharges:
			base = p.taxBase(t, charges)
			for _, other := range taxes {
				if other != t && t.takesTax(other) {
					base = base.Add(levy(other).Decimal())
					line.Why += ", including " + other.Name
				}
			}
			line.Description += fmt.Sprintf(", %s of %s", money.Percent(t.Rate), money.Round(base).Dollars())
			line.Why = fmt.Sprintf("%s of taxable charges of %s%s", money.Percent(t.Rate), money.Price(base.Round(4)), line.Why)
		}
		if done[t] = money.Round(base.Mul(t.Rate)); done[t] != 0 {
			p.record(Key{Kind: Taxed, Ref: t.Ref()}, done[t], line)
		}
		return done[t]
	}
	for _, t := range taxes {
		levy(t)
	}
}

// countLines counts the numbers in service in the period. A change of plan is one line.
func (p *part) countLines(t *Tax) int {
	period, n := p.sheet.period, 0
	for i := range p.Services {
		s := &p.Services[i]
		if s.Number != "" && s.Span().Overlap(period).Days() > 0 && t.takesService(p.product(s, period.Last).Local) &&
			(s.Start <= period.First || p.predecessor(s) == nil) {
			n++
		}
	}
	return n
}

func (p *part) taxBase(t *Tax, charges []Item) decimal.Decimal {
	day := p.sheet.period.Last
	// A line that belongs to no service is local if all of the account's services are.
	allLocal := !slices.ContainsFunc(p.Services, func(s Service) bool { return !p.product(&s, day).Local })
	var base decimal.Decimal
	for _, item := range charges {
		local := allLocal
		if s := p.byID[item.Service]; s != nil {
			product := p.product(s, day)
			if product.TaxIncluded {
				continue
			}
			local = product.Local && (item.Kind != Usage || item.Ref == string(call.InArea))
		}
		if !t.takesKind(item.Kind) || !t.takesService(local) {
			continue
		}
		amount := item.Amount.Decimal()
		if t.tellsInterstateApart() {
			share := interstateShare(t, item, charges)
			if t.isOn(intrastateScope) {
				share = decimal.NewFromInt(1).Sub(share)
			}
			amount = amount.Mul(share)
		}
		base = base.Add(amount)
	}
	return base
}

// interstateShare returns how much of a charge is for calls that left the state. A credit on calls is shared as they are.
func interstateShare(t *Tax, item Item, charges []Item) decimal.Decimal {
	switch {
	case item.Kind == Usage:
		charges = []Item{item}
	case item.Kind != Promotion || !item.isCallCredit():
		return t.InterstateShare
	}
	var away, all money.Cents
	for _, c := range charges {
		if c.Kind == Usage {
			all += c.Amount
			if c.Ref == string(call.Interstate) || c.Ref == string(call.International) {
				away += c.Amount
			}
		}
	}
	if all == 0 {
		return decimal.Zero
	}
	return away.Decimal().Div(all.Decimal())
}
