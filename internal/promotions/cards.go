package promotions

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

func cardsToCover(g *tariff.CardGrant, eligible money.Cents) (cards []money.Cents, why string) {
	n := int((eligible + g.Value - 1) / g.Value)
	return slices.Repeat([]money.Cents{g.Value}, n),
		fmt.Sprintf("%d × %s in prepaid cards, to cover eligible charges of %s", n, g.Value.Dollars(), eligible.Dollars())
}

// WelcomeCards returns the values of the cards that an offer gives on enrolment.
func WelcomeCards(g *tariff.CardGrant, previousBill money.Cents) []money.Cents {
	var cards []money.Cents
	switch {
	case g.ForEach > 0:
		n := int(previousBill / g.ForEach)
		if g.Remainder > 0 && previousBill%g.ForEach >= g.Remainder {
			n++
		}
		cards = slices.Repeat([]money.Cents{g.Value}, n)
	case g.Times > 0:
		for left := previousBill.Times(g.Times.Decimal()); left > 0; left -= g.Value {
			cards = append(cards, min(left, g.Value))
		}
	default:
		var reached money.Cents
		for _, tier := range g.Tiers {
			if previousBill >= tier.From && tier.From >= reached {
				cards, reached = []money.Cents{tier.Value}, tier.From
			}
		}
	}
	return cards
}
