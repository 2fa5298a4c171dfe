package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

func (a *app) runCommand() *cobra.Command {
	return a.cycleCommand(&cobra.Command{
		Use: "run CYCLE", Short: "Issue a cycle's missing invoices and render their PDFs",
		Example: "  billd run 2025-01 --draft\n  billd run 2025-01 --date 2025-02-01",
	}, &store.RunRequest{}, "make unnumbered drafts for review, and issue nothing")
}

func (a *app) rerunCommand() *cobra.Command {
	req := &store.RunRequest{Rerun: true}
	cmd := a.cycleCommand(&cobra.Command{
		Use: "rerun CYCLE", Short: "Bill an issued cycle again from today's facts",
		Long: "Bill an issued cycle again from today's facts. An invoice that differs is replaced if it is\n" +
			"the account's latest; otherwise the difference goes on the account's next invoice.",
		Example: `  billd rerun 2025-01 --reason "late call records" --draft`,
	}, req, "only report the differences")
	cmd.Flags().StringVar(&req.Reason, "reason", "", "why, for the audit log")
	requireFlags(cmd, "reason")
	return cmd
}

func (a *app) cycleCommand(cmd *cobra.Command, req *store.RunRequest, draftUsage string) *cobra.Command {
	var asJSON bool
	cmd.Args = cycleArg(&req.Cycle)
	cmd.RunE = a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
		if req.RequestedBy = actor(); req.Rerun && strings.TrimSpace(req.Reason) == "" {
			return usagef("a rerun needs a reason")
		}
		outcome, err := a.runCycle(ctx, s, *req)
		if err != nil {
			return err
		}
		if asJSON {
			err = printJSON(a, outcome)
		} else {
			err = a.printOutcome(ctx, s, outcome)
		}
		switch {
		case outcome.Status == store.Failed:
			return fmt.Errorf("run %d failed: %s; what it issued stands, and the same command takes up the rest", outcome.ID, outcome.Error)
		case err == nil && outcome.NeedsAPerson():
			return errHeld
		}
		return err
	})
	cmd.Flags().Var(dateFlag(&req.Date), "date", "the invoices' date, as 2025-02-01; today by default")
	cmd.Flags().StringVar(&req.Account, "account", "", "only this `account`")
	cmd.Flags().BoolVar(&req.Draft, "draft", false, draftUsage)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the summary as JSON")
	return cmd
}

// runCycle starts a run and works on it, with any other process that will, until it ends.
func (a *app) runCycle(ctx context.Context, s *store.Store, req store.RunRequest) (o cycle.Outcome, err error) {
	runner, err := a.newRunner(s, slog.New(slog.DiscardHandler))
	if err != nil {
		return o, err
	}
	id, err := runner.Start(ctx, req)
	if err != nil {
		return o, err
	}
	stop, err := runner.Work(ctx)
	if err == nil {
		show, done := a.runProgress(req)
		o, err = runner.Wait(ctx, id, show)
		done()
	}
	cleanup, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	if err != nil {
		// Otherwise the next command to come along would finish a run that this one gave up.
		err = errors.Join(err, s.FailRun(cleanup, id, "its command was interrupted"))
	}
	if stop != nil {
		err = errors.Join(err, stop(cleanup))
	}
	return o, err
}
