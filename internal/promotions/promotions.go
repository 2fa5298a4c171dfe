// Package promotions turns an account's invoice history and an offer into a credit, or says why not.
package promotions

import (
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Enrollment is an offer that an account has chosen.
type Enrollment struct {
	Offer         *tariff.Offer
	Chosen        civil.Date
	Service       string      // empty for the whole account
	CountsFrom    civil.Cycle // zero to count from the account's first invoice
	Confirmations []civil.Date
}

// Invoice is what offers need to know of one invoice.
type Invoice struct {
	Cycle     civil.Cycle
	Date      civil.Date
	Eligible  money.Cents
	Card      money.Cents // calling-card charges, without per-call charges and directory calls
	Late      bool
	LateAfter civil.Date // its last timely day, if it was late and that is known
}

// Account is an account as of the invoice being made.
type Account struct {
	Earlier      []Invoice // oldest first
	This         Invoice
	Final        bool
	CycleDay     int
	Began        civil.Date // the first day of service
	CutOver      civil.Date // the first day that billd bills
	PreviousBill money.Cents
	PlanMinimum  money.Cents
	Discounted   money.Cents // what discounts have already taken off this invoice's calls
	// Unpaid returns what is unpaid, at the end of the day before this invoice, of the bills that a limit covers.
	Unpaid func(tariff.BalanceLimit) money.Cents
}

// Outcome is what one offer did on one invoice.
type Outcome struct {
	Account string        `json:"account"`
	Offer   string        `json:"offer"`
	Name    string        `json:"name"`
	Section string        `json:"section"`
	Invoice int           `json:"invoice"` // this invoice's count for the offer
	Credit  money.Cents   `json:"credit,omitzero"`
	Cards   []money.Cents `json:"cards,omitempty"`
	Why     string        `json:"why,omitempty"`     // the arithmetic of what was given
	WhyNot  string        `json:"why_not,omitempty"` // the conditions that a scheduled credit failed
	Next    *Next         `json:"next,omitempty"`
}

// Next is the coming invoice on which an offer gives something.
type Next struct {
	Invoice     int         `json:"invoice"`
	Cycle       civil.Cycle `json:"cycle"`
	MustConfirm bool        `json:"must_confirm"`        // the customer has yet to call
	ConfirmBy   civil.Date  `json:"confirm_by,omitzero"` // the last day to call, if sooner than the invoice
}

// history is the invoices that one enrollment counts, the one being made last.
type history []Invoice

func (a *Account) history(e Enrollment) history {
	all := append(slices.Clone(a.Earlier), a.This)
	return slices.DeleteFunc(all, func(i Invoice) bool { return i.Cycle < e.CountsFrom })
}

// period returns the days of the nth period, counted from the first invoice's.
func (h history) period(n, cycleDay int) civil.Span {
	return (h[0].Cycle + civil.Cycle(n-1)).Period(cycleDay)
}

// last returns the n invoices before the one being made, or all of them if n is zero.
func (h history) last(n int) []Invoice {
	earlier := h[:len(h)-1]
	if n > 0 && n < len(earlier) {
		return earlier[len(earlier)-n:]
	}
	return earlier
}

// Apply returns an outcome for each enrollment that gives credits or cards on invoices.
func Apply(a Account, enrollments []Enrollment) []Outcome {
	left := map[tariff.Limit]money.Cents{
		tariff.EligibleCharges: max(0, a.This.Eligible-a.Discounted), tariff.CardCharges: a.This.Card,
	}
	var outcomes []Outcome
	for _, e := range enrollments {
		h, offer := a.history(e), e.Offer
		if len(h) == 0 || e.Chosen >= a.This.Date || len(schedules(offer)) == 0 {
			continue
		}
		o := Outcome{Offer: offer.Code, Name: offer.Name, Section: offer.Section, Invoice: len(h)}
		for _, rule := range schedules(offer) {
			if !a.isDue(rule, h) {
				continue
			}
			if o.WhyNot = a.whyNot(e, rule, h); o.WhyNot != "" {
				break
			}
			if offer.Cards != nil {
				o.Cards, o.Why = cardsToCover(offer.Cards, a.This.Eligible)
			} else {
				o.Credit, o.Why = a.credit(rule, h, left)
			}
			break
		}
		if !a.Final {
			o.Next = a.next(e, h, len(h)+1)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

// Upcoming returns the next scheduled invoice of an enrollment, where a.This stands for the
// account's coming invoice. It is nil if the offer has no more to give.
func Upcoming(a Account, e Enrollment) *Next {
	a.This.Cycle = max(a.This.Cycle, e.CountsFrom)
	h := a.history(e)
	return a.next(e, h, len(h))
}

// schedules returns an offer's credits, or its scheduled cards in the same shape.
func schedules(o *tariff.Offer) []tariff.Credit {
	if g := o.Cards; g != nil && !g.IsZero() {
		return []tariff.Credit{{Schedule: g.Schedule, Needs: g.Needs}}
	}
	return o.Credits
}

func (a *Account) isDue(rule tariff.Credit, h history) bool {
	if rule.AfterDays == 0 {
		return rule.Includes(len(h))
	}
	return a.This.Date >= a.Began.Add(rule.AfterDays) && !a.hasPassed(rule)
}

// hasPassed reports whether an earlier invoice, here or in the previous system, was the one that a credit by age falls on.
func (a *Account) hasPassed(rule tariff.Credit) bool {
	from := a.Began.Add(rule.AfterDays)
	return from <= a.CutOver || slices.ContainsFunc(a.Earlier, func(i Invoice) bool { return i.Date >= from })
}

func (a *Account) next(e Enrollment, h history, from int) *Next {
	const horizon = 120
	for n := from; n < from+horizon; n++ {
		cycle := a.This.Cycle + civil.Cycle(n-len(h))
		for _, rule := range schedules(e.Offer) {
			due := rule.Includes(n)
			if rule.AfterDays > 0 {
				earnedOn := a.Began.Add(rule.AfterDays)
				due = !a.hasPassed(rule) && (from == len(h) || a.This.Date < earnedOn) && cycle.Period(a.CycleDay).Last+1 >= earnedOn
			}
			if !due || a.chosenTooLate(e, rule.Needs, h) != "" {
				continue
			}
			next := &Next{Invoice: n, Cycle: cycle}
			if rule.Needs.Confirmed != "" {
				window := a.confirmationWindow(e, rule, h, n)
				next.MustConfirm = !slices.ContainsFunc(e.Confirmations, window.Contains)
				if next.MustConfirm && window.Last != civil.Forever {
					if next.ConfirmBy = window.Last; window.Last < a.This.Date {
						continue // too late for this one
					}
				}
			}
			return next
		}
	}
	return nil
}
