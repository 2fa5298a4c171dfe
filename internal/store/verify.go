package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/money"
)

// Verification is the outcome of checking the books against themselves.
type Verification struct {
	Faults   []string   `json:"faults"` // each names a record; at most 100 of each kind
	Accounts int        `json:"accounts"`
	Invoices int        `json:"invoices"`
	Entries  int        `json:"journal_entries"`
	Calls    CallCensus `json:"calls"`
}

const mostFaults = 100

// CallCensus is where every imported call is. Imported is the sum of the others.
type CallCensus struct {
	Imported    int `json:"imported"` // rows read, less duplicates
	Billed      int `json:"billed"`
	Waiting     int `json:"waiting"`
	Held        int `json:"held"`
	WrittenOff  int `json:"written_off"`
	NotBillable int `json:"not_billable"`
	Purged      int `json:"purged"`
}

// proofs are queries that return a sentence for each record that is wrong.
var proofs = []string{
	// Each balance equals its journal.
	`with owed (account, amount) as (
			select account, new_charges from invoices where status = 'issued'
			union all select payer, amount from openings
			union all select payer, -amount from payments where returned is null
			union all select payer, amount from refunds),
		posted (account, amount) as (select account, case when debit = '1200' then amount else -amount end from journal where '1200' in (debit, credit))
	select format('account %s: its records come to a balance of %s, and its journal to %s', account, dollars(o.amount), dollars(p.amount))
	from (select account, sum(amount) amount from owed group by 1) o full join (select account, sum(amount) amount from posted group by 1) p using (account)
	where coalesce(o.amount, 0) <> coalesce(p.amount, 0)`,
	// Each record is posted once, on its own date, for its own amount.
	`with records (event, ref, account, date, amount) as (
			select 'invoice', number, account, date, new_charges from invoices where status <> 'draft'
			union all select 'void', i.number, i.account, r.date, -i.new_charges from invoices i left join invoices r on r.ref = i.replaced_by where i.status = 'void'
			union all select 'payment', id, payer, date, -amount from payments
			union all select 'return', id, payer, returned, amount from payments where returned is not null
			union all select 'refund', id, payer, date, amount from refunds
			union all select 'opening', account, payer, date, amount from openings
			union all select 'deposit', id, account, date, amount from deposits
			union all select 'card', id, account, date, amount from card_loads),
		posted as (select event, ref, account, date, sum(case
				when debit = case when event in ('deposit', 'card') then '1000' else '1200' end then amount
				when credit = case when event in ('deposit', 'card') then '1000' else '1200' end then -amount end) amount
			from journal group by 1, 2, 3, 4)
	select format('%s %s of account %s on %s: the record says %s, and the journal %s', event, ref, account, date, dollars(r.amount), dollars(p.amount))
	from records r full join posted p using (event, ref, account, date) where coalesce(r.amount, 0) <> coalesce(p.amount, 0)`,
	// Numbers have no gaps, and none is beyond its series.
	`with used as (select split_part(number, '-', 1) prefix, split_part(number, '-', 2)::bigint n from invoices where number is not null),
		due as (select prefix::text, generate_series(1, last_number) n from series)
	select format('invoice %s-%s is %s', prefix, to_char(n, 'FM999999000000'), case when u.n is null then 'missing from its series' else 'beyond the end of its series' end)
	from used u full join due d using (prefix, n) where u.n is null or d.n is null`,
	// Each invoice adds up.
	`select format('invoice %s does not add up: %s - %s + lines of %s is not the %s due', ref, dollars(previous_balance), dollars(payments), dollars(total), dollars(amount_due))
	from invoices i, lateral (select coalesce(sum(amount), 0) total from invoice_lines where invoice_id = i.id) l
	where total <> new_charges or previous_balance - payments + total <> amount_due`,
	`select format('invoice %s has lost its lines and call detail', ref) from invoices i where not exists (select from invoice_bodies where id = i.id)`,
	// Each invoice carries the balance of the one before.
	`select format('invoice %s brings forward %s, but the balance before it was %s', number, dollars(previous_balance), dollars(carried))
	from (select number, previous_balance, coalesce(lag(amount_due) over (partition by account order by cycle),
			(select sum(amount) from openings where payer = i.account), 0) carried from invoices i where status = 'issued') i
	where previous_balance <> carried`,
	`select format('invoice %s is void, but no invoice replaces it', number) from invoices i
	where status = 'void' and not exists (select from invoices r where r.ref = i.replaced_by and r.replaces = i.number)`,
	// What later invoices will take as billed is what the invoice says.
	`with recorded as (
			select number, sum((memo->>'calls')::int) calls, sum(lines) lines, sum(received) received from account_cycles, lateral (
				select sum(a * 100) filter (where k not in ('payment', 'refund')) lines, sum(a * 100) filter (where k in ('payment', 'refund')) received
				from json_to_recordset(memo->'items') as item (k text, a numeric)) items group by number)
	select format('invoice %s differs from the record of what it billed', number)
	from (select * from invoices where status = 'issued') i full join recorded r using (number)
	where i.id is null or r.number is null or (i.calls, i.new_charges, i.payments) <> (coalesce(r.calls, 0), coalesce(r.lines, 0), coalesce(r.received, 0))`,
	// No imported call is missing.
	`select format('import %s (%s) stored %s calls, but %s are there', id, file, stored, coalesce(n, 0))
	from (select id, file, case when undone_at is null then imported + held + provisional - purged else 0 end stored from imports where kind = 'calls') i
	full join (select import_id id, count(*) n from calls group by 1) c using (id) where coalesce(stored, 0) <> coalesce(n, 0)`,
	`select format('import %s (%s) does not add up', id, file) from imports where read <> imported + updated + duplicate + not_billable + held`,
	`select format('call %s is billable, but its service %s is not of account %s', c.id, c.service, c.account)
	from calls c where state is null and not exists (select from services s where s.id = c.service and s.account = c.account)`,
}

// dollars is a SQL expression for cents as dollars. A read-only transaction cannot define a function.
var dollars = regexp.MustCompile(`dollars\(([a-z_.]+)\)`)

// Verify proves that the books agree with themselves, on one snapshot.
func (s *Store) Verify(ctx context.Context) (v Verification, err error) {
	v.Faults = []string{}
	err = s.read(ctx, func(tx pgx.Tx) error {
		for _, proof := range proofs {
			sql := dollars.ReplaceAllString(proof, `round(coalesce($1, 0) / 100.0, 2)`)
			faults, err := column[string](ctx, tx, `select * from (`+sql+`) fault order by 1 limit $1`, mostFaults)
			if err != nil {
				return err
			}
			v.Faults = append(v.Faults, faults...)
		}
		c := &v.Calls
		if err := tx.QueryRow(ctx, `select (select count(*) from accounts), (select count(*) from invoices where status <> 'draft'), (select count(*) from journal), i.*, c.*
			from (select coalesce(sum(read - duplicate), 0), coalesce(sum(purged), 0) from imports where kind = 'calls' and undone_at is null) i,
			(select count(*) filter (where state is null), count(*) filter (where state = 'held'), count(*) filter (where state = 'written-off'),
				count(*) filter (where state = 'not-billable') + (select coalesce(sum(not_billable - provisional), 0) from imports where undone_at is null) from calls) c`).
			Scan(&v.Accounts, &v.Invoices, &v.Entries, &c.Imported, &c.Purged, &c.Waiting, &c.Held, &c.WrittenOff, &c.NotBillable); err != nil {
			return err
		}
		if err := v.verifyPDFs(ctx, tx); err != nil {
			return err
		}
		return v.verifyCalls(ctx, tx)
	})
	return v, err
}

// verifyPDFs checks each stored PDF against its checksum. One not yet rendered is no fault: the next run draws it.
func (v *Verification) verifyPDFs(ctx context.Context, tx pgx.Tx) error {
	rows, _ := tx.Query(ctx, `select ref, pdf from invoices join invoice_pdfs using (id)`)
	var ref string
	var packed, pdf []byte
	start := len(v.Faults)
	_, err := pgx.ForEachRow(rows, []any{&ref, &packed}, func() error {
		var damage error
		if pdf, damage = decompress(pdf, packed); damage != nil && len(v.Faults)-start < mostFaults {
			v.Faults = append(v.Faults, fmt.Sprintf("invoice %s: its PDF is damaged", ref))
		}
		return nil
	})
	return err
}

// verifyCalls proves that each invoice lists exactly the stored calls in its window, and that they
// add up to its usage. Windows do not overlap, so no call is billed twice or passed over.
func (v *Verification) verifyCalls(ctx context.Context, tx pgx.Tx) error {
	rows, _ := tx.Query(ctx, `select p.number, p.parts, b.calls,
			(select json_object_agg(account, amount) from (
				select account, sum(amount) amount from invoice_lines where invoice_id = b.id and kind = 'usage' group by account) u),
			(select json_object_agg(s->>'service', true) from json_array_elements(b.statement->'services') s where s->>'prepaid' = 'true')
		from (select m.number, json_agg(json_build_object('account', m.account, 'restated', m.restated, 'purged', m.purged, 'ordered', m.ordered,
				'recorded', m.calls, 'stored', stored) order by m.account) parts
			from (select number, account, until, arrival, since, earlier, calls, purged, restated is not null restated,
					lag(until, 1, '-infinity') over o last_until, lag(arrival, 1, 0) over o last_arrival,
					lag(since, 1, '-infinity') over o last_since, lag(earlier, 1, 0) over o last_earlier,
					coalesce(until >= lag(until) over o and (earlier >= lag(arrival) over o
						or (until, arrival, since, earlier) = lag((until, arrival, since, earlier)) over o), true) ordered
				from account_cycles window o as (partition by account order by cycle)) m,
			lateral (select count(*) calls, coalesce(sum(seconds), 0) seconds, coalesce(sum(extract(epoch from start)), 0)::bigint starts from calls c
				where state is null and c.account = m.account and `+within+` and not `+withinLast+` and start >= least(m.last_until,
					(select min(earliest) from arrivals a where a.account = m.account and a.arrival > m.last_earlier and a.arrival <= m.arrival))) stored
			group by m.number) p
		join invoices i on i.ref = p.number join invoice_bodies b on b.id = i.id`)
	defer rows.Close()
	start := len(v.Faults)
	for rows.Next() {
		var (
			number  string
			parts   []billedPart
			packed  []byte
			usage   map[string]int64 // cents, by account
			prepaid map[string]bool  // by service
		)
		if err := rows.Scan(&number, &parts, &packed, &usage, &prepaid); err != nil {
			return err
		}
		listed, damage := sumDetail(packed, prepaid)
		for _, p := range parts {
			v.Calls.Billed, v.Calls.Waiting = v.Calls.Billed+p.Stored.Calls, v.Calls.Waiting-p.Stored.Calls
			fault := cmp.Or(damage, p.check(listed[p.Account], money.Cents(usage[p.Account])))
			if fault != nil && len(v.Faults)-start < mostFaults {
				v.Faults = append(v.Faults, fmt.Sprintf("invoice %s, account %s: %v", number, p.Account, fault))
			}
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	// A call counted as waiting must be one that the account's next invoice will find.
	lost, err := column[string](ctx, tx, `select format('call %s of account %s is neither billed nor due to be', c.id, c.account)
		from calls c join (select account, max(until) until from account_cycles group by account) m using (account)
		where c.state is null and c.start < m.until and (c.arrival > (select arrival from last_arrival)
			or not exists (select from arrivals a where a.account = c.account and a.arrival = c.arrival and a.earliest <= c.start))
		order by 1 limit $1`, mostFaults)
	v.Faults = append(v.Faults, lost...)
	return err
}

// callSum stands for a set of calls.
type callSum struct {
	Calls           int
	Seconds, Starts int64
}

// billedPart is what the database holds of one account's calls on one invoice.
type billedPart struct {
	Account                   string
	Restated, Purged, Ordered bool
	Recorded                  int
	Stored                    callSum
}

// listedCalls is one account's calls in an invoice's detail, and what is payable for them.
type listedCalls struct {
	callSum
	amount money.Cents
}

func (p billedPart) check(listed listedCalls, usage money.Cents) error {
	switch {
	case !p.Ordered:
		return errors.New("its calls overlap those of the invoice before")
	case listed.amount != usage:
		return fmt.Errorf("its calls add up to %s, and its usage lines to %s", listed.amount, usage)
	case p.Purged:
	case p.Stored.Calls != p.Recorded:
		return fmt.Errorf("it billed %d calls, but %d are stored for it", p.Recorded, p.Stored.Calls)
	case listed.callSum != p.Stored && (!p.Restated || listed.Calls == p.Recorded): // a rerun may since have held some
		return errors.New("the stored calls are not those it lists")
	}
	return nil
}

// sumDetail adds up an invoice's call detail by account.
func sumDetail(packed []byte, prepaid map[string]bool) (map[string]listedCalls, error) {
	detail, err := decompress(nil, packed)
	if err != nil {
		return nil, fmt.Errorf("its call detail is damaged: %w", err)
	}
	blocks, err := billing.ReadDetail(detail)
	sums := map[string]listedCalls{}
	for _, block := range blocks {
		sum, payable := sums[block.Account], !prepaid[block.Service]
		for c := range block.All() {
			sum.callSum = callSum{sum.Calls + 1, sum.Seconds + int64(c.Seconds), sum.Starts + c.Start.Unix()}
			if payable {
				sum.amount += c.Amount
			}
		}
		sums[block.Account] = sum
	}
	return sums, err
}
