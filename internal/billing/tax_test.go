package billing_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/must"
)

func tax(name string, per billing.Per, rate string, on ...string) billing.Tax {
	return billing.Tax{Name: name, Per: per, Rate: decimal.RequireFromString(rate), On: on}
}

// taxesOn bills an account in Boise for local service of 60.00 (a line, twice, and its installation),
// a local operator call of 2.00, toll calls of 10.00 within the state and 30.00 beyond it, and an adjustment of 5.00.
func taxesOn(t *testing.T, change func(*books), taxes ...billing.Tax) string {
	b := newBooks(t, "big-river")
	b.tariff = extended("big-river", `products:
  toll: {name: Toll, usage: {price: 1, jurisdictions: {interstate: {price: 3}}}}
  all-in: {name: All in, tax_included: true, monthly: {price: 50}}`)
	b.State, b.City, b.ZIP, b.taxes = "ID", "Boise", "83702-1234", taxes
	b.numbers = exchanges
	b.serve("LINE", "line", "2025-01-01").Number = "2083450100"
	b.serve("TOLL", "toll", "2025-01-01").Number = "2083450101"
	b.serve("ALL", "all-in", "2025-01-01")
	b.call("LINE", "2025-01-06", 60).Kind = call.Station
	b.call("TOLL", "2025-01-06", 600).To = "2086640100"
	b.call("TOLL", "2025-01-07", 600).To = "5032210100"
	b.adjust("2025-01-10", "5")
	if change != nil {
		change(b)
	}
	var lines []string
	for _, line := range b.run("2025-01").Lines {
		if line.Kind == billing.Taxed {
			lines = append(lines, fmt.Sprint(line.Ref, " ", line.Amount))
		}
	}
	return strings.Join(lines, ", ")
}

func TestWhatATaxIsChargedOn(t *testing.T) {
	for on, want := range map[string]string{
		"":                    "T 10.20", // 60 + 2 + 40
		"usage":               "T 4.20",
		"one_time adjustment": "T 2.50",
		"local":               "T 6.20",
		"long-distance":       "T 4.00",
		"local usage":         "T 0.20",
		"interstate":          "T 3.00",
		"intrastate":          "T 7.20",
		"late_fee":            "",
	} {
		t.Run(on, func(t *testing.T) {
			equal(t, taxesOn(t, nil, tax("T", billing.PerCharges, "0.1", strings.Fields(on)...)), want)
		})
	}
	shared := tax("T", billing.PerCharges, "0.1", "interstate")
	shared.InterstateShare = decimal.RequireFromString("0.25")
	equal(t, taxesOn(t, nil, shared), "T 4.50") // 30 + 25% × 60

	equal(t, taxesOn(t, nil, tax("T", billing.PerLine, "1.25")), "T 2.50") // two of the services have numbers
	equal(t, taxesOn(t, nil, tax("T", billing.PerLine, "1.25", "local")), "T 1.25")
	equal(t, taxesOn(t, nil, tax("T", billing.PerInvoice, "0.35")), "T 0.35")
}

func TestATaxOnATax(t *testing.T) {
	fee, other := tax("Fee", billing.PerInvoice, "8"), tax("Other", billing.PerInvoice, "10")
	named := tax("A", billing.PerCharges, "0.1")
	named.Includes = []string{"fee"}
	equal(t, taxesOn(t, nil, named, fee, other), "Fee 8.00, A 11.00, Other 10.00")
	equal(t, taxesOn(t, nil, tax("Z", billing.PerCharges, "0.1", "tax"), fee, other), "Fee 8.00, Other 10.00, Z 12.00")
}

func TestWhichTaxesApply(t *testing.T) {
	row := func(name, rate, state, city, zip, from, to string) billing.Tax {
		r := tax(name, billing.PerInvoice, rate)
		r.State, r.City, r.ZIP = state, city, zip
		if from != "" {
			r.From = day(from)
		}
		if to != "" {
			r.To = day(to)
		}
		return r
	}
	table := []billing.Tax{
		row("All", "1", "", "", "", "", ""),
		row("City", "2", "ID", "BOISE", "", "", ""), row("City", "9", "ID", "Nampa", "", "", ""),
		row("Dated", "9", "", "", "", "2024-01-01", ""), row("Dated", "3", "", "", "", "2025-02-01", ""), row("Dated", "9", "", "", "", "2025-02-02", ""),
		row("Ended", "9", "", "", "", "", "2025-01-31"),
		row("State", "4", "ID", "", "", "", "2025-02-01"), row("State", "9", "MO", "", "", "", ""),
		row("Zip", "5", "", "", "83702", "", ""), row("Zip", "9", "", "", "83703", "", ""),
	}
	equal(t, taxesOn(t, nil, table...), "All 1.00, City 2.00, Dated 3.00, State 4.00, Zip 5.00")
	equal(t, taxesOn(t, func(b *books) { b.ExemptFrom = []string{"city", "Zip"} }, table...), "All 1.00, Dated 3.00, State 4.00")
	equal(t, taxesOn(t, func(b *books) { b.TaxExempt = true }, table...), "")
}

func TestTaxIsRefundedOnACredit(t *testing.T) {
	b := newBooks(t, "big-river")
	sales := tax("Sales", billing.PerCharges, "0.0625")
	sales.SalesTax = true
	b.taxes = []billing.Tax{sales}
	s := b.serve("S", "line", "2025-01-01")
	b.settle(b.run("2025-01"))
	s.End = day("2025-02-15")
	inv := b.expect(b.run("2025-02"), "recurring -10.00, tax -0.63") // −0.625, away from zero
	equal(t, inv.Lines[1].SalesTax, "true")
}

func TestOutageCredits(t *testing.T) {
	for _, c := range []struct {
		tariff, product, price, lasted string
		requested                      bool
		callSeconds                    int
		want                           string
	}{
		// At 360.00 a month, two hours are worth 1.00.
		{tariff: "rrv", product: "mts", price: "360", lasted: "1h59m", want: "0.00"},
		{tariff: "rrv", product: "mts", price: "360", lasted: "3h", want: "-1.00"},
		{tariff: "rrv", product: "mts", price: "360", lasted: "3h1m", want: "-2.00"},
		{tariff: "rrv", product: "toll-free", lasted: "72h", callSeconds: 1140, want: "-0.81"}, // (3.05 + 5.00) × 36/360
		{tariff: "rrv", product: "toll-free", lasted: "72h", callSeconds: 1200, want: "-0.31"}, // the minimum was met
		{tariff: "big-river", product: "line", lasted: "48h", want: "0.00"},
		{tariff: "big-river", product: "line", lasted: "48h1m", want: "-1.33"}, // 20 × 48/720
		{tariff: "big-river", product: "line", lasted: "36h", requested: true, want: "0.00"},
		{tariff: "big-river", product: "line", lasted: "37h", requested: true, want: "-1.03"},
		{tariff: "big-river", product: "ds1", lasted: "23h59m", requested: true, want: "0.00"},
		{tariff: "big-river", product: "ds1", lasted: "24h", requested: true, want: "-4.33"}, // 130 × 24/720
		{tariff: "red-river", product: "contract", price: "720", lasted: "1h59m", want: "0.00"},
		{tariff: "red-river", product: "contract", price: "720", lasted: "2h30m", want: "-2.00"},
		{tariff: "red-river", product: "contract", price: "720", lasted: "2h31m", want: "-3.00"},
		{tariff: "grand-river", product: "private-line", price: "720", lasted: "100h", want: "0.00"},
	} {
		t.Run(fmt.Sprint(c.tariff, " ", c.product, " ", c.lasted), func(t *testing.T) {
			b := newBooks(t, c.tariff)
			if s := b.serve("S", c.product, "2025-01-01"); c.price != "" {
				s.Price = new(usd(c.price))
			}
			if c.callSeconds > 0 {
				b.call("S", "2025-01-06", c.callSeconds)
			}
			start := b.at("2025-01-10")
			b.Outages = []billing.Outage{{ID: "O", Service: "S", Start: start, End: start.Add(must.Get(time.ParseDuration(c.lasted))), Requested: c.requested}}
			equal(t, sumOf(billing.OutageCredit, b.run("2025-01")), c.want)
			equal(t, sumOf(billing.OutageCredit, b.run("2025-02")), "0.00")
		})
	}
}

func TestAnOutageIsCreditedWhereItEndsForItsRealLength(t *testing.T) {
	b := newBooks(t, "red-river")
	b.serve("S", "contract", "2025-02-01").Price = new(usd("720"))
	b.Outages = []billing.Outage{{ID: "O", Service: "S", Start: b.at("2025-02-28"), End: b.at("2025-03-10")}}
	b.settle(b.expect(b.runOn("2025-02", "2025-03-15"), "recurring 1440.00"))
	b.expect(b.run("2025-03"), "recurring 720.00, outage_credit -239.00") // the clocks went forward on March 9
}

func TestAnOutageIsCreditedOnlyFromWhatWasBilledHere(t *testing.T) {
	b := newBooks(t, "big-river")
	b.tariff = extended("big-river", `revisions: [{effective: 2025-02-03, products: {line: {monthly: {price: 40}}}}]`)
	b.serve("S", "line", "2024-01-01")
	b.Outages = []billing.Outage{{ID: "before the cut-over", Service: "S", Start: b.at("2024-06-10"), End: b.at("2024-06-13")},
		{ID: "after the revision", Service: "S", Start: b.at("2025-02-10"), End: b.at("2025-02-13")}}
	b.settle(b.expect(b.run("2025-01"), "recurring 20.00"))
	equal(t, sumOf(billing.OutageCredit, b.run("2025-02")), "-2.00") // 72/720 of February's 20.00
}

func TestALateFeeBringsNoSecondTaxOnAJointInvoice(t *testing.T) {
	b := newBooks(t, "nosva")
	b.taxes = []billing.Tax{tax("Fee", billing.PerInvoice, "2")}
	subscribe(b.join("B"), "S", "basic-q", "2025-01-01")
	b.expect(b.run("2025-01"), "tax 2.00")
	b.run("2025-02")
	b.expect(b.run("2025-03"), "late_fee 0.06, tax 2.00") // April 1 judges both earlier bills: 1.5% × 4.00
}
