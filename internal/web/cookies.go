package web

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// The cookies.
const (
	sessionCookie = "billd_session"
	signInCookie  = "billd_sign_in" // ties the sign-in form to its browser
	flowCookie    = "billd_flow"    // an OpenID Connect sign-in under way
	noticeCookie  = "billd_notice"
)

func (v *visit) isSecure() bool { return v.r.TLS != nil || v.publicHTTPS }

// cookieName adds the prefix that stops a sibling host from planting the cookie, where browsers allow it.
func (v *visit) cookieName(name string) string {
	if v.isSecure() {
		return "__Host-" + name
	}
	return name
}

func (v *visit) cookie(name string) string {
	c, err := v.r.Cookie(v.cookieName(name))
	if err != nil {
		return ""
	}
	return c.Value
}

// setCookie keeps a value for a time, or with none until the browser closes.
func (v *visit) setCookie(name, value string, keep time.Duration) {
	http.SetCookie(v.w, &http.Cookie{Name: v.cookieName(name), Value: value, Path: "/", MaxAge: int(keep.Seconds()),
		HttpOnly: true, Secure: v.isSecure(), SameSite: http.SameSiteLaxMode})
}

func (v *visit) clearCookie(name string) { v.setCookie(name, "", -time.Second) }

// notice is a line at the top of the page that follows a change.
type notice struct{ Tone, Text string }

const longestNotice = 2000 // bytes, to fit a cookie

// done redirects, and says on the next page what was done.
func (v *visit) done(to, format string, args ...any) error {
	return v.announce(to, notice{"good", fmt.Sprintf(format, args...)})
}

// announce signs a notice with the session's secret, so that nobody else can put words on a page.
func (v *visit) announce(to string, n notice) error {
	if len(n.Text) > longestNotice {
		n.Text = strings.ToValidUTF8(n.Text[:longestNotice], "") + "…"
	}
	value := base64.RawURLEncoding.EncodeToString([]byte(n.Tone + " " + n.Text))
	v.setCookie(noticeCookie, value+"."+v.sign(value), time.Minute)
	return v.redirect(to)
}

func (v *visit) takeNotice() *notice {
	value, signature, found := strings.Cut(v.cookie(noticeCookie), ".")
	if !found || v.user.Secret == "" {
		return nil
	}
	v.clearCookie(noticeCookie)
	plain, err := base64.RawURLEncoding.DecodeString(value)
	if err != nil || !hmac.Equal([]byte(signature), []byte(v.sign(value))) {
		return nil
	}
	tone, text, _ := strings.Cut(string(plain), " ")
	return &notice{tone, text}
}

func (v *visit) sign(value string) string {
	mac := hmac.New(sha256.New, []byte(v.user.Secret))
	mac.Write([]byte(value))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
