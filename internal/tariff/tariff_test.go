package tariff_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

// small is a whole tariff in five lines, so whatever a test adds starts on line 6.
const small = `code: small
carrier: {name: Small, time_zone: America/Boise, invoice_prefix: S}
payment: {due_days: 20}
products:
  plan: {name: Plan, usage: {price: 0.10}}
`

// load reads own.yaml, beside which deck.csv holds the given text.
func load(text, deck string) (*tariff.Tariff, error) {
	source, err := tariff.Gather("own.yaml", text, func(name string) (string, error) {
		if name != "deck.csv" {
			return "", os.ErrNotExist
		}
		return deck, nil
	}, tariffs.Source)
	if err != nil {
		return nil, err
	}
	return tariff.Load(source)
}

func equal(t *testing.T, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got  %.300v\nwant %s", err, want)
	}
}

func TestErrorsGiveFileLineAndWhatWasExpected(t *testing.T) {
	const week = "periods:\n  week:\n    day: [Mon-Sun 08:00-17:00]\n"
	for _, c := range []struct{ added, want string }{
		{"  b:\n    name: B\n    montly: {price: 1}", `own.yaml:8: b: unknown key "montly"; expected one of name, section, like`},
		{"  b:\n    name: B\n    monthly:\n      price: -1", `own.yaml:9: price: "-1": it cannot be negative`},
		{"  b: {name: B, monthly: {price: cheap}}", `own.yaml:6: price: "cheap": expected a price in dollars`},
		{"  b: {name: B, usage: {price: 0.0000001}}", "expected at most 6 decimal places"},
		{"  b: {name: B, usage: {price: 1000.01}}", "own.yaml:6: price: expected at most $1,000.00"},
		{"  b: {name: B, usage: {price: 1, then: 100001}}", "expected a whole number from 0 to 100000"},
		{"  b: {monthly: {price: 1}}", `own.yaml:6: b: expected the key "name"`},
		{"  b: {name: B, monthly: 5}", "own.yaml:6: monthly: expected keys and values"},
		{"  b: {name: B, class: government}", "expected one of residential, business"},
		{"  b: {name: B, card: maybe}", "expected true or false"},
		{"  b: {name: B, prepaid: {expires: {from_first_use: true}}}", "own.yaml:6: expires: expected days or months"},
		{"  b: {name: B, usage: {price: 1, units: true}}", "expected calls.units"},
		{"  b: {name: B, usage: {deck: lost.csv}}", "own.yaml:6: deck: file does not exist"},
		{"  B!: {name: B}", "expected a code of lower-case letters"},
		{"  b: {like: c}", `own.yaml:6: like: there is no product "c"`},
		{"  b: {like: c}\n  c: {like: b}", "is, in the end, like itself"},
		{"  plan: {name: Again}", "own.yaml:6: "},
		{"  b: [unclosed", "own.yaml:6: "},
		{"  b: *lost", "own.yaml:6: the alias has no anchor"},
		{"  b:\n    name: B\n    usage:\n      rates:\n        - {up_to_miles: 50, price: 2}\n        - {up_to_miles: 10, price: 1}", "own.yaml:11: rates: this row can never apply, as line 10"},
		{week + "    night: [Mon-Sun 17:00-07:30]", "own.yaml:6: periods: there is a gap at Sun 07:30"},
		{week + "    night: [Mon-Sun 16:00-08:00]", "own.yaml:6: periods: day and night overlap at Sun 16:00"},
		{week + "    night: [evenings]", `own.yaml:9: night: "evenings": expected days and hours`},
		{"  b: {name: B, usage: {rates: [{period: day, price: 1}]}}\n" + week + "    night: [Mon-Sun 17:00-08:00]", "own.yaml:6: rates: expected a price for the period night"},
		{"  b: {name: B, usage: {rates: [{period: peak, price: 1}]}}", `own.yaml:6: there is no period "peak"`},
		{"periods: {holidays: [easter]}", "expected a day as 12-24, or one of christmas"},
		{"deposits: {rate: 0.09}", "expected a percentage from 0% to 100%"},
		{"outages: {unit_hours: 0}", "own.yaml:6: unit_hours: expected at least 1"},
		{"offers: {a: {name: A}}", "own.yaml:6: a: expected exactly one of credits, cards"},
		{"offers: {a: {name: A, cards: {product: plan, value: 5, invoices: [1]}}}", "plan is not prepaid"},
		{"format: 2", "own.yaml:6: format: \"2\": this billd reads format 1"},
		{"extends: bell", `own.yaml:6: extends: there is no tariff "bell"`},
		{"revisions:\n  - {effective: 2025-02-01}\n  - {effective: 2025-01-01}", "own.yaml:8: effective: expected a date after the revision above"},
		{"revisions:\n  - {effective: 2025-02-01, products: {plan: null}}", "own.yaml:7: products: a revision cannot remove plan"},
		{"revisions:\n  - {effective: 2025-02-01, carrier: {invoice_prefix: T}}", "own.yaml:7: carrier: a revision cannot change invoice_prefix"},
		{"revisions:\n  - effective: 2025-02-01\n    products: {plan: {usage: {prize: 1}}}", `own.yaml:8: usage: unknown key "prize"`},
	} {
		t.Run(c.want, func(t *testing.T) {
			_, err := load(small+c.added+"\n", "")
			refused(t, err, c.want)
		})
	}
}

func TestEveryFaultIsReportedAtOnce(t *testing.T) {
	_, err := load(small+"  b: {name: B, monthly: {price: -1}}\n  c: {}\n", "")
	equal(t, err, "own.yaml:6: price: \"-1\": it cannot be negative\nown.yaml:7: c: expected the key \"name\"")
}

func TestLimitsOnAFile(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	for name, c := range map[string]struct{ text, want string }{
		"empty":           {"", "own.yaml:1: expected one YAML document"},
		"size":            {small + "#" + strings.Repeat("x", tariff.MaxFileBytes), "over the limit of 1 MiB"},
		"aliases":         {bomb, "expands to over the limit of 200000 values"},
		"an alias loop":   {"a: &a 1\nb: &a [*a]\nc: *a\n", `own.yaml:1: expected the key "code"`},
		"nested brackets": {small + "x: " + strings.Repeat("[", 100_000), "own.yaml:6: nested over the limit of 64 levels"},
		"nested lists":    {small + "x:\n" + strings.Repeat("- ", 20_000) + "y", "own.yaml:7: nested over the limit of 64 levels"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := load(c.text, "")
			refused(t, err, c.want)
		})
	}
}

func TestAnExtensionChangesOnlyWhatItNames(t *testing.T) {
	own := must.Get(load(`code: mine
extends: rrv
carrier: {name: Mine}
outages: null
products:
  mts: {monthly: {price: 3.50}}
  travel-card: null
  business: {like: mts, name: Business, section: 5.10, usage: {rates: [{price: 0.20}]}}
`, ""))
	terms := own.Latest()
	mts, business := terms.Products["mts"], terms.Products["business"]
	equal(t, []any{own.Code, own.Extends, terms.Carrier.Name, terms.Carrier.InvoicePrefix, terms.Outages}, "[mine rrv Mine RRV <nil>]")
	equal(t, []any{mts.Monthly.Price, len(mts.Usage.Rates), terms.Products["travel-card"]}, "[$3.50 3 <nil>]")
	equal(t, []any{business.Monthly.Price, len(business.Usage.Rates), business.Section}, "[$3.50 1 5.10]")
}

func TestRepricingOneShippedProductLeavesTheOthers(t *testing.T) {
	for _, base := range tariffs.Codes() {
		shipped := must.Get(tariffs.Load(base)).Latest().Products
		prices := func(p *tariff.Product) (text string) {
			if p.Monthly != nil {
				text = fmt.Sprint(p.Monthly.Price, p.Monthly.For(tariff.Business))
			}
			if p.Usage != nil {
				text += fmt.Sprint(p.Usage.Price)
			}
			return text
		}
		for code, product := range shipped {
			change := "usage: {price: 99}"
			if m := product.Monthly; m != nil && m.Business != nil {
				change = "monthly: {price: 99, business: 99}"
			} else if m != nil {
				change = "monthly: {price: 99}"
			}
			for other, p := range must.Get(load(fmt.Sprintf("code: mine\nextends: %s\nproducts: {%s: {%s}}", base, code, change), "")).Latest().Products {
				if changed := prices(p) != prices(shipped[other]); changed != (other == code) {
					t.Errorf("%s: repricing %s leaves %s at %s", base, code, other, prices(p))
				}
			}
		}
	}
}

func TestRevisionsBuildOnEachOther(t *testing.T) {
	own := must.Get(load(small+`  twin: {like: plan, name: Twin}
effective: 2024-01-01
revisions:
  - {effective: 2025-01-01, products: {plan: {usage: {price: 0.12}}}}
  - {effective: 2025-07-01, payment: {due_days: 25}, products: {new: {name: New}}}
`, ""))
	for date, want := range map[string]string{
		"2020-01-01": "[$0.10 20]", "2024-12-31": "[$0.10 20]", "2025-01-01": "[$0.12 20]", "2025-07-01": "[$0.12 25]",
	} {
		terms := own.On(must.Date(date))
		equal(t, []any{terms.Products["twin"].Usage.Price, terms.Payment.DueDays}, want)
	}
	equal(t, must.Get(own.Product("new", must.Date("2024-06-01"))).Name, "New")
	_, err := own.Product("old", must.Date("2024-06-01"))
	refused(t, err, `no product "old"; it has new, plan, twin`)
}

func TestLimitsOnPromotions(t *testing.T) {
	offer := func(code, from, to string, months int) string {
		return fmt.Sprintf("  %s: {name: P, from: %s, to: %s, discount: {on: [monthly], percent: 10%%, months: %d}}\n", code, from, to, months)
	}
	for _, c := range []struct{ base, offers, want string }{
		{"big-river", offer("a", "2025-01-01", "2025-06-30", 6), ""},
		{"big-river", offer("a", "2025-01-01", "2025-07-01", 6), "own.yaml:4: a: section 3.11 lets a promotion from 2025-01-01 run to 2025-06-30"},
		{"big-river", offer("a", "2025-01-01", "2025-01-31", 7), "section 3.11 lets a promotion last at most 6"},
		{"big-river", offer("a", "null", "null", 1), "expected from and to, as section 3.11"},
		{"red-river", offer("a", "2025-01-01", "2025-03-31", 3) + offer("b", "2026-01-01", "2026-03-31", 3), ""},
		{"red-river", offer("a", "2025-01-01", "2025-04-01", 1), "run to 2025-03-31 at the latest"},
		{"red-river", offer("a", "2025-01-01", "2025-03-01", 1) + offer("b", "2025-12-01", "2025-12-31", 1), "91 days in the twelve months from 2025-01-01; section 3.6 allows 90"},
		{"rrv", offer("a", "null", "null", 24), ""},
	} {
		if _, err := load("code: mine\nextends: "+c.base+"\noffers:\n"+c.offers, ""); c.want == "" {
			equal(t, err, "<nil>")
		} else {
			refused(t, err, c.want)
		}
	}
}

const withDeck = small + "  world: {name: World, usage: {deck: deck.csv}}\n"

func TestADeckOfAHundredThousandRows(t *testing.T) {
	var csv strings.Builder
	csv.WriteString("\ufeffCode,Description,Rate\n+4,Everywhere else,0.9\n")
	for n := range 100_000 {
		fmt.Fprintf(&csv, "44%05d,Area %d,0.%05d\n", n, n, n)
	}
	deck := must.Get(load(withDeck, csv.String())).Latest().Products["world"].Usage.Prefixes
	equal(t, *deck.Find("441234567890"), "{4412345 Area 12345 $0.12345 0 0}")
	equal(t, deck.Find("449999900000").Price, "$0.99999")
	equal(t, deck.Find("4412").Prefix, "4")
	equal(t, deck.Find("331234567"), "<nil>")
}

func TestErrorsInADeck(t *testing.T) {
	for deck, want := range map[string]string{
		"number,cost\n44,1\n":         "deck.csv:1: expected a header with prefix and price",
		"prefix,price\n44,1\n44,2\n":  "deck.csv:3: prefix 44 is listed twice",
		"prefix,price\nUK,1\n":        `deck.csv:2: prefix: "UK": expected digits`,
		"prefix,price\n44,-1\n":       `deck.csv:2: price: "-1": it cannot be negative`,
		"prefix,price,then\n44,1,0\n": `deck.csv:2: then: "0": expected a number of seconds`,
		"prefix,price\n44,1\n33\n":    "deck.csv:3: wrong number of fields",
	} {
		_, err := load(withDeck, deck)
		refused(t, err, want)
	}
}

func TestTheDigestFollowsTextDeckAndBase(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range []tariff.Source{
		{Text: "a"}, {Text: "b"}, {Text: "a", Decks: map[string]string{"d": "1"}}, {Text: "a", Decks: map[string]string{"d": "2"}},
		{Text: "a", Base: &tariff.Source{Text: "b"}}, {Text: "a", Name: "renamed.yaml"},
	} {
		seen[s.Digest()] = true
	}
	equal(t, len(seen), "5")
}

func FuzzLoad(f *testing.F) {
	f.Add(withDeck, "prefix,price\n44,0.1\n")
	f.Add("code: mine\nextends: rrv\nrevisions: [{effective: 2025-01-01, products: {mts: &p {like: toll-free}, b: *p}}]", "")
	for _, code := range tariffs.Codes() {
		f.Add(must.Get(tariffs.Source(code)).Text, "")
	}
	f.Fuzz(func(t *testing.T, text, deck string) {
		loaded, err := load(text, deck)
		if problem, ok := errors.AsType[tariff.Problem](err); err != nil && (!ok || problem.File == "" || problem.Line < 1) {
			t.Errorf("an error with no place: %v", err)
		}
		if err == nil && loaded.Latest().Carrier.InvoicePrefix == "" {
			t.Error("a tariff loaded with no invoice prefix")
		}
	})
}
