package importer

import (
	"context"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/store"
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

// givenID undoes the variant id under which a provisional call is imported, so as to stand in no other call's way.
func givenID(c *store.Call) string {
	if n := len(c.ID) - store.VariantSuffix; n > 0 && c.ID == variantID(c.ID[:n], content(c)) {
		return c.ID[:n]
	}
	return c.ID
}

// reconsider holds the provisional calls that these services now claim, for the retry that follows any import.
func reconsider(ctx context.Context, tx *store.Tx, services []billing.Service) error {
	if len(services) == 0 {
		return nil
	}
	var ids, numbers []string
	since := civil.Forever
	for _, s := range services {
		ids, numbers, since = append(ids, s.ID), append(numbers, string(s.Number)), min(since, s.Start)
	}
	claimed := routeAgain(ctx, tx, func(_, now store.Call) bool { return now.State != store.NotBillable })
	return tx.EachProvisional(ctx, ids, numbers, (since - 1).UTC(), func(calls []store.Call) (revived []store.Call, err error) {
		if calls, err = claimed(calls); err != nil {
			return nil, err
		}
		for _, c := range calls {
			switch wanted, err := revive(ctx, tx, &c); {
			case err != nil:
				return nil, err
			case wanted:
				revived = append(revived, c)
			}
		}
		return revived, nil
	})
}

// revive gives a call its own id back and holds it, unless the same call is stored under that id.
func revive(ctx context.Context, tx *store.Tx, c *store.Call) (wanted bool, err error) {
	if id := givenID(c); id != c.ID {
		switch rivals, err := tx.FindCalls(ctx, c.Source, []string{id}); {
		case err != nil || len(rivals) > 0 && sameContent(&rivals[0], c):
			return false, err
		case len(rivals) > 0:
			hold(c, billing.Conflict, "call %s also came with other content (import %d, line %d); if it is another call, import it with its own --source", id, rivals[0].Import, rivals[0].Line)
			return true, nil
		}
		if err := tx.RenameCall(ctx, *c, id); err != nil {
			return false, err
		}
		c.ID = id
	}
	hold(c, billing.NoService, "a service has come for it")
	return true, nil
}
