package promotions

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Commitment is a term agreement and the day it began.
type Commitment struct {
	Offer *tariff.Offer
	Start civil.Date
}

// Commitments returns the terms that bind an account, given its enrollments, oldest first.
// The first term starts with the first call, and a later one when it is chosen.
// A term is released by a later one that is at least as long.
func Commitments(enrollments []Enrollment, firstCall civil.Date) []Commitment {
	var binding []Commitment
	if firstCall.IsZero() {
		return nil
	}
	for _, e := range enrollments {
		term := e.Offer.Term
		if term == nil {
			continue
		}
		start := firstCall
		if len(binding) > 0 {
			start = max(start, e.Chosen)
		}
		binding = slices.DeleteFunc(binding, func(c Commitment) bool { return releases(term, c.Offer.Term, start) })
		binding = append(binding, Commitment{e.Offer, start})
	}
	return binding
}

// releases reports whether a term that starts on a day is at least as long as an old one.
func releases(term, old *tariff.Term, start civil.Date) bool {
	return old.After(start, 1) <= term.After(start, 1)
}

// On returns the term that holds a day, and whether it is a renewal. The span is empty if none does.
func (c Commitment) On(day civil.Date) (term civil.Span, renewed bool) {
	length := c.Offer.Term
	for n := 0; day >= c.Start && (n == 0 || length.Renews); n++ {
		if term := (civil.Span{First: length.After(c.Start, n), Last: length.After(c.Start, n+1) - 1}); term.Contains(day) {
			return term, n > 0
		}
	}
	return civil.Span{Last: -1}, false
}

// LeavingCharge returns what it costs for lastDay to be the last day of service.
func (c Commitment) LeavingCharge(lastDay civil.Date, previousBill money.Cents) (money.Cents, string) {
	term, renewed := c.On(lastDay)
	if term.Days() == 0 || renewed && lastDay.Sub(term.First) < c.Offer.Term.GraceDays {
		return 0, ""
	}
	left, bills := term.Last.Sub(lastDay), c.Offer.Term.Bills
	percent := (100*left + term.Days() - 1) / term.Days()
	const hundredthsOfCentsPerDollar = 100 * money.Dollar
	dollars := (previousBill*money.Cents(bills*percent) + hundredthsOfCentsPerDollar - 1) / hundredthsOfCentsPerDollar
	return dollars * money.Dollar, fmt.Sprintf("%d of the %d days from %s are left, %d%% rounded up; %s × %d × %d%%, rounded up to a dollar",
		left, term.Days(), term.First.Long(), percent, previousBill.Dollars(), bills, percent)
}
