package web

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/tariffs"
)

func TestAnUploadIsConfirmedOnAnotherReplica(t *testing.T) {
	s := newSite(t)
	var calls strings.Builder
	calls.WriteString("id,service,start,seconds\n")
	for n := range 40_000 { // more than one chunk
		fmt.Fprintf(&calls, "call-%d,S1,2025-01-14 10:00:00,60\n", n)
	}
	c := s.as(auth.Finance)
	preview := c.upload(importer.Calls, "january.csv", calls.String()).has(http.StatusOK, "Nothing has been imported yet", "Rows read 40,000 New 40,000")
	if stored := s.Verify().Imported; stored != 0 {
		t.Fatalf("the preview stored %d calls", stored)
	}
	s.as(auth.Admin).get(preview.request.URL.Path).has(http.StatusNotFound)

	replica := billtest.Open(t, s.URL)
	c.base = serve(t, replica, configOf(t, replica)).server.URL
	for range 2 {
		preview.submit("/confirm").has(http.StatusOK, "This is what was done", "New 40,000")
	}
	var chunks int
	billtest.Check(t, s.Connect().QueryRow(t.Context(), `select count(*) from upload_chunks`).Scan(&chunks))
	if stored := s.Verify().Waiting; stored != 40_000 || chunks != 0 {
		t.Errorf("%d calls are stored, and %d chunks left", stored, chunks)
	}
	s.audited("finance import calls january.csv")
	imports := c.get("/imports")
	imports.submit("/undo").has(http.StatusOK, "the calls of january.csv")
	imports.submit("/undo").has(http.StatusOK, "already undone")
	if stored := s.Verify().Waiting; stored != 0 {
		t.Errorf("%d calls are left after undoing", stored)
	}
}

func TestUploadsThatAreNotImported(t *testing.T) {
	s := newSite(t)
	c := s.as(auth.Finance)
	c.upload(importer.Payments, "pay.csv", "id,account,date,amount\nP1,A1,2025-02-01,1.00\nP2,A9,2025-02-01,1.00\nP3,A1,soon,1.00\n").
		has(http.StatusUnprocessableEntity, `pay.csv: line 3: account is "A9"`, `pay.csv: line 4: date is "soon"`)
	c.upload(importer.Calls, "notes.txt", "these are not calls\n").has(http.StatusUnprocessableEntity, "notes.txt")

	const payment = "id,account,date,amount\nP1,A1,2025-02-01,1.00\n"
	discarded := c.upload(importer.Payments, "pay.csv", payment)
	discarded.submit("/discard").has(http.StatusOK, "nothing was imported")
	discarded.submit("/confirm").has(http.StatusNotFound, "upload the file again")
	expired := c.upload(importer.Payments, "pay.csv", payment)
	billtest.Must(s.Connect().Exec(t.Context(), `update uploads set at = now() - interval '25 hours'`))(t)
	expired.submit("/confirm").has(http.StatusNotFound, "expired")

	config := configOf(t, s.Books)
	config.MaxUpload = 4 << 10
	c.base = serve(t, s.Books, config).server.URL
	c.upload(importer.Payments, "pay.csv", payment+strings.Repeat("\n", 8<<10)).has(http.StatusRequestEntityTooLarge, "at most 4 KiB")
	if payments := s.facts("A1").Payments; len(payments) > 0 {
		t.Errorf("recorded %v", payments)
	}
}

func TestWorkingThroughHeldCalls(t *testing.T) {
	s := newSite(t)
	lines := []string{"id,service,start,seconds", "bad,S1,yesterday,60"}
	for n := range 60 {
		lines = append(lines, fmt.Sprintf("h%d,S9,2025-01-14 10:00:00,60", n))
	}
	s.Import(importer.Calls, lines...)
	page := s.as(auth.Finance).get("/held").has(http.StatusOK, "No service · 60", "Unreadable · 1", "h49").lacks("h50")
	page.follow("Next").has(http.StatusOK, "h50", "h59").lacks("h49")
	page.submit("/retry").has(http.StatusOK, "No held call can be billed yet")
	page.submit("/write-off", "why", "test calls").has(http.StatusUnprocessableEntity, "Tick at least one call")
	fresh := page.submit("/write-off", "why", "test calls", "call", heldKey("", "h3")).has(http.StatusOK, "1 call written off")
	page.submit("/write-off", "why", "test calls", "which", "all").has(http.StatusUnprocessableEntity, "The list has changed")
	fresh.submit("/write-off", "why", "test calls", "which", "all").has(http.StatusOK, "59 calls written off")
	if calls := s.Verify(); calls.WrittenOff != 60 || calls.Held != 1 {
		t.Errorf("%+v", calls)
	}
	s.audited("finance write off held calls: 59 test calls")
}

func TestAddingATariff(t *testing.T) {
	s := newSite(t)
	c := s.as(auth.Admin)
	source := strings.Replace(billtest.Must(tariffs.Source("rrv"))(t).Text, "price: 0.404", "price: 0.50", 1)
	send := func(do, text string) *answer {
		action, values := c.get("/tariffs").form("/tariffs", "do", do)
		return c.postFiles(action, values, [3]string{"file", "rrv.yaml", text})
	}
	send("add", strings.Replace(source, "0.50", "cheap", 1)).has(http.StatusUnprocessableEntity, "rrv.yaml")
	send("check", source).has(http.StatusOK, "would become version 2 of rrv").lacks("Version 2")
	if got := send("add", source).has(http.StatusOK, "Added version 2 of rrv").follow("Version 2").body; got != source {
		t.Errorf("version 2 downloads as %.60q", got)
	}
	s.audited("admin tariff add rrv")
}

func TestAPreviewWarnsOfOverwriting(t *testing.T) {
	c := newSite(t).as(auth.Finance)
	c.upload(importer.Payments, "monday.csv", "id,account,date,amount\n1001,A1,2025-02-03,5\n").lacks("overwrite").submit("/confirm")
	c.upload(importer.Payments, "tuesday.csv", "id,account,date,amount\n1001,A2,2025-02-04,7\n").has(http.StatusOK, "would overwrite 1 stored record")
}
