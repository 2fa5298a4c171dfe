// Package cycle runs a billing cycle: its batches, reruns, rendering and schedule.
package cycle

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// BatchSize is how many payers one job bills.
const BatchSize = 250

// Runner starts runs and follows them. Any process that calls Work on the same database shares the work.
type Runner struct {
	store *store.Store
	draw  store.Draw
	log   *slog.Logger
}

// NewRunner returns a Runner that renders invoices with draw.
func NewRunner(s *store.Store, draw store.Draw, log *slog.Logger) *Runner {
	return &Runner{store: s, draw: draw, log: log}
}

// Start queues a run, and returns its id at once.
func (r *Runner) Start(ctx context.Context, req store.RunRequest) (int64, error) {
	switch req.Reason = strings.TrimSpace(req.Reason); {
	case req.Cycle.IsZero():
		return 0, fault.Errorf(fault.Invalid, "a run needs a cycle, as 2025-01")
	case req.Rerun && req.Reason == "":
		return 0, fault.Errorf(fault.Invalid, "a rerun needs a reason")
	}
	if req.DateGiven = !req.Date.IsZero(); !req.DateGiven {
		req.Date = civil.DateOf(time.Now())
	}
	// Later invoices cannot be dated before this one, so a mistyped year would stop all billing.
	const furthestAhead = 300
	if !req.Draft && req.Date > max(civil.DateOf(time.Now()), (req.Cycle+1).Day(1))+furthestAhead {
		return 0, fault.Errorf(fault.Invalid, "the invoice date %s is more than %d days after both today and cycle %s; check the year", req.Date, furthestAhead, req.Cycle)
	}
	payers, err := r.store.Payers(ctx, req)
	if err != nil {
		return 0, err
	}
	if req.Rerun && len(payers) == 0 {
		whose := ""
		if req.Account != "" {
			whose = " for account " + req.Account
		}
		return 0, fault.Errorf(fault.Conflict, "cycle %s has no issued invoice%s to rerun; run it first", req.Cycle, whose)
	}
	return r.store.StartRun(ctx, req, slices.Collect(slices.Chunk(payers, BatchSize)))
}

// Outcome is a run and what it has done so far.
type Outcome struct {
	store.Run
	store.Report
}

// NeedsAPerson reports whether the run held any account or call.
func (o Outcome) NeedsAPerson() bool { return len(o.Held) > 0 || o.HeldCalls > 0 }

// Outcome returns a run with its report.
func (r *Runner) Outcome(ctx context.Context, id int64) (o Outcome, err error) {
	if o.Run, err = r.store.FindRun(ctx, id); err != nil {
		return o, err
	}
	if o.Report, err = r.store.RunReport(ctx, id); err != nil {
		return o, err
	}
	if o.Unplaced > 0 {
		o.Warnings = append(o.Warnings, fmt.Sprintf("no numbering table is loaded, so no call was found to be interstate, though a price or tax "+
			"tells such calls apart (calls concerned: %d); import one as numbers", o.Unplaced))
	}
	if o.Status == store.Done && !o.Covered.First.IsZero() {
		err = r.flagSilentDays(ctx, &o)
	}
	if err == nil && o.Status == store.Done && o.Draft && !o.Rerun {
		err = r.flagCutOvers(ctx, &o)
	}
	o.Covered, o.CallDays = civil.Span{}, nil
	return o, err
}

// flagCutOvers warns of what approving the first drafts under a tariff would settle for good.
func (r *Runner) flagCutOvers(ctx context.Context, o *Outcome) error {
	cutOvers, err := r.store.FirstCycles(ctx, o.Cycle)
	for _, c := range cutOvers {
		o.Warnings = append(o.Warnings, c.String())
	}
	return err
}

// flagSilentDays warns of days, among those a draft covers, on which a source that is in use sent no call.
func (r *Runner) flagSilentDays(ctx context.Context, o *Outcome) error {
	sources, err := r.store.SourcesSince(ctx, o.Covered.First.AddMonths(-1).UTC())
	for _, source := range sources {
		var gaps []civil.Span
		for day := o.Covered.First; day <= o.Covered.Last; day++ {
			switch n := len(gaps); {
			case slices.Contains(o.CallDays[source], day):
			case n > 0 && gaps[n-1].Last == day-1:
				gaps[n-1].Last = day
			default:
				gaps = append(gaps, civil.Span{First: day, Last: day})
			}
		}
		if len(gaps) == 0 {
			continue
		}
		name, days := "the default source", make([]string, len(gaps))
		if source != "" {
			name = fmt.Sprintf("source %q", source)
		}
		for i, gap := range gaps {
			days[i] = gap.String()
		}
		o.Warnings = append(o.Warnings, fmt.Sprintf("no calls from %s on %s", name, strings.Join(days, ", ")))
	}
	return err
}

// Wait returns a run's outcome once it is done or has failed. progress, if not nil, is told how it stands meanwhile.
func (r *Runner) Wait(ctx context.Context, id int64, progress func(store.Run)) (o Outcome, err error) {
	for pause := 5 * time.Millisecond; ; pause = min(pause*5/4, 100*time.Millisecond) {
		if err := persist(ctx, func() (err error) {
			if o.Run, err = r.store.FindRun(ctx, id); err == nil && o.Status != store.Running {
				o, err = r.Outcome(ctx, id)
			}
			return err
		}); err != nil {
			return o, err
		}
		if progress != nil {
			progress(o.Run)
		}
		if o.Status != store.Running {
			return o, nil
		}
		if err := sleep(ctx, pause); err != nil {
			return o, err
		}
	}
}

// outage is how long work waits for the database to come back.
const outage = 2 * time.Minute

// persist repeats work while it fails in a way that may pass, such as a restart of PostgreSQL.
func persist(ctx context.Context, work func() error) error {
	var deadline time.Time
	for pause := 20 * time.Millisecond; ; pause = min(pause*2, time.Second) {
		err := work()
		if deadline.IsZero() {
			deadline = time.Now().Add(outage)
		}
		if err == nil || !store.IsTransient(err) || time.Now().After(deadline) || sleep(ctx, pause) != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
