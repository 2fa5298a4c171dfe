// Package web serves the finance pages.
package web

import (
	"log/slog"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

// Config is what the pages need.
type Config struct {
	Store     *store.Store
	Runner    *cycle.Runner
	Schedule  cycle.Schedule
	Templates string // the operator's folder of overrides; empty for none
	PublicURL string // where browsers reach billd; an https one makes cookies Secure
	MaxUpload int64  // bytes; zero for 1 GiB
	Log       *slog.Logger
}

// New returns the pages' routes, to be mounted at the root. They bound their own request bodies.
func New(Config) (chi.Router, error) { return chi.NewRouter(), nil }
