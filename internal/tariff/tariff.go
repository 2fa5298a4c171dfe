// Package tariff is the tariff file: its types, loading, validation and revisions.
package tariff

import (
	"fmt"
	"maps"
	"slices"

	"github.com/billd/billd/internal/civil"
)

// Tariff is one carrier's prices and rules through time.
type Tariff struct {
	Code      string
	Extends   string
	Revisions []*Terms // oldest first, never empty
}

// On returns the terms in force on a day. The oldest terms also cover the days before them.
func (t *Tariff) On(day civil.Date) *Terms {
	i := len(t.Revisions) - 1
	for i > 0 && t.Revisions[i].Effective > day {
		i--
	}
	return t.Revisions[i]
}

// Latest returns the newest terms, which may not be in force yet.
func (t *Tariff) Latest() *Terms { return t.Revisions[len(t.Revisions)-1] }

// Product returns a product as of a day. One that a later revision introduced has that revision's terms.
func (t *Tariff) Product(code string, day civil.Date) (*Product, error) {
	if p := t.On(day).Products[code]; p != nil {
		return p, nil
	}
	for _, terms := range t.Revisions {
		if p := terms.Products[code]; p != nil {
			return p, nil
		}
	}
	return nil, fmt.Errorf("tariff %s has no product %q; it has %s", t.Code, code, listKeys(t.Latest().Products))
}

// file is a tariff file as written: the first terms, and the changes to them.
type file struct {
	Format  int    `json:"format" doc:"The version of this file format: 1"`
	Code    string `json:"code" doc:"The name that accounts use in their tariff column"`
	Extends string `json:"extends" doc:"The code of a tariff that this file changes"`
	Terms
	Revisions []Terms `json:"revisions" doc:"Later changes, each with its effective date and only the keys that change"`
}

// Terms is a tariff as it stands from one date.
type Terms struct {
	Position
	Effective  civil.Date          `json:"effective" doc:"The first day of these terms"`
	Carrier    Carrier             `json:"carrier" need:"yes"`
	Periods    *Periods            `json:"periods" doc:"Rate periods and holidays"`
	Calls      CallRules           `json:"calls" doc:"Rating rules for every product"`
	Monthly    MonthlyRules        `json:"monthly" doc:"Rules for monthly charges"`
	Products   map[string]*Product `json:"products" need:"yes"`
	Payment    Payment             `json:"payment" need:"yes"`
	Deposits   *Deposits           `json:"deposits" doc:"Absent if the carrier takes none"`
	Outages    *Outages            `json:"outages" doc:"Absent if no formula is filed"`
	Fees       map[string]*Fee     `json:"fees" doc:"Fees that an adjustment can name"`
	Taxes      TaxRules            `json:"taxes"`
	Offers     map[string]*Offer   `json:"offers"`
	Promotions *PromotionLimit     `json:"promotions" doc:"The limit on the carrier's own discounts"`
	Recourse   *Recourse           `json:"recourse" doc:"Repricing of the last period of an account that leaves early"`
	Categories *Categories         `json:"categories" doc:"Plans that services can be moved up in bulk"`
}

// Carrier is the letterhead.
type Carrier struct {
	Position
	Name          string   `json:"name" need:"yes"`
	Filing        string   `json:"filing" doc:"The title of the filed tariff"`
	Address       []string `json:"address"`
	RemitTo       []string `json:"remit_to" doc:"Where payments go; the address by default"`
	Phone         string   `json:"phone" doc:"The toll-free number for questions"`
	Regulator     string   `json:"regulator" doc:"Who hears unresolved disputes"`
	State         string   `json:"state" doc:"The state whose intrastate calls the tariff prices"`
	TimeZone      string   `json:"time_zone" need:"yes" doc:"The default for accounts"`
	InvoicePrefix string   `json:"invoice_prefix" need:"yes" doc:"Starts each invoice number; tariffs with one prefix share one series"`
}

// Class is a class of customer.
type Class string

// The classes.
const (
	Residential Class = "residential"
	Business    Class = "business"
)

// Classes lists every class.
var Classes = []Class{Residential, Business}

// Standing says how a customer came to the carrier.
type Standing string

// The standings.
const (
	New     Standing = "new"
	Save    Standing = "save"
	Winback Standing = "winback"
)

// Standings lists every standing.
var Standings = []Standing{New, Save, Winback}

func sortedKeys[K ~string, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

func listKeys[K ~string, V any](m map[K]V) string { return list(sortedKeys(m)) }
