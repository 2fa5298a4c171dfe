package pdf

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
)

// One call of 61 seconds by day is 2 × $0.404, up to $0.81. With two months at $2.96 that is $6.73;
// 6% of it is $0.40, and the two flat taxes are $0.35.
func TestASimpleBill(t *testing.T) {
	pages := simple(1).pages(t)
	wantText(t, textOf(pages[0]), "Customer service 1-800-570-7305", "Invoice number RRV-000042 Account A-1001",
		"Invoice date February 1, 2025 Billing period Jan 1 to Jan 31, 2025 Due date February 21, 2025",
		"Amount due $7.48 Please pay by February 21, 2025",
		"Previous balance $48.20 Payments received -$48.20 Balance forward $0.00",
		"Monthly charges $5.92 Calls $0.81 Taxes and surcharges $0.75 New charges $7.48 Amount due $7.48",
		"unpaid after February 21, 2025, a late payment charge of 1.5% of the unpaid amount applies once",
		"within 65 days of the invoice date, by April 7, 2025", "the Idaho Public Utilities Commission",
		"Send payment to RRV Enterprises, Inc. d/b/a Consumer Access P.O. Box 571899 Houston, TX 77257")
	wantText(t, textOf(pages[1]), "Service total $6.73", "Total new charges $7.48", "Jan 14, 2025 | Payment by check -$48.20",
		"Jan 2, 2025 9:00 AM 208-200-0000 Day 2.0 0.81 Total for 1 call 2.0 $0.81")
}

func TestWhatEachKindOfInvoiceSays(t *testing.T) {
	credit := finalCredit()
	credit.Statement.Final = false
	grouped := prepaidCard()
	grouped.addLine(billing.Line{Kind: billing.Taxed, Description: "State sales tax", Amount: 60, SalesTax: true})
	void := simple(1)
	void.Status, void.ReplacedBy = billing.Void, "RRV-000050"
	for name, c := range map[string]struct {
		sample
		want, not []string
	}{
		"replacement": {replacement(), []string{"This invoice replaces invoice RRV-000017", "Left to pay $19.75 Please pay",
			"Amount due $50.00 Payments received since -$30.25 Left to pay $19.75", "Feb 9, 2025 | Payment by card -$30.25"}, nil},
		"final": {finalCredit(), []string{"Final invoice", "Refund due to you $75.40", "will refund it by March 18, 2025"},
			[]string{"Amount enclosed", "late payment", "Please pay"}},
		"credit": {credit, []string{"Credit balance $75.40 No payment is due", "Your credit of $75.40 will count"}, []string{"refund", "Amount enclosed"}},
		"draft":  {draft(), []string{"Invoice number (draft)", "not a bill", "Large swing", "P.O. Box 571899"}, []string{"Amount enclosed", "Please pay"}},
		"void":   {void, []string{"VOID", "Invoice RRV-000050 replaces it"}, []string{"Amount enclosed"}},
		"joint": {joint(), []string{"Halvorsen Feed, Lewiston, account B-2 $7.48 Total new charges $14.96", "Subtotal for account A-1001 $7.48",
			"Subtotal for account B-2 $7.48", "Jan 2, 2025 9:00 AM", "America/Los_Angeles", "Jan 2, 2025 8:00 AM"}, nil},
		"prepaid": {prepaidCard(), []string{"paid by prepaid card and are not part of the amount due", "Paid by card", "Amount due $0.35"}, nil},
		"grouped taxes": {grouped, []string{"State sales tax $0.60", "Other taxes and assessments $0.35",
			"Total taxes and surcharges $0.95"}, []string{"Universal", "Relay"}},
		"busy": {busy(), []string{"Called from Destination Notes Period Minutes Amount Jan 2, 2025 9:00 AM 509-555-0177",
			"$9.99 × 2 ÷ 9 - $1.11. Tariff section 2.8.1", "a credit of $21.50: ($20.00 + $23.00) ÷ 2",
			"invoice 6, for April 2025. You do not need to call", "not given: invoice 5 was paid after March 3",
			"you must call us at 1-800-570-7305 to confirm by June 29, 2025", "$12.00 of your balance is in dispute",
			"Deposit of January 2, 2025 $100.00 Interest so far $0.41", "good through December 31, 2025 $15.50",
			"Expired after January 20, 2025, losing $7.00 $0.00"}, nil},
		"most calls listed": {simple(MaxListedCalls), []string{dialled(MaxListedCalls - 1).Pretty()}, []string{"CSV"}},
		"summarized": {simple(MaxListedCalls + 1), []string{"This invoice has 20,001 calls", "CSV download", "Total for 20,001 calls",
			"Jan 2, 2025 447 "}, []string{dialled(0).Pretty()}}, // 15 hours, at a call each 120.95 seconds
	} {
		t.Run(name, func(t *testing.T) {
			text := textOf(c.pages(t)...)
			wantText(t, text, c.want...)
			wantNoText(t, text, c.not...)
		})
	}
}

func TestEveryLinePrints(t *testing.T) {
	s := busy()
	text := textOf(s.pages(t)...)
	for _, line := range s.Lines {
		wantText(t, text, line.Description+" "+line.Amount.Dollars())
	}
}

func TestEveryPageOfADraftIsMarkedAndTheChartIsClear(t *testing.T) {
	for word, status := range map[string]billing.Status{"DRAFT": billing.Draft, "VOID": billing.Void} {
		for _, s := range []sample{simple(100), overlong()} {
			s.Status = status
			pages := s.pages(t)
			checkLayout(t, pages)
			at := slices.IndexFunc(pages[0], func(a shown) bool { return a.text == word })
			if at < 0 {
				t.Fatalf("the first page does not say %s", word)
			}
			if mark := pages[0][at]; mark.rotated || mark.y-mark.size < stubTop/point {
				t.Errorf("the first page's mark, %+v, is not within the stub", mark)
			}
			for n, page := range pages[1:] {
				if page[0].text != word || !page[0].rotated {
					t.Errorf("page %d starts with %+v", n+2, page[0])
				}
			}
		}
	}
	wantNoText(t, textOf(finalCredit().pages(t)...), "DRAFT", "VOID")
}

func TestNoticesFollowTheTerms(t *testing.T) {
	s := simple(1)
	terms, fee := *s.terms, *s.terms.Payment.LateFee
	s.terms, terms.Payment.LateFee = &terms, &fee
	front := func() string { return textOf(s.pages(t)[0]) }

	fee.Flat, fee.Monthly, fee.NotOnPenalties, s.Statement.LastTimely = 1_20, true, true, day(3, 3)
	wantText(t, front(), "after March 3, 2025, a late payment charge of $1.20 plus 1.5% of the unpaid amount applies each month", "not apply to earlier late")
	fee.Rate.Fraction = fee.Rate.Fraction.Floor()
	wantText(t, front(), "a late payment charge of $1.20 applies each month")

	terms.Carrier.Phone, s.Due = "", s.Date
	wantText(t, front(), "write to us at 6300 Richmond Avenue, Suite 303, Houston, TX 77057.", "Due on receipt")
	terms.Carrier.Address, terms.Carrier.Regulator, terms.Payment.DisputeDays, terms.Payment.LateFee = nil, "", 0, nil
	wantText(t, front(), "please contact us.")
	wantNoText(t, front(), "Customer service", "late payment", "within", "cannot resolve")
}

func TestDamagedDetailIsAnError(t *testing.T) {
	s := simple(5)
	garbled := append(bytes.Clone(s.detail[:len(s.detail)-40]), bytes.Repeat([]byte{0xFF}, 40)...)
	for _, detail := range [][]byte{s.detail[:len(s.detail)-3], garbled} {
		if _, err := standard.Render(s.Invoice, s.terms, detail); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("got %v, want an error that says damaged", err)
		}
	}
}

func TestFigures(t *testing.T) {
	for _, c := range [][2]string{
		{string(appendTime(nil, 0)), "12:00 AM"}, {string(appendTime(nil, 12*3600+5*60)), "12:05 PM"}, {string(appendTime(nil, 86399)), "11:59 PM"},
		{string(appendMinutes(nil, 18)), "0.3"}, {string(appendMinutes(nil, 61)), "1.02"}, {string(appendMinutes(nil, 3600)), "60.0"},
		{string(appendDate(nil, civil.NewDate(2024, 12, 31))), "Dec 31, 2024"}, {count(1234567), "1,234,567"},
		{barLabel(35), "0.35"}, {barLabel(-9_50), "-10"}, {barLabel(12_500_00), "13k"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
