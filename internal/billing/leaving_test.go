package billing_test

import (
	"fmt"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/must"
)

// billThrough bills and pays every cycle up to the one that holds a day, and returns the termination charges.
func (b *books) billThrough(last string) string {
	b.t.Helper()
	for c := cycle("2025-01"); c <= civil.CycleOf(day(last), b.CycleDay); c++ {
		b.settle(b.run(c.String()))
	}
	return sumOf(billing.Termination, b.invoices...).String()
}

func TestAccountRecourse(t *testing.T) {
	// A minute is 4.8 units: 2.68 at 0.558 and 1.34 at 0.279, against the 1.32 billed.
	for last, want := range map[string]string{
		"2025-01-30": "0.02", "2025-01-31": "0.00", "2025-02-17": "1.36", "2025-02-18": "0.02",
		"2025-06-29": "0.02", "2025-06-30": "0.00", "2025-07-10": "0.00",
	} {
		t.Run(last, func(t *testing.T) {
			b := enrolled(t)
			b.Services[0].End = day(last)
			for c := cycle("2025-01"); c <= day(last).Month(); c++ {
				b.call("S", c.Day(6).String(), 60)
			}
			equal(t, b.billThrough(last), want)
		})
	}
}

func TestRecourseCountsDaysFromTheCycleDay(t *testing.T) {
	b := newBooks(t, "nosva")
	b.CycleDay = 10
	b.serve("S", "basic-q", "2025-01-10").End = day("2025-01-26")
	b.serve("CARD", "calling-card", "2025-01-10").End = day("2025-01-26")
	b.call("S", "2025-01-13", 60).Flags = call.Payphone // 1.36 more
	b.call("S", "2025-01-13", 60).Kind = call.Directory
	b.call("CARD", "2025-01-11", 60) // off-peak: 4.8 × 0.306 = 1.47 against 1.32
	equal(t, b.billThrough("2025-01-26"), "1.51")
}

func TestLeavingIsFreeWhenTheCarrierEndsIt(t *testing.T) {
	b := enrolled(t, "term-1-year")
	b.PreviousBill = new(usd("100"))
	b.Services[0].End, b.Services[0].EndedBy = day("2025-01-10"), billing.Carrier
	b.expect(b.month(1), "usage 1.32")
}

func TestRecourseWhenTheEndIsLearnedLate(t *testing.T) {
	b := enrolled(t)
	b.months(1, 2)
	b.Services[0].End = day("2025-02-10")
	b.settle(b.expect(b.run("2025-03"), "termination 2.72"))
	equal(t, b.rerun("2025-02", "2025-04-02").Differences, "[]")
	b.call("S", "2025-02-07", 60)
	b.settle(b.expect(b.run("2025-04"), "usage 1.32, termination 1.36"))

	b.serve("AGAIN", "basic-q", "2025-05-10")
	b.settle(b.expect(b.run("2025-05"), "zero"))
	equal(t, b.rerun("2025-03", "2025-06-02").Differences, "[]")
}

func TestAMistakenEndGivesItsChargeBack(t *testing.T) {
	b := enrolled(t)
	b.Services[0].End = day("2025-01-10")
	b.months(1)
	b.Services[0].End = 0
	b.expect(b.month(0), "termination -1.36")
}

func TestTermAgreements(t *testing.T) {
	// The first call is on January 6, and the previous bill was 101.50.
	for _, c := range []struct{ offer, last, want string }{
		{"term-90-days", "2025-02-28", "122.00"},  // to April 5: 36/90 = 40% × 304.50
		{"term-90-days", "2025-04-05", "0.00"},    // its last day
		{"term-90-days", "2025-05-05", "0.00"},    // day 30 of the renewal
		{"term-90-days", "2025-05-06", "201.00"},  // 59/90, so 66% × 304.50
		{"term-6-months", "2025-03-31", "329.00"}, // to July 5: 96/181, so 54% × 609
		{"term-6-months", "2025-08-31", "427.00"}, // to January 5: 127/184, so 70% × 609
		{"term-1-year", "2025-06-30", "634.00"},   // 189/365, so 52% × 1218
		{"term-1-year", "2026-03-01", "0.00"},     // it does not renew
	} {
		t.Run(c.offer+" "+c.last, func(t *testing.T) {
			b := enrolled(t, c.offer)
			b.PreviousBill, b.Services[0].End = new(usd("101.50")), day(c.last)
			b.call("S", "2025-01-06", 60).Kind = call.Directory
			equal(t, b.billThrough(c.last), c.want)
		})
	}
}

func TestANewTermAtLeastAsLongReplacesTheOld(t *testing.T) {
	for _, c := range []struct{ first, second, want string }{
		{"term-90-days", "term-6-months", "504.00"}, // March 1 to August 31: 153/184, so 84% × 600
		{"term-1-year", "term-90-days", "924.00"},   // the year still binds: 280/365, so 77% × 1200
	} {
		b := enrolled(t, c.first)
		b.enrol(c.second, "2025-03-01")
		b.PreviousBill, b.Services[0].End = new(usd("100")), day("2025-03-31")
		b.call("S", "2025-01-06", 60)
		equal(t, b.billThrough("2025-03-31"), c.want)
	}
}

func TestTheRateGuarantee(t *testing.T) {
	b := enrolled(t, "term-1-year")
	b.tariff = extended("nosva", `revisions:
  - {effective: 2025-02-01, products: {basic-q: {usage: {price: 0.25}}}}
  - {effective: 2025-03-01, products: {basic-q: {usage: {price: 0.50}}}}`)
	b.months(1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0)
	b.expect(b.invoices[1], "usage 1.20") // a cut still reaches it
	b.expect(b.invoices[2], "usage 1.32")
	b.call("S", "2026-01-05", 60)
	b.expect(b.month(1), "usage 3.72") // the term's last day, and 4.8 × 0.50 on the next
}

func TestChangingCategoriesInBulk(t *testing.T) {
	b := newBooks(t, "nosva")
	for _, s := range [][3]string{
		{"S", "prime-2", "2025-01-01"}, {"TEN", "classic-q", "2025-04-15"}, {"TOP", "basic-q", "2025-01-01"},
		{"YOUNG", "cairo-2", "2025-04-16"}, {"MOVED", "cairo-2", "2025-01-01"}, {"X", "x-1", "2025-01-01"},
	} {
		b.serve(s[0], s[1], s[2])
	}
	b.PlanMoves = []billing.PlanMove{{Service: "MOVED", Date: day("2025-04-01"), From: "cairo-2", To: "cairo-1"}}
	b.months(1, 0, 0, 0, 0, 0)
	preview := func() []billing.CategoryChange {
		return must.Get(billing.ChangeCategories(b.Facts, b.tariff, day("2025-07-15"), b.firstCycle))
	}
	changes := preview()
	var got []string
	for _, c := range changes {
		got = append(got, fmt.Sprintf("%s %s (%s)", c.Service, c.To, c.WhyNot))
	}
	equal(t, got, "[S classic-1 () TEN basic-q () TOP basic-q (it is in the top category) YOUNG cairo-2 (it began on 2025-04-16, after 2025-04-15) "+
		"MOVED cairo-1 (its category changed on 2025-04-01, within the last 3 invoices)]")

	b.enrol("term-1-year", "2025-01-01")
	equal(t, preview()[0].WhyNot, "its 1-year term agreement runs to 2026-01-05")
	b.Enrollments = nil

	b.PlanMoves = append(b.PlanMoves, changes[0].PlanMove)
	mentions(t, preview()[0].WhyNot, "its category changed on 2025-07-15")
	b.call("S", "2025-07-14", 60)
	b.call("S", "2025-07-15", 60)
	b.expect(b.run("2025-07"), "usage 1.58") // 4.8 × 0.139 = 0.67, and 4.8 × 0.189 = 0.91

	_, err := billing.ChangeCategories(b.Facts, shipped["rrv"], day("2025-07-15"), 0)
	mentions(t, err, "no rate categories")
}
