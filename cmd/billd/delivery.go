package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/store"
)

// addDeliverySettings adds the daemon's settings for mail and webhooks. The caller sets c.Templates, which every command has.
func addDeliverySettings(flags *pflag.FlagSet, c *delivery.Config) {
	m := &c.Mail
	flags.BoolVar(&m.On, "mail", false, "mail each invoice issued from now on to its account's address")
	flags.StringVar(&m.From, "mail-from", "", "the sender's `address`")
	flags.StringVar(&m.Host, "smtp-host", "", "the mail server's `name`")
	flags.IntVar(&m.Port, "smtp-port", 0, "its `port`; by default 587 for starttls, 465 for tls and 25 for none")
	flags.StringVar((*string)(&m.Security), "smtp-security", string(delivery.StartTLS), "starttls, tls or none")
	flags.StringVar(&m.CAFile, "smtp-ca", "", "a PEM `file` of the certificates to trust, in place of the system's")
	flags.StringVar(&m.User, "smtp-user", "", "the `name` to sign in to the mail server with")
	flags.StringVar((*string)(&m.Password), "smtp-password", "", "that user's `password`")
	flags.IntVar(&c.Attempts, "delivery-attempts", delivery.DefaultAttempts, "how many times to try a mail or a webhook message")
	flags.DurationVar(&c.WebhookTimeout, "webhook-timeout", delivery.DefaultWebhookTimeout, "how long to wait for a webhook's answer")
	markSettings(flags, "mail", "mail-from", "smtp-host", "smtp-port", "smtp-security", "smtp-ca", "smtp-user", "smtp-password", "delivery-attempts", "webhook-timeout")
}

func (a *app) mailCommand() *cobra.Command {
	return parentCommand("mail", "See which invoices were mailed, and send them again", a.mailStatusCommand(), a.mailSendCommand())
}

// cycleOrInvoiceArg accepts one argument: a cycle if it starts with a digit and is as short as one, else an invoice's number.
func cycleOrInvoiceArg(cycle *civil.Cycle, invoice *string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) (err error) {
		switch {
		case len(args) != 1 || args[0] == "":
			return errors.New("expected one cycle, as 2025-01, or one invoice's number")
		case args[0][0] <= '9' && len(args[0]) <= len("2025-01"):
			*cycle, err = civil.ParseCycle(args[0])
		default:
			*invoice = args[0]
		}
		return err
	}
}

func (a *app) mailStatusCommand() *cobra.Command {
	var filter store.MailFilter
	var asJSON bool
	cmd := &cobra.Command{
		Use: "status CYCLE|INVOICE", Short: "List where each invoice's mail stands", Args: cycleOrInvoiceArg(&filter.Cycle, &filter.Invoice),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if filter.Invoice != "" {
				if _, err := s.FindInvoice(ctx, filter.Invoice); err != nil {
					return err
				}
			}
			mails, err := s.FindMails(ctx, filter)
			if err != nil || asJSON {
				return errors.Join(err, printJSONLines(a, mails))
			}
			t := a.newTable("INVOICE", "ACCOUNT", "ADDRESS", "STATUS", "ATTEMPTS", "ANSWER")
			for _, m := range mails {
				t.row(m.Invoice, m.Account, m.Address, m.Status, m.Attempts, m.Answer)
			}
			if err := t.flush(); err != nil || filter.Invoice != "" {
				return err
			}
			c, err := s.CountMails(ctx, filter.Cycle)
			if err == nil {
				a.printf("%d sent, %d queued, %d failed, %d cancelled, %d unsent", c.Sent, c.Queued, c.Failed, c.Cancelled, c.Unsent)
			}
			return err
		}),
	}
	status := parsedFlag(&filter.Status, "status", func(text string) (store.DeliveryStatus, error) {
		return call.OneOf(text, "status", store.DeliveryStatuses)
	})
	cmd.Flags().Var(status, "status", fmt.Sprintf("only those that are one of %s", store.DeliveryStatuses))
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return cmd
}

func printJSONLines[T any](a *app, values []T) error {
	for _, value := range values {
		if err := printJSON(a, value); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) mailSendCommand() *cobra.Command {
	var cycle civil.Cycle
	var invoice string
	var again bool
	cmd := &cobra.Command{
		Use: "send CYCLE|INVOICE", Short: "Queue a cycle's invoices that have not gone, or one invoice even if it has", Args: cycleOrInvoiceArg(&cycle, &invoice),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if invoice != "" {
				m, err := delivery.MailInvoice(ctx, s, invoice, actor())
				if err == nil {
					a.printf("%s is queued for billd serve to send to %s", m.Invoice, m.Address)
				}
				return err
			}
			queued, err := delivery.MailCycle(ctx, s, cycle, again, actor())
			if err == nil {
				a.printf("%s queued for billd serve to send", count(queued, "invoice"))
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&again, "again", false, "also the cycle's invoices that have been sent")
	return cmd
}

func (a *app) printCommand() *cobra.Command {
	var cycle civil.Cycle
	var path string
	cmd := &cobra.Command{
		Use: "print CYCLE --out FILE", Short: "Write a ZIP for the print shop: the invoices not mailed, by ZIP code", Args: cycleArg(&cycle),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			batch, err := delivery.PrintBatch(ctx, s, cycle)
			if err != nil {
				return err
			}
			if err := s.Audit(ctx, actor(), "download", cycle.String(), "print batch of "+count(batch.Invoices, "invoice")); err != nil {
				return err
			}
			if err := writePrivateFile(path, func(w io.Writer) error { return batch.Write(ctx, w) }); err != nil {
				return err
			}
			a.printf("%s written to %s", count(batch.Invoices, "invoice"), path)
			if batch.NoAddress > 0 {
				a.warnf("no street or no ZIP code on %s; see manifest.csv", count(batch.NoAddress, "invoice"))
			}
			if batch.Queued > 0 {
				a.warnf("%s left out, as mail is still queued; any that fail will need printing", count(batch.Queued, "invoice"))
			}
			return nil
		}),
	}
	cmd.Flags().StringVar(&path, "out", "", "the ZIP `file` to write")
	requireFlags(cmd, "out")
	return cmd
}
