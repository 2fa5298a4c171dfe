package main

import (
	"context"
	"io"
	"log/slog"
	"os/user"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/localpg"
	"github.com/billd/billd/internal/pdf"
	"github.com/billd/billd/internal/store"
)

// app is what every command shares: its streams, its settings and its database.
type app struct {
	in          io.Reader
	out, errOut io.Writer
	settings
	started bool
	closers []func()
}

func (a *app) close() {
	for _, closer := range slices.Backward(a.closers) {
		closer()
	}
}

const privateDatabase = "billd"

// privateServer starts the private PostgreSQL. The demo has a server of its own.
func (a *app) privateServer(ctx context.Context) (server *localpg.Server, err error) {
	dir := a.dataDir
	if dir == "" {
		if dir, err = localpg.DefaultDir(); err != nil {
			return nil, err
		}
	}
	if a.demo {
		dir = filepath.Join(dir, "demo")
	}
	if server, err = localpg.Open(ctx, localpg.Options{Dir: dir, Progress: a.errOut, Mirror: a.postgresMirror}); err != nil {
		return nil, err
	}
	a.closers = append(a.closers, func() {
		if err := server.Close(); err != nil {
			a.warnf("%v", err)
		}
	})
	return server, nil
}

// databaseURL names the database, starting the private one if no other is set.
func (a *app) databaseURL(ctx context.Context) (string, error) {
	if a.url != "" && !a.demo {
		return a.url, nil
	}
	server, err := a.privateServer(ctx)
	if err != nil {
		return "", err
	}
	return server.URL(ctx, privateDatabase)
}

// openStore opens the database, for the rest of the command.
func (a *app) openStore(ctx context.Context) (*store.Store, error) {
	url, err := a.databaseURL(ctx)
	if err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, url)
	if err == nil {
		a.closers = append(a.closers, s.Close)
	}
	return s, err
}

// withStore makes a RunE of a function that needs the database.
func (a *app) withStore(run func(ctx context.Context, s *store.Store, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		s, err := a.openStore(cmd.Context())
		if err != nil {
			return err
		}
		return run(cmd.Context(), s, args)
	}
}

func (a *app) newRunner(s *store.Store, log *slog.Logger) (*cycle.Runner, error) {
	renderer, err := pdf.New(a.templates)
	if err != nil {
		return nil, err
	}
	return cycle.NewRunner(s, renderer.Render, log), nil
}

// actor names whoever runs a command, for the audit log.
func actor() string {
	if u, err := user.Current(); err == nil {
		return u.Username + " (command line)"
	}
	return "command line"
}
