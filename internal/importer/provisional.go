package importer

import (
	"context"
	"slices"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// setAside marks a call as not billable, and reports whether that is provisional: a call in to a
// line or out to a toll-free number is billable after all if its other end turns out to be a service.
func setAside(c *store.Call, why rating.Free) (provisional bool) {
	c.State, c.Detail = store.NotBillable, string(why)
	if c.MatchedBy == store.ByNumber && (why == rating.Incoming || why == rating.TollFreeOut) {
		c.Reason = store.Provisional
	}
	return c.Reason == store.Provisional
}

// claim is a service that may have provisional calls from an instant on.
type claim struct {
	billing.Service
	since time.Time
}

// wholeClaim starts a day early, which is before the service's first day in every zone.
func wholeClaim(s billing.Service) claim { return claim{s, (s.Start - 1).UTC()} }

// reconsider holds the provisional calls that these services now have, for the retry that follows any change.
func reconsider(ctx context.Context, tx *store.Tx, claims []claim) error {
	if len(claims) == 0 {
		return nil
	}
	var ids, numbers []string
	earliest, since := claims[0].Start, map[string]time.Time{}
	for _, c := range claims {
		ids, numbers, earliest, since[c.ID] = append(ids, c.ID), append(numbers, string(c.Number)), min(earliest, c.Start), c.since
	}
	claimed := routeAgain(ctx, tx, func(_, now store.Call) bool {
		from, ours := since[now.Service]
		return now.State != store.NotBillable && (ours && !now.Start.Before(from) || now.Reason == billing.NoService)
	})
	return tx.EachProvisional(ctx, ids, numbers, (earliest - 1).UTC(), func(calls []store.Call) ([]store.Call, error) {
		calls, err := claimed(calls)
		for i := range calls {
			hold(&calls[i], billing.NoService, "a service has come for it")
		}
		return calls, err
	})
}

// reconsiderUnder is reconsider for the services whose products take other calls under a tariff's new version.
func reconsiderUnder(ctx context.Context, tx *store.Tx, old, t *tariff.Tariff) error {
	accounts, err := tx.AccountsOf(ctx, t.Code)
	if err != nil || len(accounts) == 0 {
		return err
	}
	services, err := store.All(ctx, tx, store.Services)
	if err != nil {
		return err
	}
	takes := func(t *tariff.Tariff, s billing.Service) (sorts [4]bool) {
		if p, err := t.Product(s.Product, s.Start); err == nil {
			sorts = [4]bool{p.TollFree, p.DialIn, p.Card, p.Usage != nil}
		}
		return sorts
	}
	var claims []claim
	for _, s := range services {
		if _, ours := slices.BinarySearch(accounts, s.Account); ours && takes(old, s) != takes(t, s) {
			claims = append(claims, wholeClaim(s))
		}
	}
	return reconsider(ctx, tx, claims)
}
