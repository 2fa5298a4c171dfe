package daemon

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

func (r *running) post(path, body string, status int, says string) response {
	r.t.Helper()
	res := billtest.Must(r.try(http.MethodPost, path, strings.NewReader(body)))(r.t)
	if res.status != status || !strings.Contains(res.body, says) {
		r.t.Fatalf("%s: status %d, want %d and %q in %s", path, res.status, status, says, res.body)
	}
	return res
}

// billedAndBackedUp returns a daemon that has issued RRV-000001, and the backup that it sends.
func billedAndBackedUp(t *testing.T) (*running, string) {
	from := startOn(t, emptyBooks(t), Config{})
	addCustomer(from.Books)
	from.Run("2025-01")
	return from, from.fetch("/v1/backup", 200).body
}

func startEmpty(t *testing.T, c Config, more ...func(*Daemon)) *running {
	return startOn(t, billtest.Open(t, pgtest.URL(t)), c, more...)
}

func TestADaemonRestoresAnothersBackupAndBillsOn(t *testing.T) {
	from, backup := billedAndBackedUp(t)
	if audit := from.fetch("/v1/audit?q=backup", 200).body; !strings.Contains(audit, `"download"`) {
		t.Errorf("the download is not in the audit log: %s", audit)
	}
	from.post("/v1/restore", backup, 409, "already holds data")

	to := startEmpty(t, Config{})
	var got struct {
		OK                 bool
		Accounts, Invoices int
	}
	billtest.Check(t, json.Unmarshal([]byte(to.post("/v1/restore", backup, 200, "taken_at").body), &got))
	if !got.OK || got.Accounts != 1 || got.Invoices != 1 {
		t.Errorf("restored %+v", got)
	}
	const pdf = "/v1/invoices/RRV-000001/pdf"
	if to.fetch(pdf, 200).body != from.fetch(pdf, 200).body {
		t.Error("the PDF differs")
	}
	// Each database's token was its first, and now both work.
	for token, name := range map[string]string{from.token: "test (token 1)", to.token: "test (token 2)"} {
		to.token = token
		if who := to.fetch("/v1/whoami", 200).body; !strings.Contains(who, name) {
			t.Errorf("want %s, got %s", name, who)
		}
	}
	// Only the daemon's workers can finish this run.
	to.Run("2025-02")
	if due := to.Invoice("A1", "2025-02").AmountDue.String(); due != "8.97" { // three months at 2.96, and 1.5% of the first two
		t.Errorf("February comes to %s", due)
	}
}

func TestAFailedRestoreLeavesTheDaemonEmptyAndUsable(t *testing.T) {
	from, backup := billedAndBackedUp(t)
	conn := from.Connect()
	billtest.Must(conn.Exec(t.Context(), `alter table services add column colour text`))(t)
	unloadable := from.fetch("/v1/backup", 200).body

	to := startEmpty(t, Config{})
	to.post("/v1/restore", "", 422, "there is no file")
	to.post("/v1/restore", backup[:len(backup)/2], 422, "cut short")
	to.post("/v1/restore", unloadable, 422, "colour") // found only once the schema has been rebuilt
	other := billtest.Must(store.Open(t.Context(), to.URL))(t)
	to.post("/v1/restore", backup, 409, "another billd")
	other.Close()
	if tokens := billtest.Must(auth.New(to.Store).Tokens(t.Context()))(t); len(tokens) != 1 {
		t.Errorf("tokens: %+v", tokens)
	}
	to.fetch("/v1/tariffs/rrv", 200)
	to.post("/v1/restore", backup, 200, `"ok":true`)
}

func TestAScheduleMustBeToldToResumeFromABackup(t *testing.T) {
	_, backup := billedAndBackedUp(t)
	to := startEmpty(t, Config{Schedule: cycle.Schedule{Cron: billtest.Must(cycle.ParseCron(cycle.DefaultCron))(t)}})
	to.post("/v1/restore", backup, 409, "resume=true")
	to.post("/v1/restore?resume=true", backup, 200, `"invoices":1`)
	billtest.Eventually(t, "the schedule to bill February", func() bool {
		return len(to.Invoices(store.InvoiceFilter{Cycle: must.Cycle("2025-02")})) == 1
	})
}

func TestARestoreWaitsForRequestsAndKeepsNewOnesOut(t *testing.T) {
	_, backup := billedAndBackedUp(t)
	entered := make(chan struct{})
	held, release := context.WithCancel(t.Context())
	defer release()
	to := startEmpty(t, Config{}, func(d *Daemon) {
		d.API.Get("/v1/slow", func(w http.ResponseWriter, _ *http.Request) {
			close(entered)
			<-held.Done()
		})
	})
	statuses := make(chan int, 2)
	send := func(method, path string, body io.Reader) {
		res, _ := to.try(method, path, body) // a failure shows as status 0
		statuses <- res.status
	}
	go send(http.MethodGet, "/v1/slow", nil)
	<-entered
	go send(http.MethodPost, "/v1/restore", strings.NewReader(backup))
	billtest.Eventually(t, "the gate to shut", func() bool {
		return billtest.Must(to.try(http.MethodGet, "/v1/whoami", nil))(t).status == http.StatusServiceUnavailable
	})
	to.fetch("/readyz", 503)
	to.fetch("/healthz", 200)
	if n := len(to.Invoices(store.InvoiceFilter{})); n != 0 {
		t.Errorf("%d invoices were restored beside another request", n)
	}
	release()
	if a, b := <-statuses, <-statuses; a != 200 || b != 200 {
		t.Errorf("statuses %d and %d", a, b)
	}
	to.fetch("/v1/invoices/RRV-000001", 200)
}

func TestABackupsWebhooksMustBeToldToResume(t *testing.T) {
	from := startOn(t, emptyBooks(t), Config{})
	from.post("/v1/webhooks", `{"url": "`+from.url+`/healthz"}`, 201, "secret")
	backup, to := from.fetch("/v1/backup", 200).body, startEmpty(t, Config{})
	to.post("/v1/restore", backup, 409, "has webhooks")
	to.post("/v1/restore?resume=true", backup, 200, `"ok":true`)
}
