package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/daemon"
	"github.com/billd/billd/internal/demo"
	"github.com/billd/billd/internal/store"
)

const demoDir = "billd-demo"

func (a *app) demoCommand() *cobra.Command {
	var serve bool
	var o serveOptions
	cmd := &cobra.Command{
		Use: "demo", Short: "Bill some months for sample customers, in a database of its own", Args: cobra.NoArgs,
		Long: "Bill some months for invented customers of the five shipped carriers, and write the PDFs to ./" + demoDir + ".\n" +
			"The demo starts afresh each time, in a database of its own. Other commands reach it with --demo.",
		RunE: func(cmd *cobra.Command, _ []string) error {
			d, err := a.runDemo(cmd.Context())
			if err != nil {
				return err
			}
			if err := a.showDemo(cmd.Context(), d); err != nil || !serve {
				return err
			}
			return a.serveDemo(cmd.Context(), d.Store, o)
		},
	}
	cmd.Flags().BoolVar(&serve, "serve", false, "then open the finance pages on the demo's data")
	cmd.Flags().StringVar(&o.listen, "listen", daemon.DefaultListen, "the `address` for --serve")
	return cmd
}

// serveDemo serves the pages, with the schedule off and a password made for the occasion.
func (a *app) serveDemo(ctx context.Context, s *store.Store, o serveOptions) error {
	user := auth.NewUser{Name: "demo", Role: auth.Admin, Password: strings.ToLower(rand.Text())}
	if _, err := auth.New(s).AddUser(ctx, user, actor()); err != nil {
		return err
	}
	o.logLevel = slog.LevelWarn
	return a.serve(ctx, s, o, func(url string) {
		a.printf("\nThe pages are at %s\nSign in as %s with the password %s\nCtrl-C stops the server.", url, user.Name, user.Password)
	})
}

func (a *app) runDemo(ctx context.Context) (*demo.Demo, error) {
	a.demo = true
	server, err := a.privateServer(ctx)
	if err != nil {
		return nil, err
	}
	if err := server.DropIdle(ctx, privateDatabase); err != nil {
		return nil, fmt.Errorf("the demo cannot start afresh; stop any other billd that is using it: %w", err)
	}
	d := &demo.Demo{Dir: filepath.Join(demoDir, "input"), Today: civil.DateOf(time.Now()), Progress: func(o cycle.Outcome) {
		what := "issued " + count(o.Invoices, "invoice")
		if o.Draft {
			what = "drafted " + count(o.Invoices, "invoice")
		} else if o.Rerun {
			what = "reran the cycle and replaced " + count(o.Invoices, "invoice")
		}
		a.notef("%s: %s for %s", o.Cycle, what, o.NewCharges.Dollars())
	}}
	if d.Store, err = a.openStore(ctx); err != nil {
		return nil, err
	}
	if d.Runner, err = a.newRunner(d.Store, slog.New(slog.DiscardHandler)); err != nil {
		return nil, err
	}
	stop, err := d.Runner.Work(ctx)
	if err != nil {
		return nil, err
	}
	return d, errors.Join(d.Run(ctx), stop(ctx))
}

func (a *app) showDemo(ctx context.Context, d *demo.Demo) error {
	written, err := writePDFs(ctx, d.Store, store.InvoiceFilter{Status: billing.Issued}, demoDir)
	if err != nil {
		return err
	}
	sights, err := d.Sights(ctx)
	if err != nil {
		return err
	}
	a.printf("\n%s are in %s/, and the files they came from in %s/. The tax rates are examples.\n\nOpen:", count(written, "PDF invoice"), demoDir, d.Dir)
	t := a.newTable()
	for _, s := range sights {
		t.row("  "+filepath.Join(demoDir, s.Number+".pdf"), s.What)
	}
	if err := t.flush(); err != nil {
		return err
	}
	a.printf("\nThen try (from a clone, billd is go run ./cmd/billd):")
	t = a.newTable()
	t.row("  billd demo --serve", "the finance pages, on this data")
	t.row("  billd --demo explain "+sights[0].Number, "the arithmetic behind every line")
	t.row("  billd --demo compare "+d.Draft().String()+" --plan cairo-2", "what another plan would have cost")
	t.row("  billd --demo run "+d.Draft().String(), "issue last month's drafts")
	t.row("  billd --demo held", "a call that has no price, and waits")
	t.row("  billd --demo report aging", "who owes what")
	t.row("  billd --demo verify", "proof that the books balance")
	return t.flush()
}
