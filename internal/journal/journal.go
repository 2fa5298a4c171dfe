// Package journal says how each movement of money posts to the double-entry books.
package journal

import (
	"cmp"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Code is a general-ledger code.
type Code string

// The codes that are not revenue of one kind of line.
const (
	Cash            Code = "1000"
	Receivable      Code = "1200"
	DepositsHeld    Code = "2100"
	TaxesPayable    Code = "2200"
	OpeningBalances Code = "3900"
	CardSales       Code = "4600"
)

var lineCodes = map[billing.Kind]Code{
	billing.Usage: "4000", billing.Recurring: "4100", billing.Minimum: "4150", billing.OneTime: "4200",
	billing.Termination: "4300", billing.LateFee: "4400", billing.Fee: "4500", billing.OutageCredit: "4700",
	billing.Promotion: "4800", billing.Adjusted: "4900", billing.DepositInterest: "6100",
	billing.DepositReturn: DepositsHeld, billing.Taxed: TaxesPayable,
}

var names = map[Code]string{
	Cash: "Cash", Receivable: "Accounts receivable", DepositsHeld: "Customer deposits", TaxesPayable: "Taxes payable",
	OpeningBalances: "Opening balances", "4000": "Usage", "4100": "Monthly charges", "4150": "Minimum usage",
	"4200": "Installation", "4300": "Termination charges", "4400": "Late fees", "4500": "Other fees",
	CardSales: "Prepaid card sales", "4700": "Outage credits", "4800": "Promotions", "4900": "Adjustments", "6100": "Interest on deposits",
}

// Name returns what the code stands for.
func (c Code) Name() string { return names[c] }

// Event is what an entry records.
type Event string

// The events.
const (
	Invoiced Event = "invoice"
	Voided   Event = "void"
	Paid     Event = "payment"
	Returned Event = "return"
	Refunded Event = "refund"
	Deposit  Event = "deposit"
	Opened   Event = "opening"
	CardSold Event = "card"
)

// Entry moves a positive amount from one code to another, so no entry can be out of balance.
type Entry struct {
	Date    civil.Date  `json:"date"`
	Event   Event       `json:"event"`
	Ref     string      `json:"ref"`     // the invoice's number, or the record's id
	Account string      `json:"account"` // the payer, for entries on Receivable
	Debit   Code        `json:"debit"`
	Credit  Code        `json:"credit"`
	Amount  money.Cents `json:"amount"`
}

func (e Entry) reversed() Entry {
	e.Debit, e.Credit = e.Credit, e.Debit
	return e
}

// entries drops those of no amount, and turns negative ones round.
func entries(all ...Entry) []Entry {
	all = slices.DeleteFunc(all, func(e Entry) bool { return e.Amount == 0 })
	for i, e := range all {
		if e.Amount < 0 {
			all[i], all[i].Amount = e.reversed(), -e.Amount
		}
	}
	return all
}

// ForInvoice posts each kind of line against the payer's balance. A correction posts as what it corrects.
func ForInvoice(inv *billing.Invoice) []Entry {
	var all []Entry
	for _, line := range inv.Lines {
		code := cmp.Or(lineCodes[cmp.Or(line.Corrects, line.Kind)], lineCodes[billing.Adjusted])
		if i := slices.IndexFunc(all, func(e Entry) bool { return e.Credit == code }); i >= 0 {
			all[i].Amount += line.Amount
		} else {
			all = append(all, Entry{inv.Date, Invoiced, inv.Number, inv.Account, Receivable, code, line.Amount})
		}
	}
	return entries(all...)
}

// ForPayment posts a payment, and its return if it came back.
func ForPayment(p billing.Payment) []Entry {
	all := entries(Entry{p.Date, Paid, p.ID, p.Payer, Cash, Receivable, p.Amount})
	if !p.Returned.IsZero() {
		all = append(all, Entry{p.Returned, Returned, p.ID, p.Payer, Receivable, Cash, p.Amount})
	}
	return all
}

// ForRefund posts a refund.
func ForRefund(r billing.Refund) []Entry {
	return entries(Entry{r.Date, Refunded, r.ID, r.Payer, Receivable, Cash, r.Amount})
}

// ForDeposit posts the taking of a deposit. Its return is a line of an invoice.
func ForDeposit(d billing.Deposit) []Entry {
	return entries(Entry{d.Date, Deposit, d.ID, d.Account, Cash, DepositsHeld, d.Amount})
}

// ForOpening posts a balance from a previous system.
func ForOpening(o billing.Opening) []Entry {
	return entries(Entry{o.Date, Opened, o.Account, o.Payer, Receivable, OpeningBalances, o.Amount})
}

// ForCardLoad posts the sale or recharge of a prepaid card.
func ForCardLoad(l billing.CardLoad) []Entry {
	return entries(Entry{l.Date, CardSold, l.ID, l.Account, Cash, CardSales, l.Amount})
}

// Change returns what to post when a record's entries were one thing and should be another.
// The journal is never edited: an entry that no longer holds is reversed.
func Change(was, now []Entry) []Entry {
	var change []Entry
	for _, e := range was {
		if !slices.Contains(now, e) {
			change = append(change, e.reversed())
		}
	}
	for _, e := range now {
		if !slices.Contains(was, e) {
			change = append(change, e)
		}
	}
	return change
}
