package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

func (a *app) compareCommand() *cobra.Command {
	var p cycle.Proposal
	var proposed string
	var plans []string
	var asJSON bool
	cmd := &cobra.Command{
		Use: "compare CYCLE", Short: "Reprice a cycle under a proposed tariff or another plan, writing nothing", Args: cycleArg(&p.Cycle),
		Example: "  billd compare 2025-01 --tariff proposed.yaml\n  billd compare 2025-01 --plan basic-q=prime-2\n  billd compare 2025-01 --plan cairo-2 --account A1",
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) (err error) {
			p.Plans = cycle.ReadPlans(plans)
			if p.Tariff, err = proposedTariff(ctx, s, proposed); err != nil {
				return err
			}
			comparison, err := cycle.Compare(ctx, s, p)
			switch {
			case err != nil:
				return err
			case asJSON:
				return printJSON(a, comparison)
			}
			t := a.newTable("ACCOUNT", "NAME", right("CURRENT"), right("PROPOSED"), right("CHANGE"), "NOTE")
			for _, c := range comparison.Accounts {
				if c.Failed {
					t.row(c.Account, c.Name, "", "", "", "cannot be priced: "+c.Note)
				} else {
					t.row(c.Account, c.Name, right(c.Current), right(c.Proposed), right(c.Change), c.Note)
				}
			}
			t.row("Total", "", right(comparison.Current), right(comparison.Proposed), right(comparison.Change))
			return t.flush()
		}),
	}
	cmd.Flags().StringVar(&proposed, "tariff", "", "a tariff `file`, or the code of a stored tariff")
	cmd.Flags().StringVar(&p.For, "for", "", "the `code` of the tariff whose accounts to reprice; by default the one that --tariff replaces or extends")
	cmd.Flags().StringArrayVar(&plans, "plan", nil, "`NEW` for every like plan, or OLD=NEW; may be repeated")
	cmd.Flags().StringVar(&p.Account, "account", "", "only this `account`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.MarkFlagsOneRequired("tariff", "plan")
	return cmd
}

func proposedTariff(ctx context.Context, s *store.Store, name string) (*tariff.Tariff, error) {
	if name == "" {
		return nil, nil
	}
	if _, err := os.Stat(name); err != nil {
		if stored, failed := s.Tariffs(ctx); failed == nil && stored[name].Tariff != nil {
			return stored[name].Tariff, nil
		}
	}
	_, t, err := readTariff(name, importer.BaseFinder(ctx, s))
	return t, err
}
