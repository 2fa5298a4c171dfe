package report

import (
	"context"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

func (b *builder) aging(ctx context.Context) error {
	b.Columns = []Column{accountColumn, nameColumn, summed("current", "Current", Money), summed("days_1_30", "1-30 days", Money),
		summed("days_31_60", "31-60 days", Money), summed("days_61_90", "61-90 days", Money), summed("days_over_90", "Over 90", Money),
		summed("disputed", "Disputed", Money), summed("credit", "In credit", Money), summed("balance", "Balance", Money)}
	b.Notes = []string{"Days count from each bill's due date. Disputed includes credits that the next invoice will give for a dispute or a rerun."}
	accounts, _, err := b.store.AgeAccounts(ctx, b.Params.AsOf, b.today, b.Params.Tariff)
	for _, a := range accounts {
		b.add(text(a.Account), text(a.Name), cents(a.Current), cents(a.Days30), cents(a.Days60), cents(a.Days90), cents(a.Older),
			cents(a.Disputed), cents(a.Credit), cents(a.Balance))
	}
	return err
}

// standing is a payer and the accounts it carries, at the end of a day.
type standing struct {
	billing.Position
	group  billing.Group
	tariff *tariff.Tariff
}

func (s standing) payer() *billing.Facts { return s.group[0] }

func (s standing) account(id string) *billing.Facts {
	return s.group[slices.IndexFunc(s.group, func(f *billing.Facts) bool { return f.ID == id })]
}

// telephone returns a number on which to reach an account.
func (s standing) telephone(id string, day civil.Date) string {
	for _, service := range s.account(id).Services {
		if service.Number != "" && service.Span().Contains(day) {
			return service.Number.Pretty()
		}
	}
	return ""
}

func (b *builder) eachOf(ctx context.Context, payers []string, day civil.Date, visit func(standing)) error {
	return b.store.EachGroupOf(ctx, payers, func(group billing.Group, t store.Tariff) error {
		position, err := billing.PositionOn(day, group, t.Tariff)
		if err != nil {
			return fmt.Errorf("account %s: %w", group[0].ID, err)
		}
		visit(standing{position, group, t.Tariff})
		return nil
	})
}

func (b *builder) eachWith(ctx context.Context, h store.Holding, day civil.Date, visit func(standing)) error {
	payers, err := b.store.PayersWith(ctx, h, b.Params.Tariff)
	if err != nil {
		return err
	}
	return b.eachOf(ctx, payers, day, visit)
}

// eachAged visits only the payers whose balance is of interest, as reading an account's whole history is slow.
func (b *builder) eachAged(ctx context.Context, wanted func(store.Aged) bool, visit func(standing)) error {
	accounts, _, err := b.store.AgeAccounts(ctx, b.Params.AsOf, b.today, b.Params.Tariff)
	if err != nil {
		return err
	}
	var payers []string
	for _, a := range accounts {
		if wanted(a.Aged) {
			payers = append(payers, a.Account)
		}
	}
	return b.eachOf(ctx, payers, b.Params.AsOf, visit)
}

func (b *builder) deposits(ctx context.Context) error {
	b.Columns = []Column{accountColumn, nameColumn, column("deposit", "Deposit", Text), column("date", "Date", Date),
		summed("amount", "Amount", Money), summed("interest", "Interest", Money), summed("total", "Total", Money), column("why", "Arithmetic", Text)}
	b.Notes = []string{"Interest reaches the journal only with the invoice that returns the deposit."}
	return b.eachWith(ctx, store.HoldingDeposits, b.Params.AsOf, func(s standing) {
		for _, d := range s.Deposits {
			b.add(text(d.Account), text(s.account(d.Account).Name), text(d.ID), date(d.Date), cents(d.Amount), cents(d.Interest), cents(d.Amount+d.Interest), text(d.Why))
		}
	})
}

var addressColumns = []Column{column("street", "Street", Text), column("city", "City", Text), column("state", "State", Text), column("zip", "ZIP", Text)}

func address(f *billing.Facts) []Cell {
	return []Cell{text(f.Street), text(f.City), text(f.State), text(f.ZIP)}
}

func (b *builder) refunds(ctx context.Context) error {
	b.Columns = append([]Column{accountColumn, nameColumn, summed("owed", "Owed", Money), column("refund_by", "Refund by", Date), column("note", "Note", Text)}, addressColumns...)
	return b.eachAged(ctx, func(a store.Aged) bool { return a.Balance < 0 }, func(s standing) {
		if !s.Closed || s.Balance >= 0 {
			return
		}
		note := ""
		if s.RefundBy.IsZero() {
			note = "the tariff sets no deadline"
		} else if s.RefundBy < b.Params.AsOf {
			note = "past the deadline"
		}
		b.add(append(Row{text(s.payer().ID), text(s.payer().Name), cents(-s.Balance), date(s.RefundBy), text(note)}, address(s.payer())...)...)
	})
}

func (b *builder) disconnections(ctx context.Context) error {
	b.Columns = append([]Column{accountColumn, nameColumn, column("telephone", "Telephone", Text), column("oldest_invoice", "Oldest invoice", Invoice),
		column("oldest_date", "Dated", Date), summed("overdue", "Overdue", Money), summed("disputed", "Disputed", Money),
		column("earliest", "Earliest date", Date), column("section", "Section", Text)}, addressColumns...)
	day := b.Params.AsOf
	b.Notes = []string{fmt.Sprintf("The earliest date holds for a notice mailed on %s. Disputed amounts are not overdue.", day.Long())}
	return b.eachAged(ctx, func(a store.Aged) bool { return a.PastDue() > 0 }, func(s standing) {
		terms := s.tariff.On(day)
		rule := terms.Payment.Disconnection
		if rule == nil || !slices.ContainsFunc(s.group, func(f *billing.Facts) bool { return f.Life().Last > day }) {
			return
		}
		bills := slices.DeleteFunc(s.Unpaid, func(u billing.UnpaidBill) bool { return day <= max(u.LastTimely, u.Date.Add(rule.UnpaidDays)) })
		if len(bills) == 0 {
			return
		}
		var overdue money.Cents
		for _, bill := range bills {
			overdue += bill.Unpaid
		}
		earliest := day.Add(rule.NoticeDays)
		for rule.BusinessDayOnly && (!terms.Periods.IsBusinessDay(earliest) || !terms.Periods.IsBusinessDay(earliest+1)) {
			earliest++
		}
		payer := s.payer()
		b.add(append(Row{text(payer.ID), text(payer.Name), text(s.telephone(payer.ID, day)), text(bills[0].Invoice), date(bills[0].Date),
			cents(overdue), cents(s.Disputed), date(earliest), text(rule.Section)}, address(payer)...)...)
	})
}
