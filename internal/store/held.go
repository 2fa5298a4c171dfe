package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
)

// HeldFilter selects held calls. A zero field selects all.
type HeldFilter struct {
	Reason  billing.HoldReason `json:"reason,omitempty"`
	Account string             `json:"account,omitempty"`
	Import  int                `json:"import,omitzero"`
	Source  *string            `json:"source,omitempty"` // the default source is the empty text
	IDs     []string           `json:"ids,omitempty"`
}

const heldWhere = `c.state = 'held' and $1 in ('', c.reason) and $2 in ('', c.account) and $3 in (0, c.import_id)
	and c.source = coalesce($4, c.source) and (coalesce(cardinality($5::text[]), 0) = 0 or c.id = any($5))`

func (f HeldFilter) args(more ...any) []any {
	return append([]any{string(f.Reason), f.Account, f.Import, f.Source, f.IDs}, more...)
}

// HeldCall is a held call, for people.
type HeldCall struct {
	Source  string             `json:"source"`
	ID      string             `json:"id"`
	Import  int                `json:"import"`
	File    string             `json:"file"`
	Line    int                `json:"line"`
	Reason  billing.HoldReason `json:"reason"`
	Detail  string             `json:"detail"`
	Account string             `json:"account"`
	Service string             `json:"service"`
	Start   string             `json:"start"` // in UTC, or with no offset if its zone is not known; empty if unreadable
	Seconds int                `json:"seconds"`
	From    call.Number        `json:"from"`
	To      call.Number        `json:"to"`
}

// HeldPlace is a place in the list of held calls: after this line of this import.
type HeldPlace struct{ Import, Line int }

// FindHeld lists held calls in the order they were imported.
func (s *Store) FindHeld(ctx context.Context, f HeldFilter, after HeldPlace, limit int) ([]HeldCall, error) {
	return collect[HeldCall](ctx, s.pool, selectHeld, f.args(after.Import, after.Line, limit)...)
}

// EachHeldCall streams held calls in the order they were imported.
func (s *Store) EachHeldCall(ctx context.Context, f HeldFilter, visit func(HeldCall) error) error {
	rows, _ := s.pool.Query(ctx, selectHeld, f.args(0, 0, nil)...)
	defer rows.Close()
	for rows.Next() {
		held, err := pgx.RowToStructByPos[HeldCall](rows)
		if err == nil {
			err = visit(held)
		}
		if err != nil {
			return err
		}
	}
	return rows.Err()
}

const selectHeld = `select c.source, c.id, c.import_id, i.file, c.line, c.reason, coalesce(c.detail, ''),
			coalesce(c.account, ''), coalesce(c.service, ''),
			coalesce(to_char(c.start at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS') || case when c.floating then '' else 'Z' end, ''),
			c.seconds, coalesce(c.from_number, ''), coalesce(c.to_number, '')
		from calls c join imports i on i.id = c.import_id
		where ` + heldWhere + ` and (c.import_id, c.line) > ($6, $7) order by c.import_id, c.line limit $8`

// HeldCount is how many calls are held for one reason.
type HeldCount struct {
	Reason billing.HoldReason `json:"reason"`
	Calls  int                `json:"calls"`
}

// CountHeld counts held calls by reason.
func (s *Store) CountHeld(ctx context.Context, f HeldFilter) ([]HeldCount, error) {
	return collect[HeldCount](ctx, s.pool, `select reason, count(*) from calls c where `+heldWhere+` group by reason order by reason`, f.args()...)
}

// WriteOff gives up on held calls. They stay on record, with who did it and why.
func (s *Store) WriteOff(ctx context.Context, f HeldFilter, actor, why string) (count int, err error) {
	if why == "" {
		return 0, fault.Errorf(fault.Invalid, "writing off calls needs a reason")
	}
	err = s.Change(ctx, Change{Actor: actor, Calls: true}, func(t *Tx) error {
		tag, err := t.tx.Exec(ctx, `update calls c set state = 'written-off', detail = $6 || ' (' || coalesce(detail, '') || ')' where `+heldWhere,
			f.args("written off by "+actor+": "+why)...)
		if count = int(tag.RowsAffected()); err != nil {
			return err
		} else if count == 0 {
			return fault.Errorf(fault.NotFound, "no held call matches")
		}
		return t.Audit(ctx, "write off", fmt.Sprintf("held calls: %d", count), why)
	})
	return count, err
}

// EachHeld passes the calls held for these reasons to revise, some thousands at a time.
// The calls it returns are stored again as they then stand; any that is billable arrives now.
func (t *Tx) EachHeld(ctx context.Context, reasons []billing.HoldReason, revise func([]Call) ([]Call, error)) error {
	return t.reviseCalls(ctx, revise, `select `+callColumns+` from calls where state = 'held' and reason = any($1)`, reasons)
}

// ReopenAllowance has the next retry give these services' calls their included minutes afresh.
func (t *Tx) ReopenAllowance(ctx context.Context, services []string) error {
	_, err := t.tx.Exec(ctx, `update calls set reason = $3 where state = 'held' and reason = $2 and service = any($1::text[])`,
		services, string(billing.PastAllowance), string(billing.NoPrice))
	return err
}

func (t *Tx) reviseCalls(ctx context.Context, revise func([]Call) ([]Call, error), query string, args ...any) error {
	// A cursor keeps its snapshot, so it never meets the rows written back.
	if _, err := t.tx.Exec(ctx, `declare held no scroll cursor for `+query, args...); err != nil {
		return err
	}
	for {
		var calls []Call
		err := eachRaw(ctx, t.tx, `fetch 20000 from held`, nil, func(r *rawRow) error {
			calls = append(calls, scanCall(r))
			return nil
		})
		if err != nil {
			return err
		}
		if len(calls) == 0 {
			_, err = t.tx.Exec(ctx, `close held`)
			return err
		}
		if calls, err = revise(calls); err == nil && len(calls) > 0 {
			err = t.rewrite(ctx, calls)
		}
		if err != nil {
			return err
		}
	}
}

func (t *Tx) rewrite(ctx context.Context, calls []Call) error {
	ids, sources := make([]string, len(calls)), make([]string, len(calls))
	for i, c := range calls {
		ids[i], sources[i] = c.ID, c.Source
	}
	if _, err := t.tx.Exec(ctx, `delete from calls where ctid = any(array(
		select (select ctid from calls where id = k.id and source = k.source) from unnest($1::text[], $2::text[]) k (id, source)))`, ids, sources); err != nil {
		return err
	}
	return t.CopyCalls(ctx, calls, t.EncodeCalls(nil, calls))
}

// holdCalls sets aside calls that billing could not price.
func holdCalls(ctx context.Context, tx pgx.Tx, holds []billing.Hold) error {
	if len(holds) == 0 {
		return nil
	}
	var ids, sources, reasons, details []string
	for _, h := range holds {
		ids, sources, reasons, details = append(ids, h.ID), append(sources, h.Source), append(reasons, string(h.Reason)), append(details, h.Detail)
	}
	_, err := tx.Exec(ctx, `update calls c set state = 'held', reason = h.reason, detail = h.detail
		from unnest($1::text[], $2::text[], $3::text[], $4::text[]) h (id, source, reason, detail)
		where c.id = h.id collate "C" and c.source = h.source collate "C"`, ids, sources, reasons, details)
	return err
}

// RetentionMonths is the least time that call records are kept, by 47 CFR 42.6.
const RetentionMonths = 18

// westernmost is how long after midnight UTC a day has begun in every American zone.
const westernmost = 11 * time.Hour

// PurgeCalls removes the call records of every billed period that ended before a day, and calls
// from before it that were written off or not billable. Invoices keep their own call detail.
func (s *Store) PurgeCalls(ctx context.Context, before civil.Date, c Change) (count int, err error) {
	if limit := civil.DateOf(time.Now()).AddMonths(-RetentionMonths); before > limit {
		return 0, fault.Errorf(fault.Invalid, "call records must be kept for %d months (47 CFR 42.6); give a date no later than %s", RetentionMonths, limit)
	}
	c.Facts, c.Calls = true, true
	err = s.Change(ctx, c, func(t *Tx) error {
		err := t.tx.QueryRow(ctx, `with cycles as (update account_cycles set purged = true where until <= $1 and not purged returning account, cycle, until, arrival, since, earlier),
			marks as (select distinct on (account) * from cycles order by account, cycle desc),
			billed as (delete from calls c using marks m
				where c.state is null and c.account = m.account and `+within+` returning c.import_id),
			aside as (delete from calls where state in ('written-off', 'not-billable') and start < $1 returning import_id),
			gone as (select import_id, count(*) as n from (table billed union all table aside) g group by import_id),
			counted as (update imports set purged = purged + n from gone where id = import_id)
			select coalesce(sum(n), 0) from gone`, before.UTC().Add(westernmost)).Scan(&count)
		if err != nil {
			return err
		}
		return t.Audit(ctx, "purge", fmt.Sprintf("%d calls", count), "before "+before.String())
	})
	return count, err
}
