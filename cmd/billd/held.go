package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

func addHeldFilter(cmd *cobra.Command, f *store.HeldFilter) {
	cause := parsedFlag(&f.Reason, "cause", func(text string) (billing.HoldReason, error) { return call.OneOf(text, "cause", billing.HoldReasons) })
	cmd.Flags().Var(cause, "cause", fmt.Sprintf("only calls held for one of %s", billing.HoldReasons))
	cmd.Flags().StringVar(&f.Account, "account", "", "only calls of this `account`")
	cmd.Flags().IntVar(&f.Import, "import", 0, "only calls of this import")
	cmd.Flags().Var(optionalFlag(&f.Source, "name"), "source", "only calls from this source")
}

func (a *app) heldCommand() *cobra.Command {
	var filter store.HeldFilter
	var limit int
	var asJSON bool
	cmd := &cobra.Command{
		Use: "held", Short: "List the calls that cannot be billed yet, by reason", Args: cobra.NoArgs,
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if !asJSON {
				return a.printHeld(ctx, s, filter, max(limit, 0))
			}
			return s.EachHeldCall(ctx, filter, func(c store.HeldCall) error { return printJSON(a, c) })
		}),
	}
	addHeldFilter(cmd, &filter)
	cmd.Flags().IntVar(&limit, "limit", 20, "how many to list for each reason")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print every one, as a line of JSON")
	cmd.AddCommand(a.writeOffCommand(), &cobra.Command{
		Use: "retry", Short: "Try held calls again now; imports do this by themselves", Args: cobra.NoArgs,
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			released, err := importer.RetryHeld(ctx, s, actor())
			if err == nil {
				a.printf("%s can now be billed", count(released, "held call"))
			}
			return err
		}),
	})
	return cmd
}

func (a *app) printHeld(ctx context.Context, s *store.Store, filter store.HeldFilter, limit int) error {
	counts, err := s.CountHeld(ctx, filter)
	if err == nil && len(counts) == 0 {
		a.printf("No calls are held.")
	}
	for _, c := range counts {
		filter.Reason = c.Reason
		calls, err := s.FindHeld(ctx, filter, store.HeldPlace{}, limit)
		if err != nil {
			return err
		}
		a.printf("%s: %s", c.Reason, count(c.Calls, "call"))
		t := a.newTable()
		for _, h := range calls {
			t.row("  "+h.ID, fmt.Sprintf("%s:%d", h.File, h.Line), h.Start, h.Detail)
		}
		if err := t.flush(); err != nil {
			return err
		}
		if more := c.Calls - len(calls); more > 0 {
			a.printf("  and %d more", more)
		}
	}
	return err
}

func (a *app) writeOffCommand() *cobra.Command {
	var filter store.HeldFilter
	var reason string
	var all bool
	cmd := &cobra.Command{
		Use: "write-off [ID...] --reason TEXT", Short: "Give up on held calls; they stay on record",
		Example: `  billd held write-off c17 c18 --reason "test calls"` + "\n" + `  billd held write-off --cause before-cut-over --reason "billed by the old system"`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && !all && !slices.ContainsFunc([]string{"cause", "account", "import", "source"}, cmd.Flags().Changed) {
				return fmt.Errorf("say which calls: by id, with a filter, or --all")
			}
			return nil
		},
		RunE: a.withStore(func(ctx context.Context, s *store.Store, ids []string) error {
			filter.IDs = ids
			n, err := s.WriteOff(ctx, filter, actor(), reason)
			if err == nil {
				a.printf("%s written off", count(n, "call"))
			}
			return err
		}),
	}
	addHeldFilter(cmd, &filter)
	cmd.Flags().BoolVar(&all, "all", false, "every held call")
	cmd.Flags().StringVar(&reason, "reason", "", "why, for the audit log")
	requireFlags(cmd, "reason")
	return cmd
}
