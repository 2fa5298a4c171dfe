package importer

import (
	"cmp"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// moneyColumns returns the columns that every record of money has, with the synonyms its name gives them.
func moneyColumns(noun string, more ...sheet.Column) []sheet.Column {
	return append([]sheet.Column{
		required("id", noun+" id", noun+" no", noun+" number", "reference", "ref", "transaction id"), accountColumn,
		required("date", noun+" date", "date paid"), required("amount", noun+" amount", "amount paid"),
	}, more...)
}

func refersTo(accounts ...string) references { return references{accounts: accounts} }

var payments = records[billing.Payment]{
	table:   store.Payments,
	columns: moneyColumns("payment", optional("method", "payment method", "payment type"), optional("returned", "returned date", "return date"), optional("bank_error")),
	read: func(row *sheet.Row) billing.Payment {
		return billing.Payment{ID: readID(row.Cell("id")), Account: readID(row.Cell("account")), Date: row.Cell("date").Date(),
			Amount: readPositive(row.Cell("amount"), "; money paid back is imported as refunds, and a bounced payment gets a returned date"),
			Method: readText(row.Cell("method")), Returned: row.Cell("returned").Date(), BankError: row.Cell("bank_error").Flag()}
	},
	key:    func(p billing.Payment) string { return p.ID },
	refers: func(p billing.Payment) references { return refersTo(p.Account, p.Payer) },
	check: func(c *checker, old, p *billing.Payment) {
		was := cmp.Or(old, &billing.Payment{})
		p.Payer = c.payerOf(p.Account, was.Account, was.Payer)
		c.notBefore("returned", p.Returned, p.Date, "the payment's")
		if f := c.facts[p.Account]; f != nil && was.Date != p.Date && p.Date.AddMonths(6) < f.Life().First {
			c.warn("payment %s is dated %s, over six months before the first service of account %s; check the year", p.ID, p.Date, f.ID)
		}
		c.guard(paymentTakenBy(c, *was), compare("account", was.Account, p.Account), compare("date", was.Date, p.Date), compare("amount", was.Amount, p.Amount))
		if joined := c.joinedSince(was.Payer); joined != nil && (was.Account != p.Account || was.Amount != p.Amount || was.Returned != p.Returned) {
			c.reject("id", p.ID, "no change, as account %s is now billed to %s and no invoice of its own would show it; enter the difference and any fee as adjustments", joined.ID, joined.BillTo)
		}
	},
	takenBy: paymentTakenBy,
	post:    journal.ForPayment,
}

func paymentTakenBy(c *checker, p billing.Payment) string {
	return cmp.Or(c.taken(p.Payer, billing.PaymentKey(p.ID)), c.taken(p.Payer, billing.Key{Kind: billing.Fee, Ref: "return " + p.ID}))
}

var refunds = records[billing.Refund]{
	table:   store.Refunds,
	columns: moneyColumns("refund", optional("method")),
	read: func(row *sheet.Row) billing.Refund {
		return billing.Refund{ID: readID(row.Cell("id")), Account: readID(row.Cell("account")), Date: row.Cell("date").Date(),
			Amount: readPositive(row.Cell("amount"), ""), Method: readText(row.Cell("method"))}
	},
	key:     func(r billing.Refund) string { return r.ID },
	refers:  func(r billing.Refund) references { return refersTo(r.Account, r.Payer) },
	check:   checkRefund,
	takenBy: refundTakenBy,
	post:    journal.ForRefund,
}

func refundTakenBy(c *checker, r billing.Refund) string {
	return c.taken(r.Payer, billing.RefundKey(r.ID))
}

func checkRefund(c *checker, old, r *billing.Refund) {
	was := cmp.Or(old, &billing.Refund{})
	r.Payer = c.payerOf(r.Account, was.Account, was.Payer)
	c.guard(refundTakenBy(c, *was), compare("account", was.Account, r.Account), compare("date", was.Date, r.Date), compare("amount", was.Amount, r.Amount))
	payer := c.facts[r.Payer]
	if payer == nil || *was == *r {
		return
	}
	payer.Refunds = slices.DeleteFunc(payer.Refunds, func(o billing.Refund) bool { return o.ID == r.ID })
	credit := -balanceOn(r.Date, payer, c.tariffOf(payer))
	for _, other := range payer.Refunds {
		if other.Date > r.Date {
			credit -= other.Amount
		}
	}
	if r.Amount > credit {
		c.reject("amount", r.Amount.String(), "at most the credit balance on %s, which is %s", r.Date, max(credit, 0).Dollars())
	}
	payer.Refunds = append(payer.Refunds, *r)
}

// balanceOn returns what a payer owes at the end of a day.
func balanceOn(day civil.Date, payer *billing.Facts, t store.Tariff) money.Cents {
	ledgerOnly := billing.Facts{Account: payer.Account, History: payer.History, Payments: payer.Payments, Refunds: payer.Refunds, Openings: payer.Openings}
	position, _ := billing.PositionOn(day, billing.Group{&ledgerOnly}, t.Tariff) // only deposits and offers can fail
	return position.Balance
}

var balances = records[billing.Opening]{
	table:   store.Openings,
	columns: []sheet.Column{accountColumn, required("date", "as of", "balance date"), required("amount", "balance", "opening balance")},
	read: func(row *sheet.Row) billing.Opening {
		return billing.Opening{Account: readID(row.Cell("account")), Date: row.Cell("date").Date(), Amount: row.Cell("amount").Money()}
	},
	key:    func(o billing.Opening) string { return o.Account },
	refers: func(o billing.Opening) references { return refersTo(o.Account, o.Payer) },
	check: func(c *checker, old, o *billing.Opening) {
		was := cmp.Or(old, &billing.Opening{})
		o.Payer = c.payerOf(o.Account, was.Account, was.Payer)
		if invoice := openingTakenBy(c, *o); invoice != "" && *o != *was {
			c.reject("amount", o.Amount.String(), "no new or changed opening balance, as invoice %s has carried the balance forward; enter the difference as an adjustment", invoice)
		}
	},
	takenBy: openingTakenBy,
	post:    journal.ForOpening,
}

func openingTakenBy(c *checker, o billing.Opening) string {
	if payer := c.facts[o.Payer]; payer != nil {
		for _, past := range payer.History {
			if past.Memo.Bill != nil {
				return past.Number
			}
		}
	}
	return ""
}
