package api_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/billd/billd/internal/api"
	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/turns"
)

const maxUpload = 2 << 20

// client calls a server on books of its own, with one token.
type client struct {
	*billtest.Books
	t     *testing.T
	url   string
	token string
	key   string
	log   *billtest.Log
}

// newClient returns an admin's client.
func newClient(t *testing.T) client {
	t.Parallel()
	return client{Books: billtest.New(t), t: t, log: &billtest.Log{}}.replica().as(auth.Admin)
}

// replica returns a client of another server on the same database.
func (c client) replica() client {
	server := httptest.NewServer(billtest.Must(api.New(api.Config{
		Store: c.Store, Runner: c.Runner, Auth: auth.New(c.Store), Turns: turns.New(), MaxUpload: maxUpload, Log: c.log.Logger(),
		Alone: func(_ context.Context, work func() error) error { return work() }}))(c.t))
	c.t.Cleanup(server.Close)
	c.url = server.URL
	return c
}

func (c client) as(role auth.Role) client {
	var err error
	_, c.token, err = auth.New(c.Store).CreateToken(c.t.Context(), string(role), role, "test")
	billtest.Check(c.t, err)
	return c
}

func (c client) keyed(key string) client {
	c.key = key
	return c
}

// withCustomer adds one account, whose January comes to 5.27: a call of 3 minutes at 0.404,
// rounded up to 1.22; 2.96 less 19/30 for January, 1.09; and 2.96 for February.
func (c client) withCustomer() client {
	c.Import(importer.Accounts, "account,name,tariff,street,zip,email", "A1,Ada Lovelace,rrv,1 Main St,83226,ada@example.com")
	c.Import(importer.Services, "service,account,product,start,number", "S1,A1,mts,2025-01-20,2085550101")
	c.Import(importer.Calls, "id,service,start,seconds,to", "c1,S1,2025-01-21 10:00,125,2085550199")
	return c
}

type answer struct {
	t      *testing.T
	what   string
	status int
	header http.Header
	body   []byte
}

func (c client) send(route, contentType string, body io.Reader) answer {
	c.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	req := billtest.Must(http.NewRequestWithContext(c.t.Context(), method, c.url+path, body))(c.t)
	for name, value := range map[string]string{"Content-Type": contentType, "Idempotency-Key": c.key} {
		if value != "" {
			req.Header.Set(name, value)
		}
	}
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	res, err := http.DefaultClient.Do(req)
	billtest.Check(c.t, err)
	defer res.Body.Close()
	return answer{c.t, route, res.StatusCode, res.Header, billtest.Must(io.ReadAll(res.Body))(c.t)}.conforms()
}

// do sends a body as curl -d does.
func (c client) do(route, body string) answer {
	c.t.Helper()
	return c.send(route, "application/x-www-form-urlencoded", strings.NewReader(body))
}

func (c client) get(path string) answer {
	c.t.Helper()
	return c.send("GET "+path, "", nil)
}

type file struct{ part, name, content string }

func (c client) upload(path string, files ...file) answer {
	c.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for _, f := range files {
		billtest.Must(io.WriteString(billtest.Must(form.CreateFormFile(f.part, f.name))(c.t), f.content))(c.t)
	}
	billtest.Check(c.t, form.Close())
	return c.send("POST "+path, form.FormDataContentType(), &body)
}

// run starts a run and returns its status once it has ended.
func (c client) run(path, body string) answer {
	c.t.Helper()
	id := c.do("POST "+path, body).is(202).at("id")
	billtest.Must(c.Runner.Wait(c.t.Context(), billtest.Must(strconv.ParseInt(id, 10, 64))(c.t), nil))(c.t)
	return c.get("/v1/runs/" + id).is(200)
}

// all follows a list's cursors, one item a page, and returns a field of each.
func (c client) all(path, field string) (values []string) {
	c.t.Helper()
	for cursor := ""; cursor != "null"; {
		page := c.get(path+"limit=1&cursor="+cursor).is(200).has("items.#", "1")
		values, cursor = append(values, page.at("items.0."+field)), page.at("next")
	}
	return values
}

func (c client) exec(sql string) {
	c.t.Helper()
	billtest.Must(c.Connect().Exec(c.t.Context(), sql))(c.t)
}

// is checks the status, and that an error is a problem document.
func (a answer) is(status int) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("%s: status %d, want %d: %.2000s", a.what, a.status, status, a.body)
	}
	if status >= 400 {
		a.hasHeader("Content-Type", "application/problem+json").has("status", strconv.Itoa(status), "title", http.StatusText(status))
	}
	return a
}

// at returns the JSON at a dotted path, with text unquoted. # is a list's length.
func (a answer) at(path string) string {
	a.t.Helper()
	value := json.RawMessage(a.body)
	for step := range strings.SplitSeq(path, ".") {
		var list []json.RawMessage
		var object map[string]json.RawMessage
		n, notIndex := strconv.Atoi(step)
		switch isList := json.Unmarshal(value, &list) == nil; {
		case isList && step == "#":
			return strconv.Itoa(len(list))
		case isList && notIndex == nil && n < len(list):
			value = list[n]
		case json.Unmarshal(value, &object) == nil && object[step] != nil:
			value = object[step]
		default:
			a.t.Fatalf("%s: no %s in %.2000s", a.what, path, a.body)
		}
	}
	if text := ""; value[0] == '"' && json.Unmarshal(value, &text) == nil {
		return text
	}
	return string(value)
}

// has checks pairs of a path and its value.
func (a answer) has(pairs ...string) answer {
	a.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := a.at(pairs[i]); got != pairs[i+1] {
			a.t.Errorf("%s: %s is %s, want %s", a.what, pairs[i], got, pairs[i+1])
		}
	}
	return a
}

func (a answer) hasHeader(name, want string) answer {
	a.t.Helper()
	if got := a.header.Get(name); got != want {
		a.t.Errorf("%s: %s is %q, want %q", a.what, name, got, want)
	}
	return a
}

func (a answer) says(text string) answer {
	a.t.Helper()
	if !bytes.Contains(a.body, []byte(text)) {
		a.t.Errorf("%s: no %q in %.2000s", a.what, text, a.body)
	}
	return a
}

func (a answer) omits(text string) answer {
	a.t.Helper()
	if bytes.Contains(a.body, []byte(text)) {
		a.t.Errorf("%s: %q is in %.2000s", a.what, text, a.body)
	}
	return a
}

func expect[T any](t *testing.T, what string, got T, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("%s: got %v, want %s", what, got, want)
	}
}
