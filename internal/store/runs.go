package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// RunRequest asks for a cycle to be billed.
type RunRequest struct {
	Cycle       civil.Cycle `json:"cycle"`
	Date        civil.Date  `json:"date"`       // of the invoices; zero for today
	DateGiven   bool        `json:"date_given"` // if not, a period must really have ended in the account's own zone
	Account     string      `json:"account"`
	Draft       bool        `json:"draft"`
	Rerun       bool        `json:"rerun"`
	Reason      string      `json:"reason"`
	RequestedBy string      `json:"requested_by"`
	Scheduled   bool        `json:"scheduled"` // it takes only tariffs that a person has run before
	WaitDays    int         `json:"wait_days"` // how long after its end a period waits for late call files
}

// RunStatus is where a run stands.
type RunStatus string

// The statuses.
const (
	Running RunStatus = "running"
	Done    RunStatus = "done"
	Failed  RunStatus = "failed"
)

// Run is a run and its progress.
type Run struct {
	ID int64 `json:"id"`
	RunRequest
	Status     RunStatus  `json:"status"`
	Error      string     `json:"error,omitempty"`
	StartedAt  time.Time  `json:"started_at"`
	FinishedAt *time.Time `json:"finished_at"`
	Accounts   int        `json:"accounts"` // payers to look at
	Billed     int        `json:"billed"`   // of those
	Rendered   int        `json:"rendered"` // of those
	Workers    int        `json:"workers"`  // processes that billed a batch
}

// Report is what a run, or one of its batches, did.
type Report struct {
	Invoices   int           `json:"invoices"`
	Calls      int           `json:"calls"`
	NewCharges money.Cents   `json:"new_charges"`
	AmountDue  money.Cents   `json:"amount_due"`
	Unchanged  int           `json:"unchanged"` // on a rerun
	Waiting    int           `json:"waiting"`   // payers whose period has not ended
	HeldCalls  int           `json:"held_calls"`
	Unplaced   int           `json:"unplaced_calls,omitzero"` // see billing.Result
	Held       []HeldAccount `json:"held"`
	Flagged    []Flagged     `json:"flagged"`
	Changes    []RerunChange `json:"changes"`
	Warnings   []string      `json:"warnings"`
	// On a draft: the days its invoices cover, and those on which each source had calls.
	Covered  civil.Span              `json:"covered,omitzero"`
	CallDays map[string][]civil.Date `json:"call_days,omitempty"`
}

// HeldAccount is an account that could not be billed.
type HeldAccount struct {
	Account string `json:"account"`
	Reason  string `json:"reason"`
}

// Flagged is a draft that a clerk should look at.
type Flagged struct {
	Account string   `json:"account"`
	Flags   []string `json:"flags"`
}

// RerunChange is an invoice that a rerun found different.
type RerunChange struct {
	Account     string               `json:"account"`
	Invoice     string               `json:"invoice"`
	Corrected   bool                 `json:"corrected"`             // the differences go on the next invoice, rather than on a replacement
	Replacement string               `json:"replacement,omitempty"` // empty on a draft
	Differences []billing.Difference `json:"differences"`
}

func (r *Report) add(o Report) {
	r.Invoices, r.Calls, r.NewCharges, r.AmountDue = r.Invoices+o.Invoices, r.Calls+o.Calls, r.NewCharges+o.NewCharges, r.AmountDue+o.AmountDue
	r.Unchanged, r.Waiting, r.HeldCalls = r.Unchanged+o.Unchanged, r.Waiting+o.Waiting, r.HeldCalls+o.HeldCalls
	r.Held, r.Flagged = append(r.Held, o.Held...), append(r.Flagged, o.Flagged...)
	r.Changes, r.Warnings = append(r.Changes, o.Changes...), append(r.Warnings, o.Warnings...)
	r.Unplaced += o.Unplaced
	r.Cover(o.Covered)
	for source, days := range o.CallDays {
		for _, day := range days {
			r.SawCall(source, day)
		}
	}
}

// Cover widens Covered to hold a span.
func (r *Report) Cover(span civil.Span) {
	if r.Covered.First.IsZero() {
		r.Covered = span
	} else if !span.First.IsZero() {
		r.Covered = civil.Span{First: min(r.Covered.First, span.First), Last: max(r.Covered.Last, span.Last)}
	}
}

// SawCall notes that a source had a call on a day.
func (r *Report) SawCall(source string, day civil.Date) {
	if r.CallDays == nil {
		r.CallDays = map[string][]civil.Date{}
	}
	if i, found := slices.BinarySearch(r.CallDays[source], day); !found {
		r.CallDays[source] = slices.Insert(r.CallDays[source], i, day)
	}
}

// Payers returns, in order, the payers that a request concerns: for a run, those with no
// invoice or no PDF for the cycle; for a rerun, those with an invoice.
func (s *Store) Payers(ctx context.Context, req RunRequest) ([]string, error) {
	if req.Account != "" {
		account, err := s.FindAccount(ctx, req.Account)
		if err != nil || !req.Rerun {
			return []string{account.Payer()}, err
		}
		return column[string](ctx, s.pool, `select i.account from account_cycles c join invoices i on i.ref = c.number
			where c.account = $1 and c.cycle = $2`, req.Account, req.Cycle)
	}
	if req.Rerun {
		return column[string](ctx, s.pool, `select account from invoices where cycle = $1 and status = 'issued' order by account`, req.Cycle)
	}
	return column[string](ctx, s.pool, `
		(select id from accounts where bill_to = '' and (not $2 or tariff in (select tariff from cut_overs))
			except select account from invoices where cycle = $1 and status = 'issued')
		union select account from invoices i where cycle = $1 and not exists (select from invoice_pdfs where id = i.id)
		order by 1`, req.Cycle, req.Scheduled)
}

// StartRun records a run and queues a job for each batch of payers.
func (s *Store) StartRun(ctx context.Context, req RunRequest, batches [][]string) (id int64, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, `insert into runs (request, cycle, status, batches_left) values ($1, $2, 'running', $3) returning id`,
			req, req.Cycle, len(batches)).Scan(&id); err != nil {
			return err
		}
		action := "run"
		if req.Rerun {
			action = "rerun"
		}
		if req.Draft {
			action = "draft " + action
		}
		if err := audit(ctx, tx, req.RequestedBy, action, req.Cycle.String()+" "+req.Account, fmt.Sprintf("run %d, dated %s. %s", id, req.Date, req.Reason)); err != nil {
			return err
		}
		if len(batches) == 0 {
			return finishRun(ctx, tx, id, Done, "")
		}
		type row struct {
			Run    int64
			N      int
			Payers []string
		}
		var rows []row
		var jobs []river.InsertManyParams
		for n, payers := range batches {
			rows, jobs = append(rows, row{id, n, payers}), append(jobs, river.InsertManyParams{Args: BillJob{id, n}})
		}
		if err := copyStructs(ctx, tx, "run_batches", "run_id, n, payers", rows); err != nil {
			return err
		}
		_, err := s.jobs.InsertManyTx(ctx, tx, jobs)
		return err
	})
	return id, err
}

// FailRun stops a run. Its finished batches stand, and the others do nothing.
func (s *Store) FailRun(ctx context.Context, id int64, cause string) error {
	return finishRun(ctx, s.pool, id, Failed, cause)
}

func finishRun(ctx context.Context, q querier, id int64, status RunStatus, cause string) error {
	_, err := q.Exec(ctx, `with r as (update runs set status = $2, error = $3, finished_at = clock_timestamp() where id = $1 and status = 'running' returning id)
		insert into events (kind, subject) select $4, id::text from r`, id, string(status), cause, string(RunFinished))
	return err
}

const selectRuns = `select r.id, r.request, r.status, r.error, r.started_at, r.finished_at, b.* from runs r, lateral (
	select coalesce(sum(size), 0), coalesce(sum(size) filter (where worker is not null), 0), coalesce(sum(size) filter (where rendered), 0), count(distinct worker)
	from run_batches, cardinality(payers) size where run_id = r.id) b`

func scanRun(row pgx.CollectableRow) (r Run, err error) {
	err = row.Scan(&r.ID, &r.RunRequest, &r.Status, &r.Error, &r.StartedAt, &r.FinishedAt, &r.Accounts, &r.Billed, &r.Rendered, &r.Workers)
	return r, err
}

// FindRun returns a run's progress.
func (s *Store) FindRun(ctx context.Context, id int64) (Run, error) {
	rows, _ := s.pool.Query(ctx, selectRuns+` where r.id = $1`, id)
	run, err := pgx.CollectOneRow(rows, scanRun)
	return run, orNotFound(err, "there is no run %d", id)
}

// RunFilter selects runs, newest first. A zero Cycle or Before selects all.
type RunFilter struct {
	Cycle  civil.Cycle
	Before int64 // an id
	Limit  int
}

// FindRuns returns the runs that a filter selects.
func (s *Store) FindRuns(ctx context.Context, f RunFilter) ([]Run, error) {
	rows, _ := s.pool.Query(ctx, selectRuns+` where $1 in ('', r.cycle) and ($2::bigint = 0 or r.id < $2) order by r.id desc limit $3`, f.Cycle.String(), f.Before, f.Limit)
	return pgx.CollectRows(rows, scanRun)
}

// RunReport adds up what a run's batches have done so far.
func (s *Store) RunReport(ctx context.Context, id int64) (Report, error) {
	total := Report{Held: []HeldAccount{}, Flagged: []Flagged{}, Changes: []RerunChange{}, Warnings: []string{}}
	reports, err := column[Report](ctx, s.pool, `select report from run_batches where run_id = $1 and report is not null order by n`, id)
	for _, r := range reports {
		total.add(r)
	}
	return total, err
}

// SourcesSince returns the sources that have sent a call answered after an instant.
func (s *Store) SourcesSince(ctx context.Context, since time.Time) ([]string, error) {
	return column[string](ctx, s.pool, `select distinct source from imports where last_call > $1 and undone_at is null order by 1`, since)
}

// CountIssued counts a cycle's issued invoices.
func (s *Store) CountIssued(ctx context.Context, cycle civil.Cycle) (n int, err error) {
	err = s.pool.QueryRow(ctx, `select count(*) from invoices where cycle = $1 and status = 'issued'`, cycle).Scan(&n)
	return n, err
}

// Unbilled is services that are alike in what decides when they are next billed.
type Unbilled struct {
	CycleDay   int
	TimeZone   string // empty for the tariff's
	Tariff     string
	CutOver    civil.Cycle
	LastBilled civil.Cycle
	Start, End civil.Date
	DraftedOn  civil.Date // the date of the payer's newest draft
}

// Unbilled returns what the schedule needs to know of services under tariffs that have been run.
func (s *Store) Unbilled(ctx context.Context) ([]Unbilled, error) {
	return collect[Unbilled](ctx, s.pool, `select distinct a.cycle_day, a.time_zone, a.tariff, coalesce(a.billed_from, o.first_cycle),
			(select max(cycle) from account_cycles where account in (a.id, a.bill_to)), s.starts, s.ends,
			(select max(date) from invoices where account in (a.id, a.bill_to) and status = 'draft')
		from accounts a join cut_overs o using (tariff) join services s on s.account = a.id`)
}

// WithScheduleLock runs work unless another process is already working through the schedule.
func (s *Store) WithScheduleLock(ctx context.Context, work func() error) error {
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	var locked bool
	if err := conn.QueryRow(ctx, `select pg_try_advisory_lock($1)`, scheduleLock).Scan(&locked); err != nil || !locked {
		return err
	}
	return work()
}

// EventKind is something that the daemon announces.
type EventKind string

// The events. An invoice is announced once its PDF is stored.
const (
	RunFinished   EventKind = "run.finished"
	InvoiceIssued EventKind = "invoice.issued"
	InvoiceVoided EventKind = "invoice.voided"
)
