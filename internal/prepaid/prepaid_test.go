package prepaid_test

import (
	"fmt"
	"testing"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/tariff"
)

var issued = civil.NewDate(2025, 1, 1)

func card(id string, value money.Cents) *prepaid.Card {
	return &prepaid.Card{ID: id, Product: "debit", Loads: []prepaid.Load{{Date: issued, Amount: value}}}
}

func TestPayDrawsOnTheCardThatExpiresFirst(t *testing.T) {
	lasting, brief, others, future := card("lasting", 500), card("brief", 300), card("other's", 900), card("future", 900)
	brief.Printed, others.Service, future.Loads[0].Date = issued.Add(30), "T", issued.Add(1)
	w := prepaid.Wallet{lasting, brief, others, future}

	if draws, available := w.Pay("S", "debit", issued, 801); draws != nil || available != 800 {
		t.Errorf("a call beyond the balance drew %v of %s", draws, available)
	}
	if _, available := w.Pay("S", "century", issued, 1); available != 0 {
		t.Errorf("another product may use %s", available)
	}
	if draws, _ := w.Pay("S", "debit", issued, 400); fmt.Sprint(draws) != "[{brief 3.00 2025-01-01} {lasting 1.00 2025-01-01}]" {
		t.Errorf("drew %v", draws)
	}
	if states := w.On(issued); len(states) != 3 || states[0].Left != 400 || states[1].Status != prepaid.UsedUp {
		t.Errorf("left %+v", states)
	}
}

func TestTheLastDayOfACard(t *testing.T) {
	ninetyDays := tariff.Length{Days: 90}
	for _, c := range []struct {
		expiry  tariff.Expiry
		printed civil.Date
		want    string
	}{
		{expiry: tariff.Expiry{Length: ninetyDays}, want: "2025-03-31"},                     // 31 + 28 + 31
		{expiry: tariff.Expiry{Length: ninetyDays, FromFirstUse: true}, want: "2025-04-10"}, // first used on January 11
		{expiry: tariff.Expiry{Length: ninetyDays}, printed: issued.AddMonths(12), want: "2026-01-01"},
	} {
		one := card("one", 500)
		one.Expiry, one.Printed = &c.expiry, c.printed
		w := prepaid.Wallet{one}
		w.Replay(prepaid.Draw{Card: "one", Amount: 1, First: issued.Add(20)})
		w.Replay(prepaid.Draw{Card: "one", Amount: 1, First: issued.Add(10)})
		last := one.On(issued).LastDay
		if last.String() != c.want || one.On(last).Status != prepaid.Active || one.On(last+1).Status != prepaid.Expired {
			t.Errorf("%+v lasts to %s, want %s", c.expiry, last, c.want)
		}
	}
}
