package importer

import (
	"context"
	"fmt"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/store"
)

// routingReasons are the holds that a change to accounts, services, numbers or tariffs can lift.
var routingReasons = []billing.HoldReason{billing.NoService, billing.OutsideService, billing.NoPrice, billing.BeforeCutOver, billing.PastAllowance}

// routeAgain returns a reviser that routes stored calls afresh, and keeps the results that wanted picks.
func routeAgain(ctx context.Context, tx *store.Tx, wanted func(was, now store.Call) bool) func([]store.Call) ([]store.Call, error) {
	var r *router
	return func(calls []store.Call) (changed []store.Call, err error) {
		if r == nil {
			if r, err = newRouter(ctx, tx); err != nil {
				return nil, err
			}
		}
		for _, was := range calls {
			c := was
			if free := r.route(&c); free != "" {
				setAside(&c, free)
			}
			if wanted(was, c) {
				changed = append(changed, c)
			}
		}
		return changed, nil
	}
}

// retryHeld routes held calls again, and returns how many are now billable.
func retryHeld(ctx context.Context, tx *store.Tx, reasons []billing.HoldReason) (released int, err error) {
	if reasons == nil {
		return 0, nil
	}
	err = tx.EachHeld(ctx, reasons, routeAgain(ctx, tx, func(was, now store.Call) bool {
		if now.State == store.Billable {
			released++
		}
		return now != was
	}))
	return released, err
}

// rematch gives unbilled calls to the service that they would find today, where that is another,
// so that a bill does not depend on which file came first. The calls of misnumbered services go even if none other has them.
func rematch(ctx context.Context, tx *store.Tx, accounts, numbers []string, misnumbered map[string]bool) error {
	return tx.EachWaiting(ctx, accounts, numbers, routeAgain(ctx, tx, func(was, now store.Call) bool {
		return now.Service != was.Service && (now.State == store.Billable || misnumbered[was.Service])
	}))
}

// RetryHeld tries every held call again that could now be billable, and returns how many are.
// Imports do this by themselves.
func RetryHeld(ctx context.Context, s *store.Store, actor string) (released int, err error) {
	err = s.Change(ctx, store.Change{Actor: actor, Calls: true}, func(tx *store.Tx) error {
		if released, err = retryHeld(ctx, tx, append([]billing.HoldReason{billing.NoBalance, billing.TooOld}, routingReasons...)); err != nil {
			return err
		}
		return tx.Audit(ctx, "retry held calls", fmt.Sprintf("%d released", released), "")
	})
	return released, err
}
