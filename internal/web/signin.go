package web

import (
	"cmp"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/store"
)

const (
	signInPath = "/sign-in"
	flowTime   = 10 * time.Minute
)

// resume finds the session that the request's cookie names.
func (v *visit) resume() (err error) {
	secret := v.cookie(sessionCookie)
	if secret == "" {
		return auth.ErrNoSession
	}
	v.user, err = v.Auth.Session(v.ctx, secret)
	return err
}

func (v *visit) askToSignIn() error {
	var next, why string
	if v.r.Method == http.MethodGet && v.r.URL.Path != "/" {
		next = v.r.URL.RequestURI()
	}
	if v.cookie(sessionCookie) != "" {
		v.clearCookie(sessionCookie)
		if why = "ended"; v.r.Method == http.MethodPost {
			why = "unsaved"
		}
	}
	return v.redirect(withQuery(signInPath, "next", next, "why", why))
}

// localPath returns where to go after signing in: a path on this site, or else the overview.
// Browsers read a backslash as a slash and drop tabs and line breaks, so none may appear.
func localPath(next string) string {
	unfit := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }
	if !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.ContainsFunc(next, unfit) {
		return "/"
	}
	return next
}

var signInReasons = map[string]string{
	"ended":    "Your session has ended. Sign in again.",
	"unsaved":  "Your session had ended, so the form you sent was not saved. Sign in and send it again.",
	"out":      "You have signed out.",
	"password": "Your password has been changed. Sign in with the new one.",
}

type signInPage struct {
	Form          *form
	Why           string
	OIDC, NoUsers bool
}

func (v *visit) signInPage() error {
	next := localPath(v.query("next"))
	if v.resume() == nil {
		return v.redirect(next)
	}
	return v.showSignIn(http.StatusOK, v.blank("sign-in", "next", next))
}

func (v *visit) showSignIn(status int, f *form) error {
	users, err := v.Auth.Users(v.ctx)
	if err != nil {
		return err
	}
	f.Token = cmp.Or(v.cookie(signInCookie), rand.Text())
	v.setCookie(signInCookie, f.Token, 0)
	return v.render(status, "sign-in", signInPage{f, signInReasons[v.query("why")], v.OIDC != nil,
		!slices.ContainsFunc(users, func(u store.User) bool { return u.RevokedAt == nil })})
}

func (v *visit) signIn() error {
	if err := v.readForm(); err != nil {
		return err
	}
	f, token := v.sent("sign-in"), v.cookie(signInCookie)
	if token == "" || subtle.ConstantTimeCompare([]byte(token), []byte(f.Get(csrfField))) != 1 {
		f.Problems = []string{"This form was out of date. Sign in again, with cookies allowed."}
		return v.showSignIn(http.StatusForbidden, f)
	}
	session, err := v.Auth.SignIn(v.ctx, f.Get("name"), f.Values.Get("password"), auth.ClientAddr(v.r))
	return v.admit(session, err, f)
}

// admit ends either way of signing in.
func (v *visit) admit(session auth.Session, err error, f *form) error {
	switch {
	case errors.Is(err, auth.ErrTooManyAttempts):
		f.Problems = []string{sentence(err.Error())}
		v.w.Header().Set("Retry-After", text(int(auth.AttemptWindow.Seconds())))
		return v.showSignIn(http.StatusTooManyRequests, f)
	case errors.Is(err, auth.ErrBadCredentials), errors.Is(err, auth.ErrOIDCRefused):
		f.Problems = []string{sentence(err.Error())}
		return v.showSignIn(http.StatusUnprocessableEntity, f)
	case err != nil:
		return err
	}
	if old := v.cookie(sessionCookie); old != "" {
		if err := v.Auth.SignOut(v.ctx, old); err != nil {
			return err
		}
	}
	v.setCookie(sessionCookie, session.Secret, time.Until(session.ExpiresAt))
	return v.redirect(localPath(f.Get("next")))
}

func (v *visit) beginOIDC() error {
	if v.OIDC == nil {
		return errNoPage
	}
	next := localPath(v.query("next"))
	provider, flow, err := v.OIDC.Begin(v.ctx)
	if err != nil {
		v.Log.Error("cannot begin single sign-on", "error", err)
		f := v.blank("sign-in", "next", next)
		f.Problems = []string{"The single sign-on provider cannot be reached. Try again later, or use a password."}
		return v.showSignIn(http.StatusBadGateway, f)
	}
	v.setCookie(flowCookie, url.Values{"flow": {flow}, "next": {next}}.Encode(), flowTime)
	return v.redirect(provider)
}

func (v *visit) finishOIDC() error {
	if v.OIDC == nil {
		return errNoPage
	}
	kept, _ := url.ParseQuery(v.cookie(flowCookie)) // Finish refuses a damaged one
	v.clearCookie(flowCookie)
	session, err := v.OIDC.Finish(v.ctx, kept.Get("flow"), v.r.URL.Query(), auth.ClientAddr(v.r))
	return v.admit(session, err, v.blank("sign-in", "next", localPath(kept.Get("next"))))
}

func (v *visit) signOut() error {
	if err := v.Auth.SignOut(v.ctx, v.user.Secret); err != nil {
		return err
	}
	v.clearCookie(sessionCookie)
	return v.redirect(withQuery(signInPath, "why", "out"))
}

func (v *visit) passwordPage() error { return v.show("password", v.blank("password")) }

func (v *visit) changePassword() error {
	f := v.sent("password")
	if f.Values.Get("new") != f.Values.Get("again") {
		f.reject("again", "the two new passwords differ")
		return v.show("password", f, f)
	}
	switch err := v.Auth.ChangePassword(v.ctx, v.user.Name, f.Values.Get("current"), f.Values.Get("new"), auth.ClientAddr(v.r)); {
	case err == nil:
		v.clearCookie(sessionCookie)
		return v.redirect(withQuery(signInPath, "why", "password"))
	case errors.Is(err, auth.ErrBadCredentials):
		f.reject("current", "that is not your password")
	case errors.Is(err, auth.ErrTooManyAttempts):
		f.reject("current", err.Error())
	case f.refuse(err) != nil:
		return err
	}
	return v.show("password", f, f)
}
