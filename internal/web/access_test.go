package web

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

func TestSignInSaysHowToAddTheFirstUser(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	s := serve(t, b, configOf(t, b))
	s.anonymous().get("/").has(http.StatusOK, "There are no users yet", "billd user add").lacks("single sign-on")
	addUsers(t, b)
	s.anonymous().get("/").has(http.StatusOK, "Sign in").lacks("no users")
}

func TestSignInAndOut(t *testing.T) {
	s := newSite(t)
	c := s.anonymous()
	refused := c.get("/accounts?q=Ada").submit(signInPath, "name", "viewer", "password", "not the password").
		has(http.StatusUnprocessableEntity, "The name or password is wrong")
	if strings.Contains(refused.body, "not the password") {
		t.Error("the page repeats the password")
	}
	page := refused.submit(signInPath, "password", password).has(http.StatusOK, "Ada Moss").lacks("Ben Ortiz")
	site := billtest.Must(url.Parse(s.server.URL))(t)
	cookies := c.http.Jar.Cookies(site)
	page.submit("/sign-out").has(http.StatusOK, "You have signed out")
	c.http.Jar.SetCookies(site, cookies)
	c.get("/accounts").has(http.StatusOK, "Your session has ended").lacks("Ada Moss")
}

func TestSignInIsRateLimited(t *testing.T) {
	page := newSite(t).anonymous().get(signInPath)
	for range auth.AttemptsPerName {
		page.submit(signInPath, "name", "admin", "password", "not the password").has(http.StatusUnprocessableEntity)
	}
	page.submit(signInPath, "name", "admin", "password", password).has(http.StatusTooManyRequests, "Too many sign-ins")
}

func TestSignInStaysOnThisSite(t *testing.T) {
	c := newSite(t).as(auth.Viewer)
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	token := "a token"
	for next, want := range map[string]string{
		"/accounts?q=a%20b": "/accounts?q=a%20b", "": "/", "https://elsewhere.invalid/": "/", "//elsewhere.invalid": "/",
		`/\elsewhere.invalid`: "/", "/\t/elsewhere.invalid": "/", "javascript:x": "/", "/a\r\nSet-Cookie: x=y": "/",
	} {
		if got := c.get(withQuery(signInPath, "next", next)).header.Get("Location"); got != want {
			t.Errorf("already signed in, %q leads to %q, want %q", next, got, want)
		}
		c.http.Jar.SetCookies(billtest.Must(url.Parse(c.base))(t), []*http.Cookie{{Name: signInCookie, Value: token}})
		if got := c.post(signInPath, url.Values{csrfField: {token}, "name": {"viewer"}, "password": {password}, "next": {next}}).header.Get("Location"); got != want {
			t.Errorf("signing in, %q leads to %q, want %q", next, got, want)
		}
	}
}

func TestCookies(t *testing.T) {
	s := newSite(t)
	for _, test := range []struct {
		name, publicURL, target string
		secure                  bool
	}{
		{"plain", "", "http://billd.test", false},
		{"TLS", "", "https://billd.test", true},
		{"behind a proxy", "https://billd.test", "http://billd.test", true},
	} {
		config := configOf(t, s.Books)
		config.PublicURL = test.publicURL
		pages, first, second := billtest.Must(New(config))(t), httptest.NewRecorder(), httptest.NewRecorder()
		pages.ServeHTTP(first, httptest.NewRequest(http.MethodGet, test.target+signInPath, nil))
		token := billtest.Must(http.ParseSetCookie(first.Header().Get("Set-Cookie")))(t)
		req := httptest.NewRequest(http.MethodPost, test.target+signInPath,
			strings.NewReader(url.Values{csrfField: {token.Value}, "name": {"viewer"}, "password": {password}}.Encode()))
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		req.AddCookie(token)
		pages.ServeHTTP(second, req)
		session := billtest.Must(http.ParseSetCookie(second.Header().Get("Set-Cookie")))(t)
		if !strings.HasSuffix(session.Name, sessionCookie) || session.MaxAge <= 0 || session.MaxAge > 12*60*60 {
			t.Errorf("%s: the session's cookie is %s, for %d seconds", test.name, session.Name, session.MaxAge)
		}
		for _, c := range []*http.Cookie{token, session} {
			if !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || c.Secure != test.secure || strings.HasPrefix(c.Name, "__Host-") != test.secure {
				t.Errorf("%s: %s", test.name, c.Raw)
			}
		}
	}
}

func TestSessionsExpire(t *testing.T) {
	s := newSite(t)
	for _, age := range []string{`seen_at = now() - interval '61 minutes'`, `expires_at = now() - interval '1 second'`} {
		page := s.as(auth.Finance).get("/accounts/A1")
		billtest.Must(s.Connect().Exec(t.Context(), `update sessions set `+age))(t)
		page.submit("/payments", "amount", "5.00").has(http.StatusOK, "the form you sent was not saved")
		page.c.get("/accounts/A1").has(http.StatusOK, "Sign in").lacks("Ada Moss")
	}
	if payments := s.facts("A1").Payments; len(payments) > 0 {
		t.Errorf("recorded %v", payments)
	}
}

func TestFormsResistForgery(t *testing.T) {
	s := newSite(t)
	c := s.as(auth.Finance)
	page := c.get("/accounts/A1")
	_, others := s.as(auth.Admin).get("/accounts/A1").form("/payments")
	page.submit("/payments", "amount", "1.00", csrfField, "").has(http.StatusForbidden, "nothing was changed")
	page.submit("/payments", "amount", "2.00", csrfField, others.Get(csrfField)).has(http.StatusForbidden)
	action, values := page.form("/payments", "amount", "3.00")
	c.post(action, values, "Sec-Fetch-Site", "cross-site").has(http.StatusForbidden)
	c.post(action, values, "Origin", "https://elsewhere.invalid").has(http.StatusForbidden)
	c.get(action + "?" + values.Encode()).has(http.StatusMethodNotAllowed)
	c.postFiles("/uploads", url.Values{"kind": {"calls"}}, [3]string{"files", "calls.csv", januaryCalls}).has(http.StatusForbidden)
	if payments := s.facts("A1").Payments; len(payments) > 0 {
		t.Errorf("recorded %v", payments)
	}
	c.post(action, values, "Sec-Fetch-Site", "same-origin").has(http.StatusOK, "Recorded the payment of $3.00")

	action, values = s.anonymous().get(signInPath).form(signInPath, "name", "admin", "password", password)
	stranger := s.anonymous()
	stranger.post(action, values).has(http.StatusForbidden, "out of date") // with no cookie
	stranger.post(action, values).has(http.StatusForbidden, "out of date") // with its own
	values.Del(csrfField)
	s.anonymous().post(action, values).has(http.StatusForbidden)
}

func TestNoticesCannotBePlanted(t *testing.T) {
	c := newSite(t).as(auth.Viewer)
	c.http.Jar.SetCookies(billtest.Must(url.Parse(c.base))(t), []*http.Cookie{{Name: noticeCookie, Value: base64.RawURLEncoding.EncodeToString([]byte("good planted words")) + ".x"}})
	c.get("/").has(http.StatusOK).lacks("planted words")
}

func TestRolesSeeOnlyTheirOwnButtons(t *testing.T) {
	s := billedSite(t)
	s.Import(importer.Calls, "id,service,start,seconds", "c4,S9,2025-01-15 10:00:00,60")
	s.Import(importer.Disputes, "id,account,date,amount", "D1,A1,2025-03-02,1.00")
	s.Run("2025-02")
	finance := []string{"adjustments", "close", "contact", "disputes", "outages", "payments", "retry", "sign-out", "undo", "uploads", "waive", "write-off"}
	s.Import(importer.Calls, "id,service,start,seconds", "c5,S2,2025-02-11 10:00:00,60")
	preview := s.Do(store.RunRequest{Cycle: must.Cycle("2025-02"), Rerun: true, Draft: true, Reason: "look"})
	for role, want := range map[auth.Role][]string{
		auth.Viewer: {"sign-out"}, auth.Finance: finance, auth.Admin: append([]string{"confirm", "rerun", "run", "tariffs", "tokens", "users", "webhooks"}, finance...),
	} {
		c := s.as(role)
		var got []string
		for _, link := range []string{"/", "/cycles/2025-01", path("runs", preview.ID), path("invoices", s.Invoice("A1", "2025-02").Number), "/accounts", "/accounts/A1", "/imports", "/held"} {
			root := c.get(link).has(http.StatusOK).root
			for _, f := range elements(root, "form") {
				if action, _, _ := strings.Cut(valueOf(f, "action"), "?"); valueOf(f, "method") == "post" {
					got = append(got, action[strings.LastIndex(action, "/")+1:])
				}
			}
			for _, a := range elements(root, "a") {
				if to, _, _ := strings.Cut(valueOf(a, "href"), "?"); slices.Contains([]string{"/uploads", "/users", "/tokens", "/tariffs", "/webhooks"}, to) {
					got = append(got, to[1:])
				}
			}
		}
		if got, want = slices.Compact(slices.Sorted(slices.Values(got))), slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
			t.Errorf("%s is offered %v, want %v", role, got, want)
		}
	}
}

func TestAdminManagesUsersAndTokens(t *testing.T) {
	s := newSite(t)
	admin, viewer := s.as(auth.Admin), s.as(auth.Viewer)
	users := admin.get("/users").submit("/users", "name", "Dee", "password", "short").has(http.StatusUnprocessableEntity, "A password is 12 to 256").
		submit("/users", "password", password).has(http.StatusOK, "Dee can now sign in as viewer")
	users.follow("Dee").submit("/role", "role", "finance").has(http.StatusOK, "Dee now has the finance role")
	users.follow("Dee").submit("/password", "password", "another long password").has(http.StatusOK, "Dee has a new password")
	s.anonymous().get("/password").submit(signInPath, "name", "Dee", "password", "another long password").
		submit("/password", "current", password, "new", password, "again", password).has(http.StatusUnprocessableEntity, "That is not your password").
		submit("/password", "current", "another long password", "new", password, "again", password).has(http.StatusOK, "Your password has been changed")
	_, own := users.form("/sign-out")
	admin.post("/users/ADMIN/revoke", own).has(http.StatusConflict, "Another admin must")
	users.follow("viewer").submit("/revoke").has(http.StatusOK, "viewer can no longer sign in")
	viewer.get("/").has(http.StatusOK, "Your session has ended")

	blank := admin.get("/tokens")
	blank.submit("/tokens", "name", "(ledger)").has(http.StatusUnprocessableEntity, "no parentheses")
	made := blank.submit("/tokens", "name", "ledger", "role", "finance").has(http.StatusOK, "Copy the new token")
	blank.submit("/tokens", "name", "ledger", "role", "finance").has(http.StatusOK, "already made token no. 1").lacks("Copy the new token", "No. 2")
	secret, access := textOf(elements(made.root, "pre")[0]), auth.New(s.Store)
	if who := billtest.Must(access.Bearer(t.Context(), secret))(t); who.Role != auth.Finance {
		t.Errorf("the token is %v", who)
	}
	admin.get("/tokens").lacks(secret).submit("/revoke").has(http.StatusOK, "no longer works")
	if _, err := access.Bearer(t.Context(), secret); err == nil {
		t.Error("the revoked token works")
	}
}

func TestAdminManagesWebhooks(t *testing.T) {
	s := newSite(t)
	const endpoint = "https://ledger.invalid/hook?key=<b>"
	blank := s.as(auth.Admin).get("/webhooks").has(http.StatusOK, "No endpoints yet")
	blank.submit("/webhooks", "url", "ledger").has(http.StatusUnprocessableEntity, "needs a URL")
	added := blank.submit("/webhooks", "url", endpoint).has(http.StatusOK, "whsec_")
	blank.submit("/webhooks", "url", endpoint).has(http.StatusUnprocessableEntity, "already a webhook").lacks("whsec_")
	s.audited("admin add webhook 1 ledger.invalid")

	s.Run("2025-01")
	billtest.Must(s.Store.DrainEvents(t.Context(), 100))(t) // nothing here works the messages' jobs
	added.follow(endpoint).has(http.StatusOK, "RRV-000001 invoice.issued Queued", "Run 1 run.finished").lacks("whsec_").
		submit("/remove").has(http.StatusOK, "Webhook 1 is removed", "No endpoints yet")
	blank.c.get("/webhooks/1").has(http.StatusNotFound)
}
