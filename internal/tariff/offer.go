package tariff

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Offer is something an account can enrol in. It has exactly one shape:
// credits, cards, rating, term or discount.
type Offer struct {
	Position
	Code            string       `json:"-"`
	Name            string       `json:"name" need:"yes"`
	Section         string       `json:"section"`
	Standing        []Standing   `json:"standing" doc:"Who may enrol; anyone by default"`
	Class           Class        `json:"class"`
	From            civil.Date   `json:"from" doc:"The first day on which it can be chosen"`
	To              civil.Date   `json:"to" doc:"The last day on which it can be chosen"`
	Products        []string     `json:"products" doc:"The products it applies to; all by default"`
	NotWithProducts []string     `json:"not_with_products" doc:"Products whose customers may not enrol"`
	Excludes        []string     `json:"excludes" doc:"Offers it does not combine with: codes, or the shapes credits, cards, rating, term, discount"`
	Credits         []Credit     `json:"credits"`
	Cards           *CardGrant   `json:"cards"`
	Rating          *RatingOffer `json:"rating"`
	Term            *Term        `json:"term"`
	Discount        *Discount    `json:"discount"`
}

var shapeNames = []string{"credits", "cards", "rating", "term", "discount"}

func (o *Offer) shapes() []string {
	var names []string
	for i, has := range []bool{len(o.Credits) > 0, o.Cards != nil, o.Rating != nil, o.Term != nil, o.Discount != nil} {
		if has {
			names = append(names, shapeNames[i])
		}
	}
	return names
}

// Forbids reports whether o's own terms rule out combining it with other.
func (o *Offer) Forbids(other *Offer) bool {
	return o.Code != other.Code && (slices.Contains(o.Excludes, other.Code) || slices.Contains(o.Excludes, other.shapes()[0]))
}

// Covers reports whether the offer applies to a product.
func (o *Offer) Covers(product string) bool {
	return len(o.Products) == 0 || slices.Contains(o.Products, product)
}

// Schedule names invoices by their count from the account's first.
type Schedule struct {
	Invoices    []int `json:"invoices"`
	Every       int   `json:"every" doc:"Each nth invoice"`
	FromInvoice int   `json:"from_invoice" doc:"Where every starts; by default at its own value"`
}

// Includes reports whether invoice n is on the schedule.
func (s Schedule) Includes(n int) bool {
	if slices.Contains(s.Invoices, n) {
		return true
	}
	from := s.FromInvoice
	if from == 0 {
		from = s.Every
	}
	return s.Every > 0 && n >= from && (n-from)%s.Every == 0
}

// IsZero reports whether the schedule names no invoice.
func (s Schedule) IsZero() bool { return len(s.Invoices) == 0 && s.Every == 0 }

// Basis is the amount that a credit is a percentage of.
type Basis string

// The bases.
const (
	ThisInvoice  Basis = "this-invoice"
	Average      Basis = "average"
	Sum          Basis = "sum"
	PreviousBill Basis = "previous-bill"
)

// Limit is the charge that a credit may not exceed.
type Limit string

// The limits. Eligible charges are the default.
const (
	EligibleCharges Limit = "eligible"
	CardCharges     Limit = "card"
	NoLimit         Limit = "none"
)

// Credit is an amount off scheduled invoices.
type Credit struct {
	Position
	Schedule
	AfterDays  int        `json:"after_days" doc:"In place of a schedule: the first invoice dated this long after service began"`
	Percent    *Percent   `json:"percent" doc:"100% by default"`
	Of         Basis      `json:"of" need:"yes" doc:"Eligible charges, or the bill from the previous carrier"`
	Last       int        `json:"last" doc:"How many earlier invoices the average or sum takes; all by default"`
	Limit      Limit      `json:"limit"`
	NotOnFinal bool       `json:"not_on_final" doc:"A final invoice does not earn it"`
	Needs      Conditions `json:"needs"`
}

// Confirmation says how often the customer must call to confirm.
type Confirmation string

// The kinds of confirmation.
const (
	EachTime Confirmation = "each"
	Once     Confirmation = "once"
)

// Conditions must all hold for a credit or card to be given.
type Conditions struct {
	Usage              bool           `json:"usage" doc:"Eligible charges exceed the plan's minimum"`
	Clean              bool           `json:"clean" doc:"No bill in the average was late"`
	Confirmed          Confirmation   `json:"confirmed" doc:"Before each scheduled invoice, or once for all"`
	ConfirmedInPeriod  int            `json:"confirmed_in_period" doc:"For the first scheduled invoice: before the last day of this period"`
	ChosenBeforePeriod int            `json:"chosen_before_period"`
	ChosenByPeriod     int            `json:"chosen_by_period" doc:"On or before that period's first day"`
	ChosenByStart      bool           `json:"chosen_by_start" doc:"On or before the first day of service"`
	Balances           []BalanceLimit `json:"balances"`
}

// BalanceLimit bounds what is unpaid of old bills.
type BalanceLimit struct {
	Days    int         `json:"days" need:"yes" doc:"Bills at least this old"`
	FromDue bool        `json:"from_due" doc:"Age counts from the due date, not the invoice date"`
	Under   money.Cents `json:"under" doc:"By default nothing may be unpaid"`
}

// CardGrant gives prepaid cards: on scheduled invoices, to cover their eligible charges,
// or on enrolment, by the bill from the previous carrier.
type CardGrant struct {
	Position
	Schedule
	Product   string      `json:"product" need:"yes" doc:"The prepaid product whose calls the cards pay for"`
	Value     money.Cents `json:"value" doc:"Of one card; with times, of the largest"`
	ForEach   money.Cents `json:"for_each" doc:"One card for each such amount of the previous bill"`
	Remainder money.Cents `json:"remainder" doc:"A remainder this large earns one more"`
	Times     Factor      `json:"times" doc:"Cards worth this multiple of the previous bill"`
	Tiers     []CardTier  `json:"tiers" doc:"One card, by the size of the previous bill"`
	Expires   *Expiry     `json:"expires"`
	Forfeit   bool        `json:"forfeit" doc:"Cancelled when a bill is late or a service ends"`
	Needs     Conditions  `json:"needs"`
}

// CardTier is the card for previous bills of at least an amount.
type CardTier struct {
	From  money.Cents `json:"from"`
	Value money.Cents `json:"value" need:"yes"`
}

// RatingOffer makes calls pay for time alone, without call units.
type RatingOffer struct {
	Invoices   int   `json:"invoices" doc:"How many invoices it lasts; for good by default"`
	Increment  int   `json:"increment" doc:"Seconds, in place of the product's increments"`
	LeastPrice Price `json:"least_price" doc:"A lower per-minute price is raised to this"`
	OneService bool  `json:"one_service" doc:"It applies only to the service that the enrollment names"`
}

// Term is a commitment that costs something to leave.
type Term struct {
	Position
	Length
	Bills         int    `json:"bills" need:"yes" doc:"The whole term is worth this many previous bills"`
	Renews        bool   `json:"renews"`
	GraceDays     int    `json:"grace_days" doc:"Leaving this early in a renewed term is free"`
	RateGuarantee bool   `json:"rate_guarantee" doc:"Calls cost no more during the term than at its start"`
	WaiverSection string `json:"waiver_section" doc:"The section that lets a new term, at least as long, replace it"`
}

// Charge is a kind of charge that a discount reduces.
type Charge string

// The charges.
const (
	MonthlyCharges      Charge = "monthly"
	InstallationCharges Charge = "installation"
	UsageCharges        Charge = "usage"
)

// Discount is a carrier's own promotion.
type Discount struct {
	Position
	On      []Charge    `json:"on" need:"yes"`
	Percent *Percent    `json:"percent" doc:"100% makes months free or waives the installation fee"`
	Amount  money.Cents `json:"amount" doc:"Off each period's charges"`
	Months  int         `json:"months" doc:"How many periods it lasts; 1 by default"`
}

// PromotionLimit is how long a discount may be on offer.
type PromotionLimit struct {
	Length
	PerYear bool   `json:"per_year" doc:"The days of all discounts in any twelve months count together"`
	Section string `json:"section"`
}

// Recourse prices the final period's calls again when an account leaves early.
type Recourse struct {
	Position
	Periods   int             `json:"periods" need:"yes" doc:"How many periods an account must complete"`
	Prices    []RecoursePrice `json:"prices" need:"yes" doc:"Per unit, by the day of the period on which service ends"`
	CardPrice Price           `json:"card_price" need:"yes" doc:"Per unit, for calling-card calls"`
	Section   string          `json:"section"`
}

// RecoursePrice is the unit price when the last day is at most a day of the period.
type RecoursePrice struct {
	UpToDay int   `json:"up_to_day" doc:"Absent from the last row"`
	Price   Price `json:"price" need:"yes"`
}

// Offer returns an offer as it stood when it was chosen, or as a later revision introduced it.
func (t *Tariff) Offer(code string, chosen civil.Date) (*Offer, error) {
	for _, terms := range append([]*Terms{t.On(chosen)}, t.Revisions...) {
		if o := terms.Offers[code]; o != nil {
			return o, nil
		}
	}
	if len(t.Latest().Offers) == 0 {
		return nil, fmt.Errorf("tariff %s has no offers", t.Code)
	}
	return nil, fmt.Errorf("tariff %s has no offer %q; it has %s", t.Code, code, listKeys(t.Latest().Offers))
}
