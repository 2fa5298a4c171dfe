package billing

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

const daysPerYear = 365

// Key returns the key under which the deposit is returned.
func (d Deposit) Key() Key { return Key{Kind: DepositReturn, Ref: d.ID} }

// Interest returns a deposit's simple interest from its date to a day, and its arithmetic.
func (d Deposit) Interest(t *tariff.Tariff, until civil.Date) (money.Cents, string, error) {
	var rateDays decimal.Decimal
	var steps []string
	for day := d.Date; day < until; {
		rate, changes, known := d.Rate.Decimal, civil.Forever, d.Rate.Valid
		if rules := t.On(day).Deposits; !known && rules != nil {
			rate, changes, known = rules.RateOn(day)
			if next := slices.IndexFunc(t.Revisions[1:], func(r *tariff.Terms) bool { return r.Effective > day }); next >= 0 {
				changes = min(changes, t.Revisions[next+1].Effective)
			}
		}
		if !known {
			return 0, "", fmt.Errorf("tariff %s gives no interest rate for %s; put one in the deposit's rate column", t.Code, day)
		}
		days := min(changes, until).Sub(day)
		rateDays = rateDays.Add(rate.Mul(decimal.NewFromInt(int64(days))))
		steps = append(steps, fmt.Sprintf("%s × %s × %d/%d", d.Amount.Dollars(), money.Percent(rate), days, daysPerYear))
		day = day.Add(days)
	}
	return money.Share(d.Amount.Decimal().Mul(rateDays), 1, daysPerYear), strings.Join(steps, " + "), nil
}

// returnedOn returns the cut-off of the invoice that returned a deposit, or zero if these have not.
func (d Deposit) returnedOn(history []Past) civil.Date {
	for i := range history {
		if memo := history[i].Current(); slices.ContainsFunc(memo.Items, func(item Item) bool { return item.Key == d.Key() }) {
			return memo.AsOf
		}
	}
	return 0
}

func (p *part) addDeposits() error {
	s := p.sheet
	for _, d := range p.Deposits {
		if d.Date >= s.asOf {
			continue
		}
		returned, reason := d.returnedOn(p.earlier), p.whyReturn(d)
		interest, why, err := d.Interest(s.Tariff, cmp.Or(returned, s.asOf))
		if err != nil {
			return fmt.Errorf("deposit %s: %w", d.ID, err)
		}
		if returned.IsZero() && reason == "" {
			s.Deposits = append(s.Deposits, HeldDeposit{d.ID, p.ID, d.Date, d.Amount, interest, why})
			continue
		}
		section := ""
		if rules := s.terms.Deposits; rules != nil {
			section = rules.Section
		}
		p.settle(d.Key(), -d.Amount, func() Line {
			return Line{Description: "Deposit of " + d.Date.Long() + " returned", Rule: section, Why: cmp.Or(reason, "the deposit was corrected")}
		})
		p.settle(Key{Kind: DepositInterest, Ref: d.ID}, -interest, func() Line {
			return Line{Description: "Interest on the deposit of " + d.Amount.Dollars(), Rule: section, Why: why}
		})
	}
	return nil
}

// whyReturn says why a deposit comes back on this invoice, or nothing if it is still held.
func (p *part) whyReturn(d Deposit) string {
	s := p.sheet
	switch rules := s.terms.Deposits; {
	case p.memo.Closed, len(p.Services) == 0 && s.allEnded: // a payer with no service closes with the last account it carries
		return "the account is closed"
	case !d.Released.IsZero() && d.Released < s.asOf:
		return "it was released on " + d.Released.Long()
	case rules != nil && rules.GoodBills > 0 && s.timelyRun(d.Date) >= rules.GoodBills:
		return fmt.Sprintf("the last %d bills were paid on time", rules.GoodBills)
	}
	return ""
}

// timelyRun counts the newest judged bills in a row that were not late and are dated on or after a day.
func (s *Sheet) timelyRun(since civil.Date) int {
	run := 0
	for _, b := range slices.Backward(s.ledger.bills) {
		if b.past == nil {
			break
		}
		if late, judged := s.judged[b.past.Cycle]; judged {
			if late > 0 || b.Date < since {
				break
			}
			run++
		}
	}
	return run
}
