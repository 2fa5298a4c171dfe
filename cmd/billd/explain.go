package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

func (a *app) explainCommand() *cobra.Command {
	var callID string
	var source *string
	cmd := &cobra.Command{
		Use:     "explain INVOICE [LINE] | --call ID",
		Short:   "Show the inputs, arithmetic and tariff section behind an invoice, a line or a call",
		Example: "  billd explain RRV-000001\n  billd explain RRV-000001 1\n  billd explain --call c1",
		Args: func(_ *cobra.Command, args []string) error {
			if (callID == "") == (len(args) == 0) || len(args) > 2 {
				return fmt.Errorf("expected an invoice's number with or without a line's, or else --call")
			}
			return nil
		},
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			if callID != "" {
				return a.explainCall(ctx, s, source, callID)
			}
			invoice, err := s.FindInvoice(ctx, args[0])
			switch {
			case fault.CodeOf(err) == fault.NotFound:
				return fmt.Errorf("%w; for a call, use --call", err)
			case err != nil:
				return err
			case len(args) == 1:
				a.explainInvoice(invoice)
				return nil
			}
			n, err := strconv.Atoi(args[1])
			if err != nil || n < 1 || n > len(invoice.Lines) {
				return usagef("invoice %s has %s, and %q is not one of them", invoice.Ref, count(len(invoice.Lines), "line"), args[1])
			}
			a.explainLine(invoice, n)
			detail, err := explain.DetailOf(ctx, s, invoice)
			if err != nil {
				return err
			}
			for c := range detail.CallsOf(invoice.Lines[n-1]) {
				a.printf("      %s  %s  %s  %s", c.ID, c.Start.Format(time.DateTime), c.To.Pretty(), c.Why)
			}
			return nil
		}),
	}
	cmd.Flags().StringVar(&callID, "call", "", "a call's `id`")
	cmd.Flags().Var(optionalFlag(&source, "name"), "source", "the call's source, if several have that id")
	return cmd
}

func (a *app) explainInvoice(i *store.Invoice) {
	a.printf("Invoice %s (%s) to %s, account %s, for %s, dated %s", i.Ref, i.Status, i.Name, i.Account, i.Cycle, i.Date)
	a.printf("Tariff %s, version %d, revision of %s\n", i.Tariff, i.TariffVersion, cmp.Or(i.TariffRevision.String(), "no date"))
	a.printf("%s  Previous balance", right(i.PreviousBalance))
	for _, r := range i.Statement.Received {
		a.printf("%s  %s, %s", right(-r.Amount), r.Description, r.Date)
	}
	for n := range i.Lines {
		a.explainLine(i, n+1)
	}
	a.printf("%s  Amount due by %s", right(i.AmountDue), i.Due)
	for _, o := range i.Statement.Offers {
		if o.WhyNot != "" {
			a.printf("\n%s was not given on invoice %d: %s [%s]", o.Name, o.Invoice, o.WhyNot, o.Section)
		} else if len(o.Cards) > 0 {
			a.printf("\n%s: %s [%s]", o.Name, o.Why, o.Section)
		}
	}
	for _, d := range i.Statement.Deposits {
		a.printf("\nThe deposit of %s has earned %s: %s", d.Amount.Dollars(), d.Interest.Dollars(), d.Why)
	}
	if i.Calls > 0 {
		a.notef("\nFor the calls behind a line: %s explain %s LINE", a.name(), i.Ref)
	}
}

func (a *app) explainLine(i *store.Invoice, n int) {
	line := i.Lines[n-1]
	service, section := "", ""
	if line.Service != "" {
		service = " (" + line.Service + ")"
	}
	if line.Rule != "" {
		section = " [" + line.Rule + "]"
	}
	a.printf("%s  %d. %s%s\n%s%s%s", right(line.Amount), n, line.Description, service, strings.Repeat(" ", 16), line.Why, section)
}

func (a *app) explainCall(ctx context.Context, s *store.Store, source *string, id string) error {
	fates, err := explain.FindCall(ctx, s, source, id)
	for _, f := range fates {
		name := "Call " + f.ID
		if f.Source != "" {
			name += " from " + f.Source
		}
		c := f.Call
		if c == nil {
			a.printf("%s is %s: %s", name, f.Status, f.Detail)
			continue
		}
		a.printf("%s is billed on invoice %s, service %s (%s)", name, f.Invoice, c.Service, c.Product)
		facts := []string{c.Start.Format("Mon 2006-01-02 15:04:05 MST"), count(c.Seconds, "second"), string(c.Jurisdiction)}
		for _, fact := range [][2]string{{"from ", c.From.Pretty()}, {"to ", c.To.Pretty()}, {"", c.Destination}, {"", string(c.Kind)}, {"", c.Flags}, {"period ", c.Period}} {
			if fact[1] != "" {
				facts = append(facts, fact[0]+fact[1])
			}
		}
		a.printf("  %s\n  %s", strings.Join(facts, ", "), c.Why)
	}
	return err
}
