package store

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/pgtest"
)

func largeCarrier(b *testing.B) *Store {
	b.Helper()
	s, err := Open(b.Context(), pgtest.URL(b))
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(s.Close)
	data, err := os.ReadFile("testdata/large_carrier.sql")
	if err != nil {
		b.Fatal(err)
	}
	for _, sql := range []string{string(data), "vacuum analyze"} {
		if _, err := s.pool.Exec(b.Context(), sql); err != nil {
			b.Fatal(err)
		}
	}
	return s
}

func sizeOf[T any](page Page[T], err error) (int, error) { return len(page.Items), err }

// BenchmarkBrowse times each list at 100,000 accounts and 1.3 million invoices. Making them takes a minute or two.
func BenchmarkBrowse(b *testing.B) {
	s, ctx := largeCarrier(b), b.Context()
	june, today := civil.NewCycle(2025, time.June), civil.NewDate(2026, time.January, 31)
	measure := func(name string, want int, list func() (int, error)) {
		b.Run(name, func(b *testing.B) {
			var times []time.Duration
			for b.Loop() {
				start := time.Now()
				if got, err := list(); err != nil || got != want {
					b.Fatalf("got %d rows, %v; want %d", got, err, want)
				}
				times = append(times, time.Since(start))
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
		})
	}
	deep, err := pageOf(Paging{Limit: 1}, []int{0, 0}, func(int) invoicePlace { return invoicePlace{Cycle: june, Ref: "RRV-550000"} })
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range []struct {
		name string
		want int
		InvoiceSearch
	}{
		{"newest", 50, InvoiceSearch{}},
		{"deep page", 50, InvoiceSearch{Paging: Paging{After: deep.Next}}},
		{"cycle", 50, InvoiceSearch{Cycle: june}},
		{"issued", 50, InvoiceSearch{Status: billing.Issued}},
		{"none issued in cycle", 0, InvoiceSearch{Cycle: june + 7, Status: billing.Issued}},
		{"drafts", 50, InvoiceSearch{Status: billing.Draft}},
		{"void", 0, InvoiceSearch{Status: billing.Void}},
		{"flagged", 50, InvoiceSearch{Flagged: true}},
		{"of account", 13, InvoiceSearch{Account: "A054321"}},
		{"by number", 1, InvoiceSearch{Query: "rrv-654321"}},
		{"by account", 13, InvoiceSearch{Query: "a054321"}},
		{"by rare name", 13, InvoiceSearch{Query: "zimmermann"}},
		{"by common name", 50, InvoiceSearch{Query: "jose smith"}},
		{"by one letter", 50, InvoiceSearch{Query: "a"}},
		{"by name in cycle", 50, InvoiceSearch{Query: "smith", Cycle: june}},
		{"by letter flagged", 50, InvoiceSearch{Query: "a", Flagged: true}},
		{"by letter void", 0, InvoiceSearch{Query: "a", Status: billing.Void}},
		{"by letter none issued", 0, InvoiceSearch{Query: "a", Cycle: june + 7, Status: billing.Issued}},
		{"by rare name drafts", 1, InvoiceSearch{Query: "zimmermann", Status: billing.Draft}},
		{"by telephone", 13, InvoiceSearch{Query: "(208) 269-3000"}},
		{"by seven digits", 13, InvoiceSearch{Query: "269-3000"}},
		{"no match", 0, InvoiceSearch{Query: "nobody%"}},
	} {
		measure("invoices/"+c.name, c.want, func() (int, error) { return sizeOf(s.ListInvoices(ctx, c.InvoiceSearch)) })
	}
	for _, c := range []struct {
		name, query string
		want        int
	}{
		{"first", "", 50}, {"by rare name", "zimmermann", 1}, {"by common name", "smith", 50},
		{"by telephone", "208.269.3000", 1}, {"by seven digits", "269 3000", 1}, {"by exchange", "208-269", 50}, {"no match", "nobody%", 0},
	} {
		measure("accounts/"+c.name, c.want, func() (int, error) { return sizeOf(s.ListAccounts(ctx, AccountSearch{Query: c.query})) })
	}
	measure("statement", 23, func() (int, error) { return sizeOf(s.Statement(ctx, "A054321", Paging{})) })
	measure("cycles", 13, func() (int, error) { return sizeOf(s.ListCycles(ctx, Paging{})) })
	measure("audit", 50, func() (int, error) { return sizeOf(s.ListAudit(ctx, AuditSearch{})) })
	measure("audit no match", 0, func() (int, error) { return sizeOf(s.ListAudit(ctx, AuditSearch{Query: "nobody"})) })
	// Twelve accounts in twenty have missed a bill. This also leaves the aging that the overview shows.
	measure("aging afresh", 60_000, func() (int, error) {
		accounts, _, err := s.AgeAccounts(ctx, today, today, "")
		return len(accounts), err
	})
	measure("overview", 60_000, func() (int, error) {
		o, err := s.Overview(ctx, today)
		return o.Aging.Accounts, err
	})
	if _, err := s.pool.Exec(ctx, `update run_batches set report = json_build_object('held',
		(select json_agg(json_build_object('account', payer, 'reason', 'it would skip a cycle')) from unnest(payers) payer)) where run_id = 13`); err != nil {
		b.Fatal(err)
	}
	measure("overview with all held", 100, func() (int, error) {
		o, err := s.Overview(ctx, today)
		return len(o.Attention.HeldAccounts), err
	})
}
