// Package api serves the JSON routes under /v1, and their description.
package api

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/turns"
)

// Config is what the API needs.
type Config struct {
	Store    *store.Store
	Runner   *cycle.Runner
	Auth     *auth.Service
	Turns    *turns.Turns
	Schedule cycle.Schedule
	Mails    bool // whether this process has mail on
	// Alone does work while nothing else in the process uses the database.
	Alone     func(ctx context.Context, work func() error) error
	MaxUpload int64 // bytes
	Version   string
	Log       *slog.Logger
}

type server struct {
	Config
	api    huma.API
	inputs map[string]reflect.Type // by operation id
}

const securityScheme = "token"

// New returns the routes, by their whole paths: /v1/... and /openapi.json.
func New(config Config) (chi.Router, error) {
	router := NewRouter()
	newServer(config, router)
	description, err := describe(config.Version)
	if err != nil {
		return nil, fmt.Errorf("describe the API: %w", err)
	}
	router.Get("/openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", jsonType)
		_, _ = w.Write(description) // a client that has gone cannot be told
	})
	return router, nil
}

// newServer adds every /v1 route to a router.
func newServer(config Config, router chi.Router) *server {
	// Unlike huma's default configuration, this has no documentation page, which would load scripts from outside.
	s := &server{Config: config, inputs: map[string]reflect.Type{}, api: humachi.New(router, huma.Config{
		OpenAPI: newDescription(config.Version), Formats: huma.DefaultFormats, DefaultFormat: jsonType,
		Transformers: []huma.Transformer{noNullLists},
	})}
	for _, add := range []func(){
		s.runRoutes, s.cycleRoutes, s.invoiceRoutes, s.accountRoutes, s.importRoutes, s.heldRoutes,
		s.tariffRoutes, s.priceRoutes, s.bookRoutes, s.deliveryRoutes, s.accessRoutes, s.upkeepRoutes,
	} {
		add()
	}
	return s
}

// NewRouter returns a router that answers an unknown route or method with a problem document.
func NewRouter() chi.Router {
	router := chi.NewRouter()
	router.NotFound(func(w http.ResponseWriter, _ *http.Request) {
		WriteProblem(w, http.StatusNotFound, "there is no such route; /openapi.json lists them")
	})
	router.MethodNotAllowed(func(w http.ResponseWriter, r *http.Request) {
		var allowed []string
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
			if router.Match(chi.NewRouteContext(), method, cmp.Or(r.URL.RawPath, r.URL.Path)) {
				allowed = append(allowed, method)
			}
		}
		w.Header().Set("Allow", strings.Replace(strings.Join(allowed, ", "), "GET", "GET, HEAD", 1))
		WriteProblem(w, http.StatusMethodNotAllowed, "the route does not take this method")
	})
	return router
}
