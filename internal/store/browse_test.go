package store_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

// wantListed reads a list to its end in pages of several sizes.
func wantListed[T any](t *testing.T, name, want string, list func(store.Paging) (store.Page[T], error), show func(T) string) {
	t.Helper()
	for _, limit := range []int{1, 2, 0} {
		var got []string
		for paging := (store.Paging{Limit: limit}); len(got) < 100; {
			page := billtest.Must(list(paging))(t)
			for _, item := range page.Items {
				got = append(got, show(item))
			}
			if paging.After = page.Next; page.Next == "" {
				break
			}
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s, %d a page: %s; want %s", name, limit, strings.Join(got, ", "), want)
		}
	}
}

// smallCarrier bills $2.96 a service. Invoices 1 to 3 are January's and 4 to 6 February's, and 7 replaces 4
// with a call of $1.22. March is in draft, flagged for account 2 as its usage has stopped.
func smallCarrier(t *testing.T) *billtest.Books {
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "2,Élise O'Brien-Smith,rrv,", "A_1,100% Juice,rrv,", "AB1,Ольга Smith,rrv,", "M,Łucja Branch,rrv,AB1")
	b.Import(importer.Services, "service,account,product,start,number", "S1,2,mts,2024-01-01,2085550142", "S2,A_1,mts,2024-01-01,2085550177",
		"S3,AB1,mts,2024-01-01,", "S4,M,mts,2024-01-01,5095550199")
	b.Import(importer.Balances, "account,date,amount", "2,2024-12-15,10")
	b.Run("2025-01")
	b.Import(importer.Payments, "id,account,date,amount,method", "P1,2,2025-02-10,12,check", "P2,A_1,2025-02-10,2.96,", "P3,AB1,2025-02-10,5.92,")
	b.Import(importer.Payments, "id,account,date,amount,method", "P1,2,2025-02-11,12.96,check")
	b.Run("2025-02")
	b.Import(importer.Calls, "id,service,start,seconds,to", "c1,S1,2025-02-12 10:00:00,180,2085559999", "c2,nobody,2025-02-12 10:00:00,60,2085559999")
	b.Rerun("2025-02", "2025-03-05")
	for range 2 {
		b.Do(store.RunRequest{Cycle: must.Cycle("2025-03"), Date: must.Date("2025-04-01"), Draft: true})
	}
	return b
}

func TestBrowse(t *testing.T) {
	t.Parallel()
	s, ctx, february := smallCarrier(t).Store, t.Context(), must.Cycle("2025-02")
	t.Run("accounts", func(t *testing.T) {
		const elise, juice, olga, lucja = "2 4.18", "A_1 2.96", "AB1 5.92", "M 0.00"
		for query, want := range map[string]string{
			"": elise + ", " + olga + ", " + juice + ", " + lucja, "SMITH": elise + ", " + olga, "smith, elise": elise, "ÉLISE": elise, "o’brien": elise,
			"ОЛЬГА": olga, "lucja": lucja, "%": juice, "a_1": juice, "_": juice, "s%h": "", `\`: "", "a\x00\xff": "", "smith juice": "",
			"+1 (208) 555-0142": elise, "208.555.0142": elise, "555-0177": juice, "0199": lucja, "208-555": elise + ", " + juice, "208-555-0143": "",
		} {
			wantListed(t, query, want, func(p store.Paging) (store.Page[store.AccountRow], error) {
				return s.ListAccounts(ctx, store.AccountSearch{Query: query, Paging: p})
			}, func(a store.AccountRow) string { return a.ID + " " + a.Balance.String() })
		}
	})
	t.Run("invoices", func(t *testing.T) {
		for f, want := range map[store.InvoiceSearch]string{
			{}:                "draft A_1, draft AB1, draft 2, 7, 6, 5, 4, 3, 2, 1",
			{Cycle: february}: "4, 5, 6, 7",
			{Cycle: february, Status: billing.Issued}:  "5, 6, 7",
			{Status: billing.Void}:                     "4",
			{Flagged: true}:                            "draft 2",
			{Account: "M", Cycle: february}:            "5",
			{Query: "rrv-000003"}:                      "3",
			{Query: " RRV 3 "}:                         "3",
			{Query: "2"}:                               "2, draft 2, 7, 4, 1",
			{Query: "smith"}:                           "draft 2, 7, 4, 1, draft AB1, 5, 2",
			{Query: "smith", Cycle: february}:          "7, 4, 5",
			{Query: "smith", Status: billing.Void}:     "4",
			{Query: "smith", Flagged: true}:            "draft 2",
			{Query: "branch", Status: billing.Issued}:  "5, 2",
			{Query: "(509) 555-0199", Cycle: february}: "5",
			{Query: "%", Status: billing.Issued}:       "6, 3",
		} {
			wantListed(t, fmt.Sprintf("%+v", f), want, func(p store.Paging) (store.Page[store.InvoiceRow], error) {
				f.Paging = p
				return s.ListInvoices(ctx, f)
			}, func(i store.InvoiceRow) string {
				if i.Status == billing.Draft {
					return "draft " + i.Account
				}
				return strings.TrimPrefix(i.Number, "RRV-00000")
			})
		}
		for _, f := range []store.InvoiceSearch{{Status: "paid"}, {Paging: store.Paging{After: "nonsense"}}} {
			if _, err := s.ListInvoices(ctx, f); fault.CodeOf(err) != fault.Invalid {
				t.Errorf("%+v: %v, want it refused", f, err)
			}
		}
	})
	t.Run("statement", func(t *testing.T) {
		wantListed(t, "statement", "2025-03-05 Invoice for 2025-02, replacing RRV-000004 4.18 4.18, 2025-03-05 Invoice voided, replaced by RRV-000007 -2.96 0.00, "+
			"2025-03-01 Invoice for 2025-02 2.96 2.96, 2025-02-11 Payment, check -12.96 0.00, 2025-02-01 Invoice for 2025-01 2.96 12.96, 2024-12-15 Opening balance 10.00 10.00",
			func(p store.Paging) (store.Page[store.StatementEntry], error) { return s.Statement(ctx, "2", p) },
			func(e store.StatementEntry) string {
				return fmt.Sprint(e.Date, " ", e.Description, " ", e.Amount, e.Balance)
			})
		if page := billtest.Must(s.Statement(ctx, "M", store.Paging{}))(t); len(page.Items) != 3 || page.Items[0].Balance != 592 {
			t.Errorf("a carried account's statement is %+v, want its payer's", page.Items)
		}
	})
	t.Run("cycles", func(t *testing.T) {
		wantListed(t, "cycles", "2025-03 3 1 0 0 0.00 0, 2025-02 0 0 3 1 13.06 0, 2025-01 0 0 3 0 11.84 0",
			func(p store.Paging) (store.Page[store.CycleState], error) { return s.ListCycles(ctx, p) },
			func(c store.CycleState) string {
				return fmt.Sprint(c.Cycle, c.Drafts, c.Flagged, c.Issued, c.Void, c.NewCharges, c.Unrendered)
			})
		if got := billtest.Must(s.FindCycle(ctx, february+6))(t); got != (store.CycleState{Cycle: february + 6}) {
			t.Errorf("a cycle never run is %+v", got)
		}
	})
	t.Run("audit", func(t *testing.T) {
		wantListed(t, "audit", "draft run, draft run, rerun, run, run",
			func(p store.Paging) (store.Page[store.AuditEntry], error) {
				return s.ListAudit(ctx, store.AuditSearch{Query: "RUN dated", Paging: p})
			},
			func(e store.AuditEntry) string { return e.Action })
	})
	t.Run("overview", func(t *testing.T) {
		o := billtest.Must(s.Overview(ctx, must.Date("2025-04-02")))(t)
		got := fmt.Sprint(o.Accounts, o.Months, o.Aging.Days30, o.Attention.HeldCalls, o.Attention.FlaggedDrafts)
		if want := "4 [{2025-02 11.84 21.84} {2025-03 13.06 0.00}] 13.06 1 1"; got != want {
			t.Errorf("overview = %s, want %s", got, want)
		}
	})
}

func TestAttentionClearsOnceMended(t *testing.T) {
	t.Parallel()
	b, ctx := billtest.New(t), t.Context()
	b.Import(importer.Accounts, "account,name,tariff", "A,Ada,rrv", "B,Ben,rrv", "C,Cy,rrv")
	b.Import(importer.Services, "service,account,product,start", "SA,A,mts,2024-01-01", "SB,B,mts,2024-01-01", "SC,C,mts,2024-01-01")
	runOne := func(account, cycle string) {
		b.Do(store.RunRequest{Cycle: must.Cycle(cycle), Date: (must.Cycle(cycle) + 1).Day(1), Account: account})
	}
	check := func(want string) {
		t.Helper()
		a := billtest.Must(b.Store.Overview(ctx, must.Date("2025-03-02")))(t).Attention
		var got []string
		for _, h := range a.HeldAccounts {
			got = append(got, fmt.Sprintf("%s held in %s", h.Name, h.Cycle))
		}
		for _, r := range a.FailedRuns {
			got = append(got, r.Error)
		}
		if strings.Join(got, ", ") != want || a.IsEmpty() != (want == "") {
			t.Errorf("attention = %q, want %q", got, want)
		}
	}
	b.Run("2024-12")
	runOne("A", "2025-01")
	b.Run("2025-02") // B and C would skip January
	check("Ben held in 2025-02, Cy held in 2025-02")
	runOne("C", "2025-02")
	check("Cy held in 2025-02, Ben held in 2025-02")
	b.Run("2025-01")
	runOne("C", "2025-02")
	check("Ben held in 2025-02")
	billtest.Must(b.Connect().Exec(ctx, `insert into runs (request, cycle, status, error, batches_left) select request, cycle, 'failed', 'disk full', 1 from runs where id = 3`))(t)
	check("Ben held in 2025-02, disk full")
	b.Run("2025-02")
	check("")
}

func TestACycleCountsPDFsStillToRender(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "A,Ada,rrv")
	b.Import(importer.Services, "service,account,product,start", "SA,A,mts,2024-01-01")
	billtest.Must(b.Connect().Exec(t.Context(), `insert into invoices (account, name, cycle, status, date, due, previous_balance, payments, new_charges, amount_due,
		calls, tariff, tariff_version, replaces, run_id) values ('A', 'Ada', '2025-01', 'draft', '2025-02-01', '2025-02-21', 0, 0, 0, 0, 0, 'rrv', 1, '', 0)`))(t)
	if c := billtest.Must(b.Store.FindCycle(t.Context(), must.Cycle("2025-01")))(t); c.Drafts != 1 || c.Unrendered != 1 {
		t.Errorf("before the run: %+v", c)
	}
	b.Run("2025-01")
	if c := billtest.Must(b.Store.FindCycle(t.Context(), must.Cycle("2025-01")))(t); c.Drafts != 0 || c.Issued != 1 || c.Unrendered != 0 {
		t.Errorf("after the run: %+v", c)
	}
}

func TestALargeJournalsAgingIsKeptAndRenewed(t *testing.T) {
	t.Parallel()
	b, ctx, today := billtest.New(t), t.Context(), must.Date("2025-03-02")
	b.Import(importer.Accounts, "account,name,tariff", "A,Ada,rrv")
	billtest.Must(b.Connect().Exec(ctx, `alter table journal alter id restart with 1000000`))(t)
	pay := func(id string) { b.Import(importer.Payments, "id,account,date,amount", id+",A,2025-03-01,1") }
	aging := func() store.Aging { return billtest.Must(b.Store.Overview(ctx, today))(t).Aging }
	pay("P1")
	first := aging()
	pay("P2")
	if kept := aging(); first.Balance != -100 || kept.Balance != -100 || !kept.At.Equal(first.At) {
		t.Errorf("first %+v, then %+v; want the same $1.00", first, kept)
	}
	if _, _, err := b.Store.AgeAccounts(ctx, today, today, ""); err != nil || aging().Balance != -200 {
		t.Errorf("after the report the overview has %s, %v; want the report's -2.00", aging().Balance, err)
	}
	pay("P3")
	today++
	if stale := aging(); !stale.Renewing || stale.Day != today-1 {
		t.Errorf("the next day it is %+v; want yesterday's, being renewed", stale)
	}
	billtest.Check(t, b.Store.RenewAging(ctx, today))
	if renewed := aging(); renewed.Balance != -300 || renewed.Renewing {
		t.Errorf("once renewed it is %+v; want -3.00", renewed)
	}
}
