package web

import (
	"bytes"
	"io"
	"log/slog"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
)

const password = "a long enough password"

// januaryCalls cost, by RRV's tariff, 3 × $0.404 = $1.22 by day and 2 × $0.344 = $0.69 in the evening.
// With January's and February's $2.96, A1's first invoice is $7.83. A2's is $5.92.
const januaryCalls = "id,service,start,seconds\nc1,S1,2025-01-14 10:00:00,180\nc2,S1,2025-01-14 19:00:00,120\n"

// lateCall is ten daytime minutes at $0.404: $4.04.
const lateCall = "id,service,start,seconds\nc3,S1,2025-01-15 10:00:00,600\n"

func addCustomers(b *billtest.Books) {
	b.Import(importer.Accounts, "account,name,tariff,street,city,state,zip", "A1,Ada Moss,rrv,1 Elm St,Boise,ID,83702", "A2,Ben Ortiz,rrv,2 Oak St,Boise,ID,83701")
	b.Import(importer.Services, "service,account,product,start,number", "S1,A1,mts,2025-01-01,2085550101", "S2,A2,mts,2025-01-01,2085550102")
}

// testSite is the pages on some books, with a user named for each role.
type testSite struct {
	*billtest.Books
	t      testing.TB
	server *httptest.Server
}

func configOf(t testing.TB, b *billtest.Books) Config {
	return Config{Store: b.Store, Runner: b.Runner, Auth: auth.New(b.Store), Turns: turns.New(), MaxUpload: transfer.DefaultMaxUpload,
		Log: slog.New(slog.NewTextHandler(t.Output(), nil))}
}

func serve(t testing.TB, b *billtest.Books, config Config) *testSite {
	server := httptest.NewServer(billtest.Must(New(config))(t))
	t.Cleanup(server.Close)
	return &testSite{b, t, server}
}

func addUsers(t testing.TB, b *billtest.Books) {
	for _, role := range auth.Roles {
		billtest.Must(auth.New(b.Store).AddUser(t.Context(), auth.NewUser{Name: string(role), Role: role, Password: password}, "test"))(t)
	}
}

// newSite has customers and users, and no invoices.
func newSite(t *testing.T) *testSite {
	t.Parallel()
	b := billtest.New(t)
	addCustomers(b)
	addUsers(t, b)
	return serve(t, b, configOf(t, b))
}

// billedSite has January's invoices too.
func billedSite(t *testing.T) *testSite {
	s := newSite(t)
	s.Import(importer.Calls, januaryCalls)
	s.Run("2025-01")
	return s
}

func (s *testSite) facts(account string) *billing.Facts {
	return billtest.Must(s.Store.FindGroup(s.t.Context(), account))(s.t)[0]
}

// audited fails the test unless the audit log has a line that starts so, as "viewer download RRV-000001".
func (s *testSite) audited(want string) {
	s.t.Helper()
	var lines []string
	for _, e := range billtest.Must(s.Store.ListAudit(s.t.Context(), store.AuditSearch{}))(s.t).Items {
		line := e.Actor + " " + e.Action + " " + e.Subject + " " + e.Detail
		if lines = append(lines, line); strings.HasPrefix(line, want) {
			return
		}
	}
	s.t.Errorf("the audit log lacks %q:\n%s", want, strings.Join(lines, "\n"))
}

// client is a browser with no scripts, which follows redirects within the site.
type client struct {
	t    testing.TB
	base string
	http *http.Client
}

func (s *testSite) anonymous() *client {
	return &client{s.t, s.server.URL, &http.Client{Transport: s.server.Client().Transport, Jar: billtest.Must(cookiejar.New(nil))(s.t),
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if next.URL.Host != via[0].URL.Host {
				return http.ErrUseLastResponse
			}
			return nil
		}}}
}

func (s *testSite) as(role auth.Role) *client {
	c := s.anonymous()
	c.get("/").submit(signInPath, "name", string(role), "password", password).has(http.StatusOK, "Overview")
	return c
}

// answer is a whole response.
type answer struct {
	c       *client
	status  int
	header  http.Header
	request *http.Request // the last, after any redirects
	body    string
	root    *html.Node
}

func (c *client) do(method, link, contentType string, body io.Reader, headers ...string) *answer {
	c.t.Helper()
	req := billtest.Must(http.NewRequestWithContext(c.t.Context(), method, c.base+link, body))(c.t)
	req.Header.Set("Content-Type", contentType)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	response, err := c.http.Do(req)
	billtest.Check(c.t, err)
	defer response.Body.Close()
	text := billtest.Must(io.ReadAll(response.Body))(c.t)
	return &answer{c, response.StatusCode, response.Header, response.Request, string(text), billtest.Must(html.Parse(bytes.NewReader(text)))(c.t)}
}

func (c *client) get(link string) *answer { return c.do(http.MethodGet, link, "", nil) }

func (c *client) post(link string, values url.Values, headers ...string) *answer {
	return c.do(http.MethodPost, link, "application/x-www-form-urlencoded", strings.NewReader(values.Encode()), headers...)
}

// postFiles sends a form with files, each given as its field, name and content.
func (c *client) postFiles(link string, values url.Values, files ...[3]string) *answer {
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	for name := range values {
		billtest.Check(c.t, parts.WriteField(name, values.Get(name)))
	}
	for _, file := range files {
		billtest.Must(io.WriteString(billtest.Must(parts.CreateFormFile(file[0], file[1]))(c.t), file[2]))(c.t)
	}
	billtest.Check(c.t, parts.Close())
	return c.do(http.MethodPost, link, parts.FormDataContentType(), &body)
}

func (c *client) upload(kind importer.Kind, name, content string) *answer {
	_, values := c.get("/uploads").form("/uploads", "kind", string(kind))
	return c.postFiles("/uploads", values, [3]string{"files", name, content})
}

func attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func valueOf(n *html.Node, name string) string {
	value, _ := attribute(n, name)
	return value
}

func elements(root *html.Node, tag string) (found []*html.Node) {
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && n.Data == tag {
			found = append(found, n)
		}
	}
	return found
}

func textOf(root *html.Node) string {
	var words []string
	for n := range root.Descendants() {
		if n.Type == html.TextNode {
			words = append(words, strings.Fields(n.Data)...)
		}
	}
	return strings.Join(words, " ")
}

// has fails the test unless the page has a status and shows each text.
func (a *answer) has(status int, texts ...string) *answer {
	a.c.t.Helper()
	shown := textOf(a.root)
	if a.status != status {
		a.c.t.Fatalf("%s: status %d, want %d: %s", a.request.URL, a.status, status, shown)
	}
	for _, want := range texts {
		if !strings.Contains(shown, want) {
			a.c.t.Fatalf("%s lacks %q: %s", a.request.URL, want, shown)
		}
	}
	return a
}

func (a *answer) lacks(texts ...string) *answer {
	a.c.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(textOf(a.root), unwanted) {
			a.c.t.Errorf("%s shows %q", a.request.URL, unwanted)
		}
	}
	return a
}

// form returns the page's form whose path ends so, as a browser would send it with these names and values filled in.
func (a *answer) form(ending string, pairs ...string) (action string, values url.Values) {
	a.c.t.Helper()
	for _, f := range elements(a.root, "form") {
		action, values = valueOf(f, "action"), url.Values{}
		if link, _, _ := strings.Cut(action, "?"); !strings.HasSuffix(link, ending) {
			continue
		}
		for _, input := range elements(f, "input") {
			if _, checked := attribute(input, "checked"); checked || valueOf(input, "type") != "checkbox" {
				values.Set(valueOf(input, "name"), valueOf(input, "value"))
			}
		}
		for _, list := range elements(f, "select") {
			for i, o := range elements(list, "option") {
				if _, selected := attribute(o, "selected"); selected || i == 0 {
					values.Set(valueOf(list, "name"), valueOf(o, "value"))
				}
			}
		}
		for i := 0; i < len(pairs); i += 2 {
			values.Set(pairs[i], pairs[i+1])
		}
		return action, values
	}
	a.c.t.Fatalf("%s has no form for %s: %s", a.request.URL, ending, textOf(a.root))
	return "", nil
}

func (a *answer) submit(ending string, pairs ...string) *answer {
	a.c.t.Helper()
	return a.c.post(a.form(ending, pairs...))
}

// follow opens the first link with a text.
func (a *answer) follow(text string) *answer {
	a.c.t.Helper()
	for _, link := range elements(a.root, "a") {
		if textOf(link) == text {
			return a.c.get(valueOf(link, "href"))
		}
	}
	a.c.t.Fatalf("%s has no link %q: %s", a.request.URL, text, textOf(a.root))
	return nil
}

// finished opens a page again once the newest run has ended.
func (s *testSite) finished(a *answer) *answer {
	runs := billtest.Must(s.Store.FindRuns(s.t.Context(), store.RunFilter{Limit: 1}))(s.t)
	billtest.Must(s.Runner.Wait(s.t.Context(), runs[0].ID, nil))(s.t)
	return a.c.get(a.request.URL.RequestURI())
}
