package billing

import (
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
)

// Status is where an invoice stands.
type Status string

// The statuses.
const (
	Draft  Status = "draft"
	Issued Status = "issued"
	Void   Status = "void"
)

// Kind is a kind of invoice line.
type Kind string

// The kinds of line, in the order they print.
const (
	Usage           Kind = "usage"
	Recurring       Kind = "recurring"
	OneTime         Kind = "one_time"
	Minimum         Kind = "minimum"
	OutageCredit    Kind = "outage_credit"
	Promotion       Kind = "promotion"
	Termination     Kind = "termination"
	LateFee         Kind = "late_fee"
	Fee             Kind = "fee"
	Adjusted        Kind = "adjustment"
	DepositReturn   Kind = "deposit"
	DepositInterest Kind = "deposit_interest"
	Taxed           Kind = "tax"
	Correction      Kind = "correction"
)

// Kinds lists every kind of line.
var Kinds = []Kind{Usage, Recurring, OneTime, Minimum, OutageCredit, Promotion, Termination, LateFee, Fee, Adjusted, DepositReturn, DepositInterest, Taxed, Correction}

// Invoice is one payer's bill for one cycle. AmountDue = PreviousBalance − Payments + NewCharges.
type Invoice struct {
	Number          string      `json:"number"` // empty on a draft
	Account         string      `json:"account"`
	Cycle           civil.Cycle `json:"cycle"`
	Status          Status      `json:"status"`
	Date            civil.Date  `json:"date"`
	Due             civil.Date  `json:"due"`
	PreviousBalance money.Cents `json:"previous_balance"`
	Payments        money.Cents `json:"payments"`
	NewCharges      money.Cents `json:"new_charges"` // the sum of Lines
	AmountDue       money.Cents `json:"amount_due"`
	Lines           []Line      `json:"lines"`

	Name           string     `json:"name"`
	Tariff         string     `json:"tariff"`
	TariffVersion  int        `json:"tariff_version"`  // which stored copy of the tariff file
	TariffRevision civil.Date `json:"tariff_revision"` // the effective date of its terms on the invoice's date
	Calls          int        `json:"calls"`
	Replaces       string     `json:"replaces,omitempty"`
	ReplacedBy     string     `json:"replaced_by,omitempty"`
	Flags          []string   `json:"flags,omitempty"` // what a clerk should look at, on a draft
	Statement      Statement  `json:"statement"`
}

// Line is one charge or credit.
type Line struct {
	Kind        Kind        `json:"kind"`
	Service     string      `json:"service"`
	Description string      `json:"description"`
	Amount      money.Cents `json:"amount"`
	Rule        string      `json:"rule"` // the tariff section behind it
	Why         string      `json:"why"`  // its inputs and arithmetic
	Account     string      `json:"account"`
	Product     string      `json:"product,omitempty"`
	Period      civil.Cycle `json:"period,omitzero"`    // the period it pays for, or the cycle it corrects
	Ref         string      `json:"ref,omitempty"`      // the record, offer, tax or jurisdiction behind it
	Corrects    Kind        `json:"corrects,omitempty"` // on a correction, the kind of line corrected
	SalesTax    bool        `json:"sales_tax,omitzero"`
}

// Statement is what an invoice tells the customer beside its lines.
type Statement struct {
	Period     civil.Span           `json:"period"`
	LastTimely civil.Date           `json:"last_timely"`
	TimeZone   string               `json:"time_zone"`
	Final      bool                 `json:"final,omitzero"`
	RefundBy   civil.Date           `json:"refund_by,omitzero"` // when a final credit balance must be paid back, if the tariff says
	Address    Address              `json:"address"`
	Accounts   []Member             `json:"accounts,omitempty"` // set if it carries others; the payer first
	Services   []ServiceLabel       `json:"services,omitempty"`
	Received   []Receipt            `json:"received,omitempty"` // these add up to Payments
	Since      []Receipt            `json:"since,omitempty"`    // on a replacement: received after the original's cut-off
	Recent     []RecentBill         `json:"recent,omitempty"`   // up to twelve earlier bills, oldest first
	Deposits   []HeldDeposit        `json:"deposits,omitempty"`
	Disputed   money.Cents          `json:"disputed,omitzero"` // in open disputes
	Offers     []promotions.Outcome `json:"offers,omitempty"`
	Cards      []prepaid.State      `json:"cards,omitempty"`
}

// Address is where an invoice goes.
type Address struct {
	Street string `json:"street,omitempty"`
	City   string `json:"city,omitempty"`
	State  string `json:"state,omitempty"`
	ZIP    string `json:"zip,omitempty"`
	Email  string `json:"email,omitempty"`
}

// Member is one of the accounts on a joint invoice.
type Member struct {
	Account  string      `json:"account"`
	Name     string      `json:"name"`
	TimeZone string      `json:"time_zone"`
	Subtotal money.Cents `json:"subtotal"`
}

// ServiceLabel names a service that an invoice's lines or calls refer to.
type ServiceLabel struct {
	Service  string      `json:"service"`
	Account  string      `json:"account"`
	Name     string      `json:"name"` // of its product
	Number   call.Number `json:"number,omitempty"`
	TollFree bool        `json:"toll_free,omitzero"` // its call detail shows who called
	Prepaid  bool        `json:"prepaid,omitzero"`   // its calls were paid from a card
}

// Receipt is a payment, or with a negative amount a returned payment or a refund.
type Receipt struct {
	ID          string      `json:"id"`
	Date        civil.Date  `json:"date"`
	Description string      `json:"description"`
	Amount      money.Cents `json:"amount"`
}

// RecentBill is an earlier invoice's new charges.
type RecentBill struct {
	Cycle civil.Cycle `json:"cycle"`
	Total money.Cents `json:"total"`
}

// HeldDeposit is a deposit not yet returned, with its interest so far.
type HeldDeposit struct {
	ID       string      `json:"id"`
	Account  string      `json:"account"`
	Date     civil.Date  `json:"date"`
	Amount   money.Cents `json:"amount"`
	Interest money.Cents `json:"interest"`
	Why      string      `json:"why"`
}

// LeftToPay returns the amount due less anything received since a replaced invoice's cut-off.
func (inv *Invoice) LeftToPay() money.Cents {
	left := inv.AmountDue
	for _, r := range inv.Statement.Since {
		left -= r.Amount
	}
	return left
}
