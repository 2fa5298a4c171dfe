package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/daemon"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
)

// serveOptions are the settings of a long-lived process. The zero value serves on the default address, with the schedule off.
type serveOptions struct {
	listen    string
	logFormat logFormat
	logLevel  slog.Level
	config    daemon.Config
}

type logFormat string

const (
	textLog logFormat = "text"
	jsonLog logFormat = "json"
)

func (a *app) serveCommand() *cobra.Command {
	var o serveOptions
	cmd := &cobra.Command{
		Use: "serve", Short: "Run the daemon: schedule, workers, API and pages", Args: cobra.NoArgs,
		Long: "Run the daemon. It bills each cycle after it closes, once a person has run the first.\n" +
			"Any number can share a database. 'billd user add' lets a person in, and 'billd token create' a program.",
		Example: "  billd serve\n  billd serve --listen :8443 --tls-cert cert.pem --tls-key key.pem --schedule-drafts",
		RunE: a.untilStopped(func(ctx context.Context, s *store.Store) error {
			if a.demo { // its drafts are there for a person to issue
				o.config.Schedule.Cron = nil
			}
			return a.serve(ctx, s, o, nil)
		}),
	}
	o.addServerSettings(cmd.Flags())
	o.addScheduleSettings(cmd.Flags())
	o.addWorkerSettings(cmd.Flags())
	return cmd
}

func (o *serveOptions) addServerSettings(flags *pflag.FlagSet) {
	c := &o.config
	flags.StringVar(&o.listen, "listen", daemon.DefaultListen, "the `address` to listen on; port 0 takes any free one")
	flags.Var(parsedFlag(&c.PublicURL, "URL", daemon.ParsePublicURL), "public-url", "where browsers reach billd, as https://billing.example.com")
	flags.StringVar(&c.TLSCert, "tls-cert", "", "a PEM `file` of the certificate, to serve HTTPS")
	flags.StringVar(&c.TLSKey, "tls-key", "", "a PEM `file` of its key")
	flags.Var(parsedFlag(&c.TrustedProxies, "networks", daemon.ParseProxies), "trusted-proxies", "the proxies whose X-Forwarded-For to believe, as 10.0.0.0/8,127.0.0.1")
	flags.Var(defaulted(parsedFlag(&c.MaxUpload, "MiB", parseMiB), strconv.Itoa(transfer.DefaultMaxUpload>>20)), "max-upload", "the largest upload")
	flags.DurationVar(&c.Patience, "client-timeout", daemon.DefaultPatience, "how long a client may stall while it sends or takes a body")
	flags.StringVar(&c.OIDC.Issuer, "oidc-issuer", "", "the `URL` of an OpenID Connect provider")
	flags.StringVar(&c.OIDC.ClientID, "oidc-client-id", "", "billd's client `id` with that provider")
	flags.StringVar(&c.OIDC.ClientSecret, "oidc-client-secret", "", "that client's `secret`")
	markSettings(flags, "listen", "public-url", "tls-cert", "tls-key", "trusted-proxies", "max-upload", "client-timeout", "oidc-issuer", "oidc-client-id", "oidc-client-secret")
}

func (o *serveOptions) addScheduleSettings(flags *pflag.FlagSet) {
	c := &o.config
	flags.Var(defaulted(parsedFlag(&c.Schedule.Cron, "cron", cycle.ParseCron), cycle.DefaultCron), "schedule", "when to look for cycles to bill: five cron fields, or off")
	flags.BoolVar(&c.Schedule.Drafts, "schedule-drafts", false, "stop at drafts until a person runs the cycle")
	flags.IntVar(&c.Schedule.WaitDays, "schedule-wait-days", 0, "how many `days` after a period ends to wait for late call files")
	flags.StringVar(&c.Watch, "watch", "", "a `folder` from which to import files of calls as they appear or grow")
	flags.DurationVar(&c.WatchInterval, "watch-interval", daemon.DefaultWatchInterval, "how often to look in it")
	markSettings(flags, append(addCallFileFlags(flags, "watch-", &c.WatchOptions), "schedule", "schedule-drafts", "schedule-wait-days", "watch", "watch-interval")...)
}

// defaulted gives a flag's value its default.
func defaulted(value pflag.Value, text string) pflag.Value {
	cobra.CheckErr(value.Set(text))
	return value
}

func parseMiB(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not a whole number of MiB", text)
	}
	return n << 20, nil
}

func parseLogFormat(text string) (logFormat, error) {
	return call.OneOf(text, "log format", []logFormat{textLog, jsonLog})
}

// serve runs the daemon on an open store until ctx ends. ready, if not nil, is given its URL once it is working.
func (a *app) serve(ctx context.Context, s *store.Store, o serveOptions, ready func(url string)) error {
	config, err := a.daemonConfig(s, o)
	if err != nil {
		return err
	}
	d, err := daemon.New(config)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cmp.Or(o.listen, daemon.DefaultListen))
	if err != nil {
		return fmt.Errorf("%w; --listen chooses another address", err)
	}
	return d.Serve(ctx, listener, ready)
}

func (a *app) daemonConfig(s *store.Store, o serveOptions) (c daemon.Config, err error) {
	options := &slog.HandlerOptions{Level: o.logLevel}
	var handler slog.Handler = slog.NewTextHandler(a.errOut, options)
	if o.logFormat == jsonLog {
		handler = slog.NewJSONHandler(a.errOut, options)
	}
	c = o.config
	c.Store, c.Log, c.Templates, c.Version = s, slog.New(handler), a.templates, version()
	c.Runner, err = a.newRunner(s, c.Log)
	return c, err
}
