package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/store"
)

func (a *app) invoicesCommand() *cobra.Command {
	var filter store.InvoiceFilter
	var asJSON bool
	cmd := &cobra.Command{
		Use: "invoices CYCLE", Short: "List a cycle's invoices, drafts and void ones too", Args: cycleArg(&filter.Cycle),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if err := checkAccount(ctx, s, filter.Account); err != nil {
				return err
			}
			if asJSON {
				buffered := bufio.NewWriter(a.out)
				a.out = buffered
				return errors.Join(s.EachInvoice(ctx, filter, func(i *store.Invoice) error { return printJSON(a, i) }), buffered.Flush())
			}
			t := a.newTable("NUMBER", "ACCOUNT", "NAME", "STATUS", "DATE", "DUE", right("NEW CHARGES"), right("AMOUNT DUE"), "NOTE")
			found := false
			err := s.EachInvoice(ctx, filter, func(i *store.Invoice) error {
				found = true
				t.row(i.Ref, i.Account, i.Name, i.Status, i.Date, i.Due, right(i.NewCharges), right(i.AmountDue), noteOn(i))
				return nil
			})
			if err == nil && !found {
				a.printf("There are no invoices for %s. To draft them: %s run %[1]s --draft", filter.Cycle, a.name())
				return nil
			}
			return errors.Join(err, t.flush())
		}),
	}
	cmd.Flags().StringVar(&filter.Account, "account", "", "only this `account`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return cmd
}

func checkAccount(ctx context.Context, s *store.Store, account string) (err error) {
	if account != "" {
		_, err = s.FindAccount(ctx, account)
	}
	return err
}

func noteOn(i *store.Invoice) string {
	switch {
	case i.ReplacedBy != "":
		return "replaced by " + i.ReplacedBy
	case i.Replaces != "":
		return "replaces " + i.Replaces
	case i.Statement.Final && len(i.Flags) == 0:
		return "final"
	}
	return strings.Join(i.Flags, "; ")
}

func (a *app) pdfCommand() *cobra.Command {
	filter := store.InvoiceFilter{Status: billing.Issued}
	var dir string
	var drafts, void bool
	cmd := &cobra.Command{
		Use: "pdf CYCLE --out DIR", Short: "Write each issued invoice as NUMBER.pdf", Args: cycleArg(&filter.Cycle),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if drafts {
				filter.Status = billing.Draft
			} else if void {
				filter.Status = billing.Void
			}
			if err := checkAccount(ctx, s, filter.Account); err != nil {
				return err
			}
			written, err := writePDFs(ctx, s, filter, dir)
			if err != nil {
				return err
			}
			a.printf("%s written to %s", count(written, "PDF"), dir)
			if written == 0 && filter.Status == billing.Issued {
				a.notef("Nothing has been issued for %s. To write any drafts, add --draft.", filter.Cycle)
			}
			return s.Audit(ctx, actor(), "download", strings.TrimSpace(filter.Cycle.String()+" "+filter.Account), count(written, "PDF"))
		}),
	}
	cmd.Flags().StringVar(&dir, "out", "", "the `folder` to write to")
	cmd.Flags().StringVar(&filter.Account, "account", "", "only this `account`")
	cmd.Flags().BoolVar(&drafts, "draft", false, "write the drafts instead")
	cmd.Flags().BoolVar(&void, "void", false, "write the invoices that were replaced instead")
	cmd.MarkFlagsMutuallyExclusive("draft", "void")
	requireFlags(cmd, "out")
	return cmd
}

func writePDFs(ctx context.Context, s *store.Store, filter store.InvoiceFilter, dir string) (written int, err error) {
	// Call detail is private, so the files are not for every user of the machine.
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return 0, err
	}
	err = s.EachPDF(ctx, filter, func(ref string, pdf []byte) error {
		written++
		return os.WriteFile(filepath.Join(dir, ref+".pdf"), pdf, 0o640)
	})
	return written, err
}

func (a *app) callsCommand() *cobra.Command {
	return &cobra.Command{
		Use: "calls INVOICE", Short: "Print an invoice's calls as CSV, each with its arithmetic", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			invoice, err := s.FindInvoice(ctx, args[0])
			if err != nil {
				return err
			}
			detail, err := explain.DetailOf(ctx, s, invoice)
			if err != nil {
				return err
			}
			if err := s.Audit(ctx, actor(), "download", invoice.Ref, fmt.Sprintf("%s as CSV", count(invoice.Calls, "call"))); err != nil {
				return err
			}
			return detail.WriteCSV(a.out)
		}),
	}
}
