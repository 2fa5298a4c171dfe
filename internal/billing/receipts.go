package billing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// DisputeKey is the key of a dispute's credit.
func DisputeKey(id string) Key { return Key{Kind: Adjusted, Ref: "dispute " + id} }

// addReceipts takes the payer's payments and refunds, with the fees and credits that come of them.
func (p *part) addReceipts() {
	s := p.sheet
	none := func() Line { return Line{} }
	for _, pay := range p.Payments {
		key, returned := PaymentKey(pay.ID), pay.returnedBefore(s.asOf)
		if pay.Date >= s.asOf {
			continue
		}
		counts := pay.Amount
		if returned {
			counts = 0
		}
		taken := p.settle(key, counts, none)
		fee := p.addReturnFee(pay)
		switch isNew := p.before[key] == 0; {
		case returned && taken != 0:
			s.Received = append(s.Received, pay.reversal(taken))
		case returned && fee > 0 && isNew:
			s.Received = append(s.Received, pay.receipt(), pay.reversal(-pay.Amount))
		case taken != 0 && isNew:
			s.Received = append(s.Received, pay.receipt())
		case taken != 0:
			s.Received = append(s.Received, Receipt{pay.ID, pay.Date, "Payment corrected to " + pay.Amount.Dollars(), taken})
		}
	}
	for _, r := range p.Refunds {
		if r.Date < s.asOf {
			if taken := p.settle(RefundKey(r.ID), -r.Amount, none); taken != 0 {
				s.Received = append(s.Received, Receipt{r.ID, r.Date, "Refund sent", taken})
			}
		}
	}
	slices.SortStableFunc(s.Received, func(a, b Receipt) int { return a.Date.Sub(b.Date) })
	for _, d := range p.Disputes {
		if d.isOpenOn(s.asOf - 1) {
			s.Disputed += d.Amount
		} else if d.Date < s.asOf {
			p.settle(DisputeKey(d.ID), -d.Credited, func() Line {
				return Line{Description: "Credit for the dispute of " + d.Date.Short(), Rule: s.terms.Payment.Section,
					Why: fmt.Sprintf("%s of the %s disputed was credited on %s", d.Credited.Dollars(), d.Amount.Dollars(), d.Closed.Long())}
			})
		}
	}
}

func (p Payment) receipt() Receipt {
	description := "Payment"
	if p.Method != "" {
		description += ", " + p.Method
	}
	return Receipt{p.ID, p.Date, description, p.Amount}
}

func (p Payment) reversal(amount money.Cents) Receipt {
	return Receipt{p.ID, p.Returned, "Payment of " + p.Date.Short() + " returned", amount}
}

func (p *part) addReturnFee(pay Payment) money.Cents {
	if !pay.returnedBefore(p.sheet.asOf) {
		return 0
	}
	fee := p.sheet.Tariff.On(pay.Returned).Payment.ReturnedCheck
	if fee == nil || fee.UnlessBankError && pay.BankError {
		return 0
	}
	return p.settle(Key{Kind: Fee, Ref: "return " + pay.ID}, fee.Price, func() Line {
		return Line{Description: "Returned payment fee", Rule: fee.Section,
			Why: fmt.Sprintf("the payment of %s on %s was returned on %s", pay.Amount.Dollars(), pay.Date.Long(), pay.Returned.Long())}
	})
}

// receivedBetween lists what changed hands from one day until the day before another.
func (f *Facts) receivedBetween(from, until civil.Date) []Receipt {
	days := civil.Span{First: from, Last: until - 1}
	var receipts []Receipt
	for _, p := range f.Payments {
		if days.Contains(p.Date) {
			receipts = append(receipts, p.receipt())
		}
		if days.Contains(p.Returned) {
			receipts = append(receipts, p.reversal(-p.Amount))
		}
	}
	for _, r := range f.Refunds {
		if days.Contains(r.Date) {
			receipts = append(receipts, Receipt{r.ID, r.Date, "Refund sent", -r.Amount})
		}
	}
	return receipts
}

// Key returns the key under which the adjustment is billed.
func (a Adjustment) Key() Key {
	if a.Fee != "" {
		return Key{Kind: Fee, Ref: "id " + a.ID}
	}
	return Key{Kind: Adjusted, Ref: "id " + a.ID}
}

func (p *part) addAdjustments() error {
	waived := map[*Past]money.Cents{}
	for _, a := range p.Adjustments {
		if a.Date >= p.sheet.asOf {
			continue
		}
		line := Line{Description: cmp.Or(a.Description, "Adjustment"), Why: fmt.Sprintf("adjustment %s, entered for %s", a.ID, a.Date.Long())}
		if a.Fee != "" {
			fee := p.sheet.Tariff.On(a.Date).Fees[a.Fee]
			if fee == nil {
				return fmt.Errorf("adjustment %s: the tariff has no fee %q", a.ID, a.Fee)
			}
			a.Amount, line.Description, line.Rule = fee.Price, cmp.Or(a.Description, fee.Name), fee.Section
		}
		p.settle(a.Key(), p.limitWaiver(a, waived), func() Line { return line })
	}
	return nil
}
