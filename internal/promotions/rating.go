package promotions

import (
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

// Waiver returns what an account's rating offers change for one service's calls on this invoice.
// A card takes only an offer that was chosen for it by name.
func Waiver(a Account, enrollments []Enrollment, service string, product *tariff.Product) rating.Waiver {
	var w rating.Waiver
	for _, e := range enrollments {
		offer := e.Offer.Rating
		if offer == nil || !e.Offer.Covers(product.Code) || e.Service != service && (e.Service != "" || product.Card) || !a.IsRunning(e) {
			continue
		}
		w.TimeAlone, w.Increment, w.LeastPrice = true, max(w.Increment, offer.Increment), max(w.LeastPrice, offer.LeastPrice)
	}
	return w
}

// AsOf returns the account as it stood on its invoice of an earlier cycle, if it had one. A late call takes that invoice's offers.
func (a Account) AsOf(cycle civil.Cycle) Account {
	if i := slices.IndexFunc(a.Earlier, func(i Invoice) bool { return i.Cycle == cycle }); i >= 0 {
		a.Earlier, a.This = a.Earlier[:i], a.Earlier[i]
	}
	return a
}

// IsRunning reports whether a rating offer applies to this invoice: it lasts for
// the first so many invoices dated after it was chosen.
func (a *Account) IsRunning(e Enrollment) bool {
	count := 0
	for _, invoice := range a.history(e) {
		if invoice.Date > e.Chosen {
			count++
		}
	}
	return count > 0 && (e.Offer.Rating.Invoices == 0 || count <= e.Offer.Rating.Invoices)
}
