package web

import (
	"context"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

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

// public serves a page to anyone.
func (s *site) public(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{site: s, w: w, r: r, ctx: r.Context()}
		defer v.recoverPanic()
		var err error
		switch {
		case !isText(r.URL.Path) || !allText(r.URL.Query()):
			err = errNotText
		case s.origins.Check(r) != nil:
			err = errStaleForm
		default:
			err = h(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}

// needs serves a page to users with a role, and checks that a form is their own.
func (s *site) needs(role auth.Role, h handler) http.HandlerFunc {
	return s.guard(role, (*visit).readForm, h)
}

// takesFiles is needs for a form with files.
func (s *site) takesFiles(role auth.Role, h handler) http.HandlerFunc {
	return s.guard(role, (*visit).readFiles, h)
}

func (s *site) guard(role auth.Role, readBody, h handler) http.HandlerFunc {
	return s.public(func(v *visit) error {
		switch err := v.resume(); {
		case errors.Is(err, auth.ErrNoSession):
			return v.askToSignIn()
		case err != nil:
			return err
		case !v.user.Can(role):
			return refusal{http.StatusForbidden, "this needs the " + string(role) + " role, and yours is " + string(v.user.Role)}
		case v.r.Method != http.MethodPost:
			return h(v)
		}
		defer func() {
			if v.r.MultipartForm != nil {
				_ = v.r.MultipartForm.RemoveAll() // what is left is in the system's temporary folder
			}
		}()
		if err := readBody(v); err != nil {
			return err
		}
		if !v.user.MatchesCSRF(v.r.PostForm.Get(csrfField)) {
			return errStaleForm
		}
		return h(v)
	})
}

func (v *visit) readForm() error {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxFormBytes)
	return v.checkBody(v.r.ParseForm())
}

func (v *visit) readFiles() error {
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, v.MaxUpload)
	err := v.r.ParseMultipartForm(uploadMemory)
	if errors.Is(err, http.ErrNotMultipart) { // a form with no files
		err = nil
	}
	return v.checkBody(err)
}

func (v *visit) checkBody(err error) error {
	switch tooLarge, isTooLarge := errors.AsType[*http.MaxBytesError](err); {
	case isTooLarge:
		return refusal{http.StatusRequestEntityTooLarge, "this form takes at most " + number(int(tooLarge.Limit>>10)) + " KiB, so nothing was changed"}
	case err != nil:
		return refusal{http.StatusBadRequest, "the form did not arrive whole, so nothing was changed"}
	case !allText(v.r.PostForm):
		return errNotText
	}
	return nil
}

// isText reports whether PostgreSQL can hold a string.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

func allText(values url.Values) bool {
	for _, list := range values {
		if !isText(strings.Join(list, " ")) {
			return false
		}
	}
	return true
}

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

// download streams a file, once it is in the audit log.
func (v *visit) download(name, contentType, subject string, write func(*attachment) error) error {
	file := &attachment{visit: v, name: name, contentType: contentType, subject: subject}
	err := write(file)
	if err == nil {
		err = file.begin()
	}
	if err != nil && file.begun {
		// A broken connection is the only way left to keep part of a file from passing for the whole.
		v.Log.Warn("download cut short", "file", name, "error", err)
		panic(http.ErrAbortHandler)
	}
	return err
}

// attachment sends its headers with its first bytes, so that an error before those gets a page.
type attachment struct {
	visit             *visit
	name, contentType string
	subject           string // for the audit log
	begun             bool
}

func (a *attachment) begin() error {
	if a.begun {
		return nil
	}
	v := a.visit
	if err := v.Store.Audit(v.ctx, v.user.Name, "download", a.subject, a.name); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", a.contentType)
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName(a.name)}))
	a.begun = true
	return nil
}

func (a *attachment) Write(p []byte) (int, error) {
	if err := a.begin(); err != nil {
		return 0, err
	}
	return a.visit.w.Write(p)
}

// fileName keeps to the characters that are safe in a file's name everywhere.
func fileName(name string) string {
	return strings.TrimLeft(strings.Map(func(r rune) rune {
		if r == '.' || r == '-' || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' {
			return r
		}
		return '_'
	}, name), ".-")
}
