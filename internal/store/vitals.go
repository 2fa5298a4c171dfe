package store

import (
	"context"
	"time"
)

// Vitals is what an operator's alerts watch.
type Vitals struct {
	HeldCalls    int
	HeldAccounts int // held by a cycle's latest run, and still without its invoice
	RunningRuns  int
	// The last run to finish, leaving out drafts that a person asked for. LastRunFinished is nil before the first.
	LastRunFailed   bool
	LastRunFinished *time.Time
}

// Vitals reads the vitals.
func (s *Store) Vitals(ctx context.Context) (v Vitals, err error) {
	err = s.pool.QueryRow(ctx, `with issuing as (
			select id, cycle, status = 'done' and request->>'account' = '' as whole from runs
			where request->>'draft' = 'false' and request->>'rerun' = 'false'),
		latest as (
			select id, cycle from (select id, cycle, max(id) filter (where whole) over (partition by cycle) as since from issuing) i
			where id >= coalesce(since, 0)),
		last as (
			select status, finished_at from runs
			where finished_at is not null and (request->>'draft' = 'false' or request->>'scheduled' = 'true') order by finished_at desc limit 1)
		select (select count(*) from calls where state = 'held'),
			(select count(distinct h->>'account') from latest l join run_batches b on b.run_id = l.id,
				json_array_elements(case when json_typeof(b.report->'held') = 'array' then b.report->'held' end) h
				where not exists (select from account_cycles c where c.account = (h->>'account') collate "C" and c.cycle = l.cycle)),
			(select count(*) from runs where status = 'running'),
			coalesce((select status = 'failed' from last), false), (select finished_at from last)`,
	).Scan(&v.HeldCalls, &v.HeldAccounts, &v.RunningRuns, &v.LastRunFailed, &v.LastRunFinished)
	return v, err
}
