// Package billing turns one account's facts into one invoice.
//
// Most charges are worked out the same way: what is owed so far, less what earlier invoices
// billed under the same Key. That one rule gives proration, credits for back-dated changes
// and corrections, and bills each of them once.
package billing

import (
	"cmp"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Facts is all that is known of one account, apart from its calls. Lists are oldest first.
type Facts struct {
	Account
	Services      []Service
	PlanMoves     []PlanMove
	Deposits      []Deposit
	Outages       []Outage
	Adjustments   []Adjustment
	Enrollments   []Enrollment
	Confirmations []Confirmation
	CardLoads     []CardLoad
	Earlier       []EarlierInvoice
	History       []Past

	// These are filed under the account that was the payer when they were recorded.
	Payments []Payment
	Refunds  []Refund
	Disputes []Dispute
	Openings []Opening
}

// Group is a payer, and then the accounts that its invoice carries.
type Group []*Facts

// Account is a customer.
type Account struct {
	ID           string          `json:"account"`
	Name         string          `json:"name"`
	Tariff       string          `json:"tariff"`
	Class        tariff.Class    `json:"class"`
	TimeZone     string          `json:"time_zone"` // empty for the tariff's
	Street       string          `json:"street"`
	City         string          `json:"city"`
	State        string          `json:"state"`
	ZIP          string          `json:"zip"`
	Email        string          `json:"email"`
	CycleDay     int             `json:"cycle_day"`
	BillTo       string          `json:"bill_to"`
	Standing     tariff.Standing `json:"standing"`
	PreviousBill *money.Cents    `json:"previous_bill"`
	TaxExempt    bool            `json:"tax_exempt"`
	ExemptFrom   []string        `json:"exempt_from"` // names of single taxes
	BilledFrom   civil.Cycle     `json:"billed_from"`
}

// Payer returns the account that gets this one's invoice.
func (a Account) Payer() string { return cmp.Or(a.BillTo, a.ID) }

// Zone returns the account's time zone.
func (a Account) Zone(t *tariff.Tariff) (*time.Location, error) {
	return civil.Zone(cmp.Or(a.TimeZone, t.Latest().Carrier.TimeZone))
}

// Party is who ended a service.
type Party string

// The parties.
const (
	Customer Party = "customer"
	Carrier  Party = "carrier"
)

// Service is an account's subscription to a product.
type Service struct {
	ID       string       `json:"service"`
	Account  string       `json:"account"`
	Product  string       `json:"product"`
	Start    civil.Date   `json:"start"`
	End      civil.Date   `json:"end"` // its last day; zero while it runs
	EndedBy  Party        `json:"ended_by"`
	Number   call.Number  `json:"number"`
	Quantity int          `json:"quantity"`
	Miles    int          `json:"miles"`
	Price    *money.Cents `json:"price"` // a contract's monthly price
}

// Span returns the days of service.
func (s Service) Span() civil.Span {
	return civil.Span{First: s.Start, Last: cmp.Or(s.End, civil.Forever)}
}

// ProductOn returns the service's product on a day, after any moves, which are oldest first.
func (s Service) ProductOn(day civil.Date, moves []PlanMove) string {
	product := s.Product
	for _, m := range moves {
		if m.Service == s.ID && m.Date <= day && m.From == product {
			product = m.To
		}
	}
	return product
}

// PlanMove is a bulk change of a service's rate category. The service keeps its id, so its calls still find it.
type PlanMove struct {
	Service string     `json:"service"`
	Date    civil.Date `json:"date"`
	Account string     `json:"account"`
	From    string     `json:"from"`
	To      string     `json:"to"`
}

// Payment is money received.
type Payment struct {
	ID        string      `json:"id"`
	Account   string      `json:"account"`
	Payer     string      `json:"payer"`
	Date      civil.Date  `json:"date"`
	Amount    money.Cents `json:"amount"`
	Method    string      `json:"method"`
	Returned  civil.Date  `json:"returned"`
	BankError bool        `json:"bank_error"`
}

// returnedBefore reports whether the bank sent the payment back before a day.
func (p Payment) returnedBefore(day civil.Date) bool { return !p.Returned.IsZero() && p.Returned < day }

// Refund is a credit balance paid back.
type Refund struct {
	ID      string      `json:"id"`
	Account string      `json:"account"`
	Payer   string      `json:"payer"`
	Date    civil.Date  `json:"date"`
	Amount  money.Cents `json:"amount"`
	Method  string      `json:"method"`
}

// Opening is a balance brought over from a previous system.
type Opening struct {
	Account string      `json:"account"`
	Payer   string      `json:"payer"`
	Date    civil.Date  `json:"date"`
	Amount  money.Cents `json:"amount"`
}

// Deposit is money held as security.
type Deposit struct {
	ID       string              `json:"id"`
	Account  string              `json:"account"`
	Date     civil.Date          `json:"date"`
	Amount   money.Cents         `json:"amount"`
	Rate     decimal.NullDecimal `json:"rate"` // yearly; null for the tariff's
	Released civil.Date          `json:"released"`
}

// Dispute is an amount that the customer contests.
type Dispute struct {
	ID       string      `json:"id"`
	Account  string      `json:"account"`
	Payer    string      `json:"payer"`
	Date     civil.Date  `json:"date"`
	Amount   money.Cents `json:"amount"`
	Closed   civil.Date  `json:"closed"`
	Credited money.Cents `json:"credited"`
	Invoice  string      `json:"invoice"` // the one contested, if known
}

func (d Dispute) isOpenOn(day civil.Date) bool {
	return d.Date <= day && day < cmp.Or(d.Closed, civil.Forever)
}

// Outage is a time out of service.
type Outage struct {
	ID        string    `json:"id"`
	Service   string    `json:"service"`
	Account   string    `json:"account"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Requested bool      `json:"requested"`
}

// Adjustment is a charge or credit made by hand, or a tariff fee.
type Adjustment struct {
	ID          string      `json:"id"`
	Account     string      `json:"account"`
	Date        civil.Date  `json:"date"`
	Amount      money.Cents `json:"amount"`
	Fee         string      `json:"fee"`
	Description string      `json:"description"`
	Waives      string      `json:"waives"` // the invoice whose fee it gives back
}

// Enrollment is an account's choice of an offer.
type Enrollment struct {
	Account    string      `json:"account"`
	Offer      string      `json:"offer"`
	Service    string      `json:"service"`
	Date       civil.Date  `json:"date"`
	CountsFrom civil.Cycle `json:"counts_from"`
}

// Confirmation is a customer's call to confirm an offer.
type Confirmation struct {
	Account string     `json:"account"`
	Offer   string     `json:"offer"`
	Date    civil.Date `json:"date"`
}

// CardLoad is the issue or a recharge of the prepaid card that a service stands for.
type CardLoad struct {
	ID        string      `json:"id"`
	Service   string      `json:"service"`
	Account   string      `json:"account"`
	Date      civil.Date  `json:"date"`
	Amount    money.Cents `json:"amount"`
	Expires   civil.Date  `json:"expires"`
	Forfeited civil.Date  `json:"forfeited"`
}

// EarlierInvoice is an invoice from a previous system, as far as offers count it.
type EarlierInvoice struct {
	Account  string      `json:"account"`
	Cycle    civil.Cycle `json:"cycle"`
	Date     civil.Date  `json:"date"` // zero for the day after its period
	Eligible money.Cents `json:"eligible"`
	Late     bool        `json:"late"`
}

// Life returns an account's first and last days of service. The last is Forever while any
// service runs, and both are zero if it never had one.
func (f *Facts) Life() civil.Span {
	var life civil.Span
	for i, s := range f.Services {
		if i == 0 || s.Start < life.First {
			life.First = s.Start
		}
		life.Last = max(life.Last, s.Span().Last)
	}
	return life
}

// CutOver returns the account's first cycle here, given the first of its tariff.
func (f *Facts) CutOver(first civil.Cycle) civil.Cycle {
	if len(f.History) > 0 {
		first = f.History[0].Memo.CutOver
	}
	return cmp.Or(f.BilledFrom, first)
}

// HasServiceIn reports whether any of its accounts has a service in a cycle's period.
func (g Group) HasServiceIn(cycle civil.Cycle) bool {
	period := cycle.Period(g[0].CycleDay)
	return slices.ContainsFunc(g, func(f *Facts) bool { return f.hasServiceIn(period) })
}

func (f *Facts) hasServiceIn(days civil.Span) bool {
	for _, s := range f.Services {
		if s.Span().Overlap(days).Days() > 0 {
			return true
		}
	}
	return false
}
