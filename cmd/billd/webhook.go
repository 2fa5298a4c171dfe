package main

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/store"
)

func (a *app) webhookCommand() *cobra.Command {
	var id int64
	return parentCommand("webhook", "Manage the endpoints that hear of runs and invoices", &cobra.Command{
		Use: "add URL", Short: "Add an endpoint, and print its signing secret", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			added, err := delivery.AddWebhook(ctx, s, args[0], actor())
			if err == nil {
				a.notef("Webhook %d added. Its secret is shown only this once:", added.ID)
				a.printf("%s", added.Secret)
			}
			return err
		}),
	}, a.webhookListCommand(), &cobra.Command{
		Use: "remove ID", Short: "Remove an endpoint and its waiting messages", Args: cobra.MatchAll(exactArgs(1), webhookArg(&id)),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			err := s.RemoveWebhook(ctx, id, actor())
			if err == nil {
				a.printf("Webhook %d removed", id)
			}
			return err
		}),
	})
}

// webhookArg reads the first argument, if there is one, as a webhook's id.
func webhookArg(id *int64) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) (err error) {
		if len(args) > 0 {
			if *id, err = strconv.ParseInt(args[0], 10, 64); err != nil || *id < 1 {
				return errors.New("expected a webhook's id, as billd webhook list shows it")
			}
		}
		return nil
	}
}

func (a *app) webhookListCommand() *cobra.Command {
	var id int64
	var limit int
	var asJSON bool
	cmd := &cobra.Command{
		Use: "list [ID]", Short: "List the endpoints, or the newest messages to one", Args: cobra.MatchAll(cobra.MaximumNArgs(1), webhookArg(&id)),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			if id != 0 {
				messages, err := s.FindWebhookMessages(ctx, id, 0, max(limit, 0))
				if err != nil || asJSON {
					return errors.Join(err, printJSONLines(a, messages))
				}
				t := a.newTable("MESSAGE", "EVENT", "SUBJECT", "STATUS", "ATTEMPTS", "AT", "ANSWER")
				for _, m := range messages {
					t.row(m.MessageID, m.Event, m.Subject, m.Status, m.Attempts, m.UpdatedAt.Format(time.RFC3339), m.Answer)
				}
				return t.flush()
			}
			webhooks, err := s.FindWebhooks(ctx)
			if err != nil || asJSON {
				return errors.Join(err, printJSONLines(a, webhooks))
			}
			t := a.newTable("ID", "URL", "QUEUED", "SENT", "FAILED", "LAST ANSWER")
			for _, w := range webhooks {
				t.row(w.ID, w.URL, w.Queued, w.Sent, w.Failed, w.LastAnswer)
			}
			return t.flush()
		}),
	}
	cmd.Flags().IntVar(&limit, "limit", 50, "how many messages to list")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return cmd
}
