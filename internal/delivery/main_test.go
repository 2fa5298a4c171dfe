package delivery

import (
	"context"
	"encoding/csv"
	"strings"
	"sync"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pdf"
	"github.com/billd/billd/internal/store"
)

var january = must.Cycle("2025-01")

func expectFault(t *testing.T, err error, code fault.Code, text string) {
	t.Helper()
	if err == nil || fault.CodeOf(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("error = %v, want %s with %q", err, code, text)
	}
}

// office is a carrier's database. Each account has long distance from January 20, so its January
// invoice is $4.05: $1.09 for the part month, and $2.96 for February. They are numbered in order of account.
type office struct {
	*testing.T
	books *billtest.Books
	store *store.Store
	log   billtest.Log
}

type customer struct{ id, name, email, zip string }

func newOffice(t *testing.T, customers ...customer) *office {
	t.Parallel()
	books := billtest.New(t)
	o := &office{T: t, books: books, store: books.Store}
	o.setCustomers(customers...)
	services := [][]string{{"service", "account", "product", "start"}}
	for _, c := range customers {
		services = append(services, []string{"S" + c.id, c.id, "mts", "2025-01-20"})
	}
	o.load("services", services)
	return o
}

func (o *office) load(kind importer.Kind, rows [][]string) {
	o.Helper()
	var text strings.Builder
	billtest.Check(o.T, csv.NewWriter(&text).WriteAll(rows))
	o.books.Correct(kind, text.String())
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
	req.Cycle, req.Date = january, must.Date("2025-02-01")
	if outcome := o.books.Do(req); outcome.NeedsAPerson() {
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
	s := billtest.Open(o.T, o.books.URL).Store
	runner := cycle.NewRunner(s, billtest.Must(pdf.New(""))(o.T).Render, o.log.Logger())
	d = billtest.Must(New(s, config, o.log.Logger()))(o.T)
	stopDraining := billtest.Must(d.Start(o.Context()))(o.T)
	stopWorking := billtest.Must(runner.Work(o.Context(), d.AddWorkers))(o.T)
	stop = sync.OnceFunc(func() {
		stopDraining()
		billtest.Check(o.T, stopWorking(context.Background()))
	})
	o.Cleanup(stop)
	return d, stop
}

func (o *office) mail(number string) store.Mail {
	o.Helper()
	return billtest.Must(MailOf(o.Context(), o.store, number))(o.T)
}

// settle waits until no mail is queued, and checks the counts.
func (o *office) settle(want store.MailCounts) {
	o.Helper()
	var got store.MailCounts
	billtest.Eventually(o.T, "the mail queue to empty", func() bool {
		got = billtest.Must(o.store.CountMails(o.Context(), january))(o.T)
		return got.Queued == 0
	})
	if got != want {
		o.Fatalf("mail = %+v, want %+v\n%+v", got, want, billtest.Must(o.store.FindMails(o.Context(), store.MailFilter{}))(o.T))
	}
}
