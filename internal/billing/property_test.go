package billing_test

import (
	"errors"
	"flag"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

func TestMain(m *testing.M) {
	// These are defaults: the command line is read afterwards.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

var firstCycle, lastCycle = cycle("2025-01"), cycle("2025-08")

// prepaidBooks returns an account that has paid so much ahead that no bill is late.
func prepaidBooks(t *rapid.T, code string, cycleDay int) *books {
	b := newBooks(t, code)
	b.CycleDay, b.BilledFrom = cycleDay, firstCycle
	b.pay("2024-12-01", "100000")
	return b
}

// catchUp bills a cycle, after any that a closed account missed before it was opened again.
func (b *books) catchUp(through civil.Cycle) {
	for c := firstCycle; c <= through; c++ {
		if _, err := b.try(billing.Issue, c, (through + 1).Day(b.CycleDay)); err != nil && !errors.Is(err, billing.ErrNothingToDo) {
			b.t.Fatalf("run %s: %v", c, err)
		}
	}
}

func drawDates(t *rapid.T, s *billing.Service, cycleDay int) {
	s.Start, s.End = firstCycle.Day(cycleDay).Add(rapid.IntRange(0, 100).Draw(t, "start")), 0
	if rapid.Bool().Draw(t, "ends") {
		s.End = s.Start.Add(rapid.IntRange(0, 200).Draw(t, "days"))
	}
}

// owedByHand counts a service's days in each period, in whole cents and without the code under test.
func owedByHand(s billing.Service, monthly, cycleDay int, creditsLateStart bool) money.Cents {
	thirtieths := func(n int) int { return (2*monthly*min(n, 30) + 30) / 60 }
	total := 0
	for c := firstCycle; c <= lastCycle+1; c++ {
		var before, served, after int
		for d := c.Day(cycleDay); d < (c + 1).Day(cycleDay); d++ {
			switch {
			case d < s.Start:
				before++
			case s.End != 0 && d > s.End:
				after++
			default:
				served++
			}
		}
		if served > 0 && after == 0 && (before == 0 || creditsLateStart) {
			total += monthly - thirtieths(before)
		} else {
			total += thirtieths(served)
		}
	}
	return money.Cents(total)
}

func TestProratedPartsPlusCreditsEqualWhatIsOwed(t *testing.T) {
	type plan struct {
		tariff, product string
		monthly         int
	}
	rapid.Check(t, func(t *rapid.T) {
		p := rapid.SampledFrom([]plan{{"rrv", "mts", 296}, {"big-river", "local-advantage", 2200}, {"grand-river", "personal-800", 200}}).Draw(t, "plan")
		b := prepaidBooks(t, p.tariff, rapid.IntRange(1, 31).Draw(t, "cycle day"))
		s := b.serve("S", p.product, "2025-01-01")
		for c := firstCycle; c <= lastCycle; c++ {
			if c == firstCycle || rapid.Bool().Draw(t, "changes") {
				drawDates(t, s, b.CycleDay)
				s.Quantity = rapid.IntRange(1, 3).Draw(t, "quantity")
			}
			b.catchUp(c)
		}
		want := owedByHand(*s, p.monthly*s.Quantity, b.CycleDay, p.tariff == "rrv")
		if p.tariff == "grand-river" {
			want = max(want, money.Cents(p.monthly*s.Quantity))
		}
		equal(t, sumOf(billing.Recurring, b.invoices...), want.String())
	})
}

// Lateness is left out, since it rests on what each bill asked for at the time. The tax is 100%, so that no rounding
// depends on which invoice a line is on. An offer counts by invoice, so its account has no late calls and no gaps.
func TestAnyHistoryEndsWhereBillingFromScratchDoes(t *testing.T) {
	type setting struct {
		tariff   string
		products []string
		offer    string
	}
	settings := []setting{
		{"rrv", []string{"mts", "toll-free", "travel-card"}, ""},
		{"grand-river", []string{"direct-dial", "toll-free", "personal-800"}, ""},
		{"nosva", []string{"basic-q", "cairo-2", "x-1", "calling-card"}, ""},
		{"nosva", []string{"basic-q", "classic-q", "rrn"}, "term-free-2"},
	}
	rapid.Check(t, func(t *rapid.T) {
		set := rapid.SampledFrom(settings).Draw(t, "setting")
		b := prepaidBooks(t, set.tariff, rapid.IntRange(1, 31).Draw(t, "cycle day"))
		b.taxes = []billing.Tax{tax("All", billing.PerCharges, "1", "usage", "recurring", "one_time", "minimum", "outage_credit", "promotion", "termination")}
		begins := firstCycle.Day(b.CycleDay)
		s := b.serve("S", set.products[0], begins.String())
		if set.offer != "" {
			b.enrol(set.offer, begins.String())
		}
		rerun := func(c, after civil.Cycle) {
			if _, err := b.try(billing.Rerun, c, (after + 1).Day(b.CycleDay)); err != nil && !errors.Is(err, billing.ErrNothingToDo) {
				t.Fatalf("rerun %s: %v", c, err)
			}
		}
		for c := firstCycle; c <= lastCycle; c++ {
			from := begins
			if set.offer != "" {
				from = c.Day(b.CycleDay)
			}
			for _, step := range rapid.SliceOfN(rapid.SampledFrom([]string{"call", "call", "product", "dates", "adjust", "outage", "rerun", "rerun"}), 0, 6).Draw(t, "steps") {
				when := from.Add(rapid.IntRange(0, c.Period(b.CycleDay).Last.Sub(from)).Draw(t, "day"))
				switch {
				case step == "call":
					b.call("S", when.String(), rapid.IntRange(1, 1500).Draw(t, "seconds"))
				case step == "product":
					s.Product = rapid.SampledFrom(set.products).Draw(t, "product")
				case step == "dates" && set.offer == "":
					drawDates(t, s, b.CycleDay)
				case step == "adjust":
					b.adjust(when.String(), money.Cents(rapid.IntRange(-500, 500).Draw(t, "cents")).String())
				case step == "outage":
					b.Outages = append(b.Outages, billing.Outage{ID: strconv.Itoa(len(b.Outages)),
						Service: "S", Start: b.at(when.Add(-3).String()), End: b.at(when.String())})
				case step == "rerun" && c > firstCycle:
					rerun(firstCycle+civil.Cycle(rapid.IntRange(0, int(c-firstCycle)-1).Draw(t, "cycle")), c-1)
				}
			}
			b.catchUp(c)
		}
		for c := firstCycle; c <= lastCycle; c++ {
			rerun(c, lastCycle)
		}
		b.catchUp(lastCycle + 1)

		scratch := prepaidBooks(t, set.tariff, b.CycleDay)
		*scratch.Facts, scratch.calls, scratch.taxes = *b.Facts, b.calls, b.taxes
		scratch.History = nil
		for c := firstCycle; c <= lastCycle+1; c++ {
			scratch.catchUp(c)
		}
		equal(t, billedInAll(b), billedInAll(scratch).String())

		for _, past := range slices.Clone(b.History) {
			rerun(past.Cycle, lastCycle+1)
			equal(t, differences(b.last), "")
		}
	})
}

func billedInAll(b *books) (total money.Cents) {
	for _, inv := range b.invoices {
		total += inv.NewCharges
	}
	return total
}

// Lateness and all: once every cycle has been rerun in order, a second pass finds nothing,
// and what is unpaid of the bills is the account's balance.
func TestRerunsSettleAndTheLedgerBalances(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		plan := rapid.SampledFrom([][2]string{{"rrv", "toll-free"}, {"big-river", "regional-advantage"}, {"grand-river", "toll-free"}, {"red-river", "retail"}, {"nosva", "basic-q"}}).Draw(t, "plan")
		b := newBooks(t, plan[0])
		b.taxes = []billing.Tax{tax("Sales", billing.PerCharges, "0.0625")}
		b.serve("S", plan[1], "2025-01-01")
		if plan[0] == "nosva" {
			b.enrol("term-free-2", "2025-01-01")
		}
		for c := firstCycle; c <= lastCycle; c++ {
			for _, step := range rapid.SliceOfN(rapid.SampledFrom([]string{"call", "correct", "pay", "return", "dispute", "waive", "rerun", "rerun"}), 0, 6).Draw(t, "steps") {
				when := day("2025-01-01").Add(rapid.IntRange(0, c.Period(1).Last.Sub(day("2025-01-01"))).Draw(t, "day"))
				size := rapid.IntRange(1, 4000).Draw(t, "size")
				switch {
				case step == "call":
					b.call("S", when.String(), size)
				case step == "correct" && len(b.calls) > 0:
					b.calls[size%len(b.calls)].Seconds = size
				case step == "pay":
					b.pay(when.String(), money.Cents(size).String())
				case step == "return" && len(b.Payments) > 0:
					p := &b.Payments[size%len(b.Payments)]
					p.Returned = max(p.Date, when)
				case step == "dispute":
					b.Disputes = append(b.Disputes, billing.Dispute{ID: strconv.Itoa(len(b.Disputes)), Date: when, Amount: money.Cents(size),
						Closed: min(when.Add(size%60), lastCycle.Period(1).Last), Credited: money.Cents(size / 2)})
				case step == "waive" && c > firstCycle:
					inv := b.invoices[len(b.invoices)-1]
					if !slices.ContainsFunc(b.Adjustments, func(a billing.Adjustment) bool { return a.Waives == inv.Number }) && sumOf(billing.LateFee, inv) > 0 {
						b.waive(inv, c.Day(2).String())
					}
				case step == "rerun" && c > firstCycle:
					b.rerun(when.AddMonths(-min(1, int(when.Month()-firstCycle))).Month().String(), c.Day(2).String())
				}
			}
			b.run(c.String())
		}
		b.run("2025-09")
		for pass := range 2 {
			for c := firstCycle; c <= lastCycle+1; c++ {
				if r := b.rerun(c.String(), "2025-10-01"); pass == 1 {
					equal(t, differences(r), "")
				}
			}
		}
		due := b.run("2025-10").AmountDue
		position := b.position("2025-11-01")
		var unpaid money.Cents
		for _, bill := range position.Unpaid {
			unpaid += bill.Unpaid
		}
		equal(t, position.Balance, due.String())
		equal(t, unpaid, max(due, 0).String())
	})
}
