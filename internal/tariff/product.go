package tariff

import (
	"slices"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
)

// Product is something a customer can subscribe to.
type Product struct {
	Position
	Code         string        `json:"-"`
	Name         string        `json:"name" need:"yes"`
	Section      string        `json:"section" doc:"The filing's section; the default for each of the product's prices"`
	Like         string        `json:"like" doc:"Another product, from which every key not given here is taken"`
	Class        Class         `json:"class" doc:"The only class of customer that may take it"`
	Local        bool          `json:"local" doc:"Local rather than long-distance service, for taxes"`
	TaxIncluded  bool          `json:"tax_included" doc:"Its prices include percentage taxes"`
	TollFree     bool          `json:"toll_free" doc:"It pays for calls to its number"`
	DialIn       bool          `json:"dial_in" doc:"It pays for calls to its number as well as from it, as a conference bridge does"`
	Card         bool          `json:"card" doc:"A calling card: not a plan, and its calls earn no credits"`
	Prepaid      *Prepaid      `json:"prepaid" doc:"Its calls draw down a card and are never invoiced"`
	PlanMinimum  Price         `json:"plan_minimum" doc:"The usage an invoice must exceed to earn a credit; not a charge"`
	Monthly      *Monthly      `json:"monthly"`
	Installation *Installation `json:"installation"`
	Minimum      *Minimum      `json:"minimum"`
	Usage        *Usage        `json:"usage" doc:"Absent if the product carries no calls"`
}

// Rank orders the products that share a telephone number, for carrying its calls:
// the local line, a long-distance plan, a card, and last the features.
func (p *Product) Rank() int {
	return slices.Index([]bool{p.Usage != nil && p.Local, p.Usage != nil && !p.Card, p.Usage != nil, true}, true)
}

// Monthly is a recurring charge.
type Monthly struct {
	Position
	Price    Price  `json:"price"`
	Business *Price `json:"business" doc:"The price for business accounts, if it differs"`
	PerMile  Price  `json:"per_mile"`
	Contract bool   `json:"contract" doc:"There is no filed price: each service gives its own"`
	Section  string `json:"section"`
}

// For returns the price for a class of customer, before mileage.
func (m *Monthly) For(class Class) Price {
	if class == Business && m.Business != nil {
		return *m.Business
	}
	return m.Price
}

// Installation is a one-time charge for new service.
type Installation struct {
	Price   Price  `json:"price"`
	Months  int    `json:"months" doc:"Whole months of the service's monthly charge, added to the price"`
	Section string `json:"section"`
}

// Minimum is the least that a service's calls cost in a month.
type Minimum struct {
	Price     Price  `json:"price" need:"yes"`
	InAdvance bool   `json:"in_advance" doc:"Billed ahead and offset by calls, rather than as a shortfall afterwards"`
	Section   string `json:"section"`
}

// Prepaid marks a product whose calls are paid from a card.
type Prepaid struct {
	Expires *Expiry `json:"expires" doc:"For a card that carries no date of its own"`
	Section string  `json:"section"`
}

// Expiry is how long a card lasts.
type Expiry struct {
	Length
	FromFirstUse bool `json:"from_first_use" doc:"Counted from its first call or last recharge, whichever is later, not from its issue"`
}

// Length is a stretch of calendar time.
type Length struct {
	Days   int `json:"days"`
	Months int `json:"months"`
}

// After returns the day that comes n lengths after start.
func (l Length) After(start civil.Date, n int) civil.Date {
	return start.AddMonths(n * l.Months).Add(n * l.Days)
}

// IsZero reports whether no length is given.
func (l Length) IsZero() bool { return l == Length{} }

// Usage prices a product's calls. Its own leg prices intrastate calls.
type Usage struct {
	Leg
	Jurisdictions   map[call.Jurisdiction]*Leg `json:"jurisdictions" doc:"Legs for local, interstate and international calls"`
	Origination     *Leg                       `json:"origination" doc:"A second leg that every call also pays"`
	Units           bool                       `json:"units" doc:"Prices are per call unit, counted by calls.units"`
	PerCall         map[string]Price           `json:"per_call" doc:"Named charges on each call, such as connect or disconnect"`
	Bong            *Bong                      `json:"bong"`
	Directory       *Price                     `json:"directory" doc:"The product's own price for a directory call"`
	IncludedMinutes int                        `json:"included_minutes" doc:"Intrastate minutes in each period that cost nothing"`

	PerCallNames []string `json:"-"` // the keys of PerCall, sorted
}

// Leg prices time. The first rate that matches applies, else Price, else the deck.
type Leg struct {
	Position
	First   int      `json:"first" doc:"Seconds in the first increment; by default the same as then"`
	Then    int      `json:"then" doc:"Seconds in each later increment; 60 by default"`
	Rates   []Rate   `json:"rates"`
	Price   *Price   `json:"price" doc:"Per minute, or per unit"`
	Deck    string   `json:"deck" doc:"A CSV file of prices by dialled prefix, beside the tariff file"`
	NotTo   []string `json:"not_to" doc:"States and provinces for which the leg has no price"`
	Section string   `json:"section"`

	Prefixes *Deck `json:"-"`
}

// HasPrice reports whether the leg can price any call.
func (l *Leg) HasPrice() bool { return l.Price != nil || len(l.Rates) > 0 || l.Prefixes != nil }

// Rate is a price for the calls that meet all of its conditions.
type Rate struct {
	Position
	Period      string            `json:"period"`
	FromLATA    int               `json:"from_lata"`
	ToLATA      int               `json:"to_lata"`
	FromCarrier call.CarrierClass `json:"from_carrier"`
	ToCarrier   call.CarrierClass `json:"to_carrier"`
	UpToMiles   int               `json:"up_to_miles" doc:"The top of a V&H mileage band"`
	Price       Price             `json:"price" need:"yes"`
	FirstPrice  *Price            `json:"first_price" doc:"Per minute during the first increment, if it differs"`
}

// Bong is a charge that falls due as each interval of a long call begins.
type Bong struct {
	Position
	Price Price `json:"price" need:"yes"`
	After int   `json:"after" doc:"Seconds before the first interval"`
	Every int   `json:"every" need:"yes" doc:"Seconds in an interval"`
}
