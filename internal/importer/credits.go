package importer

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var disputes = records[billing.Dispute]{
	table:   store.Disputes,
	columns: moneyColumns("dispute", optional("closed", "closed date", "resolved"), optional("credited", "credit"), optional("invoice", "invoice number")),
	read: func(row *sheet.Row) billing.Dispute {
		return billing.Dispute{ID: readID(row.Cell("id")), Account: readID(row.Cell("account")), Date: row.Cell("date").Date(),
			Amount: readPositive(row.Cell("amount"), ""), Closed: row.Cell("closed").Date(), Credited: readNotNegative(row.Cell("credited")),
			Invoice: readID(row.Cell("invoice"))}
	},
	key:     func(d billing.Dispute) string { return d.ID },
	refers:  func(d billing.Dispute) references { return refersTo(d.Account, d.Payer) },
	check:   checkDispute,
	takenBy: disputeTakenBy,
}

func disputeTakenBy(c *checker, d billing.Dispute) string {
	if payer := c.facts[d.Payer]; payer != nil {
		for _, past := range payer.History {
			if bill := past.Memo.Bill; bill != nil && slices.Contains(bill.Disputes, d.ID) {
				return past.Number
			}
		}
	}
	return c.taken(d.Payer, billing.DisputeKey(d.ID))
}

func checkDispute(c *checker, old, d *billing.Dispute) {
	was := cmp.Or(old, &billing.Dispute{})
	d.Payer = c.payerOf(d.Account, was.Account, was.Payer)
	if joined := c.joinedSince(d.Payer); joined != nil && was.Credited != d.Credited {
		if was.Credited != 0 {
			c.reject("credited", d.Credited.String(), "no change, as account %s is now billed to %s; enter the difference as an adjustment", joined.ID, joined.BillTo)
		}
		d.Payer = joined.BillTo // whose invoice now takes the credit
	}
	c.notBefore("closed", d.Closed, d.Date, "the dispute's")
	if d.Credited > d.Amount {
		c.reject("credited", d.Credited.String(), "at most the %s disputed", d.Amount.Dollars())
	} else if d.Credited > 0 && d.Closed.IsZero() {
		c.reject("closed", "", "the day the dispute closed, since it has a credit")
	}
	c.guard(disputeTakenBy(c, *was), compare("account", was.Account, d.Account), compare("date", was.Date, d.Date), compare("amount", was.Amount, d.Amount))
	payer := c.facts[d.Payer]
	if payer != nil && was.Amount != d.Amount {
		if billed := everBilled(payer); billed > 0 && d.Amount > billed {
			c.warn("dispute %s is for %s, more than the %s that account %s has been billed in all", d.ID, d.Amount.Dollars(), billed.Dollars(), payer.ID)
		}
	}
	if payer == nil || was.Date == d.Date && was.Invoice == d.Invoice {
		return
	}
	var contested *billing.Past
	for i, past := range payer.History {
		if past.Memo.Bill != nil && (past.Number == d.Invoice || d.Invoice == "" && past.Memo.Bill.Date <= d.Date) {
			contested = &payer.History[i]
		}
	}
	switch days := c.tariffOf(payer).On(d.Date).Payment.DisputeDays; {
	case contested == nil && d.Invoice != "":
		c.reject("invoice", d.Invoice, "an issued invoice of account %s", payer.ID)
	case contested != nil && days > 0 && d.Date > contested.Memo.Bill.Date.Add(days):
		c.warn("dispute %s opens more than the tariff's %d days after invoice %s", d.ID, days, contested.Number)
	}
}

func everBilled(payer *billing.Facts) (total money.Cents) {
	for _, opening := range payer.Openings {
		total += max(opening.Amount, 0)
	}
	for _, past := range payer.History {
		if bill := past.Memo.Bill; bill != nil {
			total += max(bill.Total, 0)
		}
	}
	return total
}

var outages = records[billing.Outage]{
	table: store.Outages,
	columns: []sheet.Column{required("id", "outage id", "ticket", "ticket id"), serviceColumn, required("start", "start time", "reported"),
		required("end", "end time", "restored"), optional("requested", "credit requested")},
	read: func(row *sheet.Row) billing.Outage {
		return billing.Outage{ID: readID(row.Cell("id")), Service: readID(row.Cell("service")),
			Start: markFloating(row.Cell("start").Time()), End: markFloating(row.Cell("end").Time()), Requested: row.Cell("requested").Flag()}
	},
	key:     func(o billing.Outage) string { return o.ID },
	refers:  func(o billing.Outage) references { return references{[]string{o.Account}, o.Service} },
	check:   checkOutage,
	takenBy: outageTakenBy,
}

// wallClock is the zone of a reading that has none until its account is known.
var wallClock = time.FixedZone("wall clock", 0)

func markFloating(t sheet.Time) time.Time {
	if t.Floating {
		return t.At.In(wallClock)
	}
	return t.At
}

func outageTakenBy(c *checker, o billing.Outage) string {
	return c.taken(o.Account, billing.Key{Kind: billing.OutageCredit, Service: o.Service, Ref: o.ID})
}

func checkOutage(c *checker, old, o *billing.Outage) {
	service, f := c.service(o.Service)
	if f == nil {
		return
	}
	t := c.tariffOf(f)
	zone, _ := f.Zone(t.Tariff) // checked when the account was imported
	for _, at := range []*time.Time{&o.Start, &o.End} {
		if at.Location() == wallClock {
			*at = civil.InZone(at.UTC(), cmp.Or(c.opts.Zone, zone)).UTC()
		}
	}
	if o.Account = f.ID; o.End.Before(o.Start) {
		c.reject("end", o.End.In(zone).Format(time.DateTime), "a time after its start")
	}
	if old != nil {
		c.guard(outageTakenBy(c, *old), compare("service", old.Service, o.Service), compare("start", old.Start, o.Start), compare("end", old.End, o.End))
		return
	}
	if t.On(civil.DateOf(o.End.In(zone))).Outages == nil {
		c.warn("tariff %s files no outage credit; give any credit for %s as an adjustment", t.Code, o.ID)
	}
	days := civil.Span{First: civil.DateOf(o.Start.In(zone)), Last: civil.DateOf(o.End.In(zone))}
	if cutOver := f.CutOver(t.FirstCycle); civil.CycleOf(days.Last, f.CycleDay) < cutOver {
		c.warn("outage %s ended before %s, the account's first cycle here, and is not credited; give any credit as an adjustment", o.ID, cutOver)
	} else if service.Span().Overlap(days) != days {
		c.warn("outage %s is not within the dates of service %s, and is credited in full; check them", o.ID, o.Service)
	}
	for _, other := range f.Outages {
		if other.Service == o.Service && other.Start.Before(o.End) && o.Start.Before(other.End) {
			c.warn("outage %s overlaps %s on the same service, and each is credited", o.ID, other.ID)
		}
	}
	f.Outages = append(f.Outages, *o)
}

var adjustments = records[billing.Adjustment]{
	table: store.Adjustments,
	columns: append(moneyColumns("adjustment")[:3:3], optional("amount", "adjustment amount"), optional("fee"),
		optional("description", "memo", "note", "reason"), optional("waives")),
	read: func(row *sheet.Row) billing.Adjustment {
		return billing.Adjustment{ID: readID(row.Cell("id")), Account: readID(row.Cell("account")), Date: row.Cell("date").Date(),
			Amount: row.Cell("amount").Money(), Fee: strings.ToLower(row.Cell("fee").Text()), Description: readText(row.Cell("description")),
			Waives: readID(row.Cell("waives"))}
	},
	key:     func(a billing.Adjustment) string { return a.ID },
	refers:  func(a billing.Adjustment) references { return refersTo(a.Account) },
	check:   checkAdjustment,
	takenBy: func(c *checker, a billing.Adjustment) string { return c.taken(a.Account, a.Key()) },
}

func checkAdjustment(c *checker, old, a *billing.Adjustment) {
	if old != nil {
		c.guard(c.taken(old.Account, old.Key()), compare("account", old.Account, a.Account), compare("date", old.Date, a.Date),
			compare("amount", old.Amount, a.Amount), compare("fee", old.Fee, a.Fee))
	}
	if a.Fee != "" && a.Amount != 0 || a.Fee == "" && a.Amount == 0 && old == nil {
		c.reject("amount", a.Amount.String(), "either an amount other than zero or a fee")
	}
	if f := c.account(a.Account); f != nil && a.Fee != "" {
		if fees := c.tariffOf(f).On(a.Date).Fees; fees[a.Fee] == nil {
			c.reject("fee", a.Fee, "a fee of tariff %s, which has %s", f.Tariff, cmp.Or(joinWords(slices.Sorted(maps.Keys(fees))), "none"))
		}
	}
}
