package cycle_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

// world plays a random history against real books, and keeps its own simple account of what must be billed.
// It uses Grand River, whose calls here cost a flat price a minute.
type world struct {
	*billtest.Books
	t        *testing.T
	random   *rand.Rand
	today    civil.Date
	next     civil.Cycle // the first not yet run
	serial   int
	services []*modelService
	calls    []string // every row ever imported
	adjusted map[string]money.Cents
}

type modelService struct {
	id, account string
	plan        int // into plans
	minutes     int
}

var plans = []struct {
	product        string
	minute, aMonth money.Cents
}{{"direct-dial", 15, 0}, {"personal-800", 20, 200}}

var firstCycle = must.Cycle("2025-01")

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{Books: billtest.New(t), t: t, random: rand.New(rand.NewPCG(seed, 0)), next: firstCycle, today: firstCycle.Day(28), adjusted: map[string]money.Cents{}}
	w.Import(importer.Accounts, "account,name,tariff,bill_to,time_zone", "A,One,grand-river,,", "B,Two,grand-river,A,America/New_York", "C,Three,grand-river,,")
	w.Import(importer.Taxes, "name,per,rate", "Tax,charges,5%")
	for _, account := range []string{"A", "B", "C"} {
		w.services = append(w.services, &modelService{id: account + "1", account: account, plan: w.random.IntN(len(plans))})
		w.saveService(w.services[len(w.services)-1])
	}
	return w
}

func (w *world) saveService(s *modelService) {
	w.Correct(importer.Services, "service,account,product,start", fmt.Sprintf("%s,%s,%s,2025-01-01", s.id, s.account, plans[s.plan].product))
}

func (w *world) id() int { w.serial++; return w.serial }
func (w *world) pastDay() civil.Date {
	return w.today.Add(-w.random.IntN(w.today.Sub(firstCycle.Day(1))))
}

func (w *world) step() {
	s := w.services[w.random.IntN(len(w.services))]
	amount := money.Cents(1 + w.random.IntN(900))
	switch w.random.IntN(12) {
	case 0, 1, 2:
		rows := []string{"id,service,start,seconds"}
		if len(w.calls) > 0 {
			rows = append(rows, w.calls[w.random.IntN(len(w.calls))])
		}
		for range 1 + w.random.IntN(4) {
			minutes := 1 + w.random.IntN(20)
			row := fmt.Sprintf("c%d,%s,%s %02d:59:30,%d", w.id(), s.id, w.pastDay(), w.random.IntN(24), minutes*60)
			rows, w.calls, s.minutes = append(rows, row), append(w.calls, row), s.minutes+minutes
		}
		w.Import(importer.Calls, rows...)
	case 3:
		s.plan = w.random.IntN(len(plans))
		w.saveService(s)
	case 4:
		date, returned := w.pastDay(), civil.Date(0)
		if w.random.IntN(4) == 0 {
			returned = date.Add(w.random.IntN(40))
		}
		w.Correct(importer.Payments, "id,account,date,amount,returned", fmt.Sprintf("p%d,%s,%s,%s,%s", w.random.IntN(8), s.account, date, amount, returned))
	case 5:
		id := fmt.Sprintf("j%s%d", s.account, w.random.IntN(2))
		w.adjusted[id] = amount - 1000
		w.Correct(importer.Adjustments, "id,account,date,amount", fmt.Sprintf("%s,%s,%s,%s", id, s.account, w.pastDay(), w.adjusted[id]))
	case 6:
		date := w.pastDay()
		w.Import(importer.Deposits, "id,account,date,amount,released", fmt.Sprintf("d%d,%s,%s,%s,%s", w.id(), s.account, date, amount, date.Add(w.random.IntN(60))))
	case 7, 8:
		if w.next > firstCycle {
			w.rerun(firstCycle + civil.Cycle(w.random.IntN(int(w.next-firstCycle))))
		}
	case 9:
		w.Do(store.RunRequest{Cycle: w.next, Date: w.today, Draft: true})
	default:
		w.run()
	}
}

func (w *world) run() {
	w.today = max(w.today, (w.next + 1).Day(1)).Add(w.random.IntN(3))
	if o := w.Do(store.RunRequest{Cycle: w.next, Date: w.today}); o.Invoices != 2 || o.NeedsAPerson() {
		w.t.Fatalf("run of %s: %+v", w.next, o.Report)
	}
	w.next++
	w.Verify()
}

func (w *world) rerun(c civil.Cycle) {
	if o := w.Rerun(c.String(), w.today.String()); o.NeedsAPerson() {
		w.t.Fatalf("rerun of %s: %+v", c, o.Report)
	}
	if again := w.Rerun(c.String(), w.today.String()); len(again.Changes) > 0 {
		w.t.Fatalf("a second rerun of %s found %+v", c, again.Changes)
	}
}

// settle finds every difference that is left, and bills it.
func (w *world) settle() {
	for c := firstCycle; c < w.next; c++ {
		w.rerun(c)
	}
	for range 2 {
		w.run()
	}
}

func TestEveryCallAndDifferenceIsBilledOnce(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, seed)
			for range 45 {
				w.step()
			}
			w.settle()
			got, listed := map[billing.Kind]money.Cents{}, map[string]int{}
			for _, inv := range w.Invoices(store.InvoiceFilter{Status: billing.Issued}) {
				for _, line := range inv.Lines {
					if line.Kind == billing.Correction {
						line.Kind = line.Corrects
					}
					got[line.Kind] += line.Amount
				}
				for _, block := range billtest.Must(w.Store.InvoiceCalls(t.Context(), inv))(t) {
					for c := range block.All() {
						listed[c.ID]++
					}
				}
			}
			want := map[billing.Kind]money.Cents{}
			for _, s := range w.services {
				want[billing.Usage] += plans[s.plan].minute * money.Cents(s.minutes)
				want[billing.Recurring] += plans[s.plan].aMonth * money.Cents(w.next-firstCycle+1)
			}
			for _, amount := range w.adjusted {
				want[billing.Adjusted] += amount
			}
			for _, kind := range []billing.Kind{billing.Usage, billing.Recurring, billing.Adjusted} {
				if got[kind] != want[kind] {
					t.Errorf("%s: billed %s in all, want %s", kind, got[kind], want[kind])
				}
			}
			for id, times := range listed {
				if times != 1 {
					t.Errorf("call %s is on %d invoices", id, times)
				}
			}
			if census := w.Verify(); len(listed) != len(w.calls) || census.Billed != len(w.calls) {
				t.Errorf("%d calls listed and %+v, want %d", len(listed), census, len(w.calls))
			}
		})
	}
}
