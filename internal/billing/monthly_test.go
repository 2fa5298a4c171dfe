package billing_test

import (
	"errors"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/tariff"
)

func TestFirstInvoiceProration(t *testing.T) {
	for _, c := range []struct {
		name, tariff, product, start, end string
		class                             tariff.Class
		quantity, miles                   int
		price, want                       string
	}{
		// 2.96 − 19/30 × 2.96 = 1.09, and 2.96 in advance
		{name: "a late start is credited", tariff: "rrv", product: "mts", start: "2025-01-20", want: "recurring 4.05"},
		{name: "the same in a short month", tariff: "rrv", product: "mts", start: "2025-02-20", want: "recurring 4.05"},
		// 10/30 × 2.96
		{name: "start and end in one period", tariff: "rrv", product: "mts", start: "2025-01-10", end: "2025-01-19", want: "recurring 0.99"},
		// 2.96 + 10/30 × 2.96
		{name: "an end known in time", tariff: "rrv", product: "mts", start: "2025-01-01", end: "2025-02-10", want: "recurring 3.95"},
		// 12/30 × 20 + 20
		{name: "residential", tariff: "big-river", product: "line", start: "2025-01-20", want: "recurring 28.00, one_time 20.00"},
		// 12/30 × 28 + 28
		{name: "business", tariff: "big-river", product: "line", class: tariff.Business, start: "2025-01-20", want: "recurring 39.20, one_time 28.00"},
		{name: "thirty days of thirty-one", tariff: "big-river", product: "line", start: "2025-01-02", want: "recurring 40.00, one_time 20.00"},
		{name: "all of February", tariff: "big-river", product: "caller-id", start: "2025-02-01", want: "recurring 10.00, one_time 5.00"},
		{name: "hunting is a feature", tariff: "big-river", product: "hunting", class: tariff.Business, start: "2025-01-01", want: "recurring 8.00, one_time 4.00"},
		// 2 × (130 + 10 × 1.25) = 285; 15/30 × 285 + 285
		{name: "mileage", tariff: "big-river", product: "ds1", quantity: 2, miles: 10, start: "2025-01-17", want: "recurring 427.50, one_time 285.00"},
		// 1/30 × 1.50 + 1.50
		{name: "a listing has no installation", tariff: "big-river", product: "non-listed", start: "2025-01-31", want: "recurring 1.55"},
		// 12/30 × 3 + 3
		{name: "a set-up fee", tariff: "grand-river", product: "toll-free", start: "2025-01-20", want: "recurring 4.20, one_time 5.00"},
		// 1/30 × 6 = 0.20, where 3 × 0.07 would be 0.21
		{name: "rounded after quantity", tariff: "grand-river", product: "personal-800", quantity: 3, start: "2025-01-31", want: "recurring 6.20"},
		// 10/30 × 100 + 100
		{name: "a contract", tariff: "red-river", product: "contract", price: "100", start: "2025-01-22", want: "recurring 133.33"},
		{name: "nothing to pay", tariff: "nosva", product: "super-2", start: "2025-01-22", want: "zero"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBooks(t, c.tariff)
			s := b.serve("S", c.product, c.start)
			b.Class, s.Quantity, s.Miles = c.class, max(1, c.quantity), c.miles
			if c.end != "" {
				s.End = day(c.end)
			}
			if c.price != "" {
				s.Price = new(usd(c.price))
			}
			b.expect(b.run(c.start[:7]), c.want)
		})
	}
}

func TestLinesNameTheirSectionAndArithmetic(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "mts", "2025-01-20")
	b.call("S", "2025-01-21", 125) // 3 × 0.404, rounded up
	var got []string
	for _, l := range b.run("2025-01").Lines {
		got = append(got, l.Description+" "+l.Amount.String()+" ["+l.Rule+"];")
	}
	equal(t, got, "[Long distance, 1 call 1.22 [4.2]; Long distance, from Jan 20 (a month less 19/30) 1.09 [2.8.4]; Long distance, February 2.96 [4.2];]")
	mentions(t, b.last.Invoice.Lines[1].Why, "less 19/30 of it ($1.87)")
}

func TestAContractWithNoPriceHoldsTheAccount(t *testing.T) {
	b := newBooks(t, "grand-river")
	b.serve("S", "private-line", "2025-01-01")
	_, err := b.try(billing.Issue, cycle("2025-01"), day("2025-02-01"))
	mentions(t, err, "service S: it is priced by contract and has no price")
}

func TestCycleDay31(t *testing.T) {
	b := newBooks(t, "big-river")
	b.CycleDay = 31
	b.serve("S", "line", "2025-02-13")
	b.call("S", "2025-02-27 23:59", 600).Kind = call.Directory
	b.call("S", "2025-02-28 00:00", 60).Kind = call.Station
	// Feb 13 to 27 is 15/30 × 20, and 20 in advance
	equal(t, b.settle(b.expect(b.run("2025-01"), "usage 0.50, recurring 30.00, one_time 20.00")).Statement.Period, "Jan 31 to Feb 27")
	equal(t, b.settle(b.expect(b.run("2025-02"), "usage 2.00, recurring 20.00")).Statement.Period, "Feb 28 to Mar 30")
	equal(t, b.run("2025-03").Statement.Period, "Mar 31 to Apr 29")
}

func TestACycleEndsAtTheAccountsOwnMidnight(t *testing.T) {
	b := newBooks(t, "grand-river")
	b.serve("S", "direct-dial", "2025-03-01")
	b.call("S", "2025-03-31 22:59", 60) // in Chicago; 23:59 in New York
	b.call("S", "2025-03-31 23:00", 120)
	b.TimeZone = "America/New_York"
	b.expect(b.run("2025-03"), "usage 0.15")
	b.settle(b.last.Invoice)
	b.expect(b.run("2025-04"), "usage 0.30")
}

func TestACarriedOverService(t *testing.T) {
	carried := func() *books {
		b := newBooks(t, "big-river")
		b.BilledFrom = cycle("2025-01")
		b.serve("S", "line", "2019-05-06")
		return b
	}
	b := carried()
	b.call("S", "2024-12-31", 60).Kind = call.Directory
	b.expect(b.run("2025-01"), "recurring 20.00") // February alone
	b.expectHeld("1 before-cut-over")

	b = carried()
	b.Services[0].End = day("2025-01-12")
	b.expect(b.run("2025-01"), "recurring -12.00") // 12/30 × 20, less the 20 that the previous system billed

	_, err := carried().try(billing.Issue, cycle("2024-12"), day("2025-01-01"))
	equal(t, errors.Is(err, billing.ErrNothingToDo), "true")
}

func TestAFirstInvoiceThatReachesBackWarns(t *testing.T) {
	b := newBooks(t, "big-river")
	b.firstCycle = cycle("2025-01")
	b.serve("S", "line", "2025-01-01")
	b.expect(b.run("2025-03"), "recurring 80.00, one_time 20.00") // January to April
	mentions(t, b.last.Warnings, "reaches back to 2025-01")
}

func TestBackDatedChangesCorrectThemselves(t *testing.T) {
	b := newBooks(t, "big-river")
	s := b.serve("S", "line", "2025-01-01")
	b.settle(b.run("2025-01"))
	s.Quantity = 2
	b.settle(b.expect(b.run("2025-02"), "recurring 80.00, one_time 20.00")) // 20 more for each of two months, and 40
	s.End = day("2025-02-15")
	b.expect(b.run("2025-03"), "recurring -60.00") // half of February's 40, and March's 40
	b.expect(b.run("2025-04"), "no invoice")
}

func TestAChangeOfPlanIsOneService(t *testing.T) {
	b := newBooks(t, "big-river")
	b.taxes = []billing.Tax{tax("911", billing.PerLine, "1")}
	b.serve("OLD", "line", "2025-01-01").Number = "2085550100"
	b.settle(b.run("2025-01"))
	b.Services[0].End = day("2025-02-15")
	b.serve("NEW", "regional-advantage", "2025-02-16").Number = "2085550100"
	b.call("OLD", "2025-02-20", 60).ByNumber = true
	b.call("OLD", "2025-02-21", 60)
	// −10 for the old; 13/30 × 22 = 9.53 and 22 for the new; no installation, and one line
	equal(t, b.expect(b.run("2025-02"), "recurring 21.53, tax 1.00").Calls, "1")
	b.expectHeld("2 outside-service")
}

func TestADayWithoutServiceMakesItANewOne(t *testing.T) {
	b := newBooks(t, "big-river")
	old := b.serve("OLD", "line", "2025-01-01")
	old.Number, old.End = "2085550100", day("2025-01-15")
	b.serve("NEW", "line", "2025-01-17").Number = "2085550100"
	b.expect(b.run("2025-01"), "recurring 40.00, one_time 40.00") // 10 + 10 + 20, and two installations
}

func TestAMinimumInArrearsFollowsLateCalls(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "toll-free", "2025-01-01")
	b.call("S", "2025-01-06", 480)
	b.settle(b.expect(b.run("2025-01"), "usage 2.00, recurring 6.10, minimum 3.00"))
	b.call("S", "2025-01-30", 960)  // late: January comes to 6.00, so its 3.00 goes back
	b.call("S", "2025-02-03", 1080) // 4.50, which is 0.50 short
	b.expect(b.run("2025-02"), "usage 8.50, recurring 3.05, minimum -2.50")
}

func TestAMinimumInAdvanceIsOffsetByCalls(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "travel-card", "2025-01-16")
	b.call("S", "2025-01-20", 120) // 0.50 + 2 × 0.25
	// 7.94 − 15/30 × 7.94 = 3.97, and 7.94 in advance, less 1.00
	b.settle(b.expect(b.run("2025-01"), "usage 1.00, one_time 4.96, minimum 10.91"))
	b.call("S", "2025-01-21", 1080) // 5.00, late; January has 2.97 left to offset
	b.call("S", "2025-02-03", 2280) // 10.00, offset up to 7.94
	b.expect(b.run("2025-02"), "usage 15.00, minimum -2.97")
}

func TestTheMinimumServicePeriod(t *testing.T) {
	b := newBooks(t, "grand-river")
	s := b.serve("S", "toll-free", "2025-01-20")
	b.settle(b.run("2025-01")) // 1.20 + 3.00
	s.End = day("2025-02-05")
	b.expect(b.run("2025-02"), "recurring -1.20") // 4.20 billed, and one month of 3.00 owed

	for end, want := range map[string]string{
		"2025-01-20": "recurring 3.00", // 1.00 + 0.50, topped up to the last plan's month
		"2025-01-31": "recurring 2.60", // 1.00 + 1.60: it served a whole month
	} {
		b = newBooks(t, "grand-river")
		old := b.serve("OLD", "personal-800", "2025-01-01")
		old.Number, old.End = "8005550100", day("2025-01-15")
		s = b.serve("NEW", "toll-free", "2025-01-16")
		s.Number, s.End = "8005550100", day(end)
		b.expect(b.run("2025-01"), want)
	}
}

func TestARevisionAdjustsAPeriodBilledInAdvance(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "mts", "2025-01-01")
	b.settle(b.run("2025-01"))
	b.tariff = extended("rrv", `revisions: [{effective: 2025-02-14, products: {mts: {monthly: {price: 3.56}, usage: {rates: [{price: 0.50}]}}}}]`)
	b.call("S", "2025-01-31", 60) // late, at its own day's 0.41
	b.call("S", "2025-02-13", 60)
	b.call("S", "2025-02-14", 60)
	// 15/30 × 0.60 for Feb 14 to 28, and 3.56
	equal(t, b.expect(b.run("2025-02"), "usage 1.32, recurring 3.86").TariffRevision, "2025-02-14")
}

func TestARevisionKeepsTheInvoicedPrice(t *testing.T) {
	b := newBooks(t, "big-river")
	s := b.serve("S", "line", "2025-01-01")
	b.settle(b.run("2025-01"))
	b.tariff = extended("big-river", `revisions:
  - {effective: 2025-02-01, products: {line: {monthly: {price: 26}}}}
  - {effective: 2025-02-10, calls: {kinds: {directory: {price: 0.75}}}}`)
	b.call("S", "2025-02-20", 60).Kind = call.Directory // at the price of Feb 1
	b.call("S", "2025-03-01", 60).Kind = call.Directory
	b.settle(b.expect(b.run("2025-02"), "usage 0.50, recurring 26.00"))
	equal(t, len(b.rerun("2025-01", "2025-03-02").Differences), "0")
	b.settle(b.expect(b.run("2025-03"), "usage 0.75, recurring 26.00"))
	s.End = day("2025-02-15")
	b.expect(b.run("2025-04"), "recurring -62.00") // half of February at 20, and two months at 26
}

func TestIncludedMinutes(t *testing.T) {
	b := newBooks(t, "big-river")
	b.serve("S", "local-advantage", "2025-01-01")
	b.call("S", "2025-01-06", 49*60+1)
	b.call("S", "2025-01-07", 9000).Kind = call.Local
	mentions(t, b.settle(b.run("2025-01")).Lines, "50 included minutes")
	b.call("S", "2025-01-30", 600) // late, and the last ten of January
	b.call("S", "2025-01-31", 1)
	b.call("S", "2025-02-03", 3600)
	equal(t, b.expect(b.run("2025-02"), "recurring 22.00").Calls, "2")
	b.expectHeld("4 past-allowance")

	b.settle(b.last.Invoice)
	b.tariff = extended("big-river", "products: {local-advantage: {usage: {price: 0.10}}}")
	b.call("S", "2025-03-03", 65*60)
	b.expect(b.run("2025-03"), "usage 0.50, recurring 22.00") // five minutes beyond the sixty
}

func TestCallsThatCannotBeBilledAreHeld(t *testing.T) {
	b := newBooks(t, "grand-river")
	b.BilledFrom = cycle("2023-01")
	b.serve("S", "direct-dial", "2023-01-01")
	b.call("S", "2023-01-31", 60)
	b.call("S", "2023-02-01", 60) // two years to the day
	b.call("S", "2025-01-06", 60).To = call.Normalize("011442071234567")
	b.expect(b.run("2025-01"), "usage 0.15")
	b.expectHeld("1 too-old, 3 no-price")
}

func TestCyclesAreBilledInOrder(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "mts", "2025-01-01")
	try := func(c, date string) error {
		_, err := b.try(billing.Issue, cycle(c), day(date))
		return err
	}
	equal(t, errors.Is(try("2025-01", "2025-01-31"), billing.ErrNotEnded), "true")
	b.runOn("2025-01", "2025-03-10")
	equal(t, errors.Is(try("2025-01", "2025-03-10"), billing.ErrNothingToDo), "true")
	mentions(t, try("2025-03", "2025-04-01"), "cycle 2025-02 has not been billed for account A")
	mentions(t, try("2025-02", "2025-03-01"), "N1 is dated 2025-03-10")
}

func TestAClosedAccountIsBilledOnlyForSomethingNew(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "mts", "2025-01-01").End = day("2025-01-31")
	equal(t, b.expect(b.run("2025-01"), "recurring 2.96").Statement.Final, "true")
	b.pay("2025-02-25", "2.96") // late
	b.expect(b.run("2025-02"), "no invoice")
	b.call("S", "2025-01-31", 60)
	inv := b.expect(b.run("2025-04"), "usage 0.41, late_fee 0.04") // 1.5% × 2.96
	equal(t, inv.AmountDue, "0.45")
}

func TestJoinedAccounts(t *testing.T) {
	b := newBooks(t, "rrv")
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.06")}
	b.serve("SA", "mts", "2025-01-01")
	branch := b.join("B")
	branch.TaxExempt = true
	subscribe(branch, "SB", "mts", "2025-01-01")
	subscribe(b.join("C"), "SC", "mts", "2025-03-01")
	b.call("SB", "2025-01-06", 600)
	inv := b.expect(b.run("2025-01"), "usage 4.04, recurring 11.84, tax 0.36") // 6% of A's 5.92
	equal(t, inv.Statement.Accounts, "[{A Customer A America/Boise 6.28} {B Customer B America/Boise 9.96}]")
	b.expect(b.run("2025-02"), "recurring 5.92, late_fee 0.24, tax 0.18") // 1.5% of the whole 16.24
}

func TestDrafts(t *testing.T) {
	b := newBooks(t, "grand-river")
	b.serve("S", "direct-dial", "2025-01-01")
	b.call("S", "2025-01-06", 12000)
	b.settle(b.run("2025-01")) // 200 × 0.15
	draft := func() *billing.Invoice {
		return must.Get(b.work(billing.Preview, cycle("2025-02"), day("2025-02-20"))).Invoice
	}

	b.adjust("2025-02-10", "-5")
	equal(t, draft().Status, "draft")
	equal(t, draft().Flags, "[large swing: -$5.00 against a usual $30.00 usage stopped: account A had 1 call last cycle and has none negative total: -$5.00]")
	b.call("S", "2025-02-03", 12000)
	equal(t, b.expect(draft(), "usage 30.00, adjustment -5.00").Flags, "[]")
	b.expect(b.run("2025-02"), "usage 30.00, adjustment -5.00")
}

func TestWhatIfGivesACyclesOwnCharges(t *testing.T) {
	const promotion = "offers: {half: {name: Half, from: 2025-01-01, to: 2025-01-31, discount: {on: [monthly], percent: 50%, months: 2}}}\n"
	b := newBooks(t, "big-river")
	b.tariff = extended("big-river", promotion)
	b.serve("S", "line", "2025-01-01")
	b.enrol("half", "2025-01-01")
	b.call("S", "2025-02-03", 60).Kind = call.Directory
	b.Outages = []billing.Outage{{ID: "O", Service: "S", Start: b.at("2025-02-03"), End: b.at("2025-02-06")}}
	b.pay("2025-01-01", "500")
	for _, c := range []string{"2025-01", "2025-02", "2025-03"} {
		b.run(c)
	}
	whatIf := func(c string) *billing.Invoice {
		return must.Get(b.work(billing.WhatIf, cycle(c), day("2025-06-01"))).Invoice
	}
	b.expect(whatIf("2025-01"), "recurring 40.00, one_time 20.00, promotion -20.00")
	b.expect(whatIf("2025-02"), "usage 0.50, recurring 20.00, outage_credit -2.00") // 72/720 × 20

	// The earlier months' differences are no part of February.
	b.tariff = extended("big-river", promotion+"products: {line: {monthly: {price: 30}}}\ncalls: {kinds: {directory: {price: 1}}}")
	b.expect(whatIf("2025-01"), "recurring 60.00, one_time 30.00, promotion -30.00")
	b.expect(whatIf("2025-02"), "usage 1.00, recurring 30.00, outage_credit -3.00")
}

func TestAPayerThatMovesOverLaterStillCarriesItsBranch(t *testing.T) {
	b := newBooks(t, "rrv")
	b.BilledFrom = cycle("2025-02")
	b.serve("SA", "mts", "2020-01-01")
	subscribe(b.join("B"), "SB", "mts", "2025-01-01")
	b.call("SB", "2025-01-06", 60)
	b.settle(b.expect(b.run("2025-01"), "usage 0.41, recurring 5.92"))
	b.expect(b.run("2025-02"), "recurring 5.92") // March, for each
}

func TestAPeriodWithTwoPricesIsRoundedOnce(t *testing.T) {
	b := newBooks(t, "rrv")
	b.tariff = extended("rrv", `revisions: [{effective: 2025-02-05, products: {mts: {monthly: {price: 3.25}}}}]`)
	b.serve("S", "mts", "2025-01-01").End = day("2025-02-20")
	b.expect(b.run("2025-01"), "recurring 5.09") // 2.96, and (4 × 2.96 + 16 × 3.25) ÷ 30 = 2.128
}
