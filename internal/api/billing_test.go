package api_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"net/url"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

func (a answer) zipped() (names []string) {
	for _, f := range billtest.Must(zip.NewReader(bytes.NewReader(a.body), int64(len(a.body))))(a.t).File {
		names = append(names, f.Name)
	}
	return names
}

func TestDraftRunReadAndRerun(t *testing.T) {
	c := newClient(t).withCustomer()
	c.run("/v1/cycles/2025-01/run", `{"date":"2025-02-01","draft":true,"account":null}`).has("status", "done", "draft", "true", "invoices", "1")
	draft := c.get("/v1/invoices?cycle=2025-01").has("items.0.status", "draft", "items.0.number", "").at("items.0.id")
	c.get("/v1/invoices/" + draft + "/pdf").is(200).says("%PDF-")
	c.get("/v1/runs/1").has("changed_since.count", "0")
	c.do("POST /v1/accounts", `{"account":"A1","name":"Ada Lovelace","tariff":"rrv","city":"Challis"}`).is(200)
	c.get("/v1/runs/1").has("changed_since.count", "1", "changed_since.newest.0.action", "import accounts")
	c.run("/v1/cycles/2025-01/run", `{"date":"2025-02-01"}`).has("status", "done", "invoices", "1", "amount_due", "5.27", "held", "[]", "requested_by", "admin (token 1)")
	for _, body := range []string{"", "{}", "null"} {
		c.run("/v1/cycles/2025-01/run", body).has("status", "done", "invoices", "0")
	}

	v := c.as(auth.Viewer)
	v.get("/v1/invoices?cycle=2025-01&account=A1").is(200).has("items.#", "1", "next", "null", "items.0.number", "RRV-000001")
	v.get("/v1/invoices?cycle=2025-02&account=").is(200).has("items", "[]", "next", "null")
	v.get("/v1/invoices/RRV-000001").is(200).has("account", "A1", "cycle", "2025-01", "status", "issued", "date", "2025-02-01", "due", "2025-02-21",
		"previous_balance", "0.00", "payments", "0.00", "amount_due", "5.27", "lines.0.kind", "usage", "lines.0.amount", "1.22", "lines.0.rule", "4.2")
	pdf := v.get("/v1/invoices/RRV-000001/pdf").is(200).hasHeader("Content-Type", "application/pdf").hasHeader("Content-Disposition", "attachment; filename=RRV-000001.pdf")
	if !bytes.Equal(pdf.body, billtest.Must(c.Store.InvoicePDF(t.Context(), "RRV-000001"))(t)) {
		t.Error("the PDF is not the stored one")
	}
	v.get("/v1/invoices/RRV-000001/calls?line=1").has("items.0.amount", "1.22", "items.0.billed_seconds", "180")
	v.get("/v1/invoices/RRV-000001/calls?line=2").has("items", "[]")
	v.get("/v1/invoices/RRV-000001/calls?line=4").is(404)
	v.get("/v1/invoices/RRV-000001/calls.csv").is(200).says("A1,S1,,c1,2025-01-21T10:00:00")
	v.get("/v1/calls/c1").has("items.0.status", "billed", "items.0.invoice", "RRV-000001")
	expect(t, "the cycle's ZIP", v.get("/v1/cycles/2025-01/pdfs").is(200).zipped(), "[RRV-000001.pdf]")
	expect(t, "the print batch", v.get("/v1/cycles/2025-01/print").is(200).zipped(), "[manifest.csv 000001-RRV-000001.pdf]")
	expect(t, "the viewer's downloads", c.all("/v1/audit?q=download+viewer&", "subject"), "[2025-01 2025-01 call c1 RRV-000001 RRV-000001 RRV-000001 RRV-000001]")
	v.get("/v1/search/invoices?q=lovelace").has("items.0.number", "RRV-000001")
	v.get("/v1/cycles").has("items.0.cycle", "2025-01")
	v.get("/v1/cycles/2025-01").has("issued", "1", "amount_due", "5.27")
	expect(t, "runs", v.all("/v1/runs?cycle=2025-01&", "id"), "[5 4 3 2 1]")

	// One more minute at 0.404 is 0.41.
	c.Import(importer.Calls, "id,service,start,seconds,to", "c2,S1,2025-01-22 10:00,60,2085550199")
	c.run("/v1/cycles/2025-01/rerun", `{"reason":"late call","draft":true,"date":"2025-02-03"}`).has("changes.0.invoice", "RRV-000001")
	v.get("/v1/invoices/RRV-000001").has("status", "issued")
	c.run("/v1/cycles/2025-01/rerun", `{"reason":"late call","date":"2025-02-03"}`).has("changes.0.replacement", "RRV-000002")
	expect(t, "statuses", v.all("/v1/invoices?cycle=2025-01&", "status"), "[void issued]")
	v.get("/v1/invoices/RRV-000002").has("amount_due", "5.68", "replaces", "RRV-000001")
	expect(t, "calls", v.all("/v1/invoices/RRV-000002/calls?", "id"), "[c1 c2]")
	expect(t, "a line's calls", v.all("/v1/invoices/RRV-000002/calls?line=1&", "id"), "[c1 c2]")
	v.get("/v1/verify").has("ok", "true", "calls.billed", "2")
}

func TestRunNamesHeldAccounts(t *testing.T) {
	c := newClient(t).withCustomer()
	c.Run("2025-01")
	c.run("/v1/cycles/2025-03/run", `{"date":"2025-04-01"}`).has("status", "done", "invoices", "0", "held.0.account", "A1").says("2025-02")
}

func TestAccountsReportsAndWaiving(t *testing.T) {
	c := newClient(t).withCustomer()
	c.Run("2025-01")
	c.do("POST /v1/payments", `{"id":"P1","account":"A1","date":"2025-02-10","amount":"1.27"}`).is(200).has("imported", "1", "id", "P1")
	c.get("/v1/accounts?q=5550101").has("items.0.account", "A1", "items.0.balance", "4.00")
	c.get("/v1/accounts/A1").has("name", "Ada Lovelace", "position.balance", "4.00", "services.0.service", "S1", "payments.0.amount", "1.27")
	c.get("/v1/accounts/A1?as_of=2025-02-05").has("position.balance", "5.27")
	expect(t, "statement", c.all("/v1/accounts/A1/statement?", "balance"), "[4.00 5.27]")
	c.get("/v1/overview").has("accounts", "1", "aging.balance", "4.00").omits("next_scheduled")

	c.get("/v1/reports").says(`"register"`)
	c.get("/v1/reports/register?cycle=2025-01").is(200).has("rows.#", "1").says(`"5.27"`)
	c.get("/v1/reports/register?cycle=2025-01&format=csv").hasHeader("Content-Type", "text/csv; charset=utf-8").says("RRV-000001")
	c.get("/v1/reports/register?cycle=2025-01&format=table").is(200).hasHeader("Content-Type", "text/plain; charset=utf-8").says("RRV-000001  ")
	c.get("/v1/reports/aging?format=xlsx").is(200).says("xl/workbook.xml")

	// 1.5% of the 4.00 left unpaid.
	c.Run("2025-02")
	for _, replayed := range []string{"false", "true"} {
		c.keyed("w").do("POST /v1/invoices/RRV-000002/waive", `{"reason":"first time"}`).is(200).has("amount", "0.06").hasHeader("Idempotent-Replayed", replayed)
	}
	c.do("POST /v1/invoices/RRV-000002/waive", `{"reason":"again"}`).is(409)

	c.do("POST /v1/purge", `{"before":"2999-01-01"}`).says("18 months")
	c.do("POST /v1/purge", `{"before":"2020-01-01"}`).is(200).has("calls", "0")
}

func TestAwkwardIDs(t *testing.T) {
	c := newClient(t)
	for _, id := range []string{`12/34 5`, `100%`, `a%2Fb`, `Žoë "q"; x?#`, `../up`} {
		quoted := jsonText(t, id)
		c.do("POST /v1/accounts", `{"account":`+quoted+`,"name":"N","tariff":"rrv"}`).is(200)
		c.do("POST /v1/services", `{"service":`+quoted+`,"account":`+quoted+`,"product":"mts","start":"2025-01-01"}`).is(200)
		c.get("/v1/accounts/"+url.PathEscape(id)).is(200).has("account", id)
		c.get("/v1/accounts/" + url.PathEscape(id) + "/statement").is(200)
	}
	c.Run("2025-01")
	for id, name := range map[string]string{`../up`: "filename=issued-2025-01_.._up.zip", `Žoë "q"; x?#`: "filename*=utf-8''issued-2025-01_%C5%BDo%C3%AB__q___x__.zip"} {
		c.get("/v1/cycles/2025-01/pdfs?account="+url.QueryEscape(id)).is(200).hasHeader("Content-Disposition", "attachment; "+name)
	}
}

func TestMailAndWebhooks(t *testing.T) {
	c := newClient(t).withCustomer()
	// Nothing here works the delivery queues, so nothing is sent.
	secret := c.do("POST /v1/webhooks", `{"url":"`+c.url+`/hook"}`).is(201).at("secret")
	c.do("POST /v1/webhooks", `{"url":"not a URL"}`).is(422)
	c.get("/v1/webhooks").has("items.#", "1").omits(secret)
	c.Run("2025-01")
	billtest.Must(c.Store.DrainEvents(t.Context(), 10))(t)
	expect(t, "messages", len(c.all("/v1/webhooks/1/messages?", "event")), "2")
	c.do("DELETE /v1/webhooks/1", "").is(204)
	c.get("/v1/webhooks").has("items", "[]")

	c.do("POST /v1/cycles/2025-01/mail", "").is(409)
	c.get("/v1/invoices/RRV-000001/mail").has("status", "unsent")
	billtest.Check(t, c.Store.SwitchMail(t.Context(), true, "test"))
	c.do("POST /v1/cycles/2025-01/mail", "").is(202).has("queued", "1")
	c.do("POST /v1/invoices/RRV-000001/mail", "").is(202).has("address", "ada@example.com")
	c.get("/v1/cycles/2025-01/mail").has("queued", "1")
	c.get("/v1/deliveries?cycle=2025-01&status=queued").has("items.0.invoice", "RRV-000001")
}

func jsonText(t *testing.T, text string) string { return string(billtest.Must(json.Marshal(text))(t)) }
