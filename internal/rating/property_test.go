package rating_test

import (
	"flag"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

func init() {
	must.Get(0, flag.Set("rapid.seed", "1"))
	must.Get(0, flag.Set("rapid.checks", "3000"))
}

// drawCall draws a direct call on a product that prices one, often near a clock change.
func drawCall(t *rapid.T) (*rating.Plan, call.Call) {
	code := rapid.SampledFrom([]string{"rrv", "grand-river", "red-river", "nosva"}).Draw(t, "tariff")
	products := shipped[code].Latest().Products
	codes := slices.DeleteFunc(slices.Sorted(maps.Keys(products)), func(c string) bool { return products[c].Usage == nil })
	day := rapid.SampledFrom([]string{"2025-03-07", "2025-07-02", "2025-10-31", "2024-12-23"}).Draw(t, "near")
	latas, classes := rapid.SampledFrom([]int{652, 960}), rapid.SampledFrom(call.CarrierClasses)
	return plan(code, rapid.SampledFrom(codes).Draw(t, "product"), "America/Boise"), call.Call{
		Start:    at(day + "T00:00:00Z").Add(time.Duration(rapid.IntRange(0, 5*86400).Draw(t, "start")) * time.Second),
		Seconds:  rapid.OneOf(rapid.IntRange(1, 130), rapid.IntRange(1100, 1300), rapid.IntRange(1, 40000)).Draw(t, "seconds"),
		Flags:    rapid.SampledFrom([]call.Flags{0, call.Relay, call.RelayDeafBlind, call.Payphone}).Draw(t, "flags"),
		FromLATA: latas.Draw(t, "from"), ToLATA: latas.Draw(t, "to"),
		FromCarrier: classes.Draw(t, "from class"), ToCarrier: classes.Draw(t, "to class"),
	}
}

// slowPrice prices a call in decimal, one increment at a time.
func slowPrice(p *rating.Plan, c call.Call) decimal.Decimal {
	rules, usage, whole := p.Terms.Calls, p.Product.Usage, decimal.NewFromInt
	priceAt := func(leg *tariff.Leg, offset int) decimal.Decimal {
		if !rules.Split {
			offset = 0
		}
		local := c.Start.Add(time.Duration(offset) * time.Second).In(p.Clock.Zone())
		period, _ := p.Terms.Periods.At(civil.DateOf(local), local.Hour()*3600+local.Minute()*60)
		for _, r := range leg.Rates {
			if slices.Contains([]string{"", period}, r.Period) &&
				slices.Contains([]int{0, c.FromLATA}, r.FromLATA) && slices.Contains([]int{0, c.ToLATA}, r.ToLATA) &&
				slices.Contains([]call.CarrierClass{"", c.FromCarrier}, r.FromCarrier) &&
				slices.Contains([]call.CarrierClass{"", c.ToCarrier}, r.ToCarrier) {
				return r.Price.Decimal()
			}
		}
		return leg.Price.Decimal()
	}
	walk := func(leg *tariff.Leg) (dollarSeconds decimal.Decimal, billed int) {
		for step := leg.First; billed < c.Seconds; step = leg.Then {
			dollarSeconds = dollarSeconds.Add(priceAt(leg, billed).Mul(whole(int64(step))))
			billed += step
		}
		return dollarSeconds, billed
	}
	total, billed := walk(&usage.Leg)
	if usage.Origination != nil {
		origination, _ := walk(usage.Origination)
		total = total.Add(origination)
	}
	total = total.Div(whole(60))
	if minutes := whole(int64(billed)).Div(whole(60)); usage.Units {
		units := minutes.Mul(decimal.New(22, -1)).Add(decimal.New(26, -1)).RoundUp(1)
		if billed >= 1200 {
			units = minutes.Add(decimal.New(266, -1))
		}
		for _, row := range slices.Backward(rules.Units.Table) {
			if c.Seconds <= row.UpToSeconds {
				units = row.Units.Decimal()
			}
		}
		total = total.Add(units.Sub(minutes).Mul(priceAt(&usage.Leg, 0)))
	}
	if rule := rules.Flags[tariff.FlagName(c.Flags.String())]; rule != nil {
		total = total.Mul(whole(1).Sub(rule.Discount.Fraction)).Add(rule.Surcharge.Decimal())
	}
	for _, price := range usage.PerCall {
		total = total.Add(price.Decimal())
	}
	if bong := usage.Bong; bong != nil {
		for second := bong.After; second < billed; second += bong.Every {
			total = total.Add(bong.Price.Decimal())
		}
	}
	return map[tariff.Rounding]decimal.Decimal{
		tariff.Up: total.RoundUp(2), tariff.Down: total.RoundDown(2), tariff.Nearest: total.Round(2),
	}[rules.Rounding]
}

func TestIntegerArithmeticEqualsDecimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, c := drawCall(t)
		c.Seconds = min(c.Seconds, 4000)
		got, want := must.Get(p.Price(locate(p, nil, c))).Amount, slowPrice(p, c)
		if !got.Decimal().Equal(want) {
			t.Fatalf("%s, want %s", got, want)
		}
	})
}

func TestALongerCallNeverCostsLess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, c := drawCall(t)
		shorter := must.Get(p.Price(locate(p, nil, c))).Amount
		c.Seconds += rapid.IntRange(1, 100).Draw(t, "more")
		if longer := must.Get(p.Price(locate(p, nil, c))).Amount; longer < shorter {
			t.Fatalf("%s, then %s for longer", shorter, longer)
		}
	})
}
