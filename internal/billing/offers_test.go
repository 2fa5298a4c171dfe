package billing_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/promotions"
)

// enrolled returns a Basic Q account that began and chose its offers on 2025-01-01.
func enrolled(t *testing.T, offers ...string) *books {
	b := newBooks(t, "nosva")
	b.serve("S", "basic-q", "2025-01-01")
	for _, offer := range offers {
		b.enrol(offer, "2025-01-01")
	}
	return b
}

// month bills the next cycle with some one-minute calls, which on Basic Q cost 4.8 × 0.275 = 1.32 each.
func (b *books) month(calls int) *billing.Invoice {
	b.t.Helper()
	next := cycle("2025-01") + civil.Cycle(len(b.invoices))
	for range calls {
		b.call("S", next.Day(6).String(), 60)
	}
	return b.run(next.String())
}

// months bills and pays a cycle for each number of calls.
func (b *books) months(calls ...int) {
	b.t.Helper()
	for _, n := range calls {
		b.settle(b.month(n))
	}
}

func (b *books) confirm(dates ...string) {
	for _, date := range dates {
		b.Confirmations = append(b.Confirmations, billing.Confirmation{Offer: b.Enrollments[0].Offer, Date: day(date)})
	}
}

// credits lists the promotions given so far by invoice, as "6: 3.96, 12: 1.32".
func (b *books) credits() string {
	var given []string
	for i, inv := range b.invoices {
		if credit := -sumOf(billing.Promotion, inv); credit != 0 {
			given = append(given, fmt.Sprint(i+1, ": ", credit))
		}
	}
	return strings.Join(given, ", ")
}

func (b *books) outcome() promotions.Outcome {
	b.t.Helper()
	offers := b.last.Invoice.Statement.Offers
	if len(offers) == 0 {
		b.t.Fatalf("the invoice says nothing of offers")
	}
	return offers[0]
}

// rising makes invoice n cost n × 1.32, so that an average is easy to work out.
func rising(n int) []int {
	calls := make([]int, n)
	for i := range calls {
		calls[i] = i + 1
	}
	return calls
}

func TestCreditSchedules(t *testing.T) {
	for _, c := range []struct {
		offer     string
		confirmed []string
		invoices  int
		want      string
	}{
		// The average of all before invoice n is n/2 × 1.32.
		{"free-6-12", []string{"2025-06-30", "2025-07-01"}, 18, "6: 3.96, 12: 7.92"},
		{"free-6-12", []string{"2025-06-30"}, 12, "6: 3.96"},
		{"free-6-12", []string{"2025-07-01"}, 12, "12: 7.92"},
		{"free-6-10-14", []string{"2025-02-01", "2025-08-01", "2025-12-01"}, 18, "6: 3.96, 10: 6.60, 14: 9.24"},
		{"free-6-9-13-19-22-26", []string{"2025-05-30"}, 30, "6: 3.96, 9: 5.94, 13: 8.58, 19: 12.54, 22: 14.52, 26: 17.16"},
		{"free-6-9-13-19-22-26", []string{"2025-05-31"}, 13, "9: 5.94, 13: 8.58"},
		{"term-free", nil, 18, "6: 3.96, 12: 11.88, 18: 19.80"}, // 3, 9 and 15 × 1.32
		{"term-free-2", nil, 12, "4: 2.64, 8: 7.92, 12: 13.20"}, // 2, 6 and 10 × 1.32
		// 33% of 1.32, 2.64 and 3.96; then 4.5 and 7.5 × 1.32; nobody confirmed the twelfth
		{"every-third-free", []string{"2025-02-01", "2025-07-01"}, 12, "1: 0.44, 2: 0.87, 3: 1.31, 6: 5.94, 9: 9.90"},
		{"twenty-percent", nil, 12, "6: 3.96, 12: 11.88"}, // 20% of 15 and of 45 × 1.32
	} {
		t.Run(c.offer, func(t *testing.T) {
			b := enrolled(t, c.offer)
			b.confirm(c.confirmed...)
			b.months(rising(c.invoices)...)
			equal(t, b.credits(), c.want)
		})
	}
}

func TestTheLastDayToChoose(t *testing.T) {
	for _, c := range []struct {
		offer, last string
		invoice     int
	}{
		{"free-6-12", "2025-10-31", 12}, {"free-6-10-14", "2025-04-30", 6}, {"free-6-9-13-19-22-26", "2025-04-30", 6},
		{"term-free", "2025-06-01", 6}, {"term-free-2", "2025-04-01", 4},
	} {
		for late := range 2 {
			b := enrolled(t)
			chosen := day(c.last).Add(late)
			b.enrol(c.offer, chosen.String())
			b.confirm(chosen.String())
			b.months(slices.Repeat([]int{1}, c.invoice)...)
			if late == 0 {
				equal(t, b.credits(), fmt.Sprint(c.invoice, ": 1.32"))
			} else {
				equal(t, b.outcome().WhyNot, fmt.Sprintf("it was chosen on %s, and had to be by %s", chosen.Long(), day(c.last).Long()))
			}
		}
	}
}

func TestEligibleChargesLeaveOutCardsDirectoryAndSurcharges(t *testing.T) {
	b := enrolled(t, "every-third-free")
	b.serve("CARD", "calling-card", "2025-01-01")
	b.call("CARD", "2025-01-06", 60)                    // 4.8 × 0.306 + 0.50 = 1.97
	b.call("S", "2025-01-06", 60).Kind = call.Directory // 1.25
	b.call("S", "2025-01-06", 60).Flags = call.Payphone // 1.32 + 0.69
	b.expect(b.month(0), "usage 5.23, promotion -0.44") // 33% × 1.32
}

func TestTheCreditIsTheLowerOfTheAverageAndTheInvoice(t *testing.T) {
	b := enrolled(t, "term-free-2")
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.1")}
	b.months(10, 10, 11)
	b.expect(b.month(2), "usage 2.64, promotion -2.64")
	equal(t, b.outcome().Why, "the average eligible charges of invoices 1 to 3 ($40.92 ÷ 3) = $13.64, limited to the $2.64 of eligible charges on this invoice")
}

func TestCreditsTogetherStayWithinTheCharges(t *testing.T) {
	b := enrolled(t, "term-free", "free-6-12")
	b.Confirmations = []billing.Confirmation{{Offer: "free-6-12", Date: day("2025-03-01")}}
	b.months(2, 2, 2, 2, 2, 3)
	equal(t, b.credits(), "6: 3.96") // 2.64, and the 1.32 that is left

	b = enrolled(t, "twenty-percent")
	b.months(10, 10, 10, 10, 10)
	equal(t, b.month(1).AmountDue, "-11.88") // 1.32 − 20% × 66.00
}

func TestWhyNot(t *testing.T) {
	t.Run("usage", func(t *testing.T) {
		b := enrolled(t, "every-third-free")
		b.Services[0].Product = "prime-2"
		b.serve("CARD", "calling-card", "2025-01-01")
		b.month(37) // at 4.8 × 0.139 = 0.67
		equal(t, b.outcome().WhyNot, "eligible charges of $24.79 do not exceed the plan's minimum of $25.00")
		b.serve("LOW", "classic-q", "2025-02-01")
		b.expect(b.month(37), "usage 24.79, promotion -8.18") // the lowest minimum is now 5.00
	})
	t.Run("a late bill", func(t *testing.T) {
		b := enrolled(t, "term-free-2")
		b.month(1)
		b.pay("2025-03-04", "1.32")
		b.month(0)
		b.months(1, 1)
		equal(t, b.outcome().WhyNot, "invoice 1 was not paid in full by March 3, 2025")
		b.months(1, 1, 1, 1)
		equal(t, b.credits(), "8: 1.32") // it has left the average
	})
	t.Run("no confirmation", func(t *testing.T) {
		b := enrolled(t, "free-6-10-14")
		b.confirm("2025-06-01")
		b.months(rising(10)...)
		equal(t, b.outcome().WhyNot, "there was no call to confirm it from July 1, 2025 and by October 31, 2025")
	})
	// Invoice 6 is dated July 1. Invoice 3 is then 91 days old, and due 61 days before; invoice 4 is 61 days old.
	for _, c := range []struct{ offer, charged, amount, want string }{
		{"free-6-9-13-19-22-26", "2025-03-15", "0.01", "$0.01 is unpaid of bills 90 or more days old"},
		{"free-6-9-13-19-22-26", "2025-04-15", "49.99", ""},
		{"free-6-9-13-19-22-26", "2025-04-15", "50", "$50.00 is unpaid of bills 60 or more days old"},
		{"twenty-percent", "2025-04-15", "50", "$50.00 is unpaid of bills 60 or more days old"},
		{"every-third-free", "2025-04-15", "50", ""},
		{"every-third-free", "2025-03-15", "50", "$50.00 is unpaid of bills 60 or more days past due"},
	} {
		t.Run(c.offer+" owing "+c.amount, func(t *testing.T) {
			b := enrolled(t, c.offer)
			b.confirm("2025-02-01")
			b.adjust(c.charged, c.amount)
			for _, calls := range []int{0, 0, 0, 0, 0, 1} {
				b.month(calls)
			}
			equal(t, b.outcome().WhyNot, c.want)
		})
	}
}

func TestTheNextCredit(t *testing.T) {
	b := enrolled(t, "free-6-9-13-19-22-26")
	equal(t, *b.position("2025-01-10").Offers[0].Next, "{6 2025-06 true 2025-05-30}")
	b.months(1, 1, 1, 1)
	equal(t, *b.outcome().Next, "{6 2025-06 true 2025-05-30}")
	b.months(1)
	equal(t, *b.outcome().Next, "{9 2025-09 true }") // too late for the sixth
	b.confirm("2025-06-10")
	equal(t, *b.position("2025-06-10").Offers[0].Next, "{9 2025-09 false }")

	b = enrolled(t, "free-6-12")
	b.confirm("2025-01-05")
	b.months(1, 1, 1, 1, 1)
	equal(t, *b.outcome().Next, "{6 2025-06 false }")
	b.months(1)
	equal(t, *b.outcome().Next, "{12 2025-12 true }")
	b.months(1, 1, 1, 1, 1, 1)
	equal(t, b.outcome().Next, "<nil>")
}

func TestAFinalInvoice(t *testing.T) {
	for offer, want := range map[string]string{"term-free": "6: 1.32", "twenty-percent": ""} {
		b := enrolled(t, offer)
		b.Services[0].End = day("2025-06-15")
		b.months(1, 1, 1, 1, 1, 2)
		equal(t, b.credits(), want)
		equal(t, sumOf(billing.Termination, b.last.Invoice), "2.72") // 2 × (4.8 × 0.558 = 2.68, less 1.32)
	}
}

func TestCountsFrom(t *testing.T) {
	b := enrolled(t)
	b.enrol("term-free-2", "2025-03-10").CountsFrom = cycle("2025-03")
	b.months(rising(7)...)
	equal(t, b.credits(), "6: 5.28") // the average of 3, 4 and 5 × 1.32
}

func TestEarlierInvoicesCount(t *testing.T) {
	for late, want := range map[bool]string{false: "1: 2.00", true: ""} {
		b := newBooks(t, "nosva")
		b.serve("S", "basic-q", "2024-10-01")
		b.enrol("term-free-2", "2024-10-01")
		b.Earlier = []billing.EarlierInvoice{
			{Cycle: cycle("2024-10"), Eligible: usd("1")}, {Cycle: cycle("2024-11"), Eligible: usd("2"), Late: late}, {Cycle: cycle("2024-12"), Eligible: usd("3")},
		}
		b.month(5)
		equal(t, b.credits(), want)
		if equal(t, b.outcome().Invoice, "4"); late {
			equal(t, b.outcome().WhyNot, "invoice 2 was paid late")
		}
	}
}

func TestTheCrossOverCredit(t *testing.T) {
	// Sixty days after January 1 is March 2, so invoice 2 is a day too soon.
	for previous, want := range map[string]string{"50": "3: 2.50", "500": "3: 3.96"} {
		b := enrolled(t, "cross-over-credit")
		b.PreviousBill = new(usd(previous))
		b.months(1)
		equal(t, b.outcome().Next.Invoice, "3")
		b.months(2, 3, 4)
		equal(t, b.credits(), want)
	}
}

func TestTheAdvantageCard(t *testing.T) {
	b := enrolled(t, "advantage-card")
	b.serve("CARD", "calling-card", "2025-01-01")
	for _, date := range []string{"2025-01-06", "2025-02-03", "2025-03-03", "2025-04-07", "2025-05-05"} {
		b.call("CARD", date, 60) // 1.47 for its units
	}
	b.months(2, 10)
	b.month(1)
	b.month(1) // invoice 3 is due on May 1, this one's date
	b.month(1)
	equal(t, b.credits(), "2: 0.79, 3: 1.47, 4: 1.47")                // 30% × 2.64; then all of the card's units
	equal(t, b.outcome().WhyNot, "$3.64 is unpaid of bills past due") // 2 × (1.32 + 0.50)
}

func TestFreedomPlanPlusLapses(t *testing.T) {
	b := enrolled(t)
	b.enrol("freedom-plus", "2025-02-01")
	b.months(1, 1, 1, 1, 1, 1, 1, 1)
	var usage []string
	for _, inv := range b.invoices {
		usage = append(usage, sumOf(billing.Usage, inv).String())
	}
	equal(t, usage, "[1.32 0.44 0.44 0.44 0.44 0.44 0.44 1.32]") // 1.6 × 0.275

	b = enrolled(t, "freedom-plus")
	b.Services[0].Product = "super-2"
	b.call("S", "2025-01-06", 97)
	b.expect(b.month(0), "usage 0.45") // 3.2 × 0.139

	b = enrolled(t, "freedom-plus")
	b.Services[0].Product = "x-1"
	b.expect(b.month(1), "usage 0.23") // 1.6 × 0.139
}

func TestALateCallTakesTheRatingOfferOfItsOwnCycle(t *testing.T) {
	b := enrolled(t, "freedom-plus")
	b.months(0, 0, 0, 0, 0, 0)
	b.call("S", "2025-06-10", 60)
	b.expect(b.month(1), "usage 1.76") // June's 1.6 × 0.275, and July's 4.8 × 0.275

	b = enrolled(t)
	b.months(0)
	b.enrol("freedom-plus", "2025-02-10")
	b.call("S", "2025-01-10", 60)
	b.expect(b.month(0), "usage 1.32")
}

func TestAClosedAccountKeepsItsPlansMinimum(t *testing.T) {
	b := enrolled(t, "every-third-free")
	b.Services[0].Product, b.Services[0].End = "prime-2", day("2025-01-31")
	b.months(0)
	b.call("S", "2025-01-10", 60)
	b.expect(b.run("2025-02"), "usage 0.67") // 4.8 × 0.139, far under $25
}

func TestTheNonVoiceWaiverCoversOneService(t *testing.T) {
	b := enrolled(t)
	b.serve("FAX", "basic-q", "2025-01-01")
	b.enrol("non-voice", "2025-01-01").Service = "FAX"
	b.call("FAX", "2025-01-06", 61)
	b.expect(b.month(1), "usage 1.63") // 1.1 × 0.275 = 0.31, and 1.32
}

func TestACarriersOwnPromotions(t *testing.T) {
	for _, c := range []struct{ name, offer, want string }{
		// The line starts on January 17: 10.00, then 20.00 a month, and 20.00 to install.
		{"no installation fee", "discount: {on: [installation], percent: 100%}", "1: 20.00"},
		{"free months", "discount: {on: [monthly], percent: 100%, months: 3}", "1: 33.75, 2: 22.50"}, // with the listing's 1.25 and 2.50
		{"on one product", "products: [line], discount: {on: [monthly], percent: 25%, months: 3}", "1: 7.50, 2: 5.00"},
		{"an amount", "products: [line], discount: {on: [monthly], amount: 15, months: 2}", "1: 25.00"}, // 10 + 15
		{"on calls", "discount: {on: [usage], percent: 50%, months: 2}", "2: 1.00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBooks(t, "big-river")
			b.tariff = extended("big-river", "offers: {new: {name: Welcome, from: 2025-01-01, to: 2025-06-30, "+c.offer+"}}")
			b.serve("S", "line", "2025-01-17")
			b.serve("L", "additional-listing", "2025-01-17").Price = new(usd("2.50"))
			b.enrol("new", "2025-01-10")
			b.call("S", "2025-02-03", 60).Kind = call.Station
			b.call("S", "2025-03-03", 60).Kind = call.Station
			b.months(0, 0, 0, 0)
			equal(t, b.credits(), c.want)
		})
	}
}

func TestADiscountShrinksWithItsCharge(t *testing.T) {
	b := newBooks(t, "big-river")
	b.tariff = extended("big-river", "offers: {half: {name: Half, from: 2025-01-01, to: 2025-01-31, discount: {on: [monthly], percent: 50%, months: 2}}}")
	s := b.serve("S", "line", "2025-01-01")
	b.enrol("half", "2025-01-01")
	b.months(0)
	s.End = day("2025-02-15")
	b.expect(b.month(0), "recurring -10.00, promotion 5.00")
}

func TestACardTakesTheNonVoiceWaiverIfItIsNamed(t *testing.T) {
	b := enrolled(t)
	b.serve("CARD", "calling-card", "2025-01-01")
	b.enrol("non-voice", "2025-01-01").Service = "CARD"
	b.call("CARD", "2025-01-06 20:00", 61)
	b.expect(b.month(0), "usage 0.81") // 1.1 × 0.275 off-peak + 0.50
}
