package importer

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// AddedTariff is the outcome of adding a tariff file.
type AddedTariff struct {
	Code      string   `json:"code"`
	Version   int      `json:"version"`
	Unchanged bool     `json:"unchanged"` // the newest version is already this file
	Released  int      `json:"released"`  // held calls that now have a price
	Warnings  []string `json:"warnings,omitempty"`
}

// AddTariff stores a tariff file as the next version of its code. A file that would change the
// terms of days already invoiced needs Options.Correct, unless it does so by a new dated revision.
func AddTariff(ctx context.Context, s *store.Store, source tariff.Source, opts Options) (AddedTariff, error) {
	t, err := tariff.Load(source)
	if err != nil {
		return AddedTariff{}, invalid(err)
	}
	added := AddedTariff{Code: t.Code, Warnings: TariffWarnings(source, t)}
	err = s.Change(ctx, store.Change{Actor: opts.Actor, Facts: true, Calls: true, DryRun: opts.DryRun}, func(tx *store.Tx) error {
		use, err := tx.TariffUse(ctx, t.Code)
		if err != nil {
			return err
		}
		old := tx.Tariffs[t.Code]
		if added.Version, added.Unchanged = old.Version, use.Digest == source.Digest(); added.Unchanged {
			return nil
		}
		if err := checkReplacement(old.Tariff, t, use, opts.Correct); err != nil {
			return err
		}
		if old.Tariff != nil && old.Extends == t.Code && t.Extends == "" {
			added.Warnings = append(added.Warnings, fmt.Sprintf("version %d extended this tariff, and its changes no longer apply; to keep them, add that file again (billd tariff show %s --version %[1]d)", old.Version, t.Code))
		}
		if added.Version, err = tx.AddTariff(ctx, source, t); err != nil {
			return err
		}
		if old.Tariff != nil {
			if err := reconsiderUnder(ctx, tx, old.Tariff, t); err != nil {
				return err
			}
		}
		added.Released, err = retryHeld(ctx, tx, routingReasons)
		return err
	})
	return added, err
}

// TariffWarnings lists what is valid in a tariff file but probably not meant.
func TariffWarnings(source tariff.Source, t *tariff.Tariff) []string {
	if source.Base == nil {
		return nil
	}
	base, err := tariff.Load(*source.Base)
	if err != nil {
		return nil
	}
	was, now := base.Latest().Carrier, t.Latest().Carrier
	if was.Name != now.Name && len(now.RemitTo) > 0 && slices.Equal(was.RemitTo, now.RemitTo) {
		return []string{fmt.Sprintf("payments to %s would go to the address of %s, %s; set carrier.remit_to, or clear it with null", now.Name, was.Name, strings.Join(now.RemitTo, ", "))}
	}
	return nil
}

func checkReplacement(old, t *tariff.Tariff, use store.TariffUse, correct bool) error {
	var missing []string
	for _, code := range use.Products {
		if _, err := t.Product(code, 0); err != nil {
			missing = append(missing, "product "+code)
		}
	}
	for _, code := range use.Offers {
		if _, err := t.Offer(code, 0); err != nil {
			missing = append(missing, "offer "+code)
		}
	}
	for _, code := range use.Fees {
		if !slices.ContainsFunc(t.Revisions, func(r *tariff.Terms) bool { return r.Fees[code] != nil }) {
			missing = append(missing, "fee "+code)
		}
	}
	if len(missing) > 0 {
		return fault.Errorf(fault.Conflict, "accounts of tariff %s use what this file lacks: %s", t.Code, strings.Join(missing, ", "))
	}
	if use.BilledTo.IsZero() || correct {
		return nil
	}
	for i, was := range old.Revisions {
		now := t.Revisions[0]
		if i > 0 {
			now = t.On(was.Effective)
		}
		if changed := reprices(was, now); changed != "" && (i == 0 || was.Effective <= use.BilledTo) {
			return fault.Errorf(fault.Conflict, "this file changes %s in terms that invoices have already used, which would reprice their periods; "+
				"put the change under revisions with its effective date, or add it with --correct to mend a mistake from the start", changed)
		}
	}
	return nil
}

// MoveCategories moves a tariff's eligible services up its rate categories, for calls from a day on.
// It lists every service on the ladder, with why any stays. With Options.DryRun it is a preview.
func MoveCategories(ctx context.Context, s *store.Store, code string, from civil.Date, opts Options) ([]billing.CategoryChange, error) {
	changes := []billing.CategoryChange{}
	err := s.Change(ctx, store.Change{Actor: opts.Actor, Facts: true, DryRun: opts.DryRun}, func(tx *store.Tx) error {
		t, err := tx.Tariffs.Find(code)
		if err != nil {
			return err
		}
		if t.On(from).Categories == nil {
			return fault.Errorf(fault.Invalid, "tariff %s has no rate categories", code)
		}
		ids, err := tx.AccountsOf(ctx, code)
		if err != nil {
			return err
		}
		var moves []billing.PlanMove
		for some := range slices.Chunk(ids, 1000) {
			facts, err := tx.Facts(ctx, some)
			if err != nil {
				return err
			}
			for _, id := range some {
				f := facts[id]
				found, err := billing.ChangeCategories(f, t.Tariff, from, t.FirstCycle)
				if err != nil {
					return fmt.Errorf("account %s: %w", id, err)
				}
				for _, change := range found {
					if changes = append(changes, change); change.WhyNot != "" {
						continue
					}
					if n := len(f.History); n > 0 && !opts.DryRun && !opts.Correct && f.History[n-1].Cycle.Period(f.CycleDay).Last >= from {
						return fault.Errorf(fault.Conflict, "invoice %s has already billed calls from %s on; choose a later date, or use --correct and rerun", f.History[n-1].Number, from)
					}
					moves = append(moves, change.PlanMove)
				}
			}
		}
		if err := store.Save(ctx, tx, store.PlanMoves, moves); err != nil {
			return err
		}
		return tx.Audit(ctx, "tariff move", code, fmt.Sprintf("%d services from %s", len(moves), from))
	})
	return changes, err
}
