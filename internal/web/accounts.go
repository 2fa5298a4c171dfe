package web

import (
	"maps"
	"slices"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

type accountsPage struct {
	paged[store.AccountRow]
	Search  *form
	Tariffs []option
}

func (v *visit) tariffOptions() ([]option, error) {
	tariffs, err := v.Store.Tariffs(v.ctx)
	return codes(maps.Keys(tariffs)), err
}

func (v *visit) accounts() error {
	f := v.sent("search")
	found, err := v.Store.ListAccounts(v.ctx, store.AccountSearch{Query: f.Get("q"), Tariff: f.Get("tariff"), Paging: v.paging("after", pageSize)})
	if err != nil {
		return err
	}
	tariffs, err := v.tariffOptions()
	if err != nil {
		return err
	}
	return v.show("accounts", accountsPage{listed(v, found, "after", ""), f, tariffs})
}

// customer is one account among those on its invoice.
type customer struct {
	*billing.Facts
	group  billing.Group
	tariff *tariff.Tariff
	zone   *time.Location
	today  civil.Date // in its zone
}

func (v *visit) findCustomer() (c customer, err error) {
	id := v.param("id")
	if c.group, err = v.Store.FindGroup(v.ctx, id); err != nil {
		return c, err
	}
	i := slices.IndexFunc(c.group, func(f *billing.Facts) bool { return f.ID == id })
	if i < 0 { // it changed payer between two queries
		return c, errNoPage
	}
	tariffs, err := v.Store.Tariffs(v.ctx)
	if err != nil {
		return c, err
	}
	c.Facts, c.tariff = c.group[i], tariffs[c.group[i].Tariff].Tariff
	if c.zone, err = c.Zone(c.tariff); err == nil {
		c.today = civil.DateOf(time.Now().In(c.zone))
	}
	return c, err
}

type accountPage struct {
	Account          *billing.Facts
	Carrier, Zone    string
	PayerName        string
	Members          paged[*billing.Facts] // the others on its invoice
	Position         billing.Position
	PositionError    string // why deposits and offers cannot be worked out
	PastDue, Deposit money.Cents
	Services         paged[serviceRow]
	Statement        paged[store.StatementEntry]
	Drafts           []store.InvoiceRow
	Disputes         []disputeRow
	Adjustments      paged[billing.Adjustment]
	Outages          paged[billing.Outage] // in the account's zone
	Cards            paged[billing.HeldCard]
	Forms            recordForms
}

type serviceRow struct {
	billing.Service
	ProductName, Status string
}

type disputeRow struct {
	billing.Dispute
	Close *form // nil once it is closed
}

func (v *visit) account() error {
	c, err := v.findCustomer()
	if err != nil {
		return err
	}
	return v.showAccount(c, nil)
}

func (v *visit) showAccount(c customer, refused *form) error {
	v.home = path("accounts", c.ID)
	page := accountPage{Account: c.Facts, Carrier: c.tariff.Latest().Carrier.Name, Zone: c.zone.String(), PayerName: c.group[0].Name,
		Services: pageOf(v, "services", c.services()), Adjustments: pageOf(v, "adjustments", c.adjustments()),
		Outages: pageOf(v, "outages", c.outages()), Forms: v.recordForms(c, refused)}
	if c.BillTo == "" {
		page.Members = pageOf(v, "members", c.group[1:])
	}
	page.addPosition(c)
	page.Cards = pageOf(v, "cards", page.Position.Cards)
	for _, d := range newestFirst(c.group[0].Disputes) {
		row := disputeRow{Dispute: d}
		if name := closeFormName(d.ID); d.Closed.IsZero() || refused != nil && refused.Name == name {
			row.Close = refused.or(v.blank(name, "closed", c.today.String()))
		}
		page.Disputes = append(page.Disputes, row)
	}
	statement, err := v.Store.Statement(v.ctx, c.ID, v.paging("statement", 20))
	if err != nil {
		return err
	}
	page.Statement = listed(v, statement, "statement", "statement")
	drafts, err := v.Store.ListInvoices(v.ctx, store.InvoiceSearch{Account: c.ID, Status: billing.Draft})
	if err != nil {
		return err
	}
	page.Drafts = drafts.Items
	return v.show("account", page, refused)
}

// addPosition takes the payer's balance, and the account's own deposits, cards and offers.
func (page *accountPage) addPosition(c customer) {
	// Invoices are dated by the server's day, which may be ahead of the account's.
	day := max(c.today, today())
	pos, err := billing.PositionOn(day, c.group, c.tariff)
	if err != nil {
		page.PositionError = sentence(err.Error())
	}
	pos.Deposits = slices.DeleteFunc(pos.Deposits, func(d billing.HeldDeposit) bool { return d.Account != c.ID })
	pos.Cards = slices.DeleteFunc(pos.Cards, func(h billing.HeldCard) bool { return h.Account != c.ID })
	pos.Offers = slices.DeleteFunc(pos.Offers, func(o billing.OfferPosition) bool { return o.Account != c.ID })
	for _, bill := range pos.Unpaid {
		if bill.Due < day {
			page.PastDue += bill.Unpaid
		}
	}
	for _, d := range pos.Deposits {
		page.Deposit += d.Amount
	}
	page.Position = pos
}

func (c customer) services() []serviceRow {
	rows := make([]serviceRow, len(c.Services))
	for i, s := range c.Services {
		rows[i] = serviceRow{s, s.ProductOn(c.today, c.PlanMoves), "active"}
		if product, err := c.tariff.Product(rows[i].ProductName, c.today); err == nil {
			rows[i].ProductName = product.Name
		}
		if s.Start > c.today {
			rows[i].Status = "pending"
		} else if s.Span().Last < c.today {
			rows[i].Status = "ended"
		}
	}
	return rows
}

// adjustments gives each tariff fee its price.
func (c customer) adjustments() []billing.Adjustment {
	adjustments := newestFirst(c.Adjustments)
	for i, a := range adjustments {
		if fee := c.tariff.On(a.Date).Fees[a.Fee]; fee != nil {
			adjustments[i].Amount = fee.Price
		}
	}
	return adjustments
}

func (c customer) outages() []billing.Outage {
	outages := newestFirst(c.Outages)
	for i, o := range outages {
		outages[i].Start, outages[i].End = o.Start.In(c.zone), o.End.In(c.zone)
	}
	return outages
}

func newestFirst[T any](oldestFirst []T) []T {
	list := slices.Clone(oldestFirst)
	slices.Reverse(list)
	return list
}
