package delivery

import (
	"context"
	"encoding/csv"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/pdf"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var january = civil.NewCycle(2025, time.January)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func expectFault(t *testing.T, err error, code fault.Code, text string) {
	t.Helper()
	if err == nil || fault.CodeOf(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("error = %v, want %s with %q", err, code, text)
	}
}

// eventually waits for something that workers do.
func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// transcript keeps a log.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *transcript) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// office is a carrier's database. Each account has long distance from January 20, so its January
// invoice is $4.05: $1.09 for the part month, and $2.96 for February. They are numbered in order of account.
type office struct {
	*testing.T
	url    string
	store  *store.Store
	runner *cycle.Runner
	log    transcript
}

type customer struct{ id, name, email, zip string }

func newOffice(t *testing.T, customers ...customer) *office {
	t.Parallel()
	o := &office{T: t, url: pgtest.URL(t)}
	o.store, o.runner = o.open()
	stop := must(o.runner.Work(t.Context()))(t)
	t.Cleanup(func() { check(t, stop(context.Background())) })
	o.setCustomers(customers...)
	services := [][]string{{"service", "account", "product", "start"}}
	for _, c := range customers {
		services = append(services, []string{"S" + c.id, c.id, "mts", "2025-01-20"})
	}
	o.load("services", services)
	return o
}

func (o *office) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(&o.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (o *office) open() (*store.Store, *cycle.Runner) {
	s := must(store.Open(o.Context(), o.url))(o.T)
	o.Cleanup(s.Close)
	return s, cycle.NewRunner(s, must(pdf.New(""))(o.T).Render, o.logger())
}

func (o *office) load(kind importer.Kind, rows [][]string) {
	o.Helper()
	var text strings.Builder
	check(o.T, csv.NewWriter(&text).WriteAll(rows))
	must(importer.Files(o.Context(), o.store, kind, []sheet.File{sheet.FromBytes("test.csv", []byte(text.String()))}, importer.Options{Actor: "test", Correct: true}))(o.T)
}

func (o *office) setCustomers(customers ...customer) {
	o.Helper()
	rows := [][]string{{"account", "name", "tariff", "email", "street", "city", "state", "zip"}}
	for _, c := range customers {
		rows = append(rows, []string{c.id, c.name, "rrv", c.email, "1 Main St", "Boise", "ID", c.zip})
	}
	o.load("accounts", rows)
}

func (o *office) run(req store.RunRequest) {
	o.Helper()
	req.Cycle, req.Date = january, civil.NewDate(2025, time.February, 1)
	outcome := must(o.runner.Wait(o.Context(), must(o.runner.Start(o.Context(), req))(o.T), nil))(o.T)
	if outcome.Status != store.Done || outcome.NeedsAPerson() {
		o.Fatalf("run: %+v", outcome)
	}
}

// replace voids an account's invoice, for one of $5.92: two whole months.
func (o *office) replace(account string) {
	o.Helper()
	o.load("services", [][]string{{"service", "account", "product", "start"}, {"S" + account, account, "mts", "2025-01-01"}})
	o.run(store.RunRequest{Rerun: true, Reason: "wrong start", Account: account})
}

// serve starts delivery as a daemon does, on connections of its own.
func (o *office) serve(config Config) (d *Service, stop func()) {
	s, runner := o.open()
	d = must(New(s, config, o.logger()))(o.T)
	stopDraining := must(d.Start(o.Context()))(o.T)
	stopWorking := must(runner.Work(o.Context(), d.AddWorkers))(o.T)
	stop = sync.OnceFunc(func() {
		stopDraining()
		check(o.T, stopWorking(context.Background()))
	})
	o.Cleanup(stop)
	return d, stop
}

func (o *office) mail(number string) store.Mail {
	o.Helper()
	return must(MailOf(o.Context(), o.store, number))(o.T)
}

// settle waits until no mail is queued, and checks the counts.
func (o *office) settle(want store.MailCounts) {
	o.Helper()
	var got store.MailCounts
	eventually(o.T, "the mail queue to empty", func() bool {
		got = must(o.store.CountMails(o.Context(), january))(o.T)
		return got.Queued == 0
	})
	if got != want {
		o.Fatalf("mail = %+v, want %+v\n%+v", got, want, must(o.store.FindMails(o.Context(), store.MailFilter{}))(o.T))
	}
}
