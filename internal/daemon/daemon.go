// Package daemon is billd's long-lived process: the API, the pages, the workers, the schedule and the drop folder.
package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/api"
	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
	"github.com/billd/billd/internal/web"
)

// The defaults.
const (
	DefaultListen        = "127.0.0.1:8080"
	DefaultPatience      = 30 * time.Second
	DefaultGrace         = 20 * time.Second // under the 30 that Kubernetes gives a pod
	DefaultWatchInterval = 10 * time.Second
)

const maxHeaderBytes = 32 << 10

// Config is what a Daemon needs. Only Store, Runner and Log are required; a zero limit takes its default.
type Config struct {
	Store   *store.Store
	Runner  *cycle.Runner
	Log     *slog.Logger
	Version string

	Schedule  cycle.Schedule // zero for off
	Delivery  delivery.Config
	Templates string

	Watch         string // a drop folder
	WatchOptions  importer.Options
	WatchInterval time.Duration

	PublicURL       string
	OIDC            auth.OIDCConfig // its PublicURL is set from the one above
	TLSCert, TLSKey string          // PEM files
	TrustedProxies  Proxies
	MaxUpload       int64         // bytes
	Patience        time.Duration // how long a client may stall
	Grace           time.Duration // how long requests and jobs get to finish at shutdown
}

// Daemon serves HTTP and works in the background.
type Daemon struct {
	// Every route is in one of these, by its whole path.
	API, Pages, Probes chi.Router

	config   Config
	delivery *delivery.Service
	metrics  *metrics
	tls      *tls.Config // nil for plain HTTP

	requests   *gate
	background background
}

// New checks a configuration and builds the routes. It starts nothing.
func New(c Config) (d *Daemon, err error) {
	if err := c.settle(); err != nil {
		return nil, err
	}
	d = &Daemon{config: c, metrics: newMetrics(c), requests: newGate()}
	d.Probes = d.probeRoutes()
	if d.tls, err = newTLSConfig(c.TLSCert, c.TLSKey, c.Log); err != nil {
		return nil, err
	}
	if d.delivery, err = delivery.New(c.Store, c.Delivery, c.Log); err != nil {
		return nil, err
	}
	access, lines := auth.New(c.Store), turns.New()
	var oidc *auth.OIDC
	if c.OIDC != (auth.OIDCConfig{}) {
		c.OIDC.PublicURL = c.PublicURL
		if oidc, err = access.OIDC(c.OIDC); err != nil {
			return nil, err
		}
	}
	if d.API, err = api.New(api.Config{
		Store: c.Store, Runner: c.Runner, Auth: access, Turns: lines, Schedule: c.Schedule, Mails: c.Delivery.Mail.On, Alone: d.alone,
		MaxUpload: c.MaxUpload, Version: c.Version, Log: c.Log,
	}); err != nil {
		return nil, err
	}
	d.Pages, err = web.New(web.Config{
		Store: c.Store, Runner: c.Runner, Auth: access, Turns: lines, OIDC: oidc, Schedule: c.Schedule,
		Templates: c.Templates, PublicURL: c.PublicURL, MaxUpload: c.MaxUpload, Log: c.Log,
	})
	return d, err
}

// settle fills in defaults, and refuses what would otherwise fail only later.
func (c *Config) settle() (err error) {
	if c.Schedule.WaitDays < 0 || c.MaxUpload < 0 || c.Patience < 0 || c.Grace < 0 || c.WatchInterval < 0 {
		return errors.New("no limit, interval or number of days can be negative")
	}
	c.MaxUpload, c.WatchInterval = cmp.Or(c.MaxUpload, transfer.DefaultMaxUpload), cmp.Or(c.WatchInterval, DefaultWatchInterval)
	c.Patience, c.Grace = cmp.Or(c.Patience, DefaultPatience), cmp.Or(c.Grace, DefaultGrace)
	c.Delivery.Templates, c.WatchOptions.Actor = c.Templates, "drop folder"
	if c.Watch != "" {
		if info, err := os.Stat(c.Watch); err != nil {
			return fmt.Errorf("the drop folder: %w", err)
		} else if !info.IsDir() {
			return fmt.Errorf("the drop folder %s is not a folder", c.Watch)
		}
	}
	if c.PublicURL != "" {
		c.PublicURL, err = ParsePublicURL(c.PublicURL)
	}
	return err
}

// ParsePublicURL reads the address at which browsers reach billd.
func ParsePublicURL(text string) (string, error) {
	u, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || *u != (url.URL{Scheme: u.Scheme, Host: u.Host}) {
		return "", errors.New("the public URL is a scheme and a host with no path, as https://billing.example.com")
	}
	return u.String(), nil
}

// Serve runs everything until ctx ends, and then lets requests and jobs finish. It closes the listener.
// ready, if not nil, is given the server's URL once it is working.
func (d *Daemon) Serve(ctx context.Context, listener net.Listener, ready func(url string)) error {
	defer listener.Close()
	c := d.config
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if err := d.background.begin(func() (stopFunc, error) { return d.startBackground(ctx) }, stop); err != nil {
		return err
	}

	// There is no limit on the time of a whole request; ServeHTTP paces its body and its answer instead.
	server := &http.Server{
		Handler: d, TLSConfig: d.tls, MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: c.Patience / 3, IdleTimeout: 4 * c.Patience,
		HTTP2: &http.HTTP2Config{WriteByteTimeout: c.Patience}, ErrorLog: slog.NewLogLogger(c.Log.Handler(), slog.LevelWarn),
	}
	var tasks sync.WaitGroup
	var serveErr error
	tasks.Go(func() {
		defer stop()
		if d.tls != nil {
			serveErr = server.ServeTLS(listener, "", "")
		} else {
			serveErr = server.Serve(listener)
		}
	})
	if address := d.announce(listener.Addr()); ready != nil {
		ready(address)
	}

	<-ctx.Done()
	c.Log.Info("stopping")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.Grace)
	defer cancel()
	tasks.Go(func() {
		if server.Shutdown(grace) != nil {
			c.Log.Warn("requests were cut short")
			server.Close()
		}
	})
	err := d.background.end(grace)
	if tasks.Wait(); !errors.Is(serveErr, http.ErrServerClosed) {
		err = errors.Join(err, serveErr)
	}
	return err
}

func (d *Daemon) announce(addr net.Addr) (address string) {
	c := d.config
	if address = "http://" + addr.String(); d.tls != nil {
		address = "https://" + addr.String()
	}
	c.Log.Info("listening", "url", address, "version", c.Version, "schedule", c.Schedule.Cron != nil)
	if tcp, ok := addr.(*net.TCPAddr); ok && !tcp.IP.IsLoopback() && d.tls == nil && !strings.HasPrefix(c.PublicURL, "https:") {
		c.Log.Warn("serving beyond this machine without TLS; passwords, tokens and call detail will travel in the clear")
	}
	return address
}

// Work runs the workers alone until ctx ends. Of the configuration it uses only Store, Runner, Log, Delivery, Templates and Grace.
func Work(ctx context.Context, c Config) error {
	if err := c.settle(); err != nil {
		return err
	}
	service, err := delivery.New(c.Store, c.Delivery, c.Log)
	if err != nil {
		return err
	}
	stop, err := c.Runner.Work(ctx, service.AddWorkers)
	if err != nil {
		return err
	}
	c.Log.Info("working", "version", c.Version)
	<-ctx.Done()
	c.Log.Info("stopping")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.Grace)
	defer cancel()
	return stop(grace)
}
