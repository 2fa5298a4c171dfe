package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/daemon"
	"github.com/billd/billd/internal/store"
)

func (a *app) workerCommand() *cobra.Command {
	var o serveOptions
	cmd := &cobra.Command{
		Use: "worker", Short: "Share the work of runs, mail and webhooks, serving nothing", Args: cobra.NoArgs,
		RunE: a.untilStopped(func(ctx context.Context, s *store.Store) error {
			config, err := a.daemonConfig(s, o)
			if err != nil {
				return err
			}
			return daemon.Work(ctx, config)
		}),
	}
	o.addWorkerSettings(cmd.Flags())
	return cmd
}

// addWorkerSettings adds the settings that serve and worker share.
func (o *serveOptions) addWorkerSettings(flags *pflag.FlagSet) {
	level := parsedFlag(&o.logLevel, "level", func(text string) (level slog.Level, err error) {
		err = level.UnmarshalText([]byte(text))
		return level, err
	})
	flags.Var(defaulted(level, "info"), "log-level", "debug, info, warn or error")
	flags.Var(defaulted(parsedFlag(&o.logFormat, "format", parseLogFormat), string(textLog)), "log-format", "text or json")
	flags.DurationVar(&o.config.Grace, "shutdown-timeout", daemon.DefaultGrace, "how long work in hand gets to finish after a signal to stop")
	markSettings(flags, "log-level", "log-format", "shutdown-timeout")
	addDeliverySettings(flags, &o.config.Delivery)
}

// untilStopped makes a RunE of work that only a signal ends. One that comes while it is still starting is no failure either.
func (a *app) untilStopped(work func(context.Context, *store.Store) error) func(*cobra.Command, []string) error {
	run := a.withStore(func(ctx context.Context, s *store.Store, _ []string) error { return work(ctx, s) })
	return func(cmd *cobra.Command, args []string) error {
		err := run(cmd, args)
		if ctx := cmd.Context(); ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx))) {
			return nil
		}
		return err
	}
}
