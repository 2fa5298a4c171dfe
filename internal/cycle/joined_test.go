package cycle_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

// joined has account B on the invoice of account A, and no services.
func joined(t *testing.T, tariff string) *billtest.Books {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "A,Head office,"+tariff+",", "B,Branch,"+tariff+",A")
	return b
}

func wantTotals(t *testing.T, b *billtest.Books, c, want string) {
	t.Helper()
	if got := billtest.Totals(b.Invoice("A", c)); got != want {
		t.Errorf("%s: %s, want %s", c, got, want)
	}
	b.Verify()
}

func TestAPayerWithNoServiceGetsItsDepositOnTheFinalInvoice(t *testing.T) {
	b := joined(t, "grand-river")
	b.Import(importer.Services, "service,account,product,start,end", "S,B,direct-dial,2025-01-01,2025-02-20")
	b.Import(importer.Deposits, "id,account,date,amount", "D,A,2025-01-01,100")
	b.Run("2025-01")
	b.Run("2025-02")
	wantTotals(t, b, "2025-01", "")
	wantTotals(t, b, "2025-02", "deposit -100.00, deposit_interest -1.45") // 9% × 59/365
}

func TestARerunLeavesOutAPayerNotYetCutOver(t *testing.T) {
	b := joined(t, "grand-river")
	b.Import(importer.Accounts, "account,name,tariff,billed_from", "A,Head office,grand-river,2025-02")
	b.Import(importer.Services, "service,account,product,start,number", "H,A,direct-dial,2024-01-01,6605550101", "S,B,direct-dial,2025-01-01,6605550100")
	b.Import(importer.Taxes, "name,per,rate", "E911,line,1")
	b.Run("2025-01")
	b.Rerun("2025-01", "2025-02-02")
	wantTotals(t, b, "2025-01", "tax 1.00")
}

func TestAJoinedAccountCatchesUpOnCyclesThatItsPayerHasPassed(t *testing.T) {
	b := joined(t, "grand-river")
	b.Import(importer.Services, "service,account,product,start,end", "H,A,direct-dial,2025-01-01,", "S,B,direct-dial,2025-01-01,2025-01-20")
	for _, c := range []string{"2025-01", "2025-02", "2025-03"} {
		b.Run(c)
	}
	b.Import(importer.Services, "service,account,product,start", "BACK,B,personal-800,2025-02-01")
	if o := b.Run("2025-04"); len(o.Warnings) != 2 {
		t.Errorf("%+v", o.Report)
	}
	wantTotals(t, b, "2025-04", "recurring 8.00") // February to May
}

func TestMoneyOfAnAccountThatHasSinceJoinedAnotherIsNotStranded(t *testing.T) {
	b := joined(t, "rrv")
	setPayer := func(payer string) error {
		_, err := b.Try(importer.Accounts, importer.Options{}, "account,name,tariff,bill_to", "B,Branch,rrv,"+payer)
		return err
	}
	dispute := func(id, outcome string) {
		b.Import(importer.Disputes, "id,account,date,amount,closed,credited", id+",B,2025-02-03,5,"+outcome)
	}
	billtest.Check(t, setPayer(""))
	b.Import(importer.Services, "service,account,product,start", "S,B,mts,2025-01-01")
	b.Run("2025-01")
	b.Import(importer.Payments, "id,account,date,amount", "P,B,2025-02-02,5.92")
	dispute("D", "2025-02-10,5")
	if err := setPayer("A"); err == nil || !strings.Contains(err.Error(), "credit for dispute D") {
		t.Fatalf("joining with a credit still to come: %v", err)
	}
	dispute("D", ",")
	billtest.Check(t, setPayer("A"))
	dispute("D", "2025-02-10,5")
	if _, err := b.Try(importer.Payments, importer.Options{}, "id,account,date,amount,returned", "P,B,2025-02-02,5.92,2025-02-09"); err == nil ||
		!strings.Contains(err.Error(), "now billed to A") {
		t.Errorf("a return that no invoice would show: %v", err)
	}
	b.Run("2025-02")
	wantTotals(t, b, "2025-02", "recurring 2.96, adjustment -5.00")
}

func TestComparingCountsOnceAnAccountThatHasLeftItsPayer(t *testing.T) {
	b := joined(t, "nosva")
	b.Import(importer.Services, "service,account,product,start", "S,B,basic-q,2025-01-01")
	b.Import(importer.Calls, "id,service,start,seconds", "1,S,2025-01-10 10:00:00,60")
	b.Run("2025-01")
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "B,Branch,nosva,")
	proposal := cycle.Proposal{Cycle: must.Cycle("2025-01"), Plans: map[string]string{"basic-q": "cairo-2"}}
	c := billtest.Must(cycle.Compare(t.Context(), b.Store, proposal))(t)
	if got := fmt.Sprint(len(c.Accounts), c.Current, c.Proposed); got != "1 1.32 0.24" { // 4.8 units at $0.275 and at $0.049
		t.Error(got)
	}
	proposal.Plans = map[string]string{"basicq": "cairo-2"}
	if _, err := cycle.Compare(t.Context(), b.Store, proposal); err == nil || !strings.Contains(err.Error(), `no tariff has a product "basicq"`) {
		t.Errorf("a misspelt plan: %v", err)
	}
}

func TestADraftGoesOnceARunFindsThatItWillNotBeIssued(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "A,Head office,rrv", "B,Branch,rrv", "C,Put off,rrv", "D,Billed elsewhere,rrv")
	b.Import(importer.Services, "service,account,product,start", "SA,A,mts,2025-01-01", "SB,B,mts,2025-01-01", "SC,C,mts,2025-01-01", "SD,D,mts,2025-01-01")
	draft := store.RunRequest{Cycle: must.Cycle("2025-01"), Date: must.Date("2025-02-01"), Draft: true}
	drafts := func() int { return len(b.Invoices(store.InvoiceFilter{Cycle: draft.Cycle, Status: billing.Draft})) }
	if b.Do(draft); drafts() != 4 {
		t.Fatalf("%d drafts, want 4", drafts())
	}
	b.Import(importer.Accounts, "account,name,tariff,bill_to,billed_from", "B,Branch,rrv,A,", "D,Billed elsewhere,rrv,,2025-03")
	b.Import(importer.Services, "service,account,product,start", "SC,C,mts,2025-03-01")
	if b.Do(draft); drafts() != 1 {
		t.Errorf("%d drafts, want only the payer's", drafts())
	}
	if b.Run("2025-01"); drafts() != 0 {
		t.Errorf("%d drafts outlast the run", drafts())
	}
}

func TestAHeldAccountLosesItsDraftOfThatCycleAlone(t *testing.T) {
	b := joined(t, "rrv")
	b.Import(importer.Services, "service,account,product,start", "SA,A,mts,2025-01-01")
	draft := func(c string) { b.Do(store.RunRequest{Cycle: must.Cycle(c), Draft: true}) }
	draft("2025-03")
	b.Run("2025-01")
	draft("2025-02")
	draft("2025-03") // which must now wait for February
	if left := b.Invoices(store.InvoiceFilter{Status: billing.Draft}); len(left) != 1 || left[0].Cycle != must.Cycle("2025-02") {
		t.Errorf("%d drafts are left, want February's", len(left))
	}
}

func TestOnlyAccountsInServiceCountAsWaiting(t *testing.T) {
	b := joined(t, "rrv")
	b.Import(importer.Accounts, "account,name,tariff", "C,Closed,rrv", "D,Yet to start,rrv")
	b.Import(importer.Services, "service,account,product,start,end", "SB,B,mts,2025-01-01,", "SC,C,mts,2025-01-01,2025-01-20", "SD,D,mts,2025-05-01,")
	b.Run("2025-01")
	if o := b.Do(store.RunRequest{Cycle: must.Cycle("2025-02"), Date: must.Date("2025-02-15")}); o.Waiting != 1 {
		t.Errorf("%d accounts wait, want only the payer of B", o.Waiting)
	}
}

func TestAnAccountBringsItsOwnRecordOfLatenessToItsPayer(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,standing", "SLOW,Late payer,nosva,new", "GOOD,Timely member,nosva,new", "QUICK,Timely payer,nosva,new", "BAD,Late member,nosva,new")
	b.Import(importer.Services, "service,account,product,start", "SLOW,SLOW,basic-q,2025-01-01", "GOOD,GOOD,basic-q,2025-01-01", "QUICK,QUICK,basic-q,2025-01-01", "BAD,BAD,basic-q,2025-01-01")
	b.Import(importer.Enrollments, "account,offer,date", "GOOD,term-free-2,2025-01-01", "BAD,term-free-2,2025-01-01")
	b.Import(importer.Calls, "service,start,seconds", "SLOW,2025-01-14 10:00,60")
	for month := 1; month <= 4; month++ { // each call is 4.8 × 0.275 = 1.32
		b.Import(importer.Calls, "service,start,seconds", fmt.Sprintf("GOOD,2025-0%d-14 10:00,60", month), fmt.Sprintf("BAD,2025-0%d-14 10:00,60", month))
	}
	// BAD pays three bills and two late fees of 0.02 at last.
	b.Import(importer.Payments, "id,account,date,amount", "1,GOOD,2025-02-05,3.96", "2,SLOW,2025-03-20,1.34", "3,BAD,2025-04-05,4.00")
	for _, c := range []string{"2025-01", "2025-02", "2025-03"} {
		b.Run(c)
	}
	b.Import(importer.Accounts, "account,name,tariff,bill_to", "GOOD,Timely member,nosva,SLOW", "BAD,Late member,nosva,QUICK")
	b.Run("2025-04")
	for payer, want := range map[string]string{"SLOW": "usage 1.32, promotion -1.32", "QUICK": "usage 1.32"} {
		if got := billtest.Totals(b.Invoice(payer, "2025-04")); got != want {
			t.Errorf("%s: %s, want %s", payer, got, want)
		}
	}
}
