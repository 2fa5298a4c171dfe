package billing_test

import (
	"testing"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/must"
)

// owing returns books whose only charge is $100, on January's invoice of February 1.
func owing(t *testing.T, code string) *books {
	b := newBooks(t, code)
	product := map[string]string{"rrv": "mts", "big-river": "non-listed", "grand-river": "direct-dial", "red-river": "retail", "nosva": "basic-q"}
	b.serve("S", product[code], "2025-01-01").Price = new(usd("0"))
	b.adjust("2025-01-15", "100")
	b.run("2025-01")
	return b
}

func (b *books) dispute(opened, amount string) *billing.Dispute {
	b.Disputes = append(b.Disputes, billing.Dispute{ID: "D" + opened, Date: day(opened), Amount: usd(amount)})
	return &b.Disputes[len(b.Disputes)-1]
}

func (b *books) waive(inv *billing.Invoice, date string) {
	b.Adjustments = append(b.Adjustments, billing.Adjustment{ID: billing.LateFeeWaiverID(inv.Number), Date: day(date),
		Amount: -sumOf(billing.LateFee, inv), Waives: inv.Number})
}

func TestTheLastTimelyDay(t *testing.T) {
	for _, c := range []struct{ tariff, due, timely, fee string }{
		{"rrv", "2025-02-21", "2025-02-21", "1.50"},
		{"big-river", "2025-02-24", "2025-03-03", "1.50"}, // February 22 is a Saturday
		{"grand-river", "2025-02-01", "2025-02-22", "1.20"},
		{"red-river", "2025-02-13", "2025-02-13", "1.50"},
		{"nosva", "2025-03-03", "2025-03-03", "1.50"},
	} {
		t.Run(c.tariff, func(t *testing.T) {
			for daysLate, want := range []string{"zero", "late_fee " + c.fee} {
				b := owing(t, c.tariff)
				equal(t, b.last.Invoice.Due, c.due)
				equal(t, b.last.Invoice.Statement.LastTimely, c.timely)
				b.pay(day(c.timely).Add(daysLate).String(), "100")
				b.expect(b.runOn("2025-02", "2025-03-10"), want)
			}
		})
	}
}

func TestADueDateMovesPastAHoliday(t *testing.T) {
	b := newBooks(t, "big-river")
	b.serve("S", "line", "2025-04-01")
	equal(t, b.runOn("2025-04", "2025-05-03").Due, "2025-05-27") // Saturday the 24th, Sunday, Memorial Day
}

func TestLateFeesWhileNothingIsPaid(t *testing.T) {
	for code, want := range map[string][3]string{
		"rrv":         {"late_fee 1.50", "late_fee 0.02", "zero"},          // each bill once: 100, 1.50, 0.02
		"big-river":   {"zero", "late_fee 1.50", "zero"},                   // March 1 is too soon to judge
		"grand-river": {"late_fee 1.20", "late_fee 1.20", "late_fee 1.20"}, // flat, every month
		"red-river":   {"late_fee 1.50", "late_fee 1.52", "late_fee 1.55"}, // on 100, 101.50, 103.02
		"nosva":       {"zero", "late_fee 1.50", "zero"},
	} {
		t.Run(code, func(t *testing.T) {
			b := owing(t, code)
			for i, c := range []string{"2025-02", "2025-03", "2025-04"} {
				b.expect(b.run(c), want[i])
			}
		})
	}
}

func TestAFeeOnAnEarlierFee(t *testing.T) {
	// March's bill is 10.00 and a fee of 1.50: 1.5% of 11.50, or of 10.00.
	for code, want := range map[string]string{"big-river": "late_fee 0.17", "nosva": "late_fee 0.15"} {
		b := owing(t, code)
		b.run("2025-02")
		b.adjust("2025-03-15", "10")
		b.run("2025-03")
		b.expect(b.runOn("2025-04", "2025-05-02"), want)
	}
}

func TestTwoBillsJudgedTogetherAreRoundedOnce(t *testing.T) {
	b := owing(t, "nosva")
	b.pay("2025-02-10", "99.70")
	b.adjust("2025-02-15", "0.30")
	b.run("2025-02")
	equal(t, len(b.expect(b.run("2025-03"), "late_fee 0.01").Lines), "1") // 1.5% × 0.60; each alone rounds to nothing
}

func TestPaymentsAndCreditsSettleTheOldestBill(t *testing.T) {
	b := owing(t, "nosva")
	b.pay("2025-02-10", "30")
	b.adjust("2025-02-15", "-50")
	b.run("2025-02")                            // a bill of −50 on March 1, two days inside January's time
	b.expect(b.run("2025-03"), "late_fee 0.30") // 1.5% × 20
}

func TestAnInvoiceTakesOnlyWhatIsDatedBeforeIt(t *testing.T) {
	b := owing(t, "big-river")
	b.pay("2025-03-01", "100")
	b.adjust("2025-03-01", "7")
	equal(t, b.expect(b.run("2025-02"), "zero").AmountDue, "100.00")
	equal(t, b.expect(b.run("2025-03"), "adjustment 7.00").AmountDue, "7.00")
}

func TestACorrectedPaymentShowsAsItsDifference(t *testing.T) {
	b := owing(t, "rrv")
	p := b.pay("2025-02-10", "110")
	b.run("2025-02")
	p.Amount = usd("101")
	equal(t, b.run("2025-03").Statement.Received, "[{P1 2025-02-10 Payment corrected to $101.00 -9.00}]")
}

func TestDisputesCountAsPaid(t *testing.T) {
	// The last timely day is February 21, and the invoice is dated March 1.
	for _, c := range []struct{ name, opened, closed, credited, want string }{
		{"open", "2025-02-10", "", "0", "late_fee 0.90"}, // 1.5% × 60
		{"opened since, and still open", "2025-02-28", "", "0", "late_fee 0.90"},
		{"opened on the invoice's date", "2025-03-01", "", "0", "late_fee 1.50"},
		{"closed on the last timely day", "2025-02-10", "2025-02-21", "0", "late_fee 1.50"},
		{"closed the day after", "2025-02-10", "2025-02-22", "0", "late_fee 0.90"},
		{"opened and closed since", "2025-02-23", "2025-02-28", "0", "late_fee 1.50"},
		{"partly credited", "2025-02-10", "2025-02-15", "20", "late_fee 1.20, adjustment -20.00"}, // 1.5% × 80
	} {
		t.Run(c.name, func(t *testing.T) {
			b := owing(t, "rrv")
			if d := b.dispute(c.opened, "40"); c.closed != "" {
				d.Closed, d.Credited = day(c.closed), usd(c.credited)
			}
			b.expect(b.run("2025-02"), c.want)
		})
	}
}

func TestADisputesCreditCountsOnce(t *testing.T) {
	b := owing(t, "rrv")
	b.pay("2025-02-10", "60")
	d := b.dispute("2025-02-10", "40")
	d.Closed, d.Credited = day("2025-02-15"), usd("40")
	b.adjust("2025-02-20", "90")
	equal(t, b.run("2025-02").AmountDue, "90.00")
	// The 90 is all unpaid, but a bill is late by no more than its own total of 50.
	b.expect(b.run("2025-03"), "late_fee 0.75")
}

func TestADisputesCreditTakesItsLateFeesBack(t *testing.T) {
	for _, c := range []struct{ tariff, credited, want string }{
		{"rrv", "40", "late_fee -0.60, adjustment -40.00"},           // 1.5% × 40, charged once
		{"red-river", "40", "late_fee -1.20, adjustment -40.00"},     // charged twice
		{"grand-river", "40", "adjustment -40.00"},                   // 60 was overdue all the same
		{"grand-river", "100", "late_fee -1.20, adjustment -100.00"}, // the first fee was itself overdue
	} {
		b := owing(t, c.tariff)
		b.run("2025-02")
		b.settle(b.run("2025-03"))
		d := b.dispute("2025-04-05", c.credited)
		d.Invoice, d.Closed, d.Credited = "N1", day("2025-04-20"), usd(c.credited)
		b.expect(b.run("2025-04"), c.want)
		b.expect(b.run("2025-05"), "zero")
	}
}

func TestAWaivedFeeGoesBackOnce(t *testing.T) {
	waived := func() *books {
		b := owing(t, "rrv")
		b.waive(b.settle(b.run("2025-02")), "2025-03-02")
		return b
	}
	t.Run("when a dispute credits the late amount", func(t *testing.T) {
		b := waived()
		d := b.dispute("2025-03-05", "100")
		d.Closed, d.Credited = day("2025-03-10"), usd("100")
		b.expect(b.run("2025-03"), "adjustment -101.50")
	})
	t.Run("when a rerun cancels the fee", func(t *testing.T) {
		b := waived()
		b.expect(b.run("2025-03"), "adjustment -1.50")
		b.pay("2025-02-10", "100")
		b.rerun("2025-02", "2025-04-02")
		b.expect(b.run("2025-04"), "adjustment 1.50, correction -1.50")
	})
	t.Run("when the replacement has no fee", func(t *testing.T) {
		b := waived()
		b.pay("2025-02-10", "100")
		b.expect(b.rerun("2025-02", "2025-03-03").Invoice, "zero")
		b.expect(b.run("2025-03"), "zero")
	})
}

func TestReturnedPayments(t *testing.T) {
	for _, c := range []struct {
		tariff    string
		bankError bool
		want      string
	}{
		{"rrv", false, "late_fee 1.50, fee 15.00"},
		{"big-river", true, "late_fee 1.50, fee 25.00"},
		{"grand-river", false, "late_fee 1.20, fee 10.00"},
		{"grand-river", true, "late_fee 1.20"},
		{"red-river", false, "late_fee 1.50, fee 15.00"},
		{"nosva", false, "late_fee 1.50"},
	} {
		b := owing(t, c.tariff)
		p := b.pay("2025-02-05", "100")
		p.Returned, p.BankError = day("2025-03-09"), c.bankError
		equal(t, b.expect(b.runOn("2025-02", "2025-03-10"), c.want).Payments, "0.00")
	}
}

func TestAPaymentReturnedAfterItsBillWasJudged(t *testing.T) {
	b := owing(t, "rrv")
	b.pay("2025-02-05", "100").Returned = day("2025-03-01")
	equal(t, b.expect(b.run("2025-02"), "zero").Payments, "100.00")
	inv := b.expect(b.run("2025-03"), "fee 15.00")
	equal(t, inv.Payments, "-100.00")
	equal(t, inv.AmountDue, "115.00")
}

func TestARefundUsesUpACreditBalance(t *testing.T) {
	b := owing(t, "rrv")
	b.pay("2025-02-05", "130")
	b.Refunds = []billing.Refund{{ID: "R", Date: day("2025-02-20"), Amount: usd("30")}}
	b.adjust("2025-02-25", "20")
	equal(t, b.run("2025-02").AmountDue, "20.00")
	b.expect(b.run("2025-03"), "late_fee 0.30")
}

func TestAnOpeningBalanceIsTheOldestBill(t *testing.T) {
	// 100 paid leaves 50 of the new bill late. Unpaid, only a monthly fee reaches the opening 50.
	for _, c := range []struct{ tariff, product, paid, want string }{
		{"nosva", "basic-q", "100", "late_fee 0.75"},
		{"nosva", "basic-q", "0", "late_fee 1.50"},
		{"red-river", "retail", "0", "late_fee 2.25"},
	} {
		b := newBooks(t, c.tariff)
		b.serve("S", c.product, "2025-01-01")
		b.Openings = []billing.Opening{{Date: day("2024-12-31"), Amount: usd("50")}}
		b.adjust("2025-01-15", "100")
		equal(t, b.run("2025-01").AmountDue, "150.00")
		b.pay("2025-02-05", c.paid)
		b.expect(b.runOn("2025-02", "2025-03-10"), c.want)
		equal(t, b.position("2024-12-30").Balance, "0.00")
		equal(t, b.position("2024-12-31").Balance, "50.00")
	}
}

func TestATariffFee(t *testing.T) {
	b := owing(t, "red-river")
	b.settle(b.last.Invoice)
	b.Adjustments = append(b.Adjustments, billing.Adjustment{ID: "R", Date: day("2025-02-10"), Fee: "reconnection"})
	equal(t, b.expect(b.run("2025-02"), "fee 25.00").Lines[0].Rule, "4.7")
}

func (b *books) deposit(date, amount, rate string) *billing.Deposit {
	d := billing.Deposit{ID: "DEP", Date: day(date), Amount: usd(amount)}
	if rate != "" {
		d.Rate = decimal.NewNullDecimal(decimal.RequireFromString(rate))
	}
	b.Deposits = []billing.Deposit{d}
	return &b.Deposits[0]
}

func TestADepositIsHeldUntilReleased(t *testing.T) {
	b := newBooks(t, "red-river")
	b.serve("S", "retail", "2025-01-01")
	b.deposit("2025-01-01", "365", "").Released = day("2025-03-01")
	equal(t, b.expect(b.run("2025-01"), "zero").Statement.Deposits[0].Interest, "1.24") // 4 cents a day for 31 days
	b.expect(b.run("2025-02"), "zero")
	b.expect(b.run("2025-03"), "deposit -365.00, deposit_interest -3.60") // 90 days
	equal(t, len(b.expect(b.run("2025-04"), "zero").Statement.Deposits), "0")
}

func TestADepositComesBackOnTheFinalInvoice(t *testing.T) {
	b := newBooks(t, "rrv")
	b.serve("S", "mts", "2025-01-01").End = day("2025-01-31")
	b.deposit("2025-01-01", "365", "0.02")
	inv := b.expect(b.run("2025-01"), "recurring 2.96, deposit -365.00, deposit_interest -0.62")
	equal(t, inv.Statement.RefundBy, "2025-03-18") // 45 days
	equal(t, b.position("2025-02-10").RefundBy, "2025-03-18")

	// Coming back later does not undo it.
	b.serve("AGAIN", "mts", "2025-06-01")
	b.run("2025-06")
	equal(t, b.rerun("2025-01", "2025-07-02").Differences, "[]")
}

func TestDepositInterestAtDatedRates(t *testing.T) {
	d := billing.Deposit{Date: day("2024-12-02"), Amount: usd("365")}
	rates := extended("rrv", `deposits: {rates: [{from: 2024-01-01, rate: 5%}, {from: 2025-01-01, rate: 2%}]}
revisions: [{effective: 2025-01-21, deposits: {rates: [{from: 2025-01-01, rate: 1%}]}}]`)
	interest, why, err := d.Interest(rates, day("2025-02-01"))
	equal(t, err, "<nil>")
	equal(t, interest, "2.01") // 30 × 0.05 + 20 × 0.02 + 11 × 0.01
	equal(t, why, "$365.00 × 5% × 30/365 + $365.00 × 2% × 20/365 + $365.00 × 1% × 11/365")

	_, _, err = d.Interest(shipped["rrv"], day("2025-02-01"))
	mentions(t, err, "gives no interest rate for 2024-12-02")
}

func TestAGoodYearEarnsADepositBack(t *testing.T) {
	for _, c := range []struct{ name, tariff, product, deposited, late, wantOn, interest string }{
		// The twelfth bill is dated 2026-01-01 and judged on 2026-02-01: 396 days at 9 cents.
		{"twelve timely bills", "grand-river", "personal-800", "2025-01-01", "", "2026-01", "-35.64"},
		{"a bill from before the deposit does not count", "grand-river", "personal-800", "2025-02-02", "", "2026-02", "-35.28"}, // 392 days
		{"a late bill starts the year again", "grand-river", "personal-800", "2025-01-01", "2025-03", "2026-04", "-43.65"},      // 485 days
		{"no such rule", "red-river", "retail", "2025-01-01", "", "", "0.00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBooks(t, c.tariff)
			b.serve("S", c.product, "2025-01-01")
			b.deposit(c.deposited, "365", "")
			returned := ""
			for n := cycle("2025-01"); n <= cycle("2026-06"); n++ {
				inv := b.run(n.String())
				if n.String() != c.late {
					b.settle(inv)
				}
				if sumOf(billing.DepositReturn, inv) != 0 {
					returned += n.String()
				}
			}
			equal(t, returned, c.wantOn)
			equal(t, sumOf(billing.DepositInterest, b.invoices...), c.interest)
		})
	}
}

func (b *books) position(date string) billing.Position {
	return must.Get(billing.PositionOn(day(date), b.group, b.tariff))
}

func TestPositionOn(t *testing.T) {
	b := owing(t, "red-river")
	b.deposit("2025-02-01", "365", "")
	b.pay("2025-02-10", "30")
	b.pay("2025-02-11", "5").Returned = day("2025-02-20")
	b.dispute("2025-02-12", "25")
	b.run("2025-02") // 1.5% × (100 − 30 − 25) = 0.68, and 15.00 for the return

	equal(t, b.position("2025-01-31").Balance, "0.00")
	equal(t, b.position("2025-02-11").Balance, "65.00")
	now := b.position("2025-03-03")
	equal(t, now.Balance, "85.68")
	equal(t, now.Disputed, "25.00")
	equal(t, now.Unpaid, "[{N1 2025-02-01 2025-02-13 2025-02-13 45.00} {N2 2025-03-01 2025-03-13 2025-03-13 15.68}]")
	equal(t, now.Deposits[0].Interest, "1.20") // 30 days
	equal(t, now.Closed, "false")
}

func TestADisputeForMoreThanTheUnpaidBillsReachesBackToAPaidOne(t *testing.T) {
	b := owing(t, "rrv")
	b.expect(b.run("2025-02"), "late_fee 1.50")
	b.pay("2025-03-05", "100")
	d := b.dispute("2025-03-10", "40")
	d.Closed, d.Credited = day("2025-03-12"), usd("40")
	b.expect(b.run("2025-03"), "late_fee -0.60, adjustment -40.00") // 1.5% × 40
}

func TestAnAmountWithheldThroughLaterBillsGetsItsFeesBack(t *testing.T) {
	// Of January's 100.00 the customer withholds 50.00, and pays each later bill.
	withholding := func(t *testing.T, code, fee string) *books {
		b := owing(t, code)
		b.pay("2025-02-10", "50")
		b.adjust("2025-02-15", "100")
		b.pay("2025-03-03", b.expect(b.run("2025-02"), "late_fee "+fee+", adjustment 100.00").NewCharges.String())
		b.adjust("2025-03-15", "100")
		return b
	}
	credit := func(b *books, opened string) {
		d := b.dispute(opened, "50")
		d.Closed, d.Credited = day(opened).Add(15), usd("50")
	}
	for code, fee := range map[string]string{"red-river": "0.75", "grand-river": "1.20", "rrv": "0.75"} {
		t.Run(code, func(t *testing.T) {
			b := withholding(t, code, fee)
			credit(b, "2025-03-05")
			b.expect(b.run("2025-03"), "late_fee -"+fee+", adjustment 50.00")
		})
	}
	t.Run("through two monthly fees", func(t *testing.T) {
		b := withholding(t, "red-river", "0.75")
		b.pay("2025-04-03", b.expect(b.run("2025-03"), "late_fee 0.75, adjustment 100.00").NewCharges.String())
		credit(b, "2025-04-05")
		b.expect(b.run("2025-04"), "late_fee -1.50, adjustment -50.00")
	})
	t.Run("but not once it has been paid up", func(t *testing.T) {
		b := withholding(t, "red-river", "0.75")
		b.pay("2025-03-04", "50")
		b.expect(b.run("2025-03"), "adjustment 100.00")
		credit(b, "2025-04-05")
		b.pay("2025-04-06", "50")
		b.expect(b.run("2025-04"), "adjustment -50.00")
	})
}
