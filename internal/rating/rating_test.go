package rating_test

import (
	"encoding/csv"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

var shipped = func() map[string]*tariff.Tariff {
	all := map[string]*tariff.Tariff{}
	for _, code := range tariffs.Codes() {
		all[code] = must.Get(tariffs.Load(code))
	}
	return all
}()

func plan(code, product, zone string) *rating.Plan {
	terms := shipped[code].Latest()
	p := terms.Products[product]
	plan := &rating.Plan{Terms: terms, Product: p, Clock: civil.NewClock(must.Get(civil.Zone(zone)))}
	if p.Usage != nil {
		plan.Included = p.Usage.IncludedMinutes
	}
	return plan
}

func at(text string) time.Time { return must.Get(time.Parse(time.RFC3339, text)) }

func locate(p *rating.Plan, numbers rating.Numbers, c call.Call) *rating.Call {
	located := numbers.Locate(c, p.Product, "", p.Terms.Carrier.State)
	return &located
}

// The expected prices in quotes.csv were model-computed from the filings, apart from this code.
func TestWorkedQuotes(t *testing.T) {
	file := must.Get(os.Open("testdata/quotes.csv"))
	defer file.Close()
	rows := must.Get(csv.NewReader(file).ReadAll())
	for _, row := range rows[1:] {
		cell := func(name string) string { return row[slices.Index(rows[0], name)] }
		number := func(name string) int { n, _ := strconv.Atoi(cell(name)); return n }
		p := plan(cell("tariff"), cell("product"), cell("time_zone"))
		result, why, err := p.Explain(locate(p, nil, call.Call{
			Start: at(cell("start")), Seconds: number("seconds"), To: call.Number(cell("to")),
			Kind: call.Kind(cell("kind")), Flags: must.Get(call.ParseFlags(cell("flags"))),
			FromLATA: number("from_lata"), ToLATA: number("to_lata"),
			FromCarrier: call.CarrierClass(cell("from_carrier")), ToCarrier: call.CarrierClass(cell("to_carrier")),
		}))
		if err != nil || result.Amount != must.Get(money.Parse(cell("expected"))) {
			t.Errorf("%v: %s %v", row, why, err)
		}
	}
}

func TestExplanations(t *testing.T) {
	const tuesday = "2025-01-21T10:00:00-07:00"
	for _, c := range []struct {
		tariff, product, start string
		call                   call.Call
		waiver                 rating.Waiver
		want                   string
	}{
		{"rrv", "mts", tuesday, call.Call{Seconds: 125}, rating.Waiver{},
			"125 s: 3 min × $0.404 (day) = $1.212, rounded up to $1.22 [4.2]"},
		{"rrv", "travel-card", tuesday, call.Call{Seconds: 30, To: "2085551212"}, rating.Waiver{},
			"30 s: $0.85 directory = $0.85 [4.5]"},
		{"grand-river", "toll-free", "2025-01-21T19:58:30-07:00", call.Call{Seconds: 240}, rating.Waiver{},
			"240 s: 2 min × $0.22 (peak) + 2 min × $0.20 (off-peak) = $0.84 [5.3.1]"},
		{"red-river", "pennytime", tuesday, call.Call{Seconds: 540, Flags: call.Relay}, rating.Waiver{},
			"540 s: (9 min × $0.01) less 50% relay + $0.49 connection + $0.05 disconnection + $0.30 bong (2 × $0.15) = $0.885, rounded down to $0.88 [4.2.5.1, 4.4.4]"},
		{"nosva", "basic-q", tuesday, call.Call{Seconds: 61}, rating.Waiver{},
			"61 s: 5.1 units × $0.275 = $1.4025, rounded up to $1.41 [4.8, 3.2.8]"},
		{"nosva", "super-2", tuesday, call.Call{Seconds: 97}, rating.Waiver{TimeAlone: true, Increment: 96, LeastPrice: 139_000},
			"97 s, time alone by offer: 3.2 min × $0.139 = $0.4448, rounded up to $0.45 [4.16]"},
		{"big-river", "local-advantage", tuesday, call.Call{Seconds: 61, To: "2083340100"}, rating.Waiver{},
			"61 s: 2 min included = $0.00 [3.3.1, 3.5.1]"},
	} {
		p := plan(c.tariff, c.product, "America/Boise")
		p.Waiver, c.call.Start = c.waiver, at(c.start)
		if _, got, err := p.Explain(locate(p, nil, c.call)); got != c.want {
			t.Errorf("got  %s %v\nwant %s", got, err, c.want)
		}
	}
}

var table = rating.Numbers{
	"208334": {State: "ID", RateCenter: "BOISE", LATA: 652, Carrier: call.RBOC},
	"208336": {State: "ID", RateCenter: "BOISE", LATA: 652, Carrier: call.RBOC},
	"208664": {State: "ID", RateCenter: "COEUR D ALENE", LATA: 960, Carrier: call.Independent, Mobile: true},
	"503222": {State: "OR", RateCenter: "PORTLAND"},
	"808521": {State: "HI", RateCenter: "HONOLULU"},
}

func TestTheNumberingTableDecidesWhatTheRecordLacks(t *testing.T) {
	for _, c := range []struct {
		tariff, product string
		to              call.Number
		want            string // the amount, or part of the error
	}{
		{"red-river", "pseudo-cic", "2086640100", "0.98"}, // 10 × (0.0605 + 0.0378)
		{"red-river", "pseudo-cic", "2089990100", "to_lata unknown, to_carrier unknown"},
		{"nosva", "x-1", "2086640100", "2.19"}, // mobile
		{"rrv", "mts", "2083360100", "4.04"},
		{"rrv", "mts", "5032220100", "no price for interstate calls"},
		{"rrv", "mts", "+442079460000", "no price for international calls"},
		{"rrv", "mts", "208555014", "neither a North American"},
		{"big-river", "line", "2083360100", "0.00"},
		{"big-river", "line", "5550100", "0.00"},
		{"big-river", "line", "2086640100", "no price for intrastate calls"},
		{"big-river", "regional-advantage", "2086640100", "0.00"},
		{"big-river", "regional-advantage", "5032220100", "no price for interstate calls"},
		{"big-river", "national-advantage", "5032220100", "0.00"},
		{"big-river", "national-advantage", "8085210100", "no price for calls to HI"},
	} {
		p := plan(c.tariff, c.product, "America/Boise")
		result, err := p.Price(locate(p, table, call.Call{Start: at("2025-01-21T10:00:00-07:00"), Seconds: 600, From: "2083340199", To: c.to}))
		got := result.Amount.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s %s to %s: %s, want %s", c.tariff, c.product, c.to, got, c.want)
		}
	}
}

func TestACallPastTheAllowanceHasNoPrice(t *testing.T) {
	p := plan("big-river", "local-advantage", "America/Boise")
	p.Included = 1
	_, err := p.Price(locate(p, nil, call.Call{Start: at("2025-01-21T10:00:00Z"), Seconds: 61, To: "2086640100"}))
	if !errors.Is(err, rating.ErrAllowanceUsed) {
		t.Errorf("got %v", err)
	}
}

func TestMiles(t *testing.T) {
	// 989² + 2020² = 5,058,521; a tenth is 505,853; its root is 711.2.
	if got := rating.Miles(4997, 1406, 5986, 3426); got != 712 {
		t.Errorf("%d miles, want 712", got)
	}
	if got := rating.Miles(0, 0, 30, 10); got != 10 {
		t.Errorf("%d miles, want exactly 10", got)
	}
}

func BenchmarkPrice(b *testing.B) {
	p := plan("rrv", "mts", "America/Boise")
	c := locate(p, nil, call.Call{Start: at("2025-01-21T10:00:00Z"), Seconds: 125, To: "2086640100"})
	for b.Loop() {
		must.Get(p.Price(c))
	}
}
