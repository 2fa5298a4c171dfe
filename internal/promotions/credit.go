package promotions

import (
	"cmp"
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// credit works out an earned credit, and takes it from what is left of the charges it applies to.
func (a *Account) credit(rule tariff.Credit, h history, left map[tariff.Limit]money.Cents) (money.Cents, string) {
	earlier := h.last(rule.Last)
	var sum money.Cents
	for _, invoice := range earlier {
		sum += invoice.Eligible
	}
	which := fmt.Sprintf("invoices %d to %d", len(h)-len(earlier), len(h)-1)
	if len(earlier) == 1 {
		which = fmt.Sprintf("invoice %d", len(h)-1)
	}
	base, count, why := sum, 1, ""
	switch rule.Of {
	case tariff.ThisInvoice:
		base, why = a.This.Eligible, "this invoice's eligible charges of "+a.This.Eligible.Dollars()
	case tariff.PreviousBill:
		base, why = a.PreviousBill, "the previous carrier's bill of "+a.PreviousBill.Dollars()
	case tariff.Sum:
		why = fmt.Sprintf("the eligible charges of %s (%s)", which, sum.Dollars())
	case tariff.Average:
		count = max(1, len(earlier))
		why = fmt.Sprintf("the average eligible charges of %s (%s ÷ %d)", which, sum.Dollars(), count)
	}
	rate := decimal.NewFromInt(1)
	if rule.Percent != nil {
		rate, why = rule.Percent.Fraction, rule.Percent.String()+" of "+why
	}
	amount := money.Share(base.Decimal().Mul(rate), 1, count)
	why += " = " + amount.Dollars()
	if limit := cmp.Or(rule.Limit, tariff.EligibleCharges); limit != tariff.NoLimit {
		if amount > left[limit] {
			amount = left[limit]
			why += fmt.Sprintf(", limited to the %s of %s charges on this invoice", amount.Dollars(), limit)
		}
		left[limit] -= amount
	}
	return amount, why
}
