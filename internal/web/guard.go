package web

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/billd/billd/internal/auth"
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

// inTurn makes a change wait its turn. Its body has been read by then, so a slow client holds up nobody.
func inTurn(h handler) handler {
	return func(v *visit) error { return v.Turns.Changes.Do(v.ctx, func() error { return h(v) }) }
}
