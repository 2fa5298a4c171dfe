package daemon

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
)

const nobody auth.Role = ""

// leastRoles states who may use each route. It is written by hand, and never read from the code that it checks.
var leastRoles = map[auth.Role]string{
	nobody: `
		GET /healthz, GET /readyz, GET /metrics, GET /openapi.json,
		GET /static/{file}, GET /sign-in, POST /sign-in, GET /auth/start, GET /auth/callback`,
	auth.Viewer: `
		GET /, POST /sign-out, GET /password, POST /password, GET /accounts, GET /accounts/{id}, GET /audit, GET /held, GET /imports,
		GET /cycles, GET /cycles/{cycle}, GET /cycles/{cycle}/pdfs, GET /cycles/{cycle}/print, GET /cycles/{cycle}/compare, GET /runs/{id}, GET /runs/{id}/progress,
		GET /invoices, GET /invoices/{ref}, GET /invoices/{ref}/pdf, GET /invoices/{ref}/calls,
		GET /reports, GET /reports/{name}, GET /reports/{name}/{format},

		GET /v1/whoami, GET /v1/version, GET /v1/overview, GET /v1/audit, GET /v1/verify, GET /v1/reports, GET /v1/reports/{name},
		GET /v1/accounts, GET /v1/accounts/{account}, GET /v1/accounts/{account}/statement, GET /v1/calls/{id},
		GET /v1/cycles, GET /v1/cycles/{cycle}, GET /v1/cycles/{cycle}/mail, GET /v1/cycles/{cycle}/pdfs, GET /v1/cycles/{cycle}/print,
		GET /v1/runs, GET /v1/runs/{id}, GET /v1/deliveries, GET /v1/held, GET /v1/held/counts, GET /v1/imports,
		GET /v1/invoices, GET /v1/search/invoices, GET /v1/invoices/{number}, GET /v1/invoices/{number}/pdf,
		GET /v1/invoices/{number}/calls, GET /v1/invoices/{number}/calls.csv, GET /v1/invoices/{number}/mail,
		GET /v1/tariffs, GET /v1/tariffs/{code}, GET /v1/tariff-schema, POST /v1/quote, POST /v1/cycles/{cycle}/compare`,
	auth.Finance: `
		POST /accounts/{id}/payments, POST /accounts/{id}/adjustments, POST /accounts/{id}/disputes, POST /accounts/{id}/outages,
		POST /accounts/{id}/refunds, POST /accounts/{id}/returns, POST /accounts/{id}/contact,
		POST /accounts/{id}/confirmations, POST /accounts/{id}/disputes/{dispute}/close, POST /invoices/{ref}/waive, POST /invoices/{ref}/mail,
		GET /uploads, POST /uploads, GET /uploads/{id}, POST /uploads/{id}/confirm, POST /uploads/{id}/discard,
		POST /imports/{id}/undo, POST /held/retry, POST /held/write-off,

		POST /v1/imports, POST /v1/imports/{id}/undo, POST /v1/held/retry, POST /v1/held/write-off,
		POST /v1/invoices/{number}/waive, POST /v1/invoices/{number}/mail,
		POST /v1/accounts, POST /v1/services, POST /v1/numbers, POST /v1/balances, POST /v1/payments, POST /v1/refunds, POST /v1/deposits,
		POST /v1/disputes, POST /v1/outages, POST /v1/adjustments, POST /v1/taxes, POST /v1/enrollments, POST /v1/confirmations,
		POST /v1/cards, POST /v1/history`,
	auth.Admin: `
		POST /cycles/{cycle}/run, POST /cycles/{cycle}/rerun, POST /runs/{id}/confirm, GET /tariffs, POST /tariffs, GET /tariffs/{code}/{version},
		GET /users, POST /users, GET /users/{name}, POST /users/{name}/role, POST /users/{name}/password, POST /users/{name}/revoke,
		GET /tokens, POST /tokens, POST /tokens/{id}/revoke, GET /webhooks, POST /webhooks, GET /webhooks/{id}, POST /webhooks/{id}/remove,

		POST /v1/cycles/{cycle}/run, POST /v1/cycles/{cycle}/rerun, POST /v1/cycles/{cycle}/mail, POST /v1/purge, GET /v1/backup, POST /v1/restore,
		POST /v1/tariffs, POST /v1/tariffs/check, POST /v1/tariffs/{code}/move,
		GET /v1/users, POST /v1/users, PUT /v1/users/{name}/password, PUT /v1/users/{name}/role, DELETE /v1/users/{name},
		GET /v1/tokens, POST /v1/tokens, DELETE /v1/tokens/{id},
		GET /v1/webhooks, POST /v1/webhooks, DELETE /v1/webhooks/{id}, GET /v1/webhooks/{id}/messages`,
}

// caller has a role's token and session. Each is good only on its own side of the server.
type caller struct {
	token   string
	session auth.Session
}

var routeParameter = regexp.MustCompile(`\{\w+\}`)

func (c caller) call(d *Daemon, method, route string) *httptest.ResponseRecorder {
	// Nothing has the id 999, so no call takes away what a later one needs.
	link := routeParameter.ReplaceAllString(strings.ReplaceAll(route, "{cycle}", "2025-01"), "999")
	body := url.Values{"csrf": {c.session.CSRF}, "once": {"1"}}.Encode()
	if strings.HasPrefix(route, "/v1/") {
		body = "{}"
	}
	req, answer := httptest.NewRequest(method, link, strings.NewReader(body)), httptest.NewRecorder()
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	if c.session.Secret != "" {
		req.AddCookie(&http.Cookie{Name: "billd_session", Value: c.session.Secret})
	}
	d.ServeHTTP(answer, req)
	return answer
}

func verdictOf(route string, answer *httptest.ResponseRecorder) string {
	switch to := answer.Header().Get("Location"); {
	case answer.Code == http.StatusUnauthorized, strings.HasPrefix(to, "/sign-in") && to != "/sign-in?why=out":
		return "asked who it is"
	case answer.Code == http.StatusForbidden && route != "/sign-in": // which refuses everyone a form that it did not give out
		return "refused"
	case answer.Code == http.StatusMethodNotAllowed, answer.Code >= http.StatusInternalServerError:
		return "failed"
	}
	return "admitted"
}

func TestEveryRouteWithEveryRoleAndNone(t *testing.T) {
	t.Parallel()
	books, stated := billtest.New(t), map[string]auth.Role{}
	for role, routes := range leastRoles {
		for route := range strings.SplitSeq(routes, ",") {
			stated[strings.TrimSpace(route)] = role
		}
	}
	d := billtest.Must(New(Config{Store: books.Store, Runner: books.Runner, Log: slog.New(slog.DiscardHandler)}))(t)
	var routes []string
	for _, router := range []chi.Router{d.API, d.Pages, d.Probes} {
		billtest.Check(t, chi.Walk(router, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
			routes = append(routes, method+" "+route)
			return nil
		}))
	}
	for route := range stated {
		if !slices.Contains(routes, route) {
			t.Errorf("%s has a stated role, but is not a route", route)
		}
	}
	const signOut = "POST /sign-out" // goes last, as it ends the session
	routes = append(slices.DeleteFunc(routes, func(route string) bool { return route == signOut }), signOut)

	access, ranks := auth.New(books.Store), []auth.Role{nobody, auth.Viewer, auth.Finance, auth.Admin}
	for rank, role := range ranks {
		var own caller
		if role != nobody {
			const password = "a long enough password"
			billtest.Must(access.AddUser(t.Context(), auth.NewUser{Name: string(role), Role: role, Password: password}, "test"))(t)
			own.session = billtest.Must(access.SignIn(t.Context(), string(role), password, netip.IPv6Loopback()))(t)
			_, token, err := access.CreateToken(t.Context(), string(role), role, "test")
			billtest.Check(t, err)
			own.token = token
		}
		for _, route := range routes {
			least, isStated := stated[route]
			if !isStated {
				t.Errorf("%s has no stated role; add it to leastRoles", route)
				continue
			}
			method, pattern, _ := strings.Cut(route, " ")
			right, wrong := caller{session: own.session}, caller{token: own.token}
			if strings.HasPrefix(pattern, "/v1/") {
				right, wrong = wrong, right
			}
			expect := func(c caller, how, want string) {
				if answer := c.call(d, method, pattern); verdictOf(pattern, answer) != want {
					t.Errorf("%s as %q%s was %s (%d), want %s", route, role, how, verdictOf(pattern, answer), answer.Code, want)
				}
			}
			if least != nobody {
				expect(wrong, " with the other kind of credential", "asked who it is")
			}
			switch admitted := rank >= slices.Index(ranks, least); {
			case admitted && least != nobody && method == http.MethodPost && right.token == "":
				expect(caller{session: auth.Session{Secret: own.session.Secret}}, " with no CSRF token", "refused")
				fallthrough
			case admitted:
				expect(right, "", "admitted")
			case role == nobody:
				expect(right, "", "asked who it is")
			default:
				expect(right, "", "refused")
			}
			if method == http.MethodGet {
				if head, get := right.call(d, http.MethodHead, pattern).Code, right.call(d, method, pattern).Code; head != get {
					t.Errorf("%s as %q: HEAD is %d, and GET %d", pattern, role, head, get)
				}
			}
		}
	}
}
