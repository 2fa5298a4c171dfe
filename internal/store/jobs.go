package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
)

// BillingQueue is the River queue of a run's jobs.
const BillingQueue = "billing"

// BillJob bills one batch of a run.
type BillJob struct {
	Run   int64 `json:"run"`
	Batch int   `json:"batch"`
}

// Kind implements river.JobArgs.
func (BillJob) Kind() string { return "bill" }

// InsertOpts implements river.JobArgsWithInsertOpts.
func (BillJob) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: BillingQueue, Priority: 2}
}

// RenderJob renders the PDFs of one batch of a run.
type RenderJob BillJob

// Kind implements river.JobArgs.
func (RenderJob) Kind() string { return "render" }

// InsertOpts puts rendering first, while the batch is still in the database's cache.
func (RenderJob) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: BillingQueue, Priority: 1}
}

// NewJobClient returns a River client that works this database's jobs under this process's name.
func (s *Store) NewJobClient(config *river.Config) (*river.Client[pgx.Tx], error) {
	config.ID = s.worker
	return river.NewClient(riverpgxv5.New(s.pool), config)
}

// RescueJobs frees the jobs of processes that no longer have a connection, and a run's jobs from
// before the server last started. River would wait out a long timeout first. A run's jobs can
// safely be worked twice.
func (s *Store) RescueJobs(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `update river_job set state = 'available', scheduled_at = now() where id in (
		select id from river_job
		where state = 'retryable' and queue = $1 or state = 'running' and (
			queue = $1 and attempted_at < pg_postmaster_start_time()
			or attempted_by[cardinality(attempted_by)] not in (select application_name from pg_stat_activity where application_name is not null))
		for update skip locked)`, BillingQueue)
	return err
}
