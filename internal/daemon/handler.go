package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/api"
)

const (
	livenessPath = "/healthz"
	readyTimeout = 3 * time.Second
)

func (d *Daemon) probeRoutes() chi.Router {
	ok := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintln(w, `{"status":"ok"}`)
	}
	ready := func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
		defer cancel()
		if err := d.config.Store.Ping(ctx); err != nil {
			d.config.Log.Warn("not ready", "error", err)
			api.WriteProblem(w, http.StatusServiceUnavailable, "the database cannot be reached")
			return
		}
		ok(w, r)
	}
	router := api.NewRouter()
	router.Get(livenessPath, ok)
	router.Get("/readyz", ready)
	router.Get("/metrics", d.metrics.ServeHTTP)
	return router
}

// routerOf picks whose a request is. A path that is no one's gets a page if a browser asks, and otherwise a problem document.
func (d *Daemon) routerOf(r *http.Request) chi.Router {
	path := cmp.Or(r.URL.RawPath, r.URL.Path)
	has := func(router chi.Router, method string) bool { return router.Match(chi.NewRouteContext(), method, path) }
	switch {
	case has(d.Probes, http.MethodGet):
		return d.Probes
	case path == "/v1" || strings.HasPrefix(path, "/v1/") || has(d.API, http.MethodGet):
		return d.API
	case has(d.Pages, http.MethodGet) || has(d.Pages, r.Method) || strings.Contains(r.Header.Get("Accept"), "text/html"):
		return d.Pages
	}
	return d.API
}

// ServeHTTP bounds, routes, logs and counts a request.
func (d *Daemon) ServeHTTP(raw http.ResponseWriter, r *http.Request) {
	began, router, patience := time.Now(), d.routerOf(r), d.config.Patience
	route := chi.NewRouteContext()
	if route.Routes = router; r.Method == http.MethodHead {
		route.RouteMethod = http.MethodGet // net/http drops the body
	}
	client := d.config.TrustedProxies.client(r)
	r = r.WithContext(context.WithValue(r.Context(), chi.RouteCtxKey, route))
	r.RemoteAddr = netip.AddrPortFrom(client, 0).String()

	w := &pacedWriter{ResponseWriter: raw, allowance: allowance{patience, patience}, control: http.NewResponseController(raw)}
	if r.ContentLength != 0 {
		// Each route has a bound of its own. This one holds for any that forgets.
		r.Body = http.MaxBytesReader(raw, paceBody(r.Body, w.control, patience), d.config.MaxUpload+formOverhead)
	}
	d.setSecurityHeaders(w.Header(), r)

	defer func() {
		cause := recover()
		cutShort := cause != nil && w.status != 0
		if cause != nil && cause != http.ErrAbortHandler { //nolint:errorlint // net/http compares it so
			d.config.Log.Error("panic", "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
		}
		if cause != nil && !cutShort {
			w.Header().Del("Content-Disposition")
			api.WriteProblem(w, http.StatusInternalServerError, "billd failed; the cause is in its log")
		}
		w.finish()
		status, took, level := cmp.Or(w.status, http.StatusOK), time.Since(began), slog.LevelInfo
		if router == d.Probes {
			level = slog.LevelDebug
		}
		d.metrics.count(r.Method, cmp.Or(route.RoutePattern(), "unknown"), status, took)
		d.config.Log.Log(r.Context(), level, "request", "method", r.Method, "path", fmt.Sprintf("%.200s", r.URL.EscapedPath()),
			"status", status, "ms", took.Milliseconds(), "client", client.String())
		if cutShort {
			panic(http.ErrAbortHandler)
		}
	}()
	if r.URL.Path != livenessPath {
		if !d.requests.enter() {
			w.Header().Set("Retry-After", "10")
			api.WriteProblem(w, http.StatusServiceUnavailable, "a backup is being restored; try again")
			return
		}
		defer d.requests.leave()
	}
	router.ServeHTTP(w, r)
}

// formOverhead is room for what a form sends beside its files.
const formOverhead = 1 << 20

// setSecurityHeaders sets the strictest of each. The pages loosen what they must.
func (d *Daemon) setSecurityHeaders(h http.Header, r *http.Request) {
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	if r.TLS != nil || strings.HasPrefix(d.config.PublicURL, "https:") {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}
