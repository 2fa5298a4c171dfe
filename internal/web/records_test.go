package web

import (
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
)

func TestAFormSentTwiceRecordsOnce(t *testing.T) {
	s := billedSite(t)
	c := s.as(auth.Finance)
	page := c.get("/accounts/A1")
	for ending, values := range map[string][]string{
		"/payments": {"amount", "5.00"}, "/adjustments": {"amount", "-1.00"}, "/disputes": {"amount", "1.22"},
		"/outages": {"start", "2025-02-03T08:00", "end", "2025-02-03T12:00"},
	} {
		var clicks sync.WaitGroup
		for range 3 {
			clicks.Go(func() { page.submit(ending, values...) })
		}
		clicks.Wait()
		page.submit(ending, values...).has(http.StatusOK, "was already recorded")
	}
	f := s.facts("A1")
	if got := []int{len(f.Payments), len(f.Adjustments), len(f.Disputes), len(f.Outages)}; !slices.Equal(got, []int{1, 1, 1, 1}) {
		t.Fatalf("payments, adjustments, disputes and outages: %v", got)
	}
	if got := f.Outages[0].Start.UTC().Hour(); got != 15 {
		t.Errorf("08:00 in Boise is stored as hour %d of UTC, want 15", got)
	}
	// A new form with the same values, and the old one with others, are each another payment: $7.83 − $5 − $5 − $2.
	c.get("/accounts/A1").submit("/payments", "amount", "5.00").has(http.StatusOK, "Recorded the payment of $5.00")
	page.submit("/payments", "amount", "2.00").has(http.StatusOK, "Balance today −$4.17")
	s.audited("finance import payments entered by hand: account A1, amount 2.00, date ")
	s.Verify()
}

func TestARefusedFormKeepsItsValues(t *testing.T) {
	s := billedSite(t)
	page := s.as(auth.Finance).get("/accounts/A1")
	refused := page.submit("/payments", "amount", "five", "date", "2025-02-10", "method", "check 1041").has(http.StatusUnprocessableEntity, "Expected")
	if _, kept := refused.form("/payments"); kept.Get("amount") != "five" || kept.Get("date") != "2025-02-10" || kept.Get("method") != "check 1041" {
		t.Errorf("the form now holds %v", kept)
	}
	var marked []string
	for _, input := range elements(refused.root, "input") {
		if valueOf(input, "aria-invalid") == "true" {
			marked = append(marked, valueOf(input, "id"))
		}
	}
	if !slices.Equal(marked, []string{"payment-amount"}) {
		t.Errorf("marked as wrong: %v", marked)
	}
	refused.submit("/payments", "amount", "$1,005").has(http.StatusOK, "Recorded the payment of $1,005.00", "Balance today −$997.17")
	page.submit("/outages", "service", "S2", "start", "2025-02-03T08:00", "end", "2025-02-03T12:00").has(http.StatusUnprocessableEntity, "one of this account's services")
}

func TestClosingADispute(t *testing.T) {
	s := billedSite(t)
	page := s.as(auth.Finance).get("/accounts/A1").submit("/disputes", "amount", "1.22", "date", "2025-02-05", "invoice", "RRV-000001").has(http.StatusOK, "In dispute $1.22")
	page.submit("/close", "closed", "2025-02-10", "credited", "2.00").has(http.StatusUnprocessableEntity, "at most the $1.22 disputed")
	page.submit("/close", "closed", "2025-02-10", "credited", "1.00").has(http.StatusOK, "In dispute $0.00", "with $1.00 credited")
	page.submit("/close", "closed", "2025-02-11", "credited", "0.50").has(http.StatusOK, "already closed")
	if d := s.facts("A1").Disputes[0]; d.Credited != money.Dollar || d.Closed != must.Date("2025-02-10") || d.Invoice != "RRV-000001" {
		t.Errorf("the dispute is %+v", d)
	}
}

func TestWaivingALateFee(t *testing.T) {
	s := billedSite(t)
	s.Run("2025-02") // 1.5% of the unpaid $7.83 is $0.12
	page := s.as(auth.Finance).get(path("invoices", s.Invoice("A1", "2025-02").Number))
	page.submit("/waive").has(http.StatusUnprocessableEntity, "needs a reason")
	page.submit("/waive", "reason", "first time").has(http.StatusOK, "The late fee of $0.12 is waived")
	page.submit("/waive", "reason", "first time").has(http.StatusUnprocessableEntity, "already waived")
	if got := s.facts("A1").Adjustments; len(got) != 1 || got[0].Amount != -12 {
		t.Errorf("adjustments: %+v", got)
	}
}

func TestRecordingAConfirmation(t *testing.T) {
	s := newSite(t)
	s.Import(importer.Accounts, "account,name,tariff,class,standing", "N1,Gem Books,nosva,business,new")
	s.Import(importer.Services, "service,account,product,start", "N1-LD,N1,classic-q,2025-01-01")
	s.Import(importer.Enrollments, "account,offer,date", "N1,free-6-12,2025-01-01")
	page := s.as(auth.Finance).get("/accounts/N1").has(http.StatusOK, "June 2025, on invoice 6")
	page.submit("/confirmations", "date", "2025-06-02").has(http.StatusOK, "Recorded the confirmation", "Confirmed free-6-12, Jun 2, 2025")
	page.submit("/confirmations", "date", "2025-06-02").has(http.StatusOK, "already recorded")
}

func TestARefundAReturnAndANewAddress(t *testing.T) {
	s := billedSite(t)
	c := s.as(auth.Finance)
	paid := c.get("/accounts/A1").lacks("Record a refund", "Record a returned payment").
		submit("/payments", "amount", "10.00", "date", "2025-02-10", "method", "check").has(http.StatusOK, "as import 4", "Balance today −$2.17")
	c.get("/imports").has(http.StatusOK, "entered by hand: account A1, amount 10.00, date 2025-02-10, id PAY-")
	paid.submit("/refunds", "amount", "2.18", "date", "2025-02-11").has(http.StatusUnprocessableEntity, "which is $2.17")
	paid.submit("/refunds", "amount", "2.17", "date", "2025-02-11").has(http.StatusOK, "Balance today $0.00")
	paid.submit("/returns", "returned", "2025-02-09").has(http.StatusUnprocessableEntity, "the payment's")
	paid.submit("/returns", "returned", "2025-02-14").has(http.StatusOK, "Recorded the return of the payment of $10.00", "Balance today $10.00")
	paid.submit("/returns", "returned", "2025-02-15").has(http.StatusOK, "already returned on Feb 14")
	if p := s.facts("A1").Payments[0]; p.Method != "check" {
		t.Errorf("the payment is now %+v", p)
	}

	paid.submit("/contact", "email", "ada at home").has(http.StatusUnprocessableEntity, "one e-mail address")
	paid.submit("/contact", "email", "ada@example.com").has(http.StatusOK, "E-mail ada@example.com", "1 Elm St Boise ID 83702")
	s.Verify()
}

func TestUnlikelyMoneyIsRecordedWithAWarning(t *testing.T) {
	page := billedSite(t).as(auth.Finance).get("/accounts/A1")
	page.submit("/disputes", "amount", "783.00", "date", "2025-02-05").has(http.StatusOK, "more than the $7.83 that account A1 has been billed")
	page.submit("/disputes", "amount", "7.83", "date", "2025-02-05").has(http.StatusOK, "Recorded").lacks("more than")
	page.submit("/payments", "amount", "1", "date", "2024-02-10").has(http.StatusOK, "check the year")
	page.submit("/payments", "amount", "1", "date", today().Add(7).String()).has(http.StatusOK, "is still to come")
	page.submit("/payments", "amount", "9,96").has(http.StatusOK, "$9.96").lacks("line 0")
}
