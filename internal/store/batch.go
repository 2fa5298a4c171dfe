package store

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/rating"
)

// Batch is some payers and all that billing them needs, read in one transaction.
type Batch struct {
	Request RunRequest
	Groups  []billing.Group
	Tariffs Tariffs
	Taxes   *billing.TaxTable
	Numbers rating.Numbers
	Arrival int64  // of the newest calls that are sure to be visible
	Report  Report // recorded with the batch

	tx        pgx.Tx
	staged    []stagedInvoice
	overtaken []string // the accounts whose drafts of this cycle no longer stand
	restate   []billing.Part
	holds     []billing.Hold
}

// Bill works one batch of a run, unless it is done or the run has stopped. What work
// stages is stored, numbered and queued for rendering in the same transaction.
func (s *Store) Bill(ctx context.Context, job BillJob, work func(*Batch) error) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `select pg_advisory_xact_lock_shared($1)`, factsLock); err != nil {
			return err
		}
		var req RunRequest
		var payers []string
		var wanted bool
		err := tx.QueryRow(ctx, `select r.request, b.payers, r.status = 'running' and b.worker is null
			from run_batches b join runs r on r.id = b.run_id where r.id = $1 and b.n = $2 for update of b`, job.Run, job.Batch).Scan(&req, &payers, &wanted)
		if err != nil || !wanted {
			return err
		}
		// Another run of these payers waits here, and then reads what this one issued.
		// An account that has since been joined to another is that payer's to bill.
		// A rerun also locks today's payer of each account on its invoices, whose run could take the same calls.
		if payers, err = column[string](ctx, tx, `with locked as materialized (
				select id, bill_to from accounts where id = any($1::text[] || array(
					select coalesce(nullif(a.bill_to::text, ''), a.id)
					from account_cycles p join account_cycles c using (number) join accounts a on a.id = c.account
					where $2 and p.account = any($1::text[]) and p.cycle = $3))
				order by id for no key update)
			select id from locked where id = any($1::text[]) and (bill_to = '' or $2) order by id`, payers, req.Rerun, req.Cycle); err != nil {
			return err
		}
		b, err := s.loadBatch(ctx, tx, req, payers)
		if err != nil {
			return err
		}
		if err := work(b); err != nil {
			return err
		}
		if err := b.save(ctx, job.Run); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `update run_batches set report = $3, worker = $4 where run_id = $1 and n = $2`, job.Run, job.Batch, b.Report, s.worker); err != nil {
			return err
		}
		_, err = s.jobs.InsertTx(ctx, tx, RenderJob(job), nil)
		return err
	})
}

// Study gives work a batch that cannot write.
func (s *Store) Study(ctx context.Context, req RunRequest, payers []string, work func(*Batch) error) error {
	return s.read(ctx, func(tx pgx.Tx) error {
		b, err := s.loadBatch(ctx, tx, req, payers)
		if err != nil {
			return err
		}
		return work(b)
	})
}

func (s *Store) loadBatch(ctx context.Context, tx pgx.Tx, req RunRequest, payers []string) (b *Batch, err error) {
	b = &Batch{Request: req, tx: tx}
	// A batch reads a sliver of each table. Right after an import the planner has no statistics to tell it so.
	if _, err := tx.Exec(ctx, `set local enable_seqscan = off; set local enable_bitmapscan = off`); err != nil {
		return nil, err
	}
	if err := tx.QueryRow(ctx, `select arrival from last_arrival`).Scan(&b.Arrival); err != nil {
		return nil, err
	}
	var carried []membership
	if req.Rerun {
		// An invoice is worked out again with the accounts it carried, wherever they are billed now.
		if carried, err = collect[membership](ctx, tx, `select p.account, c.account from account_cycles p join account_cycles c using (number)
			where p.account = any($1::text[]) and p.cycle = $2 and c.account <> p.account`, payers, req.Cycle); err != nil {
			return nil, err
		}
	}
	if b.Groups, err = loadGroups(ctx, tx, payers, carried); err != nil {
		return nil, err
	}
	if b.Tariffs, err = s.newestTariffs(ctx, tx); err != nil {
		return nil, err
	}
	if b.Taxes, err = s.taxTable(ctx, tx); err != nil {
		return nil, err
	}
	b.Numbers, err = s.numberingTable(ctx, tx)
	return b, err
}

func (b *Batch) accounts() []string {
	var ids []string
	for _, group := range b.Groups {
		for _, f := range group {
			ids = append(ids, f.ID)
		}
	}
	return ids
}

// Purged returns the batch's accounts whose call records for the cycle are gone.
func (b *Batch) Purged(ctx context.Context) ([]string, error) {
	return column[string](ctx, b.tx, `select account from account_cycles where account = any($1::text[]) and cycle = $2 and purged`, b.accounts(), b.Request.Cycle)
}

// HeldCalls counts the calls already held for each of the batch's accounts.
func (b *Batch) HeldCalls(ctx context.Context) (map[string]int, error) {
	rows, _ := b.tx.Query(ctx, `select account, count(*) from calls where state = 'held' and account = any($1) group by account`, b.accounts())
	held := map[string]int{}
	var account string
	var n int
	_, err := pgx.ForEachRow(rows, []any{&account, &n}, func() error {
		held[account] = n
		return nil
	})
	return held, err
}

// EachCall streams the calls of some windows: window by window, and in order of time within each.
// The call is reused from one visit to the next.
func (b *Batch) EachCall(ctx context.Context, windows []billing.Window, visit func(window int, c *billing.Call) error) error {
	var accounts []string
	var from, to markColumns
	for _, w := range windows {
		accounts = append(accounts, w.Account)
		from.add(w.From)
		to.add(w.To)
	}
	var c billing.Call
	// The scan starts where the last invoice stopped, or at the earliest call that has arrived since.
	return eachRaw(ctx, b.tx, `select m.n::int - 1, c.*
		from unnest($1::text[], $2::timestamptz[], $3::int[], $4::timestamptz[], $5::int[], $6::timestamptz[], $7::int[], $8::timestamptz[], $9::int[])
			with ordinality m (account, last_until, last_arrival, last_since, last_earlier, until, arrival, since, earlier, n),
		lateral (
			select source, id, service, matched_by, start, seconds, from_number, to_number, kind, flags, from_lata, to_lata, from_carrier, to_carrier
			from calls c
			where state is null and c.account = m.account and `+within+` and not `+withinLast+`
				and start >= least(m.last_until, (select min(earliest) from arrivals a where a.account = m.account and a.arrival > m.last_earlier))
			order by start) c
		order by m.n`, []any{accounts, from.until, from.arrival, from.since, from.earlier, to.until, to.arrival, to.since, to.earlier}, func(r *rawRow) error {
		window := r.int()
		c = billing.Call{Source: r.text(), ID: r.text(), Service: r.text(), ByNumber: Match(r.text()) == ByNumber, Call: r.call()}
		return visit(window, &c)
	})
}

// withinLast is within, for the mark of the invoice before.
var withinLast = strings.ReplaceAll(within, "m.", "m.last_")

// markColumns is marks as arrays, for unnest.
type markColumns struct {
	until, since     []time.Time
	arrival, earlier []int64
}

func (c *markColumns) add(m billing.Mark) {
	c.until, c.since = append(c.until, m.Until), append(c.since, m.Since)
	c.arrival, c.earlier = append(c.arrival, m.Arrival), append(c.earlier, m.Earlier)
}
