package cycle

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

const rescueInterval = time.Second

// Work takes jobs from the database until stop is called. stop lets the jobs in hand finish,
// unless its context ends first. Each of more can add workers and queues of its own.
func (r *Runner) Work(ctx context.Context, more ...func(*river.Config)) (stop func(context.Context) error, err error) {
	config := &river.Config{
		// One more than the cores keeps them busy while a batch waits for the database.
		Queues:  map[string]river.QueueConfig{store.BillingQueue: {MaxWorkers: min(runtime.GOMAXPROCS(0), 16) + 1}},
		Workers: river.NewWorkers(), Logger: r.log,
		FetchCooldown: 2 * time.Millisecond, FetchPollInterval: 250 * time.Millisecond,
		JobTimeout: time.Hour, RescueStuckJobsAfter: 2 * time.Hour,
	}
	river.AddWorker(config.Workers, river.WorkFunc(func(ctx context.Context, job *river.Job[store.BillJob]) error {
		return r.attempt(ctx, job.Args, func() error {
			return r.store.Bill(ctx, job.Args, func(b *store.Batch) error { return bill(ctx, b) })
		})
	}))
	river.AddWorker(config.Workers, river.WorkFunc(func(ctx context.Context, job *river.Job[store.RenderJob]) error {
		return r.attempt(ctx, store.BillJob(job.Args), func() error { return r.store.Render(ctx, job.Args, r.drawSafely) })
	}))
	for _, add := range more {
		add(config)
	}
	// Upkeep of the job tables is for long-lived processes, which are the ones that add workers.
	config.LeaderElectionDisabled = len(more) == 0
	client, err := r.store.NewJobClient(config)
	if err != nil {
		return nil, err
	}
	if err := r.store.RescueJobs(ctx); err != nil {
		return nil, err
	}
	working, cancel := context.WithCancel(context.WithoutCancel(ctx))
	if err := client.Start(working); err != nil {
		cancel()
		return nil, err
	}
	go r.rescue(working)
	return func(ctx context.Context) error {
		defer cancel()
		if client.Stop(ctx) == nil {
			return nil
		}
		return client.StopAndCancel(context.WithoutCancel(ctx))
	}, nil
}

func (r *Runner) rescue(ctx context.Context) {
	for sleep(ctx, rescueInterval) == nil {
		if err := r.store.RescueJobs(ctx); err != nil && ctx.Err() == nil {
			r.log.Warn("cannot look for abandoned jobs", "error", err)
		}
	}
}

// attempt does a job, and fails its run on an error that trying again would not mend.
func (r *Runner) attempt(ctx context.Context, job store.BillJob, work func() error) error {
	err := persist(ctx, func() error { return r.safely(work) })
	if err == nil || ctx.Err() != nil || store.IsTransient(err) {
		return err // River keeps the job for another try
	}
	r.log.Error("run failed", "run", job.Run, "batch", job.Batch, "error", err)
	return r.store.FailRun(ctx, job.Run, fmt.Sprintf("batch %d: %v", job.Batch, err))
}

// safely turns a panic into an error, so that a fault in billd stops a run visibly rather than repeating for ever.
func (r *Runner) safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			r.log.Error("panic", "cause", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

func (r *Runner) drawSafely(inv *billing.Invoice, terms *tariff.Terms, detail []byte) (pdf []byte, err error) {
	err = r.safely(func() (err error) {
		pdf, err = r.draw(inv, terms, detail)
		return err
	})
	return pdf, err
}
