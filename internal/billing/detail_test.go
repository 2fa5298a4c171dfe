package billing_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

// exchanges is a made-up numbering table. From Duluth, the squared differences over ten are 625, 626 and 36,000.
var exchanges = rating.Numbers{
	"208345": {State: "ID", RateCenter: "Boise"},
	"208664": {State: "ID", RateCenter: "Coeur d'Alene"},
	"503221": {State: "OR", RateCenter: "Portland"},
	"218722": {State: "MN", RateCenter: "Duluth", V: 5000, H: 4000},
	"218723": {State: "MN", RateCenter: "Duluth", V: 5000, H: 4000},
	"218879": {State: "MN", RateCenter: "Near", V: 5075, H: 4025},
	"218384": {State: "MN", RateCenter: "Middle", V: 5076, H: 4022},
	"507285": {State: "MN", RateCenter: "Far", V: 5600, H: 4000},
}

// explained returns each call on the last invoice as "amount: its arithmetic".
func (b *books) explained() (lines []string) {
	for _, block := range must.Get(billing.ReadDetail(b.last.Detail)) {
		for c := range block.All() {
			lines = append(lines, fmt.Sprint(c.Amount, ": ", must.Get(c.Explain(b.tariff, must.Get(b.Zone(b.tariff))))))
		}
	}
	return lines
}

func TestASixthCarrierIsBilledFromItsFilesAlone(t *testing.T) {
	read := func(name string) (string, error) {
		text, err := os.ReadFile(filepath.Join("../../docs/examples", name))
		return string(text), err
	}
	b := newBooks(t, "")
	b.tariff = must.Get(tariff.Load(must.Get(tariff.Gather("lakeshore.yaml", must.Get(read("lakeshore.yaml")), read, tariffs.Source))))
	b.numbers = exchanges
	b.serve("S", "home", "2025-06-16").Number = "2187220100"
	b.enrol("free-installation", "2025-06-10")
	calls := []struct {
		when, to string
		seconds  int
		want     string
	}{
		{"2025-06-16 09:00", "2187230100", 600, "0.00"},      // the same rate centre
		{"2025-06-16 10:00", "2188790100", 180, "0.15"},      // 25 miles: 3 × 0.05
		{"2025-06-16 18:58", "2183840100", 180, "0.36"},      // 26 miles: 0.20 + 0.10, and 0.06 at night
		{"2025-06-17 10:00", "5072850100", 61, "0.30"},       // 190 miles: 2 × 0.15
		{"2025-06-18 10:00", "5032210100", 40, "0.06"},       // 0.7 × 0.08, rounded up
		{"2025-06-19 10:00", "011442071234567", 61, "0.14"},  // 44: 2 × 0.07
		{"2025-06-20 10:00", "011447700900123", 61, "0.27"},  // 447: 1.1 × 0.24, rounded up
		{"2025-06-21 10:00", "011525512345678", 120, "0.08"}, // 5255, not 52
		{"2025-06-22 10:00", "411", 30, "1.00"},
	}
	for _, c := range calls {
		b.call("S", c.when, c.seconds).To = call.Normalize(c.to)
	}
	b.call("S", "2025-06-23", 60).To = call.Normalize("01181312345678") // not in the deck
	b.call("S", "2025-06-24", 60).To = "6125550100"                     // no mileage

	// 15/30 × 18, and July at its revised 19.50
	inv := b.expect(b.run("2025-06"), "usage 2.36, recurring 28.50, one_time 25.00, promotion -25.00")
	b.expectHeld("10 no-price, 11 no-price")
	equal(t, inv.Due, "2025-07-26")
	explained := b.explained()
	for i, c := range calls {
		equal(t, explained[i][:len(c.want)], c.want)
		mentions(t, explained[i], "$"+c.want+" [")
	}
	mentions(t, explained[6], "deck prefix 447")
}

func TestCallDetailKeepsEveryCall(t *testing.T) {
	b := newBooks(t, "red-river")
	b.numbers = exchanges
	b.serve("S", "pseudo-cic", "2025-01-01")
	subscribe(b.join("B"), "CARD", "retail-travel-card", "2025-01-01")
	first := b.call("S", "2025-01-06", 600)
	first.From, first.To, first.Flags = "2083450100", "2086640100", call.Relay|call.Payphone
	first.FromLATA, first.ToLATA, first.FromCarrier, first.ToCarrier = 652, 960, call.RBOC, call.Independent
	second := b.call("S", "2025-01-07", 5)
	second.Source, second.ID, second.Kind = "другой", "", call.Directory
	b.call("CARD", "2025-01-05", 60)
	b.run("2025-01")

	var got []string
	sent := b.calls
	for _, block := range must.Get(billing.ReadDetail(b.last.Detail)) {
		for c := range block.All() {
			want := sent[0].Call
			if want.Start = want.Start.UTC(); c.Call.Call != want || c.Source != sent[0].Source || c.ID != sent[0].ID {
				t.Errorf("read back %+v, want %+v", c, sent[0])
			}
			sent, got = sent[1:], append(got, fmt.Sprint(block.Account, " ", block.Service, " ", c.Amount, " ", c.Place()))
		}
	}
	// 10 × (0.0605 + 0.0378) ÷ 2 + 0.59 = 1.0815; 0.099 + 0.60; each rounded down
	equal(t, strings.Join(got, "|"), "A S 1.08 Coeur d'Alene, ID|A S 0.43 |B CARD 0.69 ")

	_, err := billing.ReadDetail(b.last.Detail[:len(b.last.Detail)-1])
	mentions(t, err, "damaged")
}

func TestAStoredCallIsExplainedAsItWasPriced(t *testing.T) {
	b := enrolled(t, "term-1-year")
	b.tariff = extended("nosva", "revisions: [{effective: 2025-01-10, products: {basic-q: {usage: {price: 0.50}}}}]")
	b.serve("FAX", "basic-q", "2025-01-01")
	b.enrol("non-voice", "2025-01-01").Service = "FAX"
	b.call("FAX", "2025-01-06", 60)
	b.call("S", "2025-01-20", 61)
	b.run("2025-01")
	equal(t, strings.Join(b.explained(), "\n"), "1.41: 61 s: 5.1 units × $0.275 = $1.4025, rounded up to $1.41 [4.8, 3.2.8]\n"+
		"0.28: 60 s, time alone by offer: 1 min × $0.275 = $0.275, rounded up to $0.28 [4.8]")
}
