package store

import (
	"context"
	"fmt"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// receivable is what a journal row adds to its account's balance, given onReceivable.
const (
	receivable   = `case when debit = '1200' then amount else -amount end`
	onReceivable = `'1200' in (debit, credit)`
)

// AccountRow is an account in a list.
type AccountRow struct {
	ID       string       `json:"account"`
	Name     string       `json:"name"`
	Tariff   string       `json:"tariff"`
	Class    tariff.Class `json:"class"`
	City     string       `json:"city"`
	State    string       `json:"state"`
	BillTo   string       `json:"bill_to,omitempty"`
	Number   call.Number  `json:"number,omitempty"` // one of its telephone numbers, in service if any is
	Services int          `json:"services"`
	Ended    civil.Date   `json:"ended,omitzero"` // its last day, if every service has one
	Balance  money.Cents  `json:"balance"`        // an account billed to another has none of its own
}

// AccountSearch selects accounts. A zero field selects all.
type AccountSearch struct {
	Query  string // words of its id or name, or a telephone number, or its first or last four or more digits
	Tariff string
	Paging
}

// ListAccounts lists accounts in order of id.
func (s *Store) ListAccounts(ctx context.Context, f AccountSearch) (Page[AccountRow], error) {
	after, err := cursorOf[string](f.Paging)
	if err != nil {
		return Page[AccountRow]{}, err
	}
	var args sqlArgs
	where := "a.id > " + args.text(after)
	if f.Tariff != "" {
		where += " and a.tariff = " + args.text(f.Tariff)
	}
	q := search(f.Query)
	if !q.isEmpty() {
		where += " and " + q.finds("a", &args)
	}
	sql := fmt.Sprintf(`with numbered as (%s)
		select a.id, a.name, a.tariff, a.class, a.city, a.state, a.bill_to, s.*,
			(select coalesce(sum(%s), 0)::bigint from journal where account = a.id and %s)
		from (select * from accounts a where %s order by id limit %d) a,
		lateral (select coalesce(min(nullif(number, '')) filter (where ends is null), min(nullif(number, '')), ''), count(*),
			case when count(ends) = count(*) then max(ends) end from services where account = a.id) s
		order by a.id`, q.numbered(&args), receivable, onReceivable, where, f.size()+1)
	rows, err := collectPlanned[AccountRow](ctx, s.pool, sql, args)
	if err != nil {
		return Page[AccountRow]{}, err
	}
	return pageOf(f.Paging, rows, func(a AccountRow) string { return a.ID })
}

// StatementEntry is one movement of a payer's balance.
type StatementEntry struct {
	Date        civil.Date    `json:"date"`
	Event       journal.Event `json:"event"`
	Ref         string        `json:"ref"` // the invoice's number, or the record's id
	Description string        `json:"description"`
	Amount      money.Cents   `json:"amount"`  // negative if it lowers the balance
	Balance     money.Cents   `json:"balance"` // after it
}

type statementPlace struct {
	Date   civil.Date `json:"d"`
	Posted int64      `json:"p"`
	Ref    string     `json:"r"`
}

// Statement lists, newest first, what has moved the balance of an account's payer.
// A record that was corrected appears once, as it now stands.
func (s *Store) Statement(ctx context.Context, account string, p Paging) (Page[StatementEntry], error) {
	var page Page[StatementEntry]
	before, err := cursorOf[statementPlace](p)
	if err != nil {
		return page, err
	}
	a, err := s.FindAccount(ctx, account)
	if err != nil {
		return page, err
	}
	type row struct {
		StatementEntry
		Posted int64
	}
	var args sqlArgs
	// An invoice for nothing has no entries in the journal, but belongs on the statement.
	sql := fmt.Sprintf(`with moves as (
			select date, event, ref, sum(%[1]s)::bigint as amount, min(id) as posted from journal
			where account = %[3]s and %[2]s group by date, event, ref having sum(%[1]s) <> 0
			union all select date, 'invoice', number, 0, 0 from invoices where account = %[3]s and status <> 'draft' and new_charges = 0)
		select m.date, m.event, m.ref, case m.event
				when 'invoice' then (select 'Invoice for ' || cycle || coalesce(', replacing ' || nullif(replaces, ''), '') from invoices where ref = m.ref)
				when 'void' then (select 'Invoice voided, replaced by ' || replaced_by from invoices where ref = m.ref)
				when 'payment' then 'Payment' || coalesce((select ', ' || nullif(method, '') from payments where id = m.ref), '')
				when 'return' then 'Payment returned'
				when 'refund' then 'Refund' || coalesce((select ', ' || nullif(method, '') from refunds where id = m.ref), '')
				else 'Opening balance' end, m.amount, m.balance, m.posted
		from (select *, (sum(amount) over (order by date, posted, ref))::bigint as balance from moves) m
		where %[4]s::date is null or (m.date, m.posted, m.ref) < (%[4]s, %[5]s, %[6]s)
		order by m.date desc, m.posted desc, m.ref desc limit %[7]d`,
		receivable, onReceivable, args.text(a.Payer()), args.add(before.Date), args.add(before.Posted), args.text(before.Ref), p.size()+1)
	rows, err := collectPlanned[row](ctx, s.pool, sql, args)
	if err != nil {
		return page, err
	}
	found, err := pageOf(p, rows, func(r row) statementPlace { return statementPlace{r.Date, r.Posted, r.Ref} })
	page = Page[StatementEntry]{make([]StatementEntry, len(found.Items)), found.Next}
	for i, r := range found.Items {
		page.Items[i] = r.StatementEntry
	}
	return page, err
}
