package importer_test

import (
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

func TestRefusalsNameLineColumnAndCause(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff,class,standing,previous_bill", "N1,Dental,nosva,residential,new,100", "B1,Home,big-river,residential,,", "R1,Lodge,red-river,business,,")
	for _, c := range []struct {
		kind         importer.Kind
		header, rows string
		want         string
	}{
		{importer.Accounts, "account,name,tariff,time_zone", "X,Y,rrv,Boise", `time_zone`},
		{importer.Accounts, "account,name,tariff,email", "X,Y,rrv,\"a@example.com, b@example.com\"", `one e-mail address`},
		{importer.Accounts, "account,name,tariff,bill_to", "X,Y,nosva,A1", `share a tariff and a cycle day`},
		{importer.Accounts, "account,name,tariff,bill_to", "X,Y,rrv,nobody", `an account that exists`},
		{importer.Accounts, "account,name,tariff,bill_to", "X,Y,rrv,Z\nZ,Y,rrv,A1", `gets its own invoice`},
		{importer.Services, "service,account,product,start", "X,nobody,mts,2025-01-01", `an account that has been imported`},
		{importer.Services, "service,account,product,start", "X,A1,ds1,2025-01-01", `mts, toll-free, travel-card`},
		{importer.Services, "service,account,product,start,end", "X,A1,mts,2025-01-02,2025-01-01", `on or after its start`},
		{importer.Services, "service,account,product,start", "X,R1,contract,2025-01-01", `priced by contract`},
		{importer.Services, "service,account,product,start", "X,B1,hunting,2025-01-01", `for business accounts`},
		{importer.Services, "service,account,product,start,number", "X,A1,mts,2025-01-01,2.08555E+09", `spreadsheet`},
		{importer.Payments, "id,account,date,amount", "X,A1,2025-01-01,(12.00)", `imported as refunds`},
		{importer.Payments, "id,account,date,amount", "X,A1,2025-01-01,1.005", `"1.005"`},
		{importer.Payments, "id,account,date,amount", `"1,001",A1,2025-01-01,1`, `formatted it as a number`},
		{importer.Accounts, "account,name,tariff", `1001.0,Y,rrv`, `formatted it as a number`},
		{importer.Refunds, "id,account,date,amount", "X,A1,2025-01-01,5", `at most the credit balance`},
		{importer.Deposits, "id,account,date,amount", "X,A1,2025-01-01,50", `yearly interest rate`},
		{importer.Deposits, "id,account,date,amount,rate", "X,A1,2025-01-01,50,2", `with its sign`},
		{importer.Deposits, "id,account,date,amount", "X,N1,2025-01-01,50", `takes none`},
		{importer.Disputes, "id,account,date,amount,closed,credited", "X,A1,2025-01-01,5,2025-01-02,6", `at most the $5.00`},
		{importer.Outages, "id,service,start,end", "X,S1,2025-01-02 10:00,2025-01-02 09:00", `after its start`},
		{importer.Adjustments, "id,account,date,fee", "X,A1,2025-01-01,reconnection", `which has none`},
		{importer.Adjustments, "id,account,date,amount", "X,A1,2025-01-01,", `either an amount`},
		{importer.Taxes, "name,per,rate", "X,charges,6", `with its sign`},
		{importer.Taxes, "name,per,rate,on", "X,charges,6%,pets", `words from local`},
		{importer.Taxes, "name,per,rate,includes", "X,charges,6%,Y\nY,charges,1%,X", `does not include this one`},
		{importer.Enrollments, "account,offer,date", "N1,freedom-plus,2025-01-01", `section 5.8`},
		{importer.Enrollments, "account,offer,date", "N1,twenty-percent,2025-01-01", `section 5.7`},
		{importer.Enrollments, "account,offer,date", "N1,thanks-card,2025-01-01", `after 2001-02-17 (section 5.6.4)`},
		{importer.Cards, "id,service,date,amount", "X,S1,2025-01-01,5", `prepaid product`},
		{importer.Numbers, "npa_nxx,state", "20855,ID", `six digits`},
	} {
		_, err := b.Try(c.kind, importer.Options{}, c.header, c.rows)
		if err == nil || !strings.Contains(err.Error(), string(c.kind)+".csv: line 2: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %q: %v; want line 2 and %q", c.kind, c.rows, err, c.want)
		}
	}
	_, err := b.Try(importer.Enrollments, importer.Options{}, "account,offer,date", "N1,century-card,2025-01-01", "N1,cross-over-credit,2025-01-01")
	wantError(t, err, "line 3: ", "section 5.12.1")
	_, err = b.Try(importer.Payments, importer.Options{}, "id,account,date,amount", "P,A1,2025-01-01,5", "P,A1,2025-01-01,6")
	wantError(t, err, "line 3: ", "line 2 gives this one other values")
	if imports := billtest.Must(b.Store.FindImports(t.Context(), 0, 100))(t); len(imports) != 3 || billtest.Must(b.Store.Verify(t.Context()))(t).Entries != 0 {
		t.Errorf("a refused file left something behind: %+v", imports)
	}
}

// Every column of every kind must come back from the database as it went in.
func TestImportingTheSameFileAgainChangesNothing(t *testing.T) {
	b := newBooks(t)
	for _, file := range []struct {
		kind  importer.Kind
		lines []string
	}{
		{importer.Accounts, []string{"account,name,tariff,class,time_zone,street,city,state,zip,email,cycle_day,standing,previous_bill,tax_exempt,exempt_from,billed_from",
			"N1,Dental,NOSVA,Business,America/Chicago,1 Main,Boise,Idaho,8370,Dr. Who <dr@example.com>,31,new,$1234.50,yes,a;b,2025-01"}},
		{importer.Services, []string{"service,account,product,start,end,ended_by,number,quantity,miles,price", "D,N1,debit-card,1/5/2025,2025-06-30,carrier,(208) 555-0111,2,3,4.50"}},
		{importer.Numbers, []string{"npa,nxx,state,rate centre,lata,carrier,mobile,v,h", "208,555,ID,BOISE,652,rboc,yes,7096,7869"}},
		{importer.Balances, []string{"account,date,amount", "A1,2025-01-01,(12.00)"}},
		{importer.Payments, []string{"id,account,date,amount,method,returned,bank_error", "P,A2,2025-01-02,5,check,2025-01-09,yes"}},
		{importer.Refunds, []string{"id,account,date,amount", "R,A1,2025-01-03,12"}},
		{importer.Deposits, []string{"id,account,date,amount,rate,released", "D,A1,2025-01-01,50,2.50%,2025-03-01"}},
		{importer.Disputes, []string{"id,account,date,amount,closed,credited", "Q,A1,2025-01-01,5,2025-01-02,4"}},
		{importer.Outages, []string{"id,service,start,end,requested", "O,S1,2025-01-02 10:00,2025-01-02T20:00:00Z,yes"}},
		{importer.Adjustments, []string{"id,account,date,amount,description", "J,A1,2025-01-01,-5,=SUM(A1)"}},
		{importer.Taxes, []string{"name,state,city,zip,per,rate,on,from,to,interstate_share", "T,ID,Boise,83702,charges,4.225%,usage interstate,2025-01-01,2025-12-31,64.9%", "U,,,,line,0.125,,,,"}},
		{importer.Enrollments, []string{"account,offer,date,counts_from", "N1,term-free,2025-01-05,2025-02"}},
		{importer.Confirmations, []string{"account,offer,date", "N1,term-free,2025-01-06"}},
		{importer.Cards, []string{"id,service,date,amount,expires,forfeited", "K,D,2025-01-05,10,2025-12-31,2025-11-01"}},
		{importer.History, []string{"account,cycle,eligible,date,late", "N1,2024-12,10,2025-01-02,yes"}},
	} {
		rows := len(file.lines) - 1
		if first, again := b.Import(file.kind, file.lines...), b.Import(file.kind, file.lines...); first.Imported != rows || again.Duplicate != rows || again.Import != 0 {
			t.Errorf("%s: %s, and then %s", file.kind, first, again)
		}
	}
	b.Verify()
	// And each can be undone, newest first.
	for _, i := range billtest.Must(b.Store.FindImports(t.Context(), 0, 100))(t) {
		billtest.Must(importer.Undo(t.Context(), b.Store, i.ID, "test"))(t)
		b.Verify()
	}
	if v := billtest.Must(b.Store.Verify(t.Context()))(t); v.Accounts != 0 {
		t.Errorf("%d accounts are left", v.Accounts)
	}
}

func TestAnAbsentColumnKeepsItsValueAndAnEmptyOneClearsIt(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff,city,email", "A1,Hardware,rrv,Boise,a@example.com")
	b.Import(importer.Accounts, "account,name,tariff,email", "A1,Ne\u0301w\u00a0Name,rrv,")
	if a := billtest.Must(b.Store.FindAccount(t.Context(), "A1"))(t); a.Name != "Néw Name" || a.City != "Boise" || a.Email != "" {
		t.Errorf("%+v", a)
	}
}

func TestWhatAnInvoiceHasTakenChangesOnlyAsACorrection(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Payments, "id,account,date,amount", "P,A1,2025-01-20,10")
	b.Import(importer.Adjustments, "id,account,date,amount", "J,A1,2025-01-20,4")
	b.Run("2025-01")
	for kind, lines := range map[importer.Kind][]string{
		importer.Accounts:    {"account,name,tariff,class", "A1,Hardware,rrv,business"},
		importer.Services:    {"service,account,product,start,quantity", "S1,A1,mts,2025-01-01,2"},
		importer.Payments:    {"id,account,date,amount", "P,A1,2025-01-20,13"},
		importer.Adjustments: {"id,account,date,amount", "J,A1,2025-01-20,3"},
	} {
		_, err := b.Try(kind, importer.Options{}, lines...)
		wantError(t, err, "invoice RRV-000001 has already billed", "--correct")
		b.Correct(kind, lines...)
	}
	b.Import(importer.Services, "service,account,product,start,end", "S1,A1,mts,2025-01-01,2025-02-28")
	_, err := b.Try(importer.Balances, importer.Options{Correct: true}, "account,date,amount", "A1,2025-01-01,5")
	wantError(t, err, "as an adjustment")
	_, err = b.Try(importer.Accounts, importer.Options{}, "account,name,tariff,bill_to", "A2,Motel,rrv,A1")
	wantError(t, err, "own balance of $11.10")
	b.Run("2025-02")
	// A second line for January and February, $1 less of adjustment, and $3 more received.
	if wantTotals(t, b, "A1", "2025-02", "recurring 5.92, adjustment -1.00"); b.Invoice("A1", "2025-02").Payments != 300 {
		t.Errorf("payments %s", b.Invoice("A1", "2025-02").Payments)
	}
	b.Verify()
}

func TestAnImportCanBeUndoneUntilAnInvoiceUsesIt(t *testing.T) {
	b := newBooks(t)
	undo := func(s importer.Summary) error {
		_, err := importer.Undo(t.Context(), b.Store, s.Import, "test")
		return err
	}
	used := []importer.Summary{
		b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,60,2085550142"),
		b.Import(importer.Payments, "id,account,date,amount", "P1,A1,2025-01-20,10"),
		b.Import(importer.Services, "service,account,product,start", "S3,A2,mts,2025-01-01"),
		b.Import(importer.Taxes, "name,per,rate", "Fee,invoice,1"),
	}
	unused := []importer.Summary{
		b.Import(importer.Calls, callsHeader, "2,S1,2025-02-21 10:00:00,60,2085550142"),
		b.Import(importer.Payments, "id,account,date,amount", "P2,A1,2025-02-20,10"),
	}
	b.Run("2025-01")
	for _, s := range used {
		wantError(t, undo(s), "invoice RRV-00000")
	}
	later := b.Import(importer.Payments, "id,account,date,amount", "P2,A1,2025-02-20,11")
	wantError(t, undo(unused[1]), "a later import changed P2")
	for _, s := range append([]importer.Summary{later}, unused...) {
		billtest.Check(t, undo(s))
	}
	wantError(t, undo(later), "already undone")
	b.Run("2025-02")
	if inv := b.Invoice("A1", "2025-02"); inv.Calls != 0 || inv.Payments != 0 {
		t.Errorf("%d calls and %s received", inv.Calls, inv.Payments)
	}
	b.Verify()
}

func TestWarningsThatDoNotRefuse(t *testing.T) {
	b := newBooks(t)
	b.Run("2025-01")
	b.Import(importer.Accounts, "account,name,tariff", "N1,Dental,nosva")
	for want, s := range map[string]importer.Summary{
		"more than 2 months of the account's usual $5.92": b.Import(importer.Deposits, "id,account,date,amount,rate", "D,A1,2025-02-02,12,2%"),
		"more than the tariff's 65 days":                  b.Import(importer.Disputes, "id,account,date,amount", "Q,A1,2025-04-08,1"),
		"previous_bill, which account N1 lacks":           b.Import(importer.Enrollments, "account,offer,date", "N1,term-1-year,2025-01-01"),
		`ignored the columns ["colour"]`:                  b.Import(importer.Payments, "id,account,date,amount,colour", "P,A1,2025-02-02,1,red"),
	} {
		if s.Imported != 1 || len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], want) {
			t.Errorf("%s %q; want a warning of %q", s, s.Warnings, want)
		}
	}
	reused := b.Import(importer.Payments, "id,account,Date Paid,Amount Paid", "P,A2,2025-02-03,9")
	if len(reused.Warnings) != 1 || !strings.Contains(reused.Warnings[0], "P moves from account A1 to A2") {
		t.Errorf("an id used for another account: %q", reused.Warnings)
	}
}

func TestTheNANPALayoutShowsWhichCallsLeaveTheState(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,60,5035550142", "2,S1,2025-01-21 11:00:00,60,9865550142")
	b.Import(importer.Numbers,
		"State\tNPA-NXX\tOCN\tCompany\tRateCenter\tEffectiveDate\tUse\tAssignDate\tInitial/Growth\tPooled Code\tIn Service\tFile Updated 01/02/2025",
		"OR \t503-555\t9638\t\"EXAMPLE TELEPHONE, INC.\"\tPORTLAND  \t \tAS\t \tI\tN\tY",
		"ID \t986-555\t9636\t\"EXAMPLE TELEPHONE, INC.\"\tBOISE     \t \tAS\t \tI\tN\tY")
	b.Run("2025-01")
	held := billtest.Must(b.Store.FindHeld(t.Context(), store.HeldFilter{}, store.HeldPlace{}, 10))(t)
	if len(held) != 1 || held[0].ID != "1" || !strings.Contains(held[0].Detail, "interstate") {
		t.Errorf("%+v", held)
	}
	for c := range billtest.Must(b.Store.InvoiceCalls(t.Context(), b.Invoice("A1", "2025-01")))(t)[0].All() {
		if c.Place() != "BOISE, ID" {
			t.Errorf("call %s went to %q", c.ID, c.Place())
		}
	}
}

func TestCountingFromBeforeTheCutOverNeedsHistory(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff,standing,billed_from", "N1,Known,nosva,new,2025-01", "N2,Unknown,nosva,new,2025-01")
	b.Import(importer.History, "account,cycle,eligible", "N1,2024-11,10.00")
	s := b.Import(importer.Enrollments, "account,offer,date,counts_from", "N1,term-free-2,2024-11-01,2024-11", "N2,term-free-2,2024-11-01,2024-11")
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "account N2; only invoices imported as history") {
		t.Errorf("%q", s.Warnings)
	}
}
