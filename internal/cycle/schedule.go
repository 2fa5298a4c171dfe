package cycle

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/store"
)

// DefaultCron looks for cycles to bill once an hour, so each account is billed soon after its own midnight.
const DefaultCron = "15 * * * *"

// Schedule says when and how the daemon bills.
type Schedule struct {
	Cron     cron.Schedule // nil turns the schedule off
	Drafts   bool          // stop at drafts until someone runs the cycle
	WaitDays int           // after a period ends, for late call files
}

// ParseCron reads five cron fields, a descriptor such as @daily or @every 1h, or "off".
func ParseCron(text string) (cron.Schedule, error) {
	if text == "off" {
		return nil, nil
	}
	schedule, err := cron.ParseStandard(text)
	if err != nil {
		return nil, fmt.Errorf("%q is not a schedule; expected five cron fields, as %q, or off: %w", text, DefaultCron, err)
	}
	return schedule, nil
}

// Next returns when the schedule next looks for work, or the zero time if it is off.
func (s Schedule) Next(after time.Time) time.Time {
	if s.Cron == nil {
		return time.Time{}
	}
	return s.Cron.Next(after)
}

// Follow catches up at once, and then at each time on the schedule, until ctx ends.
func (r *Runner) Follow(ctx context.Context, s Schedule) {
	for s.Cron != nil {
		if err := r.CatchUp(ctx, s); err != nil && ctx.Err() == nil {
			r.log.Error("scheduled billing", "error", err)
		}
		next := s.Next(time.Now())
		if next.IsZero() || sleep(ctx, time.Until(next)) != nil {
			return
		}
	}
}

// CatchUp runs, oldest first, every cycle that has closed and that some account still needs.
// It does nothing while another process is doing the same.
func (r *Runner) CatchUp(ctx context.Context, s Schedule) error {
	return r.store.WithScheduleLock(ctx, func() error {
		for done := civil.Cycle(0); ; {
			due, err := r.Due(ctx, s, time.Now())
			if err != nil {
				return err
			}
			// An account that was held still needs its cycle, which waits for the next look.
			i := slices.IndexFunc(due, func(c civil.Cycle) bool { return c > done })
			if i < 0 {
				return nil
			}
			done = due[i]
			id, err := r.Start(ctx, store.RunRequest{Cycle: done, Draft: s.Drafts, RequestedBy: "schedule", Scheduled: true, WaitDays: s.WaitDays})
			if err != nil {
				return err
			}
			o, err := r.Wait(ctx, id, nil)
			if err != nil {
				return err
			}
			if o.Status == store.Failed {
				return fmt.Errorf("run %d of cycle %s failed: %s", id, done, o.Error)
			}
			r.log.Info("scheduled run finished", "run", id, "cycle", done.String(), "draft", s.Drafts, "invoices", o.Invoices, "held_accounts", len(o.Held), "held_calls", o.HeldCalls)
		}
	})
}

// Due returns, oldest first, the cycles that the schedule would run at an instant: for each account
// under a tariff that a person has run, the next it needs, if that has closed.
func (r *Runner) Due(ctx context.Context, s Schedule, now time.Time) ([]civil.Cycle, error) {
	unbilled, err := r.store.Unbilled(ctx)
	if err != nil {
		return nil, err
	}
	tariffs, err := r.store.Tariffs(ctx)
	if err != nil {
		return nil, err
	}
	due := map[civil.Cycle]bool{}
	for _, u := range unbilled {
		zone, err := civil.Zone(cmp.Or(u.TimeZone, tariffs[u.Tariff].Latest().Carrier.TimeZone))
		if err != nil {
			return nil, err
		}
		next := max(u.CutOver, u.LastBilled+1, civil.CycleOf(u.Start, u.CycleDay))
		period, today := next.Period(u.CycleDay), min(civil.DateOf(now), civil.DateOf(now.In(zone)))
		if period.First <= cmp.Or(u.End, civil.Forever) && period.Last.Add(s.WaitDays) < today && (!s.Drafts || u.DraftedOn <= period.Last.Add(s.WaitDays)) {
			due[next] = true
		}
	}
	return slices.Sorted(maps.Keys(due)), nil
}
