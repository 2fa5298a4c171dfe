package store

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/civil"
)

// ConfirmingRun returns the id of the first rerun after a draft one to have its account and reason and not fail, or zero.
func (s *Store) ConfirmingRun(ctx context.Context, draft Run) (id int64, err error) {
	err = s.pool.QueryRow(ctx, `select coalesce(min(id), 0) from runs where cycle = $1 and id > $2 and status <> 'failed'
		and request->>'rerun' = 'true' and request->>'draft' = 'false' and request->>'account' = $3 and request->>'reason' = $4`,
		draft.Cycle, draft.ID, draft.Account, draft.Reason).Scan(&id)
	return id, err
}

// OldestDraftRun returns the id of the run that made the oldest of a cycle's drafts, or zero if it has none.
// A draft that a later run of every account did not make again will not be issued either, and does not count.
func (s *Store) OldestDraftRun(ctx context.Context, cycle civil.Cycle) (id int64, err error) {
	err = s.pool.QueryRow(ctx, `select case when oldest is null then 0 else greatest(oldest, (select max(id) from runs where cycle = $1 and status = 'done'
			and request->>'draft' = 'true' and request->>'rerun' = 'false' and request->>'account' = '')) end
		from (select min(run_id) as oldest from invoices where cycle = $1 and status = 'draft') d`, cycle).Scan(&id)
	return id, err
}

// OtherDraftDate returns a date other than the given one that a draft of a cycle has, or zero. An empty account selects all.
func (s *Store) OtherDraftDate(ctx context.Context, cycle civil.Cycle, account string, date civil.Date) (other civil.Date, err error) {
	err = s.pool.QueryRow(ctx, `select min(date) from invoices where cycle = $1 and status = 'draft' and date <> $3
		and ($2 = '' or account = (select coalesce(nullif(bill_to::text, ''), id) from accounts where id = $2))`, cycle, account, date).Scan(&other)
	return other, err
}

// LaterChanges is what has happened since a preview that could make the real run differ from it.
type LaterChanges struct {
	Count  int           `json:"count"`
	Newest []LaterChange `json:"newest"` // at most five
}

// LaterChange is an import, an undo, a change to a tariff, a release of held calls or a run.
type LaterChange struct {
	At      time.Time `json:"at"`
	Actor   string    `json:"actor"`
	Action  string    `json:"action"`
	Subject string    `json:"subject"`
}

// ChangesSince returns what has happened since a draft run or rerun began, and for zero nothing. Issuing invoices
// of an earlier cycle matters to drafts, and issuing any matters to a rerun, which then corrects rather than replaces.
func (s *Store) ChangesSince(ctx context.Context, preview int64) (LaterChanges, error) {
	rows, _ := s.pool.Query(ctx, `with preview as (select * from runs where id = $1)
		select *, count(*) over () from (
			(select at, actor, action, subject from audit_log where changes_facts(action, subject)
				order by id desc limit (select greatest(changes_so_far() - max(changes_seen), 0) from preview))
			union all
			select r.started_at, r.request->>'requested_by', case r.request->>'rerun' when 'true' then 'rerun' else 'run' end,
				trim(r.cycle || ' ' || (r.request->>'account'))
			from runs r, preview p where r.id > p.id and r.request->>'draft' = 'false' and ('true' in (r.request->>'rerun', p.request->>'rerun')
				or r.cycle < p.cycle and exists (select from run_batches where run_id = r.id and report->>'invoices' <> '0'))) c
		order by at desc limit 5`, preview)
	var c LaterChange
	later := LaterChanges{Newest: []LaterChange{}}
	_, err := pgx.ForEachRow(rows, []any{&c.At, &c.Actor, &c.Action, &c.Subject, &later.Count}, func() error {
		later.Newest = append(later.Newest, c)
		return nil
	})
	return later, err
}
