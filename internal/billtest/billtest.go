// Package billtest gives a test its own books: a real database, the importer and a working runner.
package billtest

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pdf"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// Books is one database. Its methods fail the test on an error, unless they return one.
type Books struct {
	URL    string
	Store  *store.Store
	Runner *cycle.Runner
	t      testing.TB
}

// New returns empty books, with jobs being worked until the test ends.
func New(t testing.TB) *Books {
	b := Open(t, pgtest.URL(t))
	stop := Must(b.Runner.Work(t.Context()))(t)
	t.Cleanup(func() { Check(t, stop(context.Background())) })
	return b
}

// Open returns the books at url. Nothing works their jobs.
func Open(t testing.TB, url string) *Books {
	s := Must(store.Open(t.Context(), url))(t)
	t.Cleanup(s.Close)
	return &Books{url, s, cycle.NewRunner(s, Must(pdf.New(""))(t).Render, slog.New(slog.DiscardHandler)), t}
}

// Check fails a test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must unwraps a result: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		Check(t, err)
		return value
	}
}

// Try imports a file given as its lines.
func (b *Books) Try(kind importer.Kind, opts importer.Options, lines ...string) (importer.Summary, error) {
	opts.Actor = "test"
	file := sheet.FromBytes(string(kind)+".csv", []byte(strings.Join(lines, "\n")+"\n"))
	summaries, err := importer.Files(b.t.Context(), b.Store, kind, []sheet.File{file}, opts)
	if len(summaries) == 0 {
		return importer.Summary{}, err
	}
	return summaries[0], err
}

// Import imports a file given as its lines.
func (b *Books) Import(kind importer.Kind, lines ...string) importer.Summary {
	b.t.Helper()
	return Must(b.Try(kind, importer.Options{}, lines...))(b.t)
}

// Correct is Import with --correct.
func (b *Books) Correct(kind importer.Kind, lines ...string) importer.Summary {
	b.t.Helper()
	return Must(b.Try(kind, importer.Options{Correct: true}, lines...))(b.t)
}

// Do makes a run and waits for it.
func (b *Books) Do(req store.RunRequest) cycle.Outcome {
	b.t.Helper()
	req.RequestedBy = "test"
	o := Must(b.Runner.Wait(b.t.Context(), Must(b.Runner.Start(b.t.Context(), req))(b.t), nil))(b.t)
	if o.Status != store.Done {
		b.t.Fatalf("the run of %s failed: %s", req.Cycle, o.Error)
	}
	return o
}

// Run issues a cycle, dated the first of the month after it.
func (b *Books) Run(c string) cycle.Outcome {
	b.t.Helper()
	return b.Do(store.RunRequest{Cycle: must.Cycle(c), Date: (must.Cycle(c) + 1).Day(1)})
}

// Rerun bills a cycle again.
func (b *Books) Rerun(c, date string) cycle.Outcome {
	b.t.Helper()
	return b.Do(store.RunRequest{Cycle: must.Cycle(c), Date: must.Date(date), Rerun: true, Reason: "a test"})
}

// Invoices returns the invoices that a filter selects.
func (b *Books) Invoices(f store.InvoiceFilter) []*store.Invoice {
	b.t.Helper()
	return Must(b.Store.FindInvoices(b.t.Context(), f))(b.t)
}

// Invoice returns an account's issued invoice for a cycle.
func (b *Books) Invoice(account, c string) *store.Invoice {
	b.t.Helper()
	found := b.Invoices(store.InvoiceFilter{Account: account, Cycle: must.Cycle(c), Status: billing.Issued})
	if len(found) != 1 {
		b.t.Fatalf("account %s has %d issued invoices for %s, want 1", account, len(found), c)
	}
	return found[0]
}

// Totals prints an invoice's lines by kind, as "usage 1.22, recurring 4.05".
func Totals(inv *store.Invoice) string {
	sums := map[billing.Kind]money.Cents{}
	for _, line := range inv.Lines {
		sums[line.Kind] += line.Amount
	}
	var parts []string
	for _, kind := range billing.Kinds {
		if sums[kind] != 0 {
			parts = append(parts, fmt.Sprintf("%s %s", kind, sums[kind]))
		}
	}
	return strings.Join(parts, ", ")
}

// Verify fails the test unless the books agree, and says where the calls are.
func (b *Books) Verify() store.CallCensus {
	b.t.Helper()
	v := Must(b.Store.Verify(b.t.Context()))(b.t)
	c := v.Calls
	if len(v.Faults) > 0 || c.Imported != c.Billed+c.Waiting+c.Held+c.WrittenOff+c.NotBillable+c.Purged {
		b.t.Fatalf("verify: %q, %+v", v.Faults, c)
	}
	return c
}

// Connect opens a connection of the test's own, for holding locks and for tampering.
func (b *Books) Connect() *pgx.Conn {
	b.t.Helper()
	conn := Must(pgx.Connect(b.t.Context(), b.URL))(b.t)
	b.t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}
