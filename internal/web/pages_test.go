package web

import (
	"archive/zip"
	"encoding/csv"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
)

func TestFindingAnInvoice(t *testing.T) {
	c := billedSite(t).as(auth.Viewer)
	for _, q := range []string{"RRV-000001", "moss", "A1", "(208) 555-0101"} {
		c.get(withQuery("/invoices", "q", q)).has(http.StatusOK, "RRV-000001", "$7.83").lacks("RRV-000002")
	}
	c.get("/invoices?q=nobody").has(http.StatusOK, "No invoice matches")
	c.get("/invoices/RRV-000001").has(http.StatusOK, "$7.83", "$1.91", "$0.404", "Tue Jan 14, 10:00", "3:00", "$1.22")
}

func TestListsArePaged(t *testing.T) {
	s := newSite(t)
	accounts, services, calls := []string{"account,name,tariff"}, []string{"service,account,product,start"}, []string{"id,service,start,seconds"}
	for n := range 60 {
		accounts, services = append(accounts, fmt.Sprintf("B%02d,Bell %02[1]d,rrv", n)), append(services, fmt.Sprintf("T%02d,B%02[1]d,mts,2025-01-01", n))
		calls = append(calls, fmt.Sprintf("c%d,S1,2025-01-14 10:%02[1]d:00,30", n))
	}
	s.Import(importer.Accounts, accounts...)
	s.Import(importer.Services, services...)
	s.Import(importer.Calls, calls...)
	s.Run("2025-01")
	c := s.as(auth.Viewer)
	for _, list := range []struct{ link, lastOfFirst, firstOfSecond string }{
		{"/accounts?q=Bell", "Bell 49", "Bell 50"}, {"/invoices?cycle=2025-01", "RRV-000050", "RRV-000051"},
		{"/invoices/RRV-000001", "Jan 14, 10:49", "Jan 14, 10:50"}, {"/reports/register", "RRV-000050", "RRV-000051"},
	} {
		c.get(list.link).has(http.StatusOK, list.lastOfFirst).lacks(list.firstOfSecond).follow("Next").has(http.StatusOK, list.firstOfSecond).lacks(list.lastOfFirst)
	}
}

func TestDownloadsAreAudited(t *testing.T) {
	s := billedSite(t)
	c := s.as(auth.Viewer)
	invoice, cycle, register := c.get("/invoices/RRV-000001"), c.get("/cycles/2025-01"), c.get("/reports/register").has(http.StatusOK, "$13.75")
	for _, file := range []struct {
		*answer
		logged, name, holds string
		entries             []string
	}{
		{invoice.follow("Download PDF"), "RRV-000001 PDF", "RRV-000001.pdf", "%PDF-", nil},
		{invoice.follow("Calls as CSV"), "RRV-000001 calls as CSV: 2", "RRV-000001-calls.csv", ",1.22,", nil},
		{cycle.follow("All PDFs as ZIP"), "2025-01 issued invoices as PDF: 2", "issued-2025-01.zip", "PK", []string{"RRV-000001.pdf", "RRV-000002.pdf"}},
		{cycle.follow("Print batch"), "2025-01 print batch of 2", "print-2025-01.zip", "PK", []string{"manifest.csv", "RRV-000002.pdf", "RRV-000001.pdf"}}, // by ZIP code
		{register.follow("Download CSV"), "report register Cycle 2025-01, as csv", "register-2025-01.csv", ",7.83", nil},
		{register.follow("Download XLSX"), "report register Cycle 2025-01, as xlsx", "register-2025-01.xlsx", "xl/workbook.xml", nil},
	} {
		if got := file.header.Get("Content-Disposition"); got != "attachment; filename="+file.name || !strings.Contains(file.body, file.holds) {
			t.Errorf("%s: %q, %.60q", file.name, got, file.body)
		}
		if file.entries != nil {
			archive := billtest.Must(zip.NewReader(strings.NewReader(file.body), int64(len(file.body))))(t)
			if !slices.EqualFunc(archive.File, file.entries, func(f *zip.File, name string) bool { return strings.HasSuffix(f.Name, name) }) {
				t.Errorf("%s does not hold %v in order", file.name, file.entries)
			}
		}
		s.audited("viewer download " + file.logged)
	}
	s.audited("viewer view RRV-000001 calls 1 to 2")
}

func TestErrorsGetAPage(t *testing.T) {
	s := billedSite(t)
	c := s.as(auth.Viewer)
	for link, status := range map[string]int{
		"/nowhere": 404, "/accounts/A9": 404, "/invoices/X/pdf": 404, "/cycles/soon": 404, "/cycles/2024-01/pdfs": 404, "/runs/99999999999999999999": 404,
		"/reports/none": 404, "/static/none.css": 404, "/users": 403, "/accounts?after=x": 400, "/accounts/%ff": 400, "/audit?q=%00": 400,
		"/invoices?cycle=soon": 422, "/reports/register?cycle=2025-01&from=2025-01-01": 422,
	} {
		if page := c.get(link).has(status, "billd"); len(elements(page.root, "h1")) != 1 || page.header.Get("Content-Disposition") != "" {
			t.Errorf("%s is not a page: %.200s", link, page.body)
		}
	}
	var log strings.Builder
	config := configOf(t, s.Books)
	config.Log = slog.New(slog.NewTextHandler(&log, nil))
	broken := serve(t, s.Books, config)
	c.base = broken.server.URL
	billtest.Must(s.Connect().Exec(t.Context(), `alter table audit_log rename to gone`))(t)
	c.get("/invoices/RRV-000001/pdf").has(http.StatusInternalServerError, "Something went wrong").lacks("audit_log", "%PDF")
	if broken.server.Close(); !strings.Contains(log.String(), "audit_log") {
		t.Errorf("the log lacks the cause: %s", &log)
	}
}

func TestCustomersTextStaysText(t *testing.T) {
	s := newSite(t)
	const name = `=1+1"><img src=x onerror=alert(1)><script>alert(1)</script>{{.CSRF}}`
	ids := []string{`<b>"x'`, "a/b", "100%", "a%2Fb", "a?b#c", "..", "~..", `a\b`, "é 1"}
	var accounts, services, calls strings.Builder
	row := func(file *strings.Builder, cells ...string) {
		billtest.Check(t, csv.NewWriter(file).WriteAll([][]string{cells}))
	}
	row(&accounts, "account", "name", "tariff", "street", "city")
	row(&services, "service", "account", "product", "start")
	row(&calls, "id", "service", "start", "seconds")
	row(&calls, name, name, "2025-01-14 10:00:00", "60")
	for _, id := range ids {
		row(&accounts, id, name+id, "rrv", name, name)
		row(&services, id, id, "mts", "2025-01-01")
		row(&calls, id, id, "2025-01-14 10:00:00", "60")
	}
	s.Import(importer.Accounts, accounts.String())
	s.Import(importer.Services, services.String())
	c := s.as(auth.Admin)
	preview := c.upload(importer.Calls, `<img src=x onerror=alert(1)>.csv`, calls.String())
	pages := []*answer{preview, preview.submit("/confirm")}
	s.Run("2025-01")
	list := c.get("/accounts")
	for _, id := range ids {
		account := list.follow(name+id).has(http.StatusOK, "Account "+id+" ·")
		pages = append(pages, account.submit("/adjustments", "amount", "1.00", "description", name).has(http.StatusOK, "Recorded", "Account "+id+" ·"),
			account.submit("/payments", "amount", name).has(http.StatusUnprocessableEntity), account.follow("Invoices"),
			c.get(path("invoices", s.Invoice(id, "2025-01").Number)).has(http.StatusOK, name+id))
	}
	links := []string{"/", "/accounts", "/invoices", "/cycles/2025-01", "/held", "/imports", "/audit", "/cycles/2025-01/compare?plan=mts", withQuery("/invoices", "q", name, "account", name)}
	for _, r := range report.Catalogue {
		links = append(links, path("reports", r.Name))
	}
	for _, link := range links {
		pages = append(pages, c.get(link).has(http.StatusOK))
	}
	for _, page := range append(pages, c.get(path("accounts", name)).has(http.StatusNotFound)) {
		if policy := page.header.Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", page.request.URL, policy)
		}
		for n := range page.root.Descendants() {
			source, loads := attribute(n, "src")
			if n.Type == html.ElementNode && (n.Data == "style" || (loads || n.Data == "script") && !strings.HasPrefix(source, "/static/")) ||
				slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == "style" || strings.HasPrefix(a.Key, "on") }) {
				t.Errorf("%s has <%s %v>", page.request.URL, n.Data, n.Attr)
			}
		}
	}
	if register := c.get("/reports/register/csv").body; !strings.Contains(register, `"'=1+1`) || strings.Contains(register, `,"=`) {
		t.Errorf("the register lets a name be a formula: %s", register)
	}
}

func TestTemplatesCanBeOverridden(t *testing.T) {
	s := newSite(t)
	config := configOf(t, s.Books)
	config.Templates = t.TempDir()
	write := func(name, text string) {
		name = filepath.Join(config.Templates, "web", name)
		billtest.Check(t, os.MkdirAll(filepath.Dir(name), 0o755))
		billtest.Check(t, os.WriteFile(name, []byte(text), 0o644))
	}
	write("static/theme.css", "/* ours */")
	write("pages/reports.html", `{{define "title"}}Ours{{end}}{{define "content"}}Our own reports{{end}}`)
	c := serve(t, s.Books, config).as(auth.Viewer)
	c.get("/reports").has(http.StatusOK, "Our own reports", "Sign out")
	if style := c.get("/static/theme.css"); style.body != "/* ours */" || !strings.HasPrefix(style.header.Get("Content-Type"), "text/css") {
		t.Errorf("the theme is %q, %v", style.body, style.header)
	}
	write("pages/reports.html", "\n{{if}}")
	if _, err := New(config); err == nil || !strings.Contains(err.Error(), "reports.html:2") {
		t.Errorf("a broken template gives %v", err)
	}
}

func TestChartScale(t *testing.T) {
	// From −$100 to $400 in steps of $100, over 212 units.
	c := chartOf([]store.MonthTotal{{Month: must.Cycle("2025-01"), Billed: 400_00, Collected: -100_00}})
	if first, last := c.Ticks[0], c.Ticks[len(c.Ticks)-1]; len(c.Ticks) != 6 || first != (tick{222, "−$100"}) || last != (tick{10, "$400"}) {
		t.Errorf("ticks: %v", c.Ticks)
	}
	if thousands, millions := tickLabel(1_500_000_00, 500_000_00), tickLabel(4_000_000_00, 2_000_000_00); thousands != "$1,500K" || millions != "$4M" {
		t.Errorf("labels: %s, %s", thousands, millions)
	}
	if up, down := c.Months[0].BilledBar, c.Months[0].CollectedBar; up.Y != 10 || up.Height != 170 || down.Y != 180 || down.Height != 42 {
		t.Errorf("bars: %+v, %+v", up, down)
	}
}

func TestMailStatus(t *testing.T) {
	s := billedSite(t)
	s.Import(importer.Accounts, "account,name,tariff,email", "A1,Ada Moss,rrv,ada@example.com")
	c := s.as(auth.Finance)
	c.get("/invoices/RRV-000001").has(http.StatusOK, "Mail Unsent", "Mail is turned off")
	c.get("/invoices/RRV-000002").has(http.StatusOK, "no e-mail address")
	billtest.Check(t, s.Store.SwitchMail(t.Context(), true, "test"))
	c.get("/invoices/RRV-000001").submit("/mail").has(http.StatusOK, "queued for ada@example.com", "Mail Queued")
	c.get("/cycles/2025-01").has(http.StatusOK, "queued for 1 invoice, which a print batch made now leaves out")
	billtest.Must(s.Connect().Exec(t.Context(), `update mails set status = 'failed', attempts = 1, answer = '550 no such user'`))(t)
	c.get("/cycles/2025-01").has(http.StatusOK, "Failed 1 Not mailed 1", "ada@example.com 550 no such user").
		follow("RRV-000001").has(http.StatusOK, "Mail Failed", "550 no such user", "Send again")
}
