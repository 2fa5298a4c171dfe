package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
)

// Each backup is what testdata/upgrade/make left under an earlier release: two billed months, a void
// invoice, and a correction, a late call, a held call and a deposit that the next invoices must settle.
func TestEveryReleasesBackupOpensAndBillsOn(t *testing.T) {
	t.Parallel()
	backups, err := filepath.Glob("testdata/upgrade/*.backup")
	if err != nil || len(backups) == 0 {
		t.Fatalf("no backups: %v", err)
	}
	for _, backup := range backups {
		t.Run(filepath.Base(backup), func(t *testing.T) {
			s := newSite(t)
			s.expect(exitDone, "The books agree: 2 accounts, 5 invoices", "restore", backup)
			s.expect(exitDone, "2.02", "explain", "RRV-000001") // 5 × 0.404
			s.expect(exitDone, "c1", "calls", "RRV-000001")
			if pdf := s.pdfs("2025-01")["RRV-000003.pdf"]; !strings.HasPrefix(pdf, "%PDF") {
				t.Error("the replacement's PDF is missing")
			}

			s.expect(exitDone, "1 held call", "import", "services", s.file("services.csv", []byte("service,account,product,start\nS3,A2,mts,2025-03-01\n")))
			s.expect(exitDone, "", "run", "2025-03", "--date", "2025-04-01")
			books := billtest.Open(t, s.value)
			for account, want := range map[string]string{
				"A1": "6.64", // 0.81 + 0.41 late calls + 4.04 March call + 2.96 for April, less a correction of 16/30 × 2.96 (2.8.4)
				"A2": "0.01", // 1.22 released call + 3 × 2.96, less the 10.00 deposit and 90 days at 3.65% to the invoice date
			} {
				if inv := books.Invoice(account, "2025-03"); inv.AmountDue.String() != want {
					t.Errorf("%s owes %s (%s), want %s", account, inv.AmountDue, billtest.Totals(inv), want)
				}
			}
			s.expect(exitDone, "The books agree", "verify")
			s.expect(exitDone, "", "rerun", "2025-02", "--date", "2025-04-02", "--reason", "check")
			s.expect(exitDone, "The books agree", "verify")
		})
	}
}
