//go:build browser

package web

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/demo"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
)

// layoutFaults lists what would trouble a small screen, a keyboard or a screen reader.
const layoutFaults = `(() => {
	const faults = [], ids = [...document.querySelectorAll("[id]")].map(e => e.id), root = document.documentElement;
	if (root.scrollWidth > root.clientWidth) faults.push("scrolls sideways");
	if (document.querySelectorAll("h1").length != 1) faults.push("has not exactly one h1");
	if (new Set(ids).size != ids.length) faults.push("repeats an id");
	if (document.querySelector("h1").textContent == "Something went wrong") faults.push("failed");
	for (const control of document.querySelectorAll("input:not([type=hidden]), select"))
		if (!control.labels.length && !control.ariaLabel) faults.push("has no label for " + control.name);
	return faults;
})()`

// look checks the page at a desk's width and a telephone's. It saves both to BILLD_TEST_SCREENSHOTS, if that names a folder.
func (b *tab) look(name string) {
	b.t.Helper()
	for _, width := range []int64{390, 1360} {
		b.do(chromedp.EmulateViewport(width, 800))
		for _, fault := range evaluate[[]string](b, layoutFaults) {
			b.t.Errorf("at %d pixels, %s %s", width, name, fault)
		}
		if folder := os.Getenv("BILLD_TEST_SCREENSHOTS"); folder != "" {
			image := billtest.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			billtest.Check(b.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), image, 0o644))
		}
	}
}

func TestEveryPageFitsAndIsLabelled(t *testing.T) {
	books := billtest.Open(t, pgtest.URL(t))
	config := configOf(t, books)
	config.Schedule = cycle.Schedule{Cron: billtest.Must(cycle.ParseCron(cycle.DefaultCron))(t), Drafts: true}
	b := newTab(t, serve(t, books, config))
	tour := func(pages ...string) {
		for i := 0; i < len(pages); i += 2 {
			b.open(pages[i+1])
			b.look(pages[i])
		}
	}
	tour("no-users", "/")
	addUsers(t, books)
	tour("sign-in", "/")
	b.fill("name", "admin")
	b.fill("password", password)
	b.press("Sign in")
	tour("empty-overview", "/", "empty-cycles", "/cycles", "empty-cycle", "/cycles/2025-01", "empty-invoices", "/invoices",
		"empty-accounts", "/accounts", "empty-imports", "/imports", "empty-held", "/held", "empty-tokens", "/tokens", "empty-webhooks", "/webhooks")

	d := &demo.Demo{Store: books.Store, Runner: books.Runner, Dir: "input", Today: today()}
	t.Chdir(t.TempDir())
	stop := billtest.Must(books.Runner.Work(t.Context()))(t)
	billtest.Check(t, d.Run(t.Context()))
	last := d.Draft() - 1
	invoice := func(account string, c fmt.Stringer) string {
		return path("invoices", books.Invoice(account, c.String()).Number)
	}
	draft := books.Invoices(store.InvoiceFilter{Cycle: d.Draft(), Account: "2003"})[0]
	tour("overview", "/", "cycles", "/cycles", "cycle-drafts", path("cycles", d.Draft()), "cycle-issued", path("cycles", last), "run", "/runs/1",
		"compare", path("cycles", last, "compare")+"?plan=cairo-2", "invoices", "/invoices", "invoice", invoice("4001", last), "invoice-offer", invoice("5002", last-1), "invoice-draft", path("invoices", draft.Ref),
		"invoice-void", path("invoices", books.Invoice("1002", last.String()).Replaces),
		"accounts", "/accounts", "account", "/accounts/4001", "account-offers", "/accounts/5001", "account-joint", "/accounts/2001",
		"account-member", "/accounts/2002", "account-closed", "/accounts/3002",
		"imports", "/imports", "upload", "/uploads", "held", "/held", "reports", "/reports", "audit", "/audit",
		"tariffs", "/tariffs", "users", "/users", "user", "/users/finance", "password", "/password", "not-found", "/accounts/none")
	for _, r := range report.Catalogue {
		tour("report-"+r.Name, path("reports", r.Name))
	}

	books.Import(importer.Disputes, "id,account,date,amount", "D-9,1001,"+today().Add(-1).String()+",2.50")
	b.open("/accounts/1001")
	b.fill("payment-amount", "twelve")
	b.press("Record payment")
	b.look("account-refused")
	b.open("/tokens")
	b.fill("token-name", "general ledger")
	b.press("Make token")
	b.look("tokens")
	b.open("/webhooks")
	b.fill("webhook-url", "https://ledger.example.com/hooks/from-billd/a-long-path-that-has-to-wrap-on-a-telephone")
	b.press("Add endpoint")
	b.look("webhooks")
	b.upload(importer.Payments, "payments.csv", "id,account,date,amount\nP1,9999,2025-01-02,10\nP2,1001,soon,-4\n")
	b.look("upload-refused")
	when := last.Day(14).UTC().Add(10 * time.Hour).Format(time.DateTime)
	b.upload(importer.Calls, "late-calls.csv", fmt.Sprintf("id,service,start,seconds\nx1,1002-LD,%s,600\nx2,7001-LD,%[1]s,60\nx3,1002-LD,%[1]s,0\n", when))
	b.look("preview")
	b.press("Confirm the import")
	b.look("imported")
	preview := path("runs", books.Do(store.RunRequest{Cycle: last, Rerun: true, Draft: true, Reason: "late calls"}).ID)
	tour("rerun-preview", preview, "cycle-stale", path("cycles", d.Draft()))
	b.press("Approve and issue")
	b.look("cycle-stale-refused")
	books.Import(importer.Payments, "id,account,date,amount", "P-9,1001,"+today().Add(-1).String()+",1.00")
	tour("rerun-stale", preview)
	b.press("Confirm the rerun")
	b.look("rerun-stale-refused")
	books.Do(store.RunRequest{Cycle: d.Draft() + 1, Date: (d.Draft() + 2).Day(1)})
	tour("cycle-held", path("cycles", d.Draft()+1))
	billtest.Check(t, stop(context.Background()))
	run := billtest.Must(books.Runner.Start(t.Context(), store.RunRequest{Cycle: d.Draft(), RequestedBy: "admin"}))(t)
	tour("cycle-running", path("cycles", d.Draft()), "run-running", path("runs", run))
	billtest.Check(t, books.Store.FailRun(t.Context(), run, "its command was interrupted"))
	tour("cycle-failed", path("cycles", d.Draft()), "run-failed", path("runs", run), "overview-troubled", "/")

	billtest.Check(t, books.Store.SwitchMail(t.Context(), true, "test"))
	b.open(invoice("4001", last))
	b.press("Send")
	billtest.Must(books.Connect().Exec(t.Context(), `update mails set status = 'failed', attempts = 1, answer = '550 no such user'`))(t)
	tour("invoice-mail", invoice("4001", last), "cycle-mail", path("cycles", last))
	billtest.Must(books.Store.DrainEvents(t.Context(), 1000))(t)
	tour("webhook", "/webhooks/1")
}
