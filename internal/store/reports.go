package store

import (
	"context"
	"fmt"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
)

// Books selects a part of the books: one cycle's invoices, or else all that was posted on some days.
type Books struct {
	Cycle  civil.Cycle
	Days   civil.Span
	Tariff string // empty for all
}

// invoices is a query for the invoices in this part of the books. Each has a weight, which is what the
// journal did with it here: 1 if it was posted, -1 if it was reversed, and 0 if both.
func (b Books) invoices(args *sqlArgs) string {
	var selected, weight string
	if b.Cycle.IsZero() {
		days := fmt.Sprintf("between %s::date and %s::date", args.add(b.Days.First), args.add(b.Days.Last))
		selected = fmt.Sprintf("(i.date %s or voided %[1]s)", days)
		weight = fmt.Sprintf("(i.date %s)::int - coalesce(voided %[1]s, false)::int", days)
	} else {
		selected, weight = "i.cycle = "+args.text(b.Cycle.String()), "(i.status = 'issued')::int"
	}
	return fmt.Sprintf(`(select i.*, %s as weight from (
			select *, case when status = 'void' then (select date from invoices where ref = i.replaced_by collate "C") end as voided from invoices i) i
		where i.status <> 'draft' and %s and %s in ('', i.tariff))`, weight, selected, args.text(b.Tariff))
}

// RegisterEntry is an invoice in a part of the books.
type RegisterEntry struct {
	InvoiceRow
	PreviousBalance, Payments money.Cents
	Voided                    civil.Date
	Weight                    int // 1 if it was posted in that part, -1 if it was reversed, and 0 if both
}

// Register returns the invoices in a part of the books, in order of number.
func (s *Store) Register(ctx context.Context, b Books) ([]RegisterEntry, error) {
	var args sqlArgs
	sql := `select ` + invoiceRowColumns + `, i.previous_balance, i.payments, i.voided, i.weight from ` + b.invoices(&args) + ` i order by i.ref`
	return collectPlanned[RegisterEntry](ctx, s.pool, sql, args)
}

// LineTotal is the sum of invoice lines that are alike. A correction counts under the kind that it corrects.
type LineTotal struct {
	Tariff, Product      string
	Kind                 billing.Kind
	Ref                  string // the tax or offer, on those kinds of line
	Lines                int    // not counting corrections
	Charged, Corrections money.Cents
}

// LineTotals adds up the lines of the invoices in a part of the books.
func (s *Store) LineTotals(ctx context.Context, b Books) ([]LineTotal, error) {
	var args sqlArgs
	sql := `select i.tariff, l.product, k.kind, case when k.kind in ('tax', 'promotion') then l.ref else '' end,
			coalesce(sum(i.weight) filter (where l.kind <> 'correction'), 0),
			coalesce(sum(i.weight * l.amount) filter (where l.kind <> 'correction'), 0)::bigint,
			coalesce(sum(i.weight * l.amount) filter (where l.kind = 'correction'), 0)::bigint
		from ` + b.invoices(&args) + ` i, lateral (select * from invoice_lines where invoice_id = i.id offset 0) l,
		lateral (select coalesce(nullif(l.corrects, ''), l.kind) as kind) k
		where i.weight <> 0 group by 1, 2, 3, 4 order by 1, 2, 3, 4`
	return collectPlanned[LineTotal](ctx, s.pool, sql, args)
}

// CardSale is the value put on one product's prepaid cards.
type CardSale struct {
	Tariff, Product string
	Amount          money.Cents
}

// CardSales adds up the cards sold and recharged in a part of the books. They are on no invoice, so a cycle has none.
func (s *Store) CardSales(ctx context.Context, b Books) ([]CardSale, error) {
	if !b.Cycle.IsZero() {
		return nil, nil
	}
	return collect[CardSale](ctx, s.pool, `select a.tariff, s.product, sum(l.amount)::bigint
		from card_loads l join services s on s.id = l.service join accounts a on a.id = l.account
		where l.date between $1 and $2 and $3 in ('', a.tariff) group by 1, 2 order by 1, 2`, b.Days.First, b.Days.Last, b.Tariff)
}

// WithheldCredit is a scheduled credit that an invoice did not give.
type WithheldCredit struct {
	Invoice             string
	Cycle               civil.Cycle
	Account, Name       string
	Offer, Section, Why string
	Nth                 int // of the invoices that the offer counts
}

// WithheldCredits returns what the invoices in a part of the books say they did not give, in order of number.
func (s *Store) WithheldCredits(ctx context.Context, b Books) ([]WithheldCredit, error) {
	var args sqlArgs
	sql := `select i.number, i.cycle, o.account, (select name from accounts where id = o.account collate "C"), o.offer, o.section, o.why_not, o.invoice
		from ` + b.invoices(&args) + ` i join invoice_bodies b using (id),
			json_to_recordset(b.statement->'offers') o (account text, offer text, section text, why_not text, invoice int)
		where i.weight > 0 and o.why_not <> '' order by i.ref, o.account, o.offer`
	return collectPlanned[WithheldCredit](ctx, s.pool, sql, args)
}

// entries is a query for the journal's entries in this part of the books.
func (b Books) entries(args *sqlArgs) string {
	if !b.Cycle.IsZero() {
		return `(select j.* from ` + b.invoices(args) + ` i join journal j on j.account = i.account and j.ref = i.number and j.event in ('invoice', 'void'))`
	}
	where := fmt.Sprintf("date between %s::date and %s::date", args.add(b.Days.First), args.add(b.Days.Last))
	if b.Tariff != "" {
		// An invoice stays with the tariff that it was issued under, even if its account is moved.
		where += ` and case when event in ('invoice', 'void') then (select tariff from invoices where ref = j.ref)
			else (select tariff from accounts where id = j.account) end = ` + args.text(b.Tariff)
	}
	return `(select * from journal j where ` + where + `)`
}

// CodeTotal is what was posted to one general-ledger code.
type CodeTotal struct {
	Code            journal.Code
	Debits, Credits money.Cents
}

// CodeTotals adds up a part of the journal by code.
func (s *Store) CodeTotals(ctx context.Context, b Books) ([]CodeTotal, error) {
	var args sqlArgs
	sql := `select side.code, sum(side.debit)::bigint, sum(side.credit)::bigint
		from (select debit, credit, sum(amount) as amount from ` + b.entries(&args) + ` j group by 1, 2) j,
		lateral (values (j.debit, j.amount, 0), (j.credit, 0, j.amount)) side (code, debit, credit) group by 1 order by 1`
	return collectPlanned[CodeTotal](ctx, s.pool, sql, args)
}

// Entries returns a part of the journal, by date and then as it was posted.
func (s *Store) Entries(ctx context.Context, b Books) ([]journal.Entry, error) {
	var args sqlArgs
	sql := `select date, event, ref, account, debit, credit, amount from ` + b.entries(&args) + ` j order by date, id`
	return collectPlanned[journal.Entry](ctx, s.pool, sql, args)
}

// Latest returns the newest cycle with an issued invoice, and the date of the last journal entry up to a day.
// Either is zero if there is none.
func (s *Store) Latest(ctx context.Context, upTo civil.Date, tariff string) (cycle civil.Cycle, posted civil.Date, err error) {
	err = s.pool.QueryRow(ctx, `select (select max(cycle) from invoices where status = 'issued' and $2 in ('', tariff)),
		(select max(date) from journal where date <= $1)`, upTo, tariff).Scan(&cycle, &posted)
	return cycle, posted, err
}

// Holding is something that only some accounts have.
type Holding int

// The holdings.
const (
	HoldingDeposits Holding = iota
	HoldingOffers
	HoldingCards // bought, or perhaps given by an offer
)

var holders = map[Holding]string{
	HoldingDeposits: `select account from deposits`,
	HoldingOffers:   `select account from enrollments`,
	HoldingCards:    `select account from card_loads union select account from enrollments`,
}

// PayersWith returns, in order, the payers of the accounts that have something, under one tariff or all.
func (s *Store) PayersWith(ctx context.Context, h Holding, tariff string) ([]string, error) {
	return column[string](ctx, s.pool, `select distinct coalesce(nullif(bill_to, ''), id) from accounts
		where id in (`+holders[h]+`) and $1 in ('', tariff) order by 1`, tariff)
}
