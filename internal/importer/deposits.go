package importer

import (
	"cmp"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var deposits = records[billing.Deposit]{
	table:   store.Deposits,
	columns: moneyColumns("deposit", optional("rate", "interest rate", "interest"), optional("released", "release date", "released date")),
	read: func(row *sheet.Row) billing.Deposit {
		rate := row.Cell("rate")
		return billing.Deposit{ID: readID(row.Cell("id")), Account: readID(row.Cell("account")), Date: row.Cell("date").Date(),
			Amount: readPositive(row.Cell("amount"), ""), Released: row.Cell("released").Date(),
			Rate: decimal.NullDecimal{Decimal: readPercent(rate), Valid: !rate.Empty()}}
	},
	key:     func(d billing.Deposit) string { return d.ID },
	refers:  func(d billing.Deposit) references { return refersTo(d.Account) },
	check:   checkDeposit,
	takenBy: depositTakenBy,
	post:    journal.ForDeposit,
}

// readPercent insists on the sign, since 2 and 0.02 could each mean 2%.
func readPercent(cell sheet.Cell) decimal.Decimal {
	rate, signed := cell.Percent()
	if !rate.IsZero() && (!signed || rate.IsNegative() || rate.GreaterThan(decimal.NewFromInt(1))) {
		cell.Reject("a percentage from 0% to 100% with its sign, as 2%")
	}
	return rate
}

// depositTakenBy names the invoice that returned a deposit.
func depositTakenBy(c *checker, d billing.Deposit) string {
	return c.taken(d.Account, d.Key())
}

func checkDeposit(c *checker, old, d *billing.Deposit) {
	c.notBefore("released", d.Released, d.Date, "the deposit's")
	was := cmp.Or(old, &billing.Deposit{})
	c.guard(depositTakenBy(c, *was), compare("account", was.Account, d.Account), compare("date", was.Date, d.Date),
		compare("amount", was.Amount, d.Amount), compare("rate", describeRate(was.Rate), describeRate(d.Rate)))
	f := c.account(d.Account)
	if f == nil {
		return
	}
	t := c.tariffOf(f)
	rules := t.On(d.Date).Deposits
	if rules == nil {
		c.reject("account", d.Account, "an account whose tariff takes deposits; %s takes none", t.Code)
		return
	}
	if _, _, err := d.Interest(t.Tariff, d.Date+1); err != nil {
		c.reject("rate", "", "the yearly interest rate, as 2%%, since tariff %s gives none for %s (section %s)", t.Code, d.Date, rules.Section)
	}
	if usual := usualBill(f); old == nil && rules.CapMonths > 0 && usual > 0 && d.Amount > usual*money.Cents(rules.CapMonths) {
		c.warn("deposit %s of %s is more than %d months of the account's usual %s (section %s)", d.ID, d.Amount.Dollars(), rules.CapMonths, usual.Dollars(), rules.Section)
	}
}

func describeRate(rate decimal.NullDecimal) string {
	if !rate.Valid {
		return ""
	}
	return money.Percent(rate.Decimal)
}

// usualBill is the average of an account's last twelve bills, or its bill from the previous carrier.
func usualBill(f *billing.Facts) money.Cents {
	recent := f.History[max(0, len(f.History)-12):]
	if len(recent) == 0 {
		return *cmp.Or(f.PreviousBill, new(money.Cents))
	}
	var total money.Cents
	for _, past := range recent {
		total += past.Memo.Total()
	}
	return money.Share(total.Decimal(), 1, len(recent))
}
