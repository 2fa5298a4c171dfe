package cycle_test

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

func twoAccounts(b *billtest.Books, end string) *billtest.Books {
	b.Import(importer.Accounts, "account,name,tariff", "A1,Hardware,rrv", "G1,Farm,grand-river")
	b.Import(importer.Services, "service,account,product,start,end", "S1,A1,mts,2025-01-01,"+end, "G1-1,G1,direct-dial,2025-01-01,"+end)
	return b
}

func describeRuns(t *testing.T, b *billtest.Books) string {
	var runs []string
	for _, run := range billtest.Must(b.Store.FindRuns(t.Context(), store.RunFilter{Limit: 100}))(t) {
		runs = append([]string{fmt.Sprintf("%s %s draft=%t", run.RequestedBy, run.Cycle, run.Draft)}, runs...)
	}
	return strings.Join(runs, "; ")
}

func TestTheScheduleCatchesUpInOrderOnceAPersonHasRunTheTariff(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "2025-03-31")
	billtest.Check(t, b.Runner.CatchUp(t.Context(), cycle.Schedule{}))
	b.Do(store.RunRequest{Cycle: must.Cycle("2025-01"), Date: must.Date("2025-02-01"), Account: "A1"})
	for range 2 {
		billtest.Check(t, b.Runner.CatchUp(t.Context(), cycle.Schedule{}))
	}
	if got := describeRuns(t, b); got != "test 2025-01 draft=false; schedule 2025-02 draft=false; schedule 2025-03 draft=false" {
		t.Error(got)
	}
	if a, g := b.Invoices(store.InvoiceFilter{Account: "A1"}), b.Invoices(store.InvoiceFilter{Account: "G1"}); len(a) != 3 || len(g) != 0 {
		t.Errorf("%d invoices under the tariff that was run and %d under the other", len(a), len(g))
	}
	b.Verify()
}

func TestTheScheduleCanStopAtDrafts(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "2025-03-31")
	b.Run("2025-01")
	for range 2 {
		billtest.Check(t, b.Runner.CatchUp(t.Context(), cycle.Schedule{Drafts: true}))
	}
	b.Run("2025-02")
	billtest.Check(t, b.Runner.CatchUp(t.Context(), cycle.Schedule{Drafts: true}))
	if got := describeRuns(t, b); got != "test 2025-01 draft=false; schedule 2025-02 draft=true; test 2025-02 draft=false; schedule 2025-03 draft=true" {
		t.Error(got)
	}
	if drafts := b.Invoices(store.InvoiceFilter{Status: billing.Draft}); len(drafts) != 2 || drafts[0].Cycle != must.Cycle("2025-03") {
		t.Errorf("%d drafts; want March's two", len(drafts))
	}
}

func TestACycleIsDueOnlyAfterLocalMidnightAndTheWait(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "")
	b.Do(store.RunRequest{Cycle: must.Cycle("2025-01"), Date: must.Date("2025-02-01"), Account: "A1"})
	for _, c := range []struct {
		now      string // Boise is seven hours behind
		wait     int
		expected int
	}{{"2025-03-01T06:59:59Z", 0, 0}, {"2025-03-01T07:00:00Z", 0, 1}, {"2025-03-03T20:00:00Z", 3, 0}, {"2025-03-04T07:00:00Z", 3, 1}} {
		now := billtest.Must(time.Parse(time.RFC3339, c.now))(t)
		if due := billtest.Must(b.Runner.Due(t.Context(), cycle.Schedule{WaitDays: c.wait}, now))(t); len(due) != c.expected {
			t.Errorf("%+v: due %v", c, due)
		}
	}
}

func TestAMistypedYearIsRefused(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "")
	_, err := b.Runner.Start(t.Context(), store.RunRequest{Cycle: must.Cycle("2025-01"), Date: must.Date("2205-02-01")})
	if err == nil || !strings.Contains(err.Error(), "check the year") {
		t.Errorf("a run dated 2205: %v", err)
	}
}

func TestARunWithNoDateWaitsForThePeriodToEnd(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "")
	if o := b.Do(store.RunRequest{Cycle: civil.DateOf(time.Now()).Month() + 1}); o.Invoices != 0 || o.Waiting != 2 {
		t.Errorf("%+v", o.Report)
	}
}

func TestAnInvoiceThatCannotBeDrawnIsReportedAndDrawnByTheNextRun(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.Open(t, pgtest.URL(t)), "")
	broken := true
	b.Runner = cycle.NewRunner(b.Store, func(inv *billing.Invoice, _ *tariff.Terms, _ []byte) ([]byte, error) {
		if broken && inv.Account == "A1" {
			return nil, errors.New("out of ink")
		}
		return []byte(inv.Number), nil
	}, slog.New(slog.DiscardHandler))
	stop := billtest.Must(b.Runner.Work(t.Context()))(t)
	if o := b.Run("2025-01"); o.Invoices != 2 || len(o.Held) != 1 || !strings.Contains(o.Held[0].Reason, "out of ink") {
		t.Fatalf("%+v", o.Report)
	}
	broken = false
	if o := b.Run("2025-01"); o.Invoices != 0 || o.NeedsAPerson() || string(billtest.Must(b.Store.InvoicePDF(t.Context(), "RRV-000001"))(t)) != "RRV-000001" {
		t.Errorf("%+v", o.Report)
	}
	billtest.Check(t, stop(t.Context()))
}

func TestARerunThatHoldsABilledCallCreditsItOnce(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "")
	b.Import(importer.Calls, "id,service,start,seconds", "1,G1-1,2025-01-10 10:00:00,60", "2,G1-1,2025-01-20 10:00:00,120")
	b.Import(importer.Payments, "id,account,date,amount", "P,G1,2025-02-02,0.45")
	b.Run("2025-01")
	b.Run("2025-02")
	b.Correct(importer.Services, "service,account,product,start", "G1-1,G1,direct-dial,2025-01-15")
	if o := b.Rerun("2025-01", "2025-03-02"); o.HeldCalls != 1 {
		t.Fatalf("%+v", o.Report)
	}
	b.Verify()
	b.Run("2025-03")
	// The start was right after all, so the call comes back as a late one.
	b.Correct(importer.Services, "service,account,product,start", "G1-1,G1,direct-dial,2025-01-01")
	b.Run("2025-04")
	if march, april := billtest.Totals(b.Invoice("G1", "2025-03")), billtest.Totals(b.Invoice("G1", "2025-04")); march != "correction -0.15" || april != "usage 0.15" {
		t.Errorf("March: %s; April: %s", march, april)
	}
	b.Verify()
}

func TestAReplacementTakesOnlyItsOwnPeriodsLateCalls(t *testing.T) {
	t.Parallel()
	b := twoAccounts(billtest.New(t), "")
	b.Run("2025-01")
	b.Import(importer.Calls, "id,service,start,seconds", "1,G1-1,2025-01-10 10:00:00,60")
	b.Run("2025-02")
	b.Import(importer.Payments, "id,account,date,amount", "P,G1,2025-03-10,0.75")
	b.Import(importer.Calls, "id,service,start,seconds", "2,G1-1,2025-01-11 10:00:00,120")
	if o := b.Rerun("2025-02", "2025-03-02"); len(o.Changes) != 0 {
		t.Fatalf("%+v", o.Changes)
	}
	b.Import(importer.Calls, "id,service,start,seconds", "3,G1-1,2025-02-12 10:00:00,240")
	b.Rerun("2025-02", "2025-03-03")
	if census := b.Verify(); census.Waiting != 1 {
		t.Errorf("%+v", census)
	}
	b.Run("2025-03")
	// At $0.15 a minute: calls 1 and 3, and then call 2.
	if february, march := billtest.Totals(b.Invoice("G1", "2025-02")), billtest.Totals(b.Invoice("G1", "2025-03")); february != "usage 0.75" || march != "usage 0.30" {
		t.Errorf("February: %s; March: %s", february, march)
	}
	b.Verify()
}

func TestARunWarnsWhenInterstateCallsMatterAndCannotBeFound(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,state", "P,By price,big-river,MO", "T,By tax,rrv,ID", "N,Neither,rrv,OR")
	b.Import(importer.Services, "service,account,product,start", "SP,P,national-advantage,2025-01-01", "ST,T,mts,2025-01-01", "SN,N,mts,2025-01-01")
	b.Import(importer.Taxes, "name,state,per,rate,on", "USF,ID,charges,30%,interstate")
	b.Import(importer.Calls, "service,start,seconds,to", "SP,2025-01-06 10:00,60,2125550100", "ST,2025-01-06 10:00,60,2125550100", "SN,2025-01-06 10:00,60,2125550100")
	warns := func() bool {
		o := b.Do(store.RunRequest{Cycle: must.Cycle("2025-01"), Date: must.Date("2025-02-01"), Draft: true})
		return strings.Contains(strings.Join(o.Warnings, "\n"), "(calls concerned: 2)")
	}
	if !warns() {
		t.Error("there is no warning of the two calls")
	}
	if b.Import(importer.Numbers, "npa_nxx,state", "208555,ID"); warns() {
		t.Error("the warning outlasts its cause")
	}
}
