//go:build browser

package web

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/pgtest"
)

func TestAMonthInTheBrowser(t *testing.T) {
	t.Run("with scripts", func(t *testing.T) { billAMonth(t, true) })
	t.Run("without scripts", func(t *testing.T) { billAMonth(t, false) })
}

func billAMonth(t *testing.T, scripts bool) {
	books := billtest.Open(t, pgtest.URL(t))
	addCustomers(books)
	addUsers(t, books)
	b, downloads := newTab(t, serve(t, books, configOf(t, books))), t.TempDir()
	billtest.Must(chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !scripts}))(t)
	billtest.Must(chromedp.Call(b.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: downloads}))(t)

	b.open("/")
	b.do(chromedp.SendKeys(chromedp.ID("name"), "admin"+kb.Tab+password+kb.Enter))
	b.see("Needs attention")
	b.do(chromedp.KeyEvent(kb.Tab))
	if focused := evaluate[string](b, `document.activeElement.textContent`); focused != "Skip to content" {
		t.Errorf("the first Tab reaches %q", focused)
	}

	b.upload(importer.Calls, "january.csv", januaryCalls+"early,S2,2024-12-30 10:00:00,60\n") // the last is from before its service began
	b.see("Nothing has been imported yet", "Rows read 3 New 2", "Held 1")
	b.press("Confirm the import")
	b.see("This is what was done")

	// No worker has started, so the page must first show the run waiting, and then follow it by itself.
	b.press("Cycles")
	b.fill("open-cycle", "2025-01")
	b.press("Open")
	b.fill("bill-date", "2025-02-01")
	b.press("Make drafts")
	b.see("Draft run in progress", "Billed 0 of 2")
	stop := billtest.Must(books.Runner.Work(t.Context()))(t)
	t.Cleanup(func() { billtest.Check(t, stop(context.Background())) })
	b.see("Drafts 2", "Charges on drafts $13.75", "Flagged drafts", "Ben Ortiz Held calls: 1", "January 2025 Drafts")
	b.press("draft-1")
	b.see("Ada Moss", "$1.91", "$1.22", "$0.69", "Due by Feb 21, 2025 $7.83")

	b.press("January 2025")
	b.press("Approve and issue")
	b.see("January 2025 Issued", "Invoices issued 2", "New charges $13.75")
	b.press("RRV-000001")
	b.see("RRV-000001 Issued", "Due by Feb 21, 2025 $7.83")
	b.do(chromedp.Click(chromedp.ID("pdf")))
	want := billtest.Must(books.Store.InvoicePDF(t.Context(), "RRV-000001"))(t)
	b.until("the PDF is downloaded", func() bool {
		got, _ := os.ReadFile(filepath.Join(downloads, "RRV-000001.pdf"))
		return bytes.HasPrefix(got, []byte("%PDF-")) && bytes.Equal(got, want)
	})

	b.press("Ada Moss")
	b.fill("payment-amount", "5.00")
	b.fill("payment-date", "2025-02-10")
	b.press("Record payment")
	b.see("Recorded the payment of $5.00", "Balance today $2.83")

	b.upload(importer.Calls, "late.csv", lateCall)
	b.press("Confirm the import")
	b.open("/invoices/RRV-000001")
	b.press("Rerun…")
	b.fill("rerun-reason", "a call came late")
	b.fill("rerun-date", "2025-02-15")
	b.press("Show the differences")
	b.see("Rerun preview of account A1 To confirm", "$1.91 $5.95 $4.04", "would be voided and replaced")
	b.press("Confirm the rerun")
	b.see("Rerun of account A1 Done", "RRV-000001 is void, and RRV-000003 replaces it")
	b.press("RRV-000003")
	b.see("This invoice replaces RRV-000001", "$11.87", "$6.87 left after later payments")
	b.press("Ada Moss")
	b.see("Balance today $6.87")

	b.press("Audit log")
	b.see("admin download RRV-000001", "admin rerun 2025-01 A1", "admin import payments")
	b.press("Sign out")
	b.see("You have signed out")
	if calls := books.Verify(); calls.Billed != 3 {
		t.Errorf("%+v", calls)
	}
}
