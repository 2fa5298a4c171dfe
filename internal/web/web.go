// Package web serves the finance pages. They are rendered from templates/web, and work without scripts.
package web

import (
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/turns"
	"github.com/billd/billd/templates"
)

// Config is what the pages need.
type Config struct {
	Store     *store.Store
	Runner    *cycle.Runner
	Auth      *auth.Service
	OIDC      *auth.OIDC // nil unless OpenID Connect is configured
	Turns     *turns.Turns
	Schedule  cycle.Schedule
	Templates string // the operator's folder of overrides; empty for none
	PublicURL string // where browsers reach billd; an https one makes cookies Secure
	MaxUpload int64  // bytes
	Log       *slog.Logger
}

// site is what every request shares.
type site struct {
	Config
	pages       map[string]*template.Template
	static      map[string][]byte
	origins     *http.CrossOriginProtection
	publicHTTPS bool
}

// New returns the pages' routes, to be mounted at the root. They bound their own request bodies.
func New(config Config) (_ chi.Router, err error) {
	s := &site{Config: config, origins: http.NewCrossOriginProtection(), publicHTTPS: strings.HasPrefix(strings.ToLower(config.PublicURL), "https://")}
	if s.PublicURL != "" {
		// A proxy may rewrite Host, which is all that an older browser's Origin can be compared with.
		if err := s.origins.AddTrustedOrigin(strings.TrimRight(s.PublicURL, "/")); err != nil {
			return nil, fmt.Errorf("the public URL: %w", err)
		}
	}
	files := templates.With(s.Templates)
	if s.pages, err = parsePages(files); err == nil {
		s.static, err = loadStatic(files)
	}
	if err != nil {
		return nil, fmt.Errorf("read the pages' templates: %w", err)
	}
	return s.routes(), nil
}

const contentPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; font-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

func (s *site) routes() chi.Router {
	r := chi.NewRouter()
	r.Use(protect)
	r.NotFound(s.public(refuseAll(errNoPage)))
	r.MethodNotAllowed(s.public(refuseAll(refusal{http.StatusMethodNotAllowed, "this address cannot be opened that way; go back to the page you came from"})))
	r.Get("/static/{file}", s.public((*visit).staticFile))
	r.Get(signInPath, s.public((*visit).signInPage))
	r.Post(signInPath, s.public((*visit).signIn))
	r.Get("/auth/start", s.public((*visit).beginOIDC))
	r.Get(auth.OIDCCallbackPath, s.public((*visit).finishOIDC))

	viewer := func(h handler) http.HandlerFunc { return s.needs(auth.Viewer, h) }
	r.Post("/sign-out", viewer((*visit).signOut))
	r.Get("/password", viewer((*visit).passwordPage))
	r.Post("/password", viewer((*visit).changePassword))
	r.Get("/", viewer((*visit).overview))
	r.Get("/cycles", viewer((*visit).cycles))
	r.Get("/cycles/{cycle}", viewer((*visit).cyclePage))
	r.Get("/cycles/{cycle}/pdfs", viewer((*visit).cyclePDFs))
	r.Get("/cycles/{cycle}/print", viewer((*visit).printBatch))
	r.Get("/cycles/{cycle}/compare", viewer((*visit).compare))
	r.Get("/runs/{id}", viewer((*visit).runPage))
	r.Get("/runs/{id}/progress", viewer((*visit).runProgress))
	r.Get("/invoices", viewer((*visit).invoices))
	r.Get("/invoices/{ref}", viewer((*visit).invoice))
	r.Get("/invoices/{ref}/pdf", viewer((*visit).invoicePDF))
	r.Get("/invoices/{ref}/calls", viewer((*visit).invoiceCalls))
	r.Get("/accounts", viewer((*visit).accounts))
	r.Get("/accounts/{id}", viewer((*visit).account))
	r.Get("/imports", viewer((*visit).imports))
	r.Get("/held", viewer((*visit).held))
	r.Get("/reports", viewer((*visit).reports))
	r.Get("/reports/{name}", viewer((*visit).report))
	r.Get("/reports/{name}/{format}", viewer((*visit).reportFile))
	r.Get("/audit", viewer((*visit).audit))

	finance := func(h handler) http.HandlerFunc { return s.needs(auth.Finance, h) }
	change := func(h handler) http.HandlerFunc { return finance(inTurn(h)) }
	for _, form := range []recordForm{paymentForm, refundForm, adjustmentForm, disputeForm, outageForm, confirmationForm} {
		r.Post("/accounts/{id}/"+string(form.kind), change(form.record))
	}
	r.Post("/accounts/{id}/returns", change((*visit).returnPayment))
	r.Post("/accounts/{id}/contact", change((*visit).changeContact))
	r.Post("/accounts/{id}/disputes/{dispute}/close", change((*visit).closeDispute))
	r.Post("/invoices/{ref}/waive", change((*visit).waive))
	r.Post("/invoices/{ref}/mail", finance((*visit).mailInvoice))
	r.Get("/uploads", finance((*visit).uploadPage))
	r.Post("/uploads", s.takesFiles(auth.Finance, inTurn((*visit).previewUpload)))
	r.Get("/uploads/{id}", finance((*visit).upload))
	r.Post("/uploads/{id}/confirm", change((*visit).confirmUpload))
	r.Post("/uploads/{id}/discard", finance((*visit).discardUpload))
	r.Post("/imports/{id}/undo", change((*visit).undoImport))
	r.Post("/held/retry", change((*visit).retryHeld))
	r.Post("/held/write-off", change((*visit).writeOff))

	admin := func(h handler) http.HandlerFunc { return s.needs(auth.Admin, h) }
	r.Post("/cycles/{cycle}/run", admin((*visit).startRun))
	r.Post("/cycles/{cycle}/rerun", admin((*visit).previewRerun))
	r.Post("/runs/{id}/confirm", admin((*visit).confirmRerun))
	r.Get("/users", admin((*visit).users))
	r.Post("/users", admin((*visit).addUser))
	r.Get("/users/{name}", admin((*visit).userPage))
	r.Post("/users/{name}/role", admin((*visit).setRole))
	r.Post("/users/{name}/password", admin((*visit).setPassword))
	r.Post("/users/{name}/revoke", admin((*visit).revokeUser))
	r.Get("/tokens", admin((*visit).tokens))
	r.Post("/tokens", admin(inTurn((*visit).createToken)))
	r.Post("/tokens/{id}/revoke", admin((*visit).revokeToken))
	r.Get("/webhooks", admin((*visit).webhooks))
	r.Post("/webhooks", admin((*visit).addWebhook))
	r.Get("/webhooks/{id}", admin((*visit).webhook))
	r.Post("/webhooks/{id}/remove", admin((*visit).removeWebhook))
	r.Get("/tariffs", admin((*visit).tariffs))
	r.Post("/tariffs", s.takesFiles(auth.Admin, inTurn((*visit).addTariff)))
	r.Get("/tariffs/{code}/{version}", admin((*visit).tariffFile))
	return r
}

// refuseAll answers with an error's page, inside the navigation if the user is signed in.
func refuseAll(answer refusal) handler {
	return func(v *visit) error {
		_ = v.resume() // the answer is the same without a session
		return answer
	}
}
