package importer

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var services = records[billing.Service]{
	table: store.Services,
	columns: []sheet.Column{
		serviceColumn, accountColumn, required("product", "plan", "product code", "rate plan"),
		required("start", "start date", "started", "activation date", "install date"), optional("end", "end date", "ended", "disconnect date"),
		optional("ended_by"), optional("number", "phone", "phone number", "telephone", "telephone number", "tn", "did"),
		optional("quantity", "qty"), optional("miles", "mileage"), optional("price", "contract price", "monthly price"),
	},
	read:     readService,
	key:      func(s billing.Service) string { return s.ID },
	refers:   func(s billing.Service) references { return references{accounts: []string{s.Account}} },
	check:    checkService,
	checkAll: moveCalls,
	retries:  routingReasons,
}

func readService(row *sheet.Row) billing.Service {
	s := billing.Service{
		ID: readID(row.Cell("service")), Account: readID(row.Cell("account")), Product: strings.ToLower(row.Cell("product").Text()),
		Start: row.Cell("start").Date(), End: row.Cell("end").Date(),
		EndedBy: readWord(row.Cell("ended_by"), billing.Customer, billing.Customer, billing.Carrier), Number: row.Cell("number").Number(),
		Quantity: readInt(row.Cell("quantity"), 1, 1, 100_000), Miles: readInt(row.Cell("miles"), 0, 0, 20_000), Price: readOptionalMoney(row.Cell("price")),
	}
	if n := s.Number; n != "" && !n.IsNANP() && !n.IsSevenDigit() && !n.IsInternational() || len(n) > 20 {
		row.Cell("number").Reject("a telephone number of ten digits")
	}
	return s
}

func checkService(c *checker, old, s *billing.Service) {
	c.notBefore("end", s.End, s.Start, "its start")
	f := c.account(s.Account)
	if f == nil {
		return
	}
	t := c.tariffOf(f)
	switch product, err := t.Product(s.Product, s.Start); {
	case old != nil && old.Account == s.Account && old.Product == s.Product && describeOptional(old.Price) == describeOptional(s.Price):
		// It can be ended even if its account's class or tariff has since been corrected.
	case err != nil:
		c.reject("product", s.Product, "a product of tariff %s: %s", t.Code, joinWords(slices.Sorted(maps.Keys(t.Latest().Products))))
	case product.Class != "" && product.Class != f.Class:
		c.reject("product", s.Product, "a product for %s accounts; this one is for %s accounts (section %s)", f.Class, product.Class, product.Section)
	case product.Monthly != nil && product.Monthly.Contract && s.Price == nil:
		c.reject("price", "", "the monthly price, as this product is priced by contract (section %s)", product.Section)
	case product.Monthly != nil && product.Monthly.PerMile > 0 && s.Miles == 0 && s.Price == nil && old == nil:
		c.warn("%s is priced by the mile, and service %s has no miles", s.Product, s.ID)
	}
	if old == nil {
		return
	}
	was := c.facts[old.Account]
	invoice := billedWhileInService(was, *old, *s)
	c.guard(invoice, compare("product", old.Product, s.Product), compare("start", old.Start, s.Start), compare("quantity", old.Quantity, s.Quantity),
		compare("miles", old.Miles, s.Miles), compare("price", describeOptional(old.Price), describeOptional(s.Price)))
	if old.Account == s.Account {
		return
	}
	hasRecords := slices.ContainsFunc(was.Outages, func(o billing.Outage) bool { return o.Service == s.ID }) ||
		slices.ContainsFunc(was.CardLoads, func(l billing.CardLoad) bool { return l.Service == s.ID }) ||
		slices.ContainsFunc(was.PlanMoves, func(m billing.PlanMove) bool { return m.Service == s.ID }) ||
		slices.ContainsFunc(was.Enrollments, func(e billing.Enrollment) bool { return e.Service == s.ID })
	if _, taken := was.HasTaken(func(k billing.Key) bool { return k.Service == s.ID }); taken || invoice != "" || hasRecords {
		c.reject("account", s.Account, "%q, where it has invoices or other records; end this service and start one with a new id on the other account", old.Account)
	}
}

// billedWhileInService names an invoice for a period that a service covers, before or after a change.
func billedWhileInService(f *billing.Facts, before, after billing.Service) string {
	for _, past := range f.History {
		period := past.Cycle.Period(f.CycleDay)
		period.First = min(period.First, past.Memo.CutOver.Day(f.CycleDay))
		if before.Span().Overlap(period).Days() > 0 || after.Span().Overlap(period).Days() > 0 {
			return past.Number
		}
	}
	return ""
}

// moveCalls lets the calls that changes to services concern find their way again.
func moveCalls(ctx context.Context, c *checker, changes []change[billing.Service]) error {
	var accounts, numbers, resized []string
	var claims []claim
	misnumbered := map[string]bool{}
	for _, ch := range changes {
		was, now := ch.Before, ch.After
		switch {
		case was == nil:
		case now == nil || now.Account != was.Account:
			if err := c.tx.MoveCalls(ctx, was.ID, was.Account); err != nil {
				return err
			}
		case now.Product != was.Product || now.Quantity != was.Quantity:
			resized = append(resized, now.ID)
		}
		if now == nil {
			continue
		}
		accounts, numbers = append(accounts, now.Account), append(numbers, string(now.Number))
		// A number that is corrected or undone was never the service's. One that is merely changed was, until now.
		switch renumbered := was != nil && was.Number != now.Number; {
		case renumbered && (c.opts.Correct || c.undoing):
			misnumbered[now.ID], claims = true, append(claims, wholeClaim(*now))
		case renumbered:
			claims = append(claims, claim{*now, billedUntil(c.facts[now.Account])})
		case was == nil || was.Product != now.Product || now.Span().Overlap(was.Span()) != now.Span():
			claims = append(claims, wholeClaim(*now))
		}
	}
	if err := c.tx.ReopenAllowance(ctx, resized); err != nil {
		return err
	}
	if err := reconsider(ctx, c.tx, claims); err != nil {
		return err
	}
	return rematch(ctx, c.tx, accounts, numbers, misnumbered)
}

func billedUntil(f *billing.Facts) (until time.Time) {
	if n := len(f.History); n > 0 {
		until = f.History[n-1].Mark.Until
	}
	return until
}
