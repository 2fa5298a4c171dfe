package billing

import (
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// ledger settles a payer's bills, oldest first, as things stood before a day.
type ledger struct {
	payer *Facts
	asOf  civil.Date
	bills []ledgerBill
}

type ledgerBill struct {
	*Bill
	past    *Past       // nil for an opening balance
	amount  money.Cents // what there is to settle; negative if it settles others
	lateFee money.Cents // within it
}

func newLedger(payer *Facts, history []Past, asOf civil.Date) *ledger {
	l := &ledger{payer: payer, asOf: asOf, bills: make([]ledgerBill, 0, len(history))}
	for _, o := range payer.Openings {
		l.bills = append(l.bills, ledgerBill{Bill: &Bill{Date: o.Date, Due: o.Date, LastTimely: o.Date, Total: o.Amount}, amount: o.Amount})
	}
	for i := range history {
		past := &history[i]
		if past.Memo.Bill == nil {
			continue // another account paid for that cycle
		}
		// What a rerun found was overbilled was never owed; what it found was underbilled is owed only once billed.
		b := ledgerBill{Bill: past.Current().Bill, past: past, lateFee: past.Current().lateFee()}
		b.amount = min(past.Memo.Bill.Total, b.Total) - b.Backdated
		l.bills = append(l.bills, b)
	}
	return l
}

// disputed returns what counts as paid at the end of a day, by disputes known before asOf.
func (l *ledger) disputed(day civil.Date) (total money.Cents, counted []string) {
	for _, d := range l.payer.Disputes {
		amount := d.Credited
		if d.isOpenOn(day) || d.isOpenOn(l.asOf-1) {
			amount = d.Amount
		}
		if d.Date < l.asOf && amount > 0 {
			total, counted = total+amount, append(counted, d.ID)
		}
	}
	return total, counted
}

// unpaid returns the unpaid part of each bill at the end of a day.
func (l *ledger) unpaid(day civil.Date) []money.Cents {
	credit, _ := l.disputed(day)
	for _, p := range l.payer.Payments {
		if p.Date <= day && !p.returnedBefore(l.asOf) {
			credit += p.Amount
		}
	}
	for _, r := range l.payer.Refunds {
		if r.Date <= day {
			credit -= r.Amount
		}
	}
	for _, b := range l.bills {
		if b.amount < 0 && b.Date <= day {
			credit -= b.amount
		}
	}
	unpaid := make([]money.Cents, len(l.bills))
	for i, b := range l.bills {
		if b.amount > 0 {
			settled := min(b.amount, max(credit, 0))
			unpaid[i], credit = b.amount-settled, credit-settled
		}
	}
	return unpaid
}

// owed returns what is unpaid, at the end of a day, of the bills dated by then.
func (l *ledger) owed(day civil.Date) (total money.Cents) {
	for i, unpaid := range l.unpaid(day) {
		if l.bills[i].Date <= day {
			total += unpaid
		}
	}
	return total
}

// aged returns what is unpaid, on the eve of asOf, of the bills that a limit covers.
func (l *ledger) aged(limit tariff.BalanceLimit) money.Cents {
	var total money.Cents
	for i, unpaid := range l.unpaid(l.asOf - 1) {
		from := l.bills[i].Date
		if limit.FromDue {
			from = l.bills[i].Due
		}
		if from.Add(limit.Days) <= l.asOf {
			total += unpaid
		}
	}
	return total
}

// judgements returns the late part of each bill that these invoices have judged.
func (l *ledger) judgements() map[civil.Cycle]money.Cents {
	judged := make(map[civil.Cycle]money.Cents, len(l.bills))
	for _, b := range l.bills {
		for _, j := range b.Judged {
			judged[j.Cycle] = j.Late
		}
	}
	return judged
}
