package web

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
)

const (
	pageSize     = 50
	maxFormBytes = 256 << 10
	uploadMemory = 8 << 20 // more of an upload waits in a temporary file
	csrfField    = "csrf"
)

// visit is one request.
type visit struct {
	*site
	w    http.ResponseWriter
	r    *http.Request
	ctx  context.Context
	user auth.Session // zero on the pages that need no sign-in
	home string       // the page's own path, if it can also be shown at that of one of its forms
}

type handler func(*visit) error

// refusal is an error with its own HTTP status.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

var (
	errNoPage    = refusal{http.StatusNotFound, "there is no page at this address"}
	errNotText   = refusal{http.StatusBadRequest, "the request holds something that is not text"}
	errStaleForm = refusal{http.StatusForbidden, "this form is out of date or came from another site, so nothing was changed; go back, reload the page and try again"}
)

// param returns a segment of the path, as it was given to path.
func (v *visit) param(name string) string {
	segment := chi.URLParam(v.r, name)
	// chi matches the escaped path only when it differs from Go's own escaping.
	if v.r.URL.RawPath != "" {
		if plain, err := url.PathUnescape(segment); err == nil {
			segment = plain
		}
	}
	return unmarkSegment(segment)
}

// id returns a segment that is a serial number.
func (v *visit) id(name string) (int64, error) {
	id, err := strconv.ParseInt(v.param(name), 10, 32)
	if err != nil {
		return 0, errNoPage
	}
	return id, nil
}

func (v *visit) cycle() (civil.Cycle, error) {
	c, err := civil.ParseCycle(v.param("cycle"))
	if err != nil {
		return 0, fault.Errorf(fault.NotFound, "%w", err)
	}
	return c, nil
}

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

// position returns a query's number, such as a place in a list, or zero.
func (v *visit) position(name string) int {
	n, err := strconv.ParseUint(v.query(name), 10, 31)
	if err != nil {
		return 0
	}
	return int(n)
}

// blank returns a form with pairs of names and values to start from.
func (v *visit) blank(name string, pairs ...string) *form {
	f := &form{Name: name, Token: v.user.CSRF, Values: url.Values{}}
	for i := 0; i < len(pairs); i += 2 {
		f.Values.Set(pairs[i], pairs[i+1])
	}
	return f
}

// sent returns the form that was sent: the body of a POST, or else the query.
func (v *visit) sent(name string) *form {
	f := v.blank(name)
	if f.Values = v.r.PostForm; v.r.Method != http.MethodPost {
		f.Values = v.r.URL.Query()
	}
	return f
}

// redirect ends a change, so that reloading cannot repeat it.
func (v *visit) redirect(to string) error {
	v.w.Header().Set("Location", to)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}
