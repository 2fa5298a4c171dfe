package importer

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

var offerColumn = required("offer", "offer code", "promotion")

var enrollments = records[billing.Enrollment]{
	table:   store.Enrollments,
	columns: []sheet.Column{accountColumn, offerColumn, required("date", "chosen", "enrolled", "enrollment date"), optional("service", "service id"), optional("counts_from")},
	read: func(row *sheet.Row) billing.Enrollment {
		return billing.Enrollment{Account: readID(row.Cell("account")), Offer: strings.ToLower(readID(row.Cell("offer"))), Service: readID(row.Cell("service")),
			Date: row.Cell("date").Date(), CountsFrom: row.Cell("counts_from").Cycle()}
	},
	key:     func(e billing.Enrollment) string { return joinKey(e.Account, e.Offer, e.Service) },
	refers:  func(e billing.Enrollment) references { return refersTo(e.Account) },
	check:   checkEnrollment,
	retries: []billing.HoldReason{billing.NoBalance},
}

// offer returns an offer of an account's tariff, or rejects it and returns nil.
func (c *checker) offer(f *billing.Facts, code string, day civil.Date) *tariff.Offer {
	t := c.tariffOf(f)
	offer, err := t.Offer(code, day)
	if err != nil {
		c.reject("offer", code, "an offer of tariff %s, which has %s", t.Code, cmp.Or(joinWords(slices.Sorted(maps.Keys(t.Latest().Offers))), "none"))
	}
	return offer
}

func checkEnrollment(c *checker, old, e *billing.Enrollment) {
	f := c.account(e.Account)
	if f == nil || old != nil && *old == *e {
		return
	}
	offer := c.offer(f, e.Offer, e.Date)
	if offer == nil {
		return
	}
	if n := len(f.History); old != nil && n > 0 && f.History[n-1].Memo.AsOf > old.Date {
		c.guard(f.History[n-1].Number, compare("date", old.Date, e.Date), compare("counts_from", old.CountsFrom, e.CountsFrom))
	}
	if e.Service != "" && !slices.ContainsFunc(f.Services, func(s billing.Service) bool { return s.ID == e.Service }) {
		c.reject("service", e.Service, "a service of account %s", f.ID)
		return
	}
	customer := promotions.Customer{Standing: f.Standing, Class: f.Class, Began: f.Life().First}
	for _, s := range f.Services {
		if s.Span().Last >= e.Date && (e.Service == "" || e.Service == s.ID) {
			customer.Products = append(customer.Products, s.ProductOn(e.Date, f.PlanMoves))
		}
	}
	f.Enrollments = slices.DeleteFunc(f.Enrollments, func(o billing.Enrollment) bool { return o.Offer == e.Offer && o.Service == e.Service })
	var others []promotions.Enrollment
	for _, other := range f.Enrollments {
		if chosen, err := c.tariffOf(f).Offer(other.Offer, other.Date); err == nil {
			others = append(others, promotions.Enrollment{Offer: chosen, Chosen: other.Date, Service: other.Service})
		}
	}
	if err := promotions.CheckEnrollment(promotions.Enrollment{Offer: offer, Chosen: e.Date, Service: e.Service}, customer, others); err != nil {
		c.reject("offer", e.Offer, "an offer that account %s may take, but %v", f.ID, err)
		return
	}
	if promotions.NeedsPreviousBill(offer) && f.PreviousBill == nil {
		c.warn("%s is worked out from previous_bill, which account %s lacks; until it is imported, it counts as zero", e.Offer, f.ID)
	}
	first := f.CutOver(c.tariffOf(f).FirstCycle)
	if !e.CountsFrom.IsZero() && e.CountsFrom < first && !slices.ContainsFunc(f.Earlier, func(i billing.EarlierInvoice) bool { return i.Cycle == e.CountsFrom }) {
		c.warn("%s counts from %s, before %s, the first cycle here of account %s; only invoices imported as history count before that", e.Offer, e.CountsFrom, first, f.ID)
	}
	f.Enrollments = append(f.Enrollments, *e)
}

var confirmations = records[billing.Confirmation]{
	table:   store.Confirmations,
	columns: []sheet.Column{accountColumn, offerColumn, required("date", "confirmed", "confirmation date")},
	read: func(row *sheet.Row) billing.Confirmation {
		return billing.Confirmation{Account: readID(row.Cell("account")), Offer: strings.ToLower(readID(row.Cell("offer"))), Date: row.Cell("date").Date()}
	},
	key:    func(c billing.Confirmation) string { return joinKey(c.Account, c.Offer, c.Date.String()) },
	refers: func(c billing.Confirmation) references { return refersTo(c.Account) },
	check: func(c *checker, old, confirmation *billing.Confirmation) {
		f := c.account(confirmation.Account)
		if old == nil && f != nil && c.offer(f, confirmation.Offer, confirmation.Date) != nil &&
			!slices.ContainsFunc(f.Enrollments, func(e billing.Enrollment) bool { return e.Offer == confirmation.Offer }) {
			c.warn("account %s is not enrolled in %s yet", f.ID, confirmation.Offer)
		}
	},
}

var history = records[billing.EarlierInvoice]{
	table:   store.EarlierInvoices,
	columns: []sheet.Column{accountColumn, required("cycle", "month", "period"), required("eligible", "eligible charges"), optional("date", "invoice date"), optional("late", "paid late")},
	read: func(row *sheet.Row) billing.EarlierInvoice {
		return billing.EarlierInvoice{Account: readID(row.Cell("account")), Cycle: row.Cell("cycle").Cycle(), Date: row.Cell("date").Date(),
			Eligible: readNotNegative(row.Cell("eligible")), Late: row.Cell("late").Flag()}
	},
	key:    func(e billing.EarlierInvoice) string { return joinKey(e.Account, e.Cycle.String()) },
	refers: func(e billing.EarlierInvoice) references { return refersTo(e.Account) },
	check: func(c *checker, old, e *billing.EarlierInvoice) {
		switch f := c.account(e.Account); {
		case f == nil || len(f.History) == 0:
		case e.Cycle >= f.History[0].Cycle:
			c.reject("cycle", e.Cycle.String(), "a cycle before %s, the account's first here", f.History[0].Cycle)
		case old == nil:
			c.guard(f.History[0].Number, compare("cycle", 0, e.Cycle))
		default:
			c.guard(f.History[0].Number, compare("eligible", old.Eligible, e.Eligible), compare("late", old.Late, e.Late))
		}
	},
}

var cards = records[billing.CardLoad]{
	table: store.CardLoads,
	columns: []sheet.Column{required("id", "reference", "transaction id"), required("service", "service id", "card", "card id"), required("date"),
		required("amount", "value", "face value"), optional("expires", "expiry", "expiration date"), optional("forfeited")},
	read: func(row *sheet.Row) billing.CardLoad {
		return billing.CardLoad{ID: readID(row.Cell("id")), Service: readID(row.Cell("service")), Date: row.Cell("date").Date(),
			Amount: readPositive(row.Cell("amount"), ""), Expires: row.Cell("expires").Date(), Forfeited: row.Cell("forfeited").Date()}
	},
	key:     func(l billing.CardLoad) string { return l.ID },
	refers:  func(l billing.CardLoad) references { return references{[]string{l.Account}, l.Service} },
	check:   checkCardLoad,
	takenBy: cardTakenBy,
	post:    journal.ForCardLoad,
	retries: []billing.HoldReason{billing.NoBalance},
}

func cardTakenBy(c *checker, l billing.CardLoad) string {
	for _, past := range c.facts[l.Account].History {
		if past.Memo.AsOf > l.Date && slices.ContainsFunc(past.Current().Draws, func(d prepaid.Draw) bool { return d.Card == l.Service }) {
			return past.Number
		}
	}
	return ""
}

func checkCardLoad(c *checker, old, l *billing.CardLoad) {
	c.notBefore("expires", l.Expires, l.Date, "the card's")
	s, f := c.service(l.Service)
	if f == nil {
		return
	}
	l.Account = f.ID
	if product, err := c.tariffOf(f).Product(s.Product, l.Date); err != nil || product.Prepaid == nil {
		c.reject("service", l.Service, "a service on a prepaid product; this one is on %s", s.Product)
	}
	if old != nil {
		c.guard(cardTakenBy(c, *old), compare("service", old.Service, l.Service), compare("date", old.Date, l.Date), compare("amount", old.Amount, l.Amount))
	}
}
