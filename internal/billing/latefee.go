package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// judge finds how much was late of each bill whose last timely day has passed, and that no invoice has judged.
func (s *Sheet) judge() {
	l, rule := s.ledger, s.terms.Payment.LateFee
	s.judged = l.judgements()
	for i, b := range l.bills {
		if b.past == nil || b.LastTimely >= s.asOf {
			continue
		}
		if _, done := s.judged[b.past.Cycle]; done {
			continue
		}
		unpaid := l.unpaid(b.LastTimely)
		late := min(unpaid[i], max(b.Total, 0))
		s.judged[b.past.Cycle] = late
		s.lateness.Judged = append(s.lateness.Judged, Judgement{b.past.Cycle, late})
		_, s.lateness.Disputes = l.disputed(b.LastTimely)
		switch {
		case rule == nil:
		case rule.Monthly:
			var overdue money.Cents
			for j, amount := range unpaid[:i+1] {
				overdue += l.bills[j].chargeable(amount, rule)
			}
			s.lateness.FeeBase = overdue
			s.lateWhy = []string{fmt.Sprintf("%s overdue on %s", overdue.Dollars(), b.LastTimely.Long())}
		case b.chargeable(late, rule) > 0:
			s.lateness.FeeBase += b.chargeable(late, rule)
			s.lateWhy = append(s.lateWhy, fmt.Sprintf("%s of invoice %s unpaid on %s", b.chargeable(late, rule).Dollars(), b.past.Number, b.LastTimely.Long()))
		}
	}
}

// chargeable returns how much of a bill's late amount bears a fee.
func (b ledgerBill) chargeable(late money.Cents, rule *tariff.LateFee) money.Cents {
	if rule.NotOnPenalties {
		return max(0, late-max(b.lateFee, 0))
	}
	return late
}

// addLateFee adds the invoice's one late-fee line: the fee on the bills it judges,
// less earlier fees on amounts that a dispute has now credited.
func (s *Sheet) addLateFee() {
	rule, payer := s.terms.Payment.LateFee, s.payer()
	if rule == nil {
		return
	}
	fee := rule.On(s.lateness.FeeBase)
	line := Line{Description: "Late payment charge", Rule: rule.Section}
	var why []string
	if fee > 0 {
		var size []string
		if rule.Flat > 0 {
			size = append(size, rule.Flat.Dollars())
		}
		if !rule.Rate.Fraction.IsZero() {
			size = append(size, rule.Rate.String())
		}
		line.Description += fmt.Sprintf(", %s on %s", strings.Join(size, " + "), s.lateness.FeeBase.Dollars())
		why = append(why, strings.Join(size, " + ")+" on "+strings.Join(s.lateWhy, " and "))
	}
	for i, credit := range payer.disputeCredits() {
		d := payer.Disputes[i]
		if back := s.takeBack(d, credit); back > 0 {
			fee, line.Description = fee-back, "Late payment charge, less "+back.Dollars()+" taken back"
			why = append(why, fmt.Sprintf("less %s charged earlier on the %s credited in dispute %s", back.Dollars(), credit.Dollars(), d.ID))
		}
	}
	if line.Why = strings.Join(why, "; "); fee < 0 {
		line.Description = "Late payment charge taken back"
	}
	if fee != 0 {
		payer.record(Key{Kind: LateFee}, fee, line)
	}
}

// disputeCredits returns what this invoice credits for each of the payer's disputes.
func (p *part) disputeCredits() []money.Cents {
	if len(p.Disputes) == 0 {
		return nil
	}
	billed, credits := amounts{}.add(p.memo.Items, 1), make([]money.Cents, len(p.Disputes))
	for i, d := range p.Disputes {
		credits[i] = -billed[DisputeKey(d.ID)]
	}
	return credits
}

// takeBack returns the late fees that earlier invoices charged on an amount that a dispute has now credited.
func (s *Sheet) takeBack(d Dispute, credit money.Cents) (back money.Cents) {
	if credit <= 0 {
		return 0
	}
	from, cancelled := s.ledger.contested(d), slices.Clone(s.lateness.TakenBack)
	for _, b := range s.ledger.bills {
		cancelled = append(cancelled, b.TakenBack...)
	}
	for _, b := range s.ledger.bills {
		if b.FeeBase == 0 || slices.Contains(b.Disputes, d.ID) || s.payer().hasWaived(b.past) {
			continue
		}
		rule, base := s.Tariff.On(b.past.Memo.AsOf).Payment.LateFee, b.FeeBase
		for _, c := range cancelled {
			if c.Cycle == b.past.Cycle {
				base -= c.Late
			}
		}
		var taken money.Cents
		for _, j := range b.Judged {
			switch {
			case rule == nil || j.Cycle < from:
			case rule.Monthly:
				taken = min(credit, base)
			default:
				part := min(credit, j.Late, base-taken)
				taken, credit = taken+part, credit-part
			}
		}
		if taken > 0 {
			back += rule.On(base) - rule.On(base-taken)
			s.lateness.TakenBack = append(s.lateness.TakenBack, Judgement{b.past.Cycle, taken})
		}
	}
	return back
}

// contested returns the cycle of the bill that a dispute is about: the one it names, else
// the oldest with anything unpaid when it opened, else the newest whose timely days had passed.
// A dispute for more than that bill and those after it reaches back until they cover it. So does one for an
// amount that has been withheld ever since an earlier bill was late, which later payments have moved onto newer bills.
func (l *ledger) contested(d Dispute) civil.Cycle {
	then := ledger{payer: l.payer, asOf: d.Date, bills: l.bills}
	unpaid := then.unpaid(d.Date - 1)
	var oldestUnpaid, newestPassed civil.Cycle
	for i, b := range l.bills {
		switch {
		case b.past == nil || b.Date > d.Date:
		case slices.Contains(b.past.numbers(), d.Invoice):
			return b.past.Cycle
		case unpaid[i] > 0 && oldestUnpaid == 0:
			oldestUnpaid = b.past.Cycle
		case b.LastTimely < d.Date:
			newestPassed = b.past.Cycle
		}
	}
	from, covered := cmp.Or(oldestUnpaid, newestPassed), money.Cents(0)
	judged, withheld := l.judgements(), then.owed(d.Date-1)
	for _, b := range slices.Backward(l.bills) {
		if b.past == nil || b.Date > d.Date {
			continue
		}
		if late := judged[b.past.Cycle]; b.past.Cycle >= from || covered < d.Amount || late > 0 && withheld >= min(late, d.Amount) {
			from, covered = min(from, b.past.Cycle), covered+max(b.Total, 0)
		}
		withheld = min(withheld, then.owed(b.Date-1)) // the balance is at its lowest just before a bill
	}
	return from
}

// LateFeeWaiverID is the id of the adjustment that waives an invoice's late fee.
func LateFeeWaiverID(invoice string) string { return "waive-late-fee-" + invoice }

func (a Adjustment) waivesLateFeeOf(invoice *Past) bool {
	return strings.HasPrefix(a.ID, LateFeeWaiverID("")) &&
		slices.ContainsFunc(invoice.numbers(), func(number string) bool { return a.ID == LateFeeWaiverID(number) })
}

func (f *Facts) hasWaived(invoice *Past) bool {
	return slices.ContainsFunc(f.Adjustments, func(a Adjustment) bool { return a.waivesLateFeeOf(invoice) })
}

// limitWaiver keeps the waiver of a late fee within that fee as it now stands, since a rerun may have
// given the fee back already. Other adjustments keep their amount.
func (p *part) limitWaiver(a Adjustment, waived map[*Past]money.Cents) money.Cents {
	for i := range p.History {
		if past := &p.History[i]; a.waivesLateFeeOf(past) {
			amount := min(-a.Amount, max(0, past.Current().lateFee()-waived[past]))
			waived[past] += amount
			return -amount
		}
	}
	return a.Amount
}
