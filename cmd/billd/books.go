package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

func (a *app) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use: "verify", Short: "Prove that the books balance and that no call is lost", Args: cobra.NoArgs,
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			v, err := s.Verify(ctx)
			if err != nil {
				return err
			}
			for _, fault := range v.Faults {
				a.printf("%s", fault)
			}
			if len(v.Faults) > 0 {
				return fmt.Errorf("the books do not agree: %s", count(len(v.Faults), "fault"))
			}
			c := v.Calls
			a.printf("The books agree: %s, %s, %s.", count(v.Accounts, "account"), count(v.Invoices, "invoice"), count(v.Entries, "journal line"))
			a.printf("%s = %d billed + %d waiting + %d held + %d written off + %d not billable + %d purged",
				count(c.Imported, "call"), c.Billed, c.Waiting, c.Held, c.WrittenOff, c.NotBillable, c.Purged)
			return nil
		}),
	}
}

func (a *app) waiveCommand() *cobra.Command {
	var w importer.Waiver
	cmd := &cobra.Command{
		Use: "waive INVOICE --reason TEXT", Short: "Give back an invoice's late fee on the next invoice", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			w.Invoice = args[0]
			amount, err := importer.Waive(ctx, s, w, actor())
			if err == nil {
				a.printf("%s is waived, and will be credited on the account's next invoice", amount.Dollars())
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&w.Reason, "reason", "", "why; it is printed on the next invoice")
	cmd.Flags().StringVar((*string)(&w.Kind), "kind", string(billing.LateFee), "late_fee, or fee for the invoice's other fees")
	requireFlags(cmd, "reason")
	return cmd
}

func (a *app) purgeCommand() *cobra.Command {
	var before civil.Date
	var dryRun bool
	cmd := &cobra.Command{
		Use: "purge --before DATE", Short: "Remove old call records; invoices keep their own call detail", Args: cobra.NoArgs,
		Long: fmt.Sprintf("Remove the call records of billed periods that ended before a date at least %d months ago.\n"+
			"Invoices, their PDFs and their call detail stay whole, but those cycles can no longer be rerun.", store.RetentionMonths),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			n, err := s.PurgeCalls(ctx, before, store.Change{Actor: actor(), DryRun: dryRun})
			switch {
			case err == nil && dryRun:
				a.printf("%s would be purged", count(n, "call record"))
			case err == nil:
				a.printf("%s purged", count(n, "call record"))
			}
			return err
		}),
	}
	cmd.Flags().Var(dateFlag(&before), "before", "the first day to keep")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only count them")
	requireFlags(cmd, "before")
	return cmd
}
