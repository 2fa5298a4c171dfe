package promotions

import (
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/tariff"
)

// whyNot names each condition of a scheduled credit that fails. It is empty if the credit is earned.
func (a *Account) whyNot(e Enrollment, rule tariff.Credit, h history) string {
	needs := rule.Needs
	var failed []string
	fail := func(format string, args ...any) { failed = append(failed, fmt.Sprintf(format, args...)) }
	if late := a.chosenTooLate(e, needs, h); late != "" {
		fail("%s", late)
	}
	if rule.NotOnFinal && a.Final {
		fail("it is not given on a final invoice")
	}
	if needs.Usage && a.This.Eligible <= a.PlanMinimum {
		fail("eligible charges of %s do not exceed the plan's minimum of %s", a.This.Eligible.Dollars(), a.PlanMinimum.Dollars())
	}
	if needs.Clean {
		averaged := h.last(rule.Last)
		for i, invoice := range averaged {
			switch n := len(h) - len(averaged) + i; {
			case !invoice.LateAfter.IsZero():
				fail("invoice %d was not paid in full by %s", n, invoice.LateAfter.Long())
			case invoice.Late:
				fail("invoice %d was paid late", n)
			}
		}
	}
	for _, limit := range needs.Balances {
		if unpaid := a.Unpaid(limit); unpaid >= max(limit.Under, 1) {
			fail("%s is unpaid of %s", unpaid.Dollars(), describeAge(limit))
		}
	}
	if needs.Confirmed != "" {
		window := a.confirmationWindow(e, rule, h, len(h))
		window.Last = min(window.Last, a.This.Date-1)
		if !slices.ContainsFunc(e.Confirmations, window.Contains) {
			since := ""
			if !window.First.IsZero() {
				since = " from " + window.First.Long() + " and"
			}
			fail("there was no call to confirm it%s by %s", since, window.Last.Long())
		}
	}
	return strings.Join(failed, "; ")
}

func describeAge(limit tariff.BalanceLimit) string {
	switch {
	case !limit.FromDue:
		return fmt.Sprintf("bills %d or more days old", limit.Days)
	case limit.Days == 1:
		return "bills past due"
	}
	return fmt.Sprintf("bills %d or more days past due", limit.Days)
}

func (a *Account) chosenTooLate(e Enrollment, needs tariff.Conditions, h history) string {
	last := civil.Forever
	if n := needs.ChosenBeforePeriod; n > 0 {
		last = h.period(n, a.CycleDay).First - 1
	}
	if n := needs.ChosenByPeriod; n > 0 {
		last = min(last, h.period(n, a.CycleDay).First)
	}
	if needs.ChosenByStart {
		last = min(last, max(a.Began, e.CountsFrom.Period(a.CycleDay).First))
	}
	if e.Chosen <= last {
		return ""
	}
	return fmt.Sprintf("it was chosen on %s, and had to be by %s", e.Chosen.Long(), last.Long())
}

// confirmationWindow returns the days on which a call confirms invoice n, apart from having to precede it.
func (a *Account) confirmationWindow(e Enrollment, rule tariff.Credit, h history, n int) civil.Span {
	previous := 0
	for m := 1; m < n; m++ {
		if slices.ContainsFunc(schedules(e.Offer), func(r tariff.Credit) bool { return r.Needs.Confirmed != "" && r.Includes(m) }) {
			previous = m
		}
	}
	window := civil.Span{Last: civil.Forever}
	if p := rule.Needs.ConfirmedInPeriod; p > 0 && previous == 0 {
		window.Last = h.period(p, a.CycleDay).Last - 1
	}
	if rule.Needs.Confirmed == tariff.EachTime && previous > 0 {
		window.First = h[min(previous, len(h))-1].Date
	}
	return window
}
