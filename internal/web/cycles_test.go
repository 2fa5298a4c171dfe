package web

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

func TestARerunChangesNothingUntilItIsConfirmed(t *testing.T) {
	s := billedSite(t)
	s.Import(importer.Calls, lateCall)
	cycle := s.as(auth.Admin).get("/cycles/2025-01")
	cycle.submit("/rerun").has(http.StatusUnprocessableEntity, "Say why")
	cycle.submit("/rerun", "reason", "late call", "account", "A9").has(http.StatusUnprocessableEntity, `There is no account "A9"`)
	preview := s.finished(cycle.submit("/rerun", "reason", "late call", "date", "2025-02-05")).
		has(http.StatusOK, "To replace 1", "Unchanged 1", "$1.91 $5.95 $4.04").lacks("changed since")
	if got := s.Invoice("A1", "2025-01").Number; got != "RRV-000001" {
		t.Fatalf("the preview issued %s", got)
	}
	for range 2 {
		s.finished(preview.submit("/confirm")).has(http.StatusOK, "RRV-000001 is void, and RRV-000003 replaces it")
	}
	if runs := billtest.Must(s.Store.FindRuns(t.Context(), store.RunFilter{Limit: 9}))(t); len(runs) != 3 {
		t.Errorf("%d runs, want the first, the preview and one rerun", len(runs))
	}
	if got := s.Invoice("A1", "2025-01"); got.AmountDue != 1187 || got.Date != must.Date("2025-02-05") {
		t.Errorf("the replacement is for %s, dated %s", got.AmountDue, got.Date)
	}
	s.audited("admin rerun 2025-01")
}

func TestACycleListsItsHeldAccounts(t *testing.T) {
	s := billedSite(t)
	s.Run("2025-03") // February has not been billed
	c := s.as(auth.Viewer)
	c.get("/cycles/2025-03").has(http.StatusOK, "Held accounts", "A1", "A2")
	c.get("/").has(http.StatusOK, "Ada Moss has no invoice for March 2025")
	s.Run("2025-02")
	s.Do(store.RunRequest{Cycle: must.Cycle("2025-03"), Account: "A1"})
	c.get("/cycles/2025-03").has(http.StatusOK, "Account Why A2")
}

func TestARerunIsNotConfirmedUnseen(t *testing.T) {
	s := billedSite(t)
	s.Import(importer.Calls, lateCall)
	first := s.finished(s.as(auth.Admin).get("/cycles/2025-01").submit("/rerun", "reason", "late call", "date", "2025-02-05", "account", "A1"))
	s.Import(importer.Calls, strings.Replace(lateCall, "c3,S1,2025-01-15", "c4,S1,2025-01-16", 1))
	refused := first.submit("/confirm").has(http.StatusUnprocessableEntity, "changed since this preview", "Import calls: calls.csv · test", "Nothing was changed")
	if got := s.Invoice("A1", "2025-01").Number; got != "RRV-000001" {
		t.Fatalf("it issued %s", got)
	}
	second := s.finished(refused.submit("/rerun")).has(http.StatusOK, "of account A1", "Feb 5, 2025", "Net change $8.08").lacks("changed since")

	// Once February is issued, January can only be corrected, which is not what the preview showed.
	s.Run("2025-02")
	refused = second.submit("/confirm").has(http.StatusUnprocessableEntity, "Run: 2025-02")
	s.finished(refused.submit("/confirm", "anyway", "yes")).has(http.StatusOK, "Rerun of account A1 Done")
}

func TestDraftsAreNotApprovedUnseen(t *testing.T) {
	s := newSite(t)
	s.Import(importer.Calls, januaryCalls)
	c := s.as(auth.Admin)
	drafts := s.finished(c.get("/cycles/2025-01").submit("/run", "do", "draft", "date", "2025-02-01")).has(http.StatusOK, "Charges on drafts $13.75")
	c.get("/").has(http.StatusOK, "2 drafts for January 2025 to approve").lacks("Nothing is waiting")
	billtest.Must(importer.RetryHeld(t.Context(), s.Store, "test"))(t) // which releases nothing
	c.get("/cycles/2025-01").lacks("changed since")

	s.Import(importer.Calls, lateCall)
	refused := drafts.submit("/run", "do", "issue").has(http.StatusUnprocessableEntity, "changed since these drafts", "Import calls: calls.csv", "Nothing was issued")
	s.finished(refused.submit("/run", "do", "draft", "account", "A2"))
	drafts.submit("/run", "do", "issue").has(http.StatusUnprocessableEntity, "changed since") // A1's is still old
	if issued := s.Invoices(store.InvoiceFilter{Status: billing.Issued}); len(issued) > 0 {
		t.Fatalf("issued %s", issued[0].Number)
	}
	s.finished(refused.submit("/run", "do", "draft"))
	drafts = drafts.submit("/run", "do", "issue").has(http.StatusUnprocessableEntity, "redone after you opened them", "Charges on drafts $17.79").lacks("changed since")
	s.finished(drafts.submit("/run", "do", "issue", "account", "A2")).has(http.StatusOK, "Invoices issued 1")
	c.get("/cycles/2025-01").lacks("changed since")

	s.Import(importer.Adjustments, "id,account,date,amount", "J1,A1,2025-01-20,1.00")
	refused = drafts.submit("/run", "do", "issue").has(http.StatusUnprocessableEntity, "Import adjustments")
	s.finished(refused.submit("/run", "do", "issue", "anyway", "yes")).has(http.StatusOK, "New charges $18.79").lacks("changed since")
}

func TestAnImportThatEndsAfterTheDraftsCounts(t *testing.T) {
	s := newSite(t)
	billtest.Check(t, s.Store.Change(t.Context(), store.Change{Actor: "test", Calls: true}, func(tx *store.Tx) error {
		id := billtest.Must(tx.BeginImport(t.Context(), "calls", "slow.csv", ""))(t)
		billtest.Check(t, tx.FinishImport(t.Context(), id, store.Counts{}, nil, time.Time{}))
		s.Do(store.RunRequest{Cycle: must.Cycle("2025-01"), Draft: true})
		return nil
	}))
	s.as(auth.Viewer).get("/cycles/2025-01").has(http.StatusOK, "changed since these drafts", "slow.csv")
}

func TestAMistypedMonthIsNotTheLatestCycle(t *testing.T) {
	s := billedSite(t)
	s.Do(store.RunRequest{Cycle: must.Cycle("2205-01")})
	s.as(auth.Viewer).get("/").has(http.StatusOK, "Latest cycle January 2025")
}

func TestComparingPrices(t *testing.T) {
	s := billedSite(t)
	source, _, err := importer.ReadTariff("dearer.yaml", strings.NewReader("code: dearer\nextends: rrv\nproducts: {mts: {monthly: {price: 6.00}}}\n"), nil, importer.BaseFinder(t.Context(), s.Store))
	billtest.Check(t, err)
	billtest.Must(importer.AddTariff(t.Context(), s.Store, source, importer.Options{Actor: "test"}))(t)
	c := s.as(auth.Viewer)
	compare := func(pairs ...string) *answer {
		action, values := c.get("/cycles/2025-01").form("/compare", pairs...)
		return c.get(action + "?" + values.Encode())
	}
	// Each account has two months at $6.00 in place of $2.96.
	compare("tariff", "dearer").has(http.StatusOK, "New charges now $13.75 As proposed $25.91 Change $12.16", "Ada Moss Account A1 $7.83 $13.91 $6.08")
	compare("tariff", "dearer", "account", "A2").has(http.StatusOK, "$5.92 $12.00 $6.08").lacks("Ada Moss")
	compare("plan", "mts").has(http.StatusOK, "Accounts 2", "Change $0.00")
	compare("plan", "cairo-2").has(http.StatusOK, "No account is concerned")
	compare().has(http.StatusUnprocessableEntity, "nothing to compare")
	compare("tariff", "none").has(http.StatusUnprocessableEntity, `"none"`)
}

func TestDraftsAreNotApprovedForAnotherDateOrAfterAnEarlierCycle(t *testing.T) {
	s := newSite(t)
	c := s.as(auth.Admin)
	c.get("/cycles/2025-01").lacks("first cycle")
	drafts := s.finished(c.get("/cycles/2025-02").has(http.StatusOK, "2025-02 would be the first cycle under tariff rrv", "earlier: 2, from 2025-01-01").
		submit("/run", "do", "draft", "date", "2025-03-01")).has(http.StatusOK, "The draft run warned", "would be the first cycle")
	refused := drafts.submit("/run", "do", "issue", "date", "2025-03-20").has(http.StatusUnprocessableEntity, "drafts are dated Mar 1, 2025", "Issue anyway")
	s.Run("2025-01")
	refused.submit("/run", "do", "issue", "date", "2025-03-01").has(http.StatusUnprocessableEntity, "changed since these drafts", "Run: 2025-01").lacks("first cycle")
	if n := len(s.Invoices(store.InvoiceFilter{Cycle: must.Cycle("2025-02"), Status: billing.Issued})); n > 0 {
		t.Errorf("%d invoices were issued", n)
	}
	s.finished(c.get("/cycles/2024-12").submit("/run", "do", "issue", "account", "A1")).has(http.StatusOK, "before its cut-over, 2025-01")
}

func TestACycleSaysWhenTheScheduleWillNotWaitForApproval(t *testing.T) {
	s := billedSite(t)
	s.Do(store.RunRequest{Cycle: must.Cycle("2025-02"), Draft: true})
	hourly := must.Get(cycle.ParseCron(cycle.DefaultCron))
	for _, test := range []struct {
		schedule cycle.Schedule
		warns    bool
	}{{cycle.Schedule{}, false}, {cycle.Schedule{Cron: hourly, Drafts: true}, false}, {cycle.Schedule{Cron: hourly}, true}} {
		config := configOf(t, s.Books)
		config.Schedule = test.schedule
		if page := serve(t, s.Books, config).as(auth.Viewer).get("/cycles/2025-02"); strings.Contains(page.body, "does not wait for approval") != test.warns {
			t.Errorf("with %+v the page should warn: %t", test.schedule, test.warns)
		}
	}
}

func TestAPaymentThatARerunFindsLowersWhatIsOwed(t *testing.T) {
	s := billedSite(t)
	s.Import(importer.Calls, lateCall)
	s.Import(importer.Payments, "id,account,date,amount", "P1,A1,2025-01-20,5.00")
	s.finished(s.as(auth.Admin).get("/cycles/2025-01").submit("/rerun", "reason", "found")).
		has(http.StatusOK, "To confirm", "Net change −$0.96", "$0.00 $5.00 −$5.00") // the call's $4.04, less $5.00
}

func TestFailedMailNeedsAttention(t *testing.T) {
	s := billedSite(t)
	billtest.Check(t, s.Store.SwitchMail(t.Context(), true, "test"))
	billtest.Must(s.Connect().Exec(t.Context(), `insert into mails (invoice, address, status, updated_at) values
		('RRV-000001', 'a@example.com', 'failed', now()), ('RRV-000002', 'b@example.com', 'failed', now() - interval '31 days')`))(t)
	s.as(auth.Viewer).get("/").follow("1 invoice for January 2025 could not be mailed").has(http.StatusOK, "Mail that failed")
}
