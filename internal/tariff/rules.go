package tariff

import (
	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Rounding says which way a call's fraction of a cent goes.
type Rounding string

// The roundings. Nearest is the default.
const (
	Up      Rounding = "up"
	Down    Rounding = "down"
	Nearest Rounding = "nearest"
)

// CallRules are the rating rules that every product shares.
type CallRules struct {
	Position
	Rounding         Rounding                `json:"rounding" doc:"Of each call; nearest by default"`
	Split            bool                    `json:"split" doc:"Each increment takes the period in which it starts, rather than the whole call taking its first"`
	CycleStartPrices bool                    `json:"cycle_start_prices" doc:"A cycle's calls take the prices of its first day"`
	BackBillMonths   int                     `json:"back_bill_months" doc:"Older calls are held, not billed; no limit by default"`
	Kinds            map[call.Kind]*KindRule `json:"kinds" doc:"Prices of directory and operator calls"`
	Flags            map[FlagName]*FlagRule  `json:"flags" doc:"What each call flag does to a price"`
	Units            *Units                  `json:"units"`
	Section          string                  `json:"section"`

	FlagRules []*FlagRule `json:"-"` // the values of Flags, in flag order
}

// KindRule prices a directory or operator call in place of the product's usage.
type KindRule struct {
	Price     Price  `json:"price" need:"yes" doc:"Per call"`
	ZeroMinus *Price `json:"zero_minus" doc:"Per call when the operator dialled it"`
	PerMinute Price  `json:"per_minute" doc:"For each minute or part of one"`
	Section   string `json:"section"`
}

// FlagName is the name of a call flag.
type FlagName string

// FlagRule is what one flag does to a call's price.
type FlagRule struct {
	Position
	Flag      call.Flags        `json:"-"`
	Surcharge Price             `json:"surcharge" doc:"Added to the call"`
	Discount  Percent           `json:"discount" doc:"Off the price of time only; a whole percentage"`
	Price     *Price            `json:"price" doc:"Replaces the per-minute price, except on prepaid products"`
	Periods   map[string]string `json:"periods" doc:"Rate periods that are priced as another"`
	Waives    []call.Kind       `json:"waives" doc:"Kinds of call whose per-call price is waived"`
	Section   string            `json:"section"`

	WholeDiscount int64 `json:"-"` // Discount in percent
}

// Units turns a call's length into call units.
type Units struct {
	Position
	Table    []UnitRow     `json:"table" doc:"For short calls, by their actual seconds"`
	Formulas []UnitFormula `json:"formulas" need:"yes" doc:"For longer calls, by their billed minutes; rounded up to a tenth"`
	Section  string        `json:"section"`
}

// UnitRow gives the units for calls up to a length.
type UnitRow struct {
	Position
	UpToSeconds int    `json:"up_to_seconds" need:"yes"`
	Units       Factor `json:"units" need:"yes"`
}

// UnitFormula is units = minutes × Times + Plus.
type UnitFormula struct {
	Position
	FromMinutes int    `json:"from_minutes"`
	Times       Factor `json:"times" need:"yes"`
	Plus        Factor `json:"plus"`
}

// MonthlyRules say how monthly charges are prorated and revised.
type MonthlyRules struct {
	CreditLateStart   bool   `json:"credit_late_start" doc:"A first period costs a month less 1/30 for each day before the start"`
	KeepInvoicedPrice bool   `json:"keep_invoiced_price" doc:"A revision does not adjust a period already billed"`
	MinimumMonths     int    `json:"minimum_months" doc:"What a service pays at least over its life"`
	MinimumSection    string `json:"minimum_section"`
	Section           string `json:"section" doc:"The section on proration"`
}

// Payment says when a bill is due and what lateness costs.
type Payment struct {
	Position
	DueDays          int            `json:"due_days" need:"yes" doc:"From the invoice date; 0 is on receipt"`
	DueOnBusinessDay bool           `json:"due_on_business_day" doc:"The due date moves on past weekends and holidays"`
	TimelyDays       int            `json:"timely_days" doc:"From the invoice date to the last timely day; the due date by default"`
	DisputeDays      int            `json:"dispute_days" doc:"From the invoice date; a later dispute draws a warning"`
	RefundDays       int            `json:"refund_days" doc:"From the final invoice, to refund a credit balance"`
	LateFee          *LateFee       `json:"late_fee"`
	ReturnedCheck    *ReturnedCheck `json:"returned_check"`
	Disconnection    *Disconnection `json:"disconnection"`
	Section          string         `json:"section"`
}

// Dates returns the due date and last timely day of an invoice.
func (t *Terms) Dates(invoiced civil.Date) (due, lastTimely civil.Date) {
	due = invoiced.Add(t.Payment.DueDays)
	for t.Payment.DueOnBusinessDay && !t.Periods.IsBusinessDay(due) {
		due++
	}
	return due, max(due, invoiced.Add(t.Payment.TimelyDays))
}

// LateFee is the charge for paying late.
type LateFee struct {
	Position
	Rate           Percent     `json:"rate" doc:"Of the late amount"`
	Flat           money.Cents `json:"flat"`
	Monthly        bool        `json:"monthly" doc:"Charged each month on all that is overdue, rather than once for each bill"`
	NotOnPenalties bool        `json:"not_on_penalties" doc:"A bill's own late fee is left out of its late amount"`
	Section        string      `json:"section"`
}

// On returns the fee on a late amount.
func (f *LateFee) On(late money.Cents) money.Cents {
	if late <= 0 {
		return 0
	}
	return f.Flat + late.Times(f.Rate.Fraction)
}

// ReturnedCheck is the fee for a payment that the bank sends back.
type ReturnedCheck struct {
	Price           money.Cents `json:"price" need:"yes"`
	UnlessBankError bool        `json:"unless_bank_error"`
	Section         string      `json:"section"`
}

// Disconnection is the least time before service may be cut for non-payment.
type Disconnection struct {
	UnpaidDays      int    `json:"unpaid_days" doc:"From the invoice date"`
	NoticeDays      int    `json:"notice_days" need:"yes" doc:"From mailing the notice"`
	BusinessDayOnly bool   `json:"business_day_only" doc:"Only on a business day that another follows"`
	Section         string `json:"section"`
}

// Deposits says what a deposit earns and when it comes back.
type Deposits struct {
	Position
	Rate      *Percent    `json:"rate" doc:"Simple interest a year"`
	Rates     []DatedRate `json:"rates" doc:"Yearly rates by date, oldest first"`
	GoodBills int         `json:"good_bills" doc:"Timely bills in a row that earn it back; never by default"`
	CapMonths int         `json:"cap_months" doc:"Months of charges above which a deposit draws a warning"`
	Section   string      `json:"section"`
}

// DatedRate is an interest rate that applies from a day.
type DatedRate struct {
	Position
	From civil.Date `json:"from" need:"yes"`
	Rate Percent    `json:"rate" need:"yes"`
}

// RateOn returns the interest rate on a day and the next day on which it changes.
func (d *Deposits) RateOn(day civil.Date) (rate decimal.Decimal, until civil.Date, ok bool) {
	if d.Rate != nil {
		rate, ok = d.Rate.Fraction, true
	}
	for _, dated := range d.Rates {
		if dated.From > day {
			return rate, dated.From, ok
		}
		rate, ok = dated.Rate.Fraction, true
	}
	return rate, civil.Forever, ok
}

// Outages is the credit for time out of service, in a month of 720 hours.
type Outages struct {
	Position
	FromHours      int         `json:"from_hours" doc:"The shortest outage that earns a credit"`
	UnaskedOver    int         `json:"unasked_over_hours" doc:"An outage no longer than this earns a credit only if requested"`
	UnitHours      int         `json:"unit_hours" need:"yes" doc:"Time is credited in these, a major fraction counting as one"`
	CreditOver     money.Cents `json:"credit_over" doc:"A credit no larger than this is not given"`
	IncludeMinimum bool        `json:"include_minimum" doc:"An unmet monthly minimum is credited too"`
	Section        string      `json:"section"`
}

// Fee is a charge that an adjustment can name.
type Fee struct {
	Name    string      `json:"name" need:"yes"`
	Price   money.Cents `json:"price" need:"yes"`
	Section string      `json:"section"`
}

// TaxRules say how taxes print.
type TaxRules struct {
	GroupAs string `json:"group_as" doc:"Taxes other than sales tax print as one sum under this name"`
	Section string `json:"section"`
}

// Categories is a ladder of plans that services can be moved up in bulk.
type Categories struct {
	Position
	Ladder          []string `json:"ladder" need:"yes" doc:"Products, cheapest first"`
	Steps           int      `json:"steps" need:"yes" doc:"How far one change moves a service"`
	InServiceMonths int      `json:"in_service_months" doc:"How long a service must have run"`
	QuietInvoices   int      `json:"quiet_invoices" doc:"Invoices that must have passed with no change of category"`
	Section         string   `json:"section"`
}
