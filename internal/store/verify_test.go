package store_test

import (
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

// twoMonths has two accounts billed twice, a payment, a deposit and a call still waiting.
func twoMonths(t *testing.T) *billtest.Books {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "A1,Hardware,rrv", "A2,Motel,rrv")
	b.Import(importer.Services, "service,account,product,start", "S1,A1,mts,2025-01-01", "S2,A2,mts,2025-01-01")
	b.Import(importer.Calls, "id,service,start,seconds", "c1,S1,2025-01-21 10:00:00,125", "c2,S1,2025-03-21 10:00:00,60")
	b.Import(importer.Payments, "id,account,date,amount", "P1,A1,2025-02-10,7.14")
	b.Import(importer.Deposits, "id,account,date,amount,rate", "D1,A2,2025-01-01,10,2%")
	b.Run("2025-01")
	b.Run("2025-02")
	b.Verify()
	return b
}

func TestTheDatabaseRefusesToChangeWhatIsIssued(t *testing.T) {
	conn := twoMonths(t).Connect()
	for _, sql := range []string{
		`update invoices set name = 'x'`, `update invoices set status = 'void'`, `delete from invoices`, `truncate invoices`,
		`update invoices set status = 'void', replaced_by = 'x', due = due + 1`,
		`update invoice_bodies set lines = '[]'`, `update invoice_bodies set calls = ''`, `delete from invoice_bodies`, `truncate invoice_bodies`,
		`update invoice_pdfs set pdf = ''`, `delete from invoice_pdfs`, `truncate invoice_pdfs`,
		`update journal set amount = 1`, `delete from journal`, `truncate journal`, `delete from audit_log`, `delete from tariffs`,
	} {
		if _, err := conn.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "cannot be changed or removed") {
			t.Errorf("%s: %v", sql, err)
		}
	}
}

func TestVerifyNamesATamperedRecord(t *testing.T) {
	for sql, want := range map[string]string{
		`update payments set amount = 700`:                                             "payment P1 of account A1",
		`update payments set date = date - 1`:                                          "payment P1 of account A1",
		`delete from deposits`:                                                         "deposit D1 of account A2",
		`update journal set amount = amount + 1 where credit = '4000'`:                 "account A1: its records come to a balance of 2.96, and its journal to 2.97",
		`delete from invoices where number = 'RRV-000002'`:                             "invoice RRV-000002 is missing from its series",
		`update series set last_number = 3`:                                            "invoice RRV-000004 is beyond the end",
		`update invoice_bodies set lines = replace(lines::text, '1.22', '1.23')::json`: "invoice RRV-000001 does not add up",
		`update invoices set previous_balance = 0, amount_due = new_charges - payments where number = 'RRV-000004'`: "invoice RRV-000004 brings forward 0.00",
		`update account_cycles set memo = replace(memo::text, '1.22', '1.23')::json`:                                "invoice RRV-000001 differs from the record",
		`delete from calls where id = 'c2'`:                                   "(calls.csv) stored 2 calls, but 1 are there",
		`update calls set seconds = 126 where id = 'c1'`:                      "invoice RRV-000001, account A1: the stored calls are not those it lists",
		`update calls set start = '2025-02-10' where id = 'c2'`:               "invoice RRV-000003, account A1: it billed 0 calls, but 1 are stored",
		`update calls set start = '2025-02-10', arrival = 99 where id = 'c2'`: "call c2 of account A1 is neither billed nor due to be",
		`update calls set service = 'S2' where id = 'c2'`:                     "call c2 is billable, but its service S2",
		`update invoice_bodies set calls = 'junk'`:                            "its call detail is damaged",
		`update invoice_pdfs set pdf = 'junk'`:                                "invoice RRV-000001: its PDF is damaged",
	} {
		t.Run(sql, func(t *testing.T) {
			b := twoMonths(t)
			billtest.Must(b.Connect().Exec(t.Context(), `set session_replication_role = replica; `+sql))(t)
			if faults := strings.Join(billtest.Must(b.Store.Verify(t.Context()))(t).Faults, "\n"); !strings.Contains(faults, want) {
				t.Errorf("faults:\n%s\nwant %q", faults, want)
			}
		})
	}
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	b := twoMonths(t)
	billtest.Must(b.Connect().Exec(t.Context(), `insert into billd_migrations (version_id, is_applied) values (9999, true)`))(t)
	if _, err := store.Open(t.Context(), b.URL); err == nil || !strings.Contains(err.Error(), "newer than this billd") {
		t.Errorf("got %v", err)
	}
}
