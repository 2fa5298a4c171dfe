package billing_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
)

func differences(r *billing.Result) string {
	var found []string
	for _, d := range r.Differences {
		found = append(found, fmt.Sprint(d.Invoice, " ", d.Kind, " ", d.Was, " to ", d.Now))
	}
	return strings.Join(found, ", ")
}

func TestARerunThatFindsNothingDoesNothing(t *testing.T) {
	b := newBooks(t, "rrv")
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.06")}
	b.serve("S", "toll-free", "2025-01-10")
	b.months(1)
	b.month(2)
	b.month(3)
	b.pay("2025-04-05", "10")
	b.adjust("2025-04-05", "3")
	for _, c := range []string{"2025-01", "2025-02", "2025-03"} {
		if r := b.rerun(c, "2025-09-01"); r.Invoice != nil || len(r.Parts) > 0 {
			t.Errorf("%s: %s", c, differences(r))
		}
	}
	_, err := b.try(billing.Rerun, cycle("2025-04"), day("2025-09-01"))
	equal(t, errors.Is(err, billing.ErrNothingToDo), "true")
}

func TestTheLatestInvoiceIsReplaced(t *testing.T) {
	b := enrolled(t)
	b.month(1)
	b.pay("2025-02-02", "1")
	b.call("S", "2025-01-30", 61) // 5.1 × 0.275 = 1.41
	b.call("S", "2025-02-02", 60)

	_, err := b.try(billing.Rerun, cycle("2025-01"), day("2025-01-31"))
	mentions(t, err, "later than the replacement would be")

	r := b.rerun("2025-01", "2025-02-03")
	equal(t, differences(r), "N1 usage 1.32 to 2.73")
	inv := b.expect(r.Invoice, "usage 2.73")
	equal(t, []any{inv.Replaces, inv.Date, inv.Due, inv.Payments, inv.LeftToPay()}, "[N1 2025-02-03 2025-03-05 0.00 1.73]")

	b.pay("2025-03-05", "1.73") // timely for the replacement alone
	equal(t, b.expect(b.runOn("2025-02", "2025-03-06"), "usage 1.32").Payments, "2.73")
}

func TestAnEarlierInvoiceIsCorrectedOnTheNext(t *testing.T) {
	b := enrolled(t)
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.1")}
	b.months(10, 0)
	b.Services[0].Product = "cairo-2" // 4.8 × 0.049 = 0.24 a call
	b.call("S", "2025-01-30", 60)
	r := b.rerun("2025-01", "2025-03-05")
	equal(t, differences(r), "N1 usage 13.20 to 2.40, N1 tax 1.32 to 0.24")
	equal(t, r.Restated && r.Invoice == nil, "true")
	equal(t, differences(b.rerun("2025-01", "2025-03-06")), "")

	inv := b.expect(b.month(0), "usage 0.24, tax 0.02, correction -11.88")
	mentions(t, inv.Lines, "Correction to invoice N1: Calls on S")
	equal(t, differences(b.rerun("2025-01", "2025-04-02")), "")
	b.expect(b.month(0), "zero")

	b.Services[0].Product = "basic-q"
	b.rerun("2025-01", "2025-05-02")
	b.expect(b.month(0), "correction 11.88")
}

func TestADifferenceIsBilledOnceHoweverItIsFound(t *testing.T) {
	// A second line from January: 20.00 for each of five months, and its installation.
	for _, steps := range []string{"", "01", "02", "01 02", "02 01", "run 01 02 03", "01 run 01 02 03", "02 run 03 01"} {
		t.Run(steps, func(t *testing.T) {
			b := newBooks(t, "big-river")
			b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.1")}
			b.pay("2025-01-01", "1000")
			s := b.serve("S", "line", "2025-01-01")
			b.months(0, 0)
			s.Quantity = 2
			for step := range strings.FieldsSeq(steps) {
				if step == "run" {
					b.month(0)
				} else {
					b.rerun("2025-"+step, b.invoices[len(b.invoices)-1].Date.String())
				}
			}
			for len(b.invoices) < 4 {
				b.month(0)
			}
			equal(t, b.last.Invoice.AmountDue, "-736.00") // 2 × 6 × 20 × 1.1, less 1000
		})
	}
}

func TestALateFeeFollowsACorrection(t *testing.T) {
	b := owing(t, "red-river")
	b.pay("2025-02-10", "60")
	b.expect(b.run("2025-02"), "late_fee 0.60")
	b.expect(b.run("2025-03"), "late_fee 0.61")
	b.Adjustments[0].Amount = usd("60")
	equal(t, differences(b.rerun("2025-01", "2025-04-02")), "N1 adjustment 100.00 to 60.00, N2 late_fee 0.60 to 0.00, N3 late_fee 0.61 to 0.00")
	equal(t, differences(b.rerun("2025-02", "2025-04-02")), "")
	equal(t, b.expect(b.run("2025-04"), "correction -41.21").AmountDue, "0.00")

	// The correction has settled the old bills, so it does not settle a new one too.
	b.adjust("2025-05-10", "10")
	b.run("2025-05")
	b.expect(b.run("2025-06"), "late_fee 0.15")
}

func TestWhatWasUnderbilledWasNotLate(t *testing.T) {
	b := owing(t, "rrv")
	b.settle(b.last.Invoice)
	b.run("2025-02")
	b.Adjustments[0].Amount = usd("140")
	equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 adjustment 100.00 to 140.00")
	b.expect(b.run("2025-03"), "correction 40.00")
	b.expect(b.run("2025-04"), "late_fee 0.60")
}

func TestAPaymentFoundLateCancelsTheFeeAndRestoresTheCredit(t *testing.T) {
	b := enrolled(t, "term-free-2")
	b.month(10)
	b.month(0)
	b.settle(b.expect(b.month(5), "usage 6.60, late_fee 0.20")) // 1.5% × 13.20
	b.months(10, 0)
	b.pay("2025-02-10", "13.20")
	equal(t, differences(b.rerun("2025-03", "2025-06-02")), "N3 late_fee 0.20 to 0.00, N4 promotion 0.00 to -6.60") // 19.80 ÷ 3
	equal(t, b.expect(b.month(0), "correction -6.80").Payments, "13.20")
}

func TestACreditAndItsTaxFollowACorrection(t *testing.T) {
	b := enrolled(t, "term-free-2")
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.1")}
	b.months(10, 10, 10, 20)
	b.calls[0].Seconds = 30 * 60 // 56.6 × 0.275 = 15.57 in place of 1.32; the average is then 53.85 ÷ 3
	equal(t, differences(b.rerun("2025-01", "2025-05-02")),
		"N1 usage 13.20 to 27.45, N1 tax 1.32 to 2.75, N4 promotion -13.20 to -17.95, N4 tax 1.32 to 0.85")
	b.expect(b.month(0), "correction 10.46") // 14.25 + 1.43 − 4.75 − 0.47
	equal(t, differences(b.rerun("2025-04", "2025-06-02")), "")
}

func TestACorrectionThatIsTakenBackSaysWhatItCorrects(t *testing.T) {
	b := enrolled(t)
	b.months(10, 0)
	b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.1")}
	b.rerun("2025-01", "2025-03-02")
	equal(t, sumOf(billing.Correction, b.month(0)), "1.32")
	b.taxes = nil
	b.rerun("2025-01", "2025-04-02")
	lines := b.month(0).Lines
	last := lines[len(lines)-1]
	equal(t, []any{last.Kind, last.Corrects, last.Ref, last.Amount}, "[correction tax Sales -1.32]")
}

func TestRerunningJoinedAccounts(t *testing.T) {
	joined := func() (*books, *billing.Facts) {
		b := newBooks(t, "nosva")
		b.taxes = []billing.Tax{tax("Fee", billing.PerInvoice, "1")}
		branch := b.join("B")
		subscribe(branch, "S", "basic-q", "2025-01-01")
		b.settle(b.expect(b.month(1), "usage 1.32, tax 1.00"))
		return b, branch
	}
	t.Run("a payer with no service of its own", func(t *testing.T) {
		b, branch := joined()
		equal(t, differences(b.rerun("2025-01", "2025-02-02")), "")
		b.months(0)
		branch.Services[0].Product = "cairo-2"
		equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 usage 1.32 to 0.24")
		equal(t, b.expect(b.month(0), "tax 1.00, correction -1.08").Lines[0].Account, "B")
	})
	t.Run("an account that has left its payer", func(t *testing.T) {
		b, branch := joined()
		b.group = billing.Group{branch}
		branch.Services[0].Product = "cairo-2"
		_, err := b.try(billing.Rerun, cycle("2025-01"), day("2025-02-02"))
		mentions(t, err, "invoice N1 of another account")
	})
	t.Run("a payer that has lost an account", func(t *testing.T) {
		b, _ := joined()
		b.group = b.group[:1]
		b.adjust("2025-01-10", "5")
		_, err := b.try(billing.Rerun, cycle("2025-01"), day("2025-02-02"))
		mentions(t, err, "invoice N1 carries an account that is no longer billed to it")
	})
}

func TestACorrectionTakesBackNoShareOfWhatWasNeverBilled(t *testing.T) {
	t.Run("a credit whose enrollment came late", func(t *testing.T) {
		b := enrolled(t)
		b.months(10, 10, 10, 20)
		b.enrol("term-free-2", "2025-01-01")
		b.Services[0].Product = "cairo-2" // 4.8 × 0.049 is 0.24 a call
		equal(t, differences(b.rerun("2025-01", "2025-05-02")), "N1 usage 13.20 to 2.40")
		b.expect(b.month(0), "correction -10.80")
	})
	t.Run("a fee on a payment whose return came late", func(t *testing.T) {
		b := owing(t, "nosva")
		payment := b.pay("2025-02-10", "100")
		b.run("2025-02")
		b.expect(b.run("2025-03"), "zero")
		payment.Returned, b.Adjustments[0].Amount = day("2025-03-28"), usd("60")
		equal(t, differences(b.rerun("2025-01", "2025-04-02")), "N1 adjustment 100.00 to 60.00")
		mentions(t, differences(b.rerun("2025-03", "2025-04-02")), "N3 late_fee 0.00 to 0.90") // 1.5% × 60
	})
}

func TestACallFollowsItsNumberToThePlanAndNotTheCard(t *testing.T) {
	b := newBooks(t, "nosva")
	b.serve("CARD", "calling-card", "2025-01-01").Number = "2083450001"
	b.serve("OLD", "basic-q", "2025-01-01").Number = "2083450001"
	b.call("OLD", "2025-01-14", 1200).ByNumber = true
	b.expect(b.run("2025-01"), "usage 12.82") // 46.6 × 0.275
	b.Services[1].End = day("2025-01-09")
	b.serve("NEW", "cairo-2", "2025-01-10").Number = "2083450001"
	b.expect(b.rerun("2025-01", "2025-02-05").Invoice, "usage 2.29") // 46.6 × 0.049
}

func TestARerunLeavesAClosedMembersLateCallToTheNextInvoice(t *testing.T) {
	b := newBooks(t, "grand-river")
	b.serve("S", "direct-dial", "2025-01-01")
	subscribe(b.join("B"), "SB", "direct-dial", "2025-01-01").End = day("2025-01-31")
	b.run("2025-01")
	b.run("2025-02")
	b.call("SB", "2025-01-14", 6000)
	equal(t, differences(b.rerun("2025-02", "2025-03-05")), "")
	b.expect(b.run("2025-03"), "usage 15.00") // 100 × 0.15
}

func TestAFlatFeeFollowsACorrectionWhateverSmallPaymentCameLate(t *testing.T) {
	b := owing(t, "grand-river")
	b.pay("2025-02-10", "30")
	b.expect(b.run("2025-02"), "late_fee 1.20")
	b.pay("2025-02-11", "1")
	b.Adjustments[0].Amount = usd("10")
	equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 adjustment 100.00 to 10.00, N2 late_fee 1.20 to 0.00")
}
