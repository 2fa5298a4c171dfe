package billing

import (
	"cmp"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
)

// Position is where a payer and the accounts it carries stand at the end of a day.
type Position struct {
	Balance  money.Cents     `json:"balance"` // invoiced, less received
	Disputed money.Cents     `json:"disputed"`
	Unpaid   []UnpaidBill    `json:"unpaid"` // oldest first; disputed amounts count as paid
	Closed   bool            `json:"closed"` // its final invoice is out
	RefundBy civil.Date      `json:"refund_by,omitzero"`
	Deposits []HeldDeposit   `json:"deposits"`
	Cards    []HeldCard      `json:"cards"` // as of the last invoice, which is when calls draw them down
	Offers   []OfferPosition `json:"offers"`
}

// UnpaidBill is what is left of one bill.
type UnpaidBill struct {
	Invoice    string      `json:"invoice"` // empty for an opening balance
	Date       civil.Date  `json:"date"`
	Due        civil.Date  `json:"due"`
	LastTimely civil.Date  `json:"last_timely"`
	Unpaid     money.Cents `json:"unpaid"`
}

// HeldCard is an account's prepaid card.
type HeldCard struct {
	Account string `json:"account"`
	prepaid.State
}

// OfferPosition is an enrollment and the next thing it gives.
type OfferPosition struct {
	Account string           `json:"account"`
	Offer   string           `json:"offer"`
	Name    string           `json:"name"`
	Section string           `json:"section"`
	Chosen  civil.Date       `json:"chosen"`
	Coming  civil.Cycle      `json:"coming"` // the cycle of the account's next invoice
	Next    *promotions.Next `json:"next,omitempty"`
}

// PositionOn returns where a group stands at the end of a day.
func PositionOn(day civil.Date, group Group, t *tariff.Tariff) (Position, error) {
	payer := group[0]
	invoiced := func(f *Facts) []Past {
		return slices.DeleteFunc(slices.Clone(f.History), func(p Past) bool { return p.Memo.AsOf > day })
	}
	var pos Position
	l := newLedger(payer, invoiced(payer), day+1)
	l.bills = slices.DeleteFunc(l.bills, func(b ledgerBill) bool { return b.past == nil && b.Date > day })
	for i, unpaid := range l.unpaid(day) {
		b := l.bills[i]
		bill := UnpaidBill{Date: b.Date, Due: b.Due, LastTimely: b.LastTimely, Unpaid: unpaid}
		if b.past != nil {
			bill.Invoice, b.Bill = b.past.Number, b.past.Memo.Bill
		}
		if pos.Balance += b.Total; unpaid > 0 {
			pos.Unpaid = append(pos.Unpaid, bill)
		}
	}
	for _, r := range payer.receivedBetween(1, day+1) {
		pos.Balance -= r.Amount
	}
	for _, d := range payer.Disputes {
		if d.isOpenOn(day) {
			pos.Disputed += d.Amount
		}
	}
	if history := invoiced(payer); len(history) > 0 {
		last := history[len(history)-1]
		end := last.Cycle.Period(payer.CycleDay).Last
		pos.Closed = !slices.ContainsFunc(group, func(f *Facts) bool { return f.Life().Last > end })
		if days := t.On(day).Payment.RefundDays; pos.Closed && pos.Balance < 0 && days > 0 && last.Memo.Bill != nil {
			pos.RefundBy = last.Memo.Bill.Date.Add(days)
		}
	}
	for _, f := range group {
		if err := pos.addAccount(day, f, invoiced(f), payer, t); err != nil {
			return pos, err
		}
	}
	return pos, nil
}

func (pos *Position) addAccount(day civil.Date, f *Facts, history []Past, payer *Facts, t *tariff.Tariff) error {
	for _, d := range f.Deposits {
		if d.Date <= day && d.returnedOn(history).IsZero() {
			interest, why, err := d.Interest(t, day)
			if err != nil {
				return err
			}
			pos.Deposits = append(pos.Deposits, HeldDeposit{d.ID, f.ID, d.Date, d.Amount, interest, why})
		}
	}
	enrollments, err := f.enrollments(t, day+1)
	if err != nil {
		return err
	}
	for _, state := range f.wallet(t, enrollments, history, payer.History).On(day) {
		pos.Cards = append(pos.Cards, HeldCard{f.ID, state})
	}
	life := f.Life()
	coming := max(f.BilledFrom, civil.CycleOf(cmp.Or(life.First, day), f.CycleDay))
	if n := len(f.Earlier); n > 0 {
		coming = max(coming, f.Earlier[n-1].Cycle+1)
	}
	cutOver := coming
	if n := len(history); n > 0 {
		coming, cutOver = history[n-1].Cycle+1, history[0].Memo.CutOver
	}
	account := promotions.Account{Earlier: f.offerHistory(history, coming), This: promotions.Invoice{Cycle: coming, Date: day},
		CycleDay: f.CycleDay, Began: life.First, CutOver: cutOver.Day(f.CycleDay)}
	for _, e := range enrollments {
		o := OfferPosition{f.ID, e.Offer.Code, e.Offer.Name, e.Offer.Section, e.Chosen, coming, nil}
		if life.Last >= coming.Day(f.CycleDay) {
			o.Next = promotions.Upcoming(account, e)
		}
		pos.Offers = append(pos.Offers, o)
	}
	return nil
}
