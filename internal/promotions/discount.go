package promotions

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Charge is all that one service owes of one kind for one period, less any discount already taken.
type Charge struct {
	Kind    tariff.Charge
	Service string
	Product string
	Period  civil.Cycle
	Amount  money.Cents
}

// Reduction is a discount on one kind of charge in one period.
type Reduction struct {
	Kind   tariff.Charge
	Period civil.Cycle
	Amount money.Cents
	Why    string
}

// Discount applies a carrier's own promotion to the periods from first on. It takes
// what it gives out of charges, so that two promotions never exceed them.
func Discount(e Enrollment, first civil.Cycle, charges []Charge) []Reduction {
	d := e.Offer.Discount
	var reductions []Reduction
	for period := first; period < first+civil.Cycle(d.Months); period++ {
		allowance := d.Amount
		for _, kind := range slices.Compact(slices.Sorted(slices.Values(d.On))) {
			var covered []*Charge
			var base money.Cents
			for i, c := range charges {
				if c.Kind == kind && c.Period == period && c.Amount > 0 && e.Offer.Covers(c.Product) && (e.Service == "" || e.Service == c.Service) {
					covered, base = append(covered, &charges[i]), base+c.Amount
				}
			}
			amount, size := min(allowance, base), "up to "+d.Amount.Dollars()
			if d.Percent != nil {
				amount, size = base.Times(d.Percent.Fraction), d.Percent.String()
			}
			if amount <= 0 {
				continue
			}
			allowance -= amount
			reductions = append(reductions, Reduction{kind, period, amount, fmt.Sprintf("%s off %s charges of %s", size, kind, base.Dollars())})
			for _, c := range covered {
				taken := min(amount, c.Amount)
				c.Amount, amount = c.Amount-taken, amount-taken
			}
		}
	}
	return reductions
}
