package promotions_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

// Credits, terms and discounts are tested through whole invoices, in package billing.

var offers = must.Get(tariffs.Load("nosva")).Latest().Offers

func TestTheFilingsCardTables(t *testing.T) {
	for offer, table := range map[string]map[string]string{
		"thanks-card": { // 5.6.4
			"0": "25.00", "49.99": "25.00", "50": "50.00", "149.99": "50.00", "150": "150.00", "249.99": "150.00", "250": "250.00", "9000": "250.00",
		},
		"winback-card": { // 5.6.5
			"50": "125.00", "75": "187.50", "90": "225.00", "100": "250.00", "150": "250.00 125.00", "250": "250.00 250.00 125.00",
		},
		"century-card": { // 5.12.2: ten packets make a card, and $965 is ten
			"870": "", "964.99": "", "965": "100.00", "1000": "100.00", "1964.99": "100.00", "1965": "100.00 100.00",
		},
	} {
		for previous, want := range table {
			if got := fmt.Sprint(promotions.WelcomeCards(offers[offer].Cards, must.Get(money.Parse(previous)))); got != "["+want+"]" {
				t.Errorf("%s after a bill of %s gives %s, want [%s]", offer, previous, got, want)
			}
		}
	}
}

func TestCardsCoverTheFirstInvoice(t *testing.T) {
	began := civil.NewDate(2025, 1, 1)
	for eligible, want := range map[money.Cents]int{0: 0, 1: 1, 50_00: 1, 50_01: 2, 125_00: 3} { // 5.6.8
		account := promotions.Account{This: promotions.Invoice{Cycle: began.Month(), Date: began.AddMonths(1), Eligible: eligible}, CycleDay: 1, Began: began}
		if got := promotions.Apply(account, []promotions.Enrollment{{Offer: offers["first-third-cards"], Chosen: began}})[0].Cards; len(got) != want {
			t.Errorf("%s gives %v, want %d cards", eligible, got, want)
		}
	}
}

func TestEnrollment(t *testing.T) {
	for _, c := range []struct {
		offer, chosen, beside, product string
		standing                       tariff.Standing
		class                          tariff.Class
		want                           string // the end of the refusal
	}{
		{offer: "free-6-12", standing: tariff.Winback},
		{offer: "free-6-12", chosen: "2025-02-01"}, // with no standing, an account is new for 31 days
		{offer: "free-6-12", chosen: "2025-02-02", want: `new or save or winback customers, and the account's standing is "" (section 5.6.2)`},
		{offer: "every-third-free", standing: tariff.Save, want: `"save" (section 5.13)`},
		{offer: "cross-over-credit", standing: tariff.Winback, want: "(section 5.12.1)"},
		{offer: "freedom-plus", standing: tariff.New, want: "(section 5.8)"},
		{offer: "advantage-card", chosen: "2026-01-01"},
		{offer: "twenty-percent", class: tariff.Residential, want: "is for business customers, and the account is residential (section 5.7)"},
		{offer: "twenty-percent", class: tariff.Business, beside: "first-third-cards"},
		{offer: "twenty-percent", class: tariff.Business, beside: "term-free", want: "does not combine with term-free (section 5.7)"},
		{offer: "term-free", beside: "twenty-percent", want: "does not combine with twenty-percent (section 5.7)"},
		{offer: "term-free", beside: "free-6-12"},
		{offer: "term-free", beside: "term-free", want: "has it already (section 5.10)"},
		{offer: "century-card", beside: "cross-over-credit", want: "(section 5.12.2)"},
		{offer: "term-1-year", beside: "advantage-card", want: "(section 5.5)"},
		{offer: "first-third-cards", beside: "advantage-card", want: "(section 5.5)"},
		{offer: "freedom-plus", standing: tariff.Save, product: "cairo-2", want: "does not combine with the cairo-2 plan (section 5.8)"},
		{offer: "non-voice", standing: tariff.Save, want: "name it in the service column (section 5.9)"},
		{offer: "thanks-card", chosen: "2000-08-16", want: "before 2000-08-17 (section 5.6.4)"},
		{offer: "thanks-card", chosen: "2001-02-17"},
		{offer: "winback-card", chosen: "2001-02-18", standing: tariff.Save, want: "after 2001-02-17 (section 5.6.5)"},
		// A customer who is no longer new may still trade a term for a longer one (2.12.6.5).
		{offer: "term-1-year", chosen: "2025-06-01", want: "(section 2.12.6.4)"},
		{offer: "term-1-year", chosen: "2025-06-01", beside: "term-6-months"},
		{offer: "term-1-year", chosen: "2025-06-01", beside: "term-1-year"},
		{offer: "term-90-days", chosen: "2025-06-01", beside: "term-6-months", want: "(section 2.12.6.2)"},
	} {
		t.Run(c.offer, func(t *testing.T) {
			began := civil.NewDate(2025, 1, 1)
			e := promotions.Enrollment{Offer: offers[c.offer], Chosen: began}
			if c.chosen != "" {
				e.Chosen = must.Date(c.chosen)
			}
			customer := promotions.Customer{Standing: c.standing, Class: c.class, Began: began, Products: []string{c.product}}
			var others []promotions.Enrollment
			if c.beside != "" {
				others = append(others, promotions.Enrollment{Offer: offers[c.beside], Chosen: began})
			}
			err := promotions.CheckEnrollment(e, customer, others)
			if (err == nil) != (c.want == "") || err != nil && !strings.HasSuffix(err.Error(), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}
