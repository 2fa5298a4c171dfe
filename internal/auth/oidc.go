package auth

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// OIDCCallbackPath is where, under the public URL, the provider sends a browser back.
const OIDCCallbackPath = "/auth/callback"

// ErrOIDCRefused is what to show for any sign-in by OpenID Connect that is refused. The audit log has the cause.
var ErrOIDCRefused = errors.New("single sign-on did not admit you; try again, or ask an administrator")

// OIDCConfig names a provider, and billd's registration with it.
type OIDCConfig struct {
	Issuer, ClientID, ClientSecret string
	PublicURL                      string // where browsers reach billd
}

// OIDC signs in existing users by their verified e-mail address, with the code flow and PKCE.
type OIDC struct {
	service  *Service
	config   OIDCConfig
	client   *http.Client
	provider atomic.Pointer[oidc.Provider]
}

// OIDC checks a configuration. It asks nothing of the provider until someone
// signs in, so billing starts even while the provider is down.
func (s *Service) OIDC(config OIDCConfig) (*OIDC, error) {
	issuer, err := url.Parse(config.Issuer)
	switch {
	case config.ClientID == "" || config.PublicURL == "":
		return nil, errors.New("OpenID Connect needs an issuer, a client id and the public URL")
	case err != nil || issuer.Host == "" || issuer.Scheme != "https" && (issuer.Scheme != "http" || !isLoopback(issuer.Hostname())):
		return nil, errors.New("the OpenID Connect issuer must be an https URL")
	}
	return &OIDC{service: s, config: config, client: &http.Client{Timeout: 15 * time.Second}}, nil
}

func isLoopback(host string) bool {
	addr, _ := netip.ParseAddr(host)
	return host == "localhost" || addr.IsLoopback()
}

func (o *OIDC) discover(ctx context.Context) (*oidc.Provider, *oauth2.Config, error) {
	provider := o.provider.Load()
	if provider == nil {
		var err error
		if provider, err = oidc.NewProvider(oidc.ClientContext(ctx, o.client), o.config.Issuer); err != nil {
			return nil, nil, fmt.Errorf("reach the OpenID Connect provider: %w", err)
		}
		o.provider.Store(provider)
	}
	return provider, &oauth2.Config{
		ClientID: o.config.ClientID, ClientSecret: o.config.ClientSecret, Endpoint: provider.Endpoint(),
		RedirectURL: strings.TrimRight(o.config.PublicURL, "/") + OIDCCallbackPath, Scopes: []string{oidc.ScopeOpenID, "email"},
	}, nil
}

// Begin returns where to send the browser, and a secret for it to keep until it
// comes back, in a short-lived cookie that is HttpOnly and SameSite=Lax.
func (o *OIDC) Begin(ctx context.Context) (redirect, flow string, err error) {
	_, client, err := o.discover(ctx)
	if err != nil {
		return "", "", err
	}
	state, nonce, verifier := newSecret(), newSecret(), oauth2.GenerateVerifier()
	return client.AuthCodeURL(state, oidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier)), state + "." + nonce + "." + verifier, nil
}

// Finish starts a session from Begin's flow and the callback's query. It refuses with ErrOIDCRefused or ErrTooManyAttempts.
func (o *OIDC) Finish(ctx context.Context, flow string, query url.Values, from netip.Addr) (Session, error) {
	s, how := o.service, "by OpenID Connect from "+from.String()
	parts := strings.Split(flow, ".")
	if len(parts) != 3 || parts[0] == "" || subtle.ConstantTimeCompare([]byte(parts[0]), []byte(query.Get("state"))) != 1 {
		return Session{}, ErrOIDCRefused
	}
	if err := s.countAttempt(ctx, addressKey(from), AttemptsPerAddress); err != nil {
		return Session{}, err
	}
	email, err := o.verifiedEmail(ctx, query, parts[1], parts[2])
	if err != nil {
		return Session{}, s.refuse(ctx, "an unknown name", fmt.Sprintf("%s: %.300q", how, err), ErrOIDCRefused)
	}
	user, err := s.store.FindUserByEmail(ctx, email)
	if ifNotFound(err, nil) != nil {
		return Session{}, err
	} else if err != nil {
		return Session{}, s.refuse(ctx, email, how+": no user has this address", ErrOIDCRefused)
	}
	if err := s.store.ForgiveAttempts(ctx, addressKey(from), 1); err != nil {
		return Session{}, err
	}
	session, err := s.startSession(ctx, user, how)
	return session, ifNotFound(err, ErrOIDCRefused)
}

func (o *OIDC) verifiedEmail(ctx context.Context, query url.Values, nonce, verifier string) (string, error) {
	if refusal := query.Get("error"); refusal != "" {
		return "", fmt.Errorf("the provider answered %s", refusal)
	}
	provider, client, err := o.discover(ctx)
	if err != nil {
		return "", err
	}
	ctx = oidc.ClientContext(ctx, o.client)
	token, err := client.Exchange(ctx, query.Get("code"), oauth2.VerifierOption(verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// The rest of its answer may quote the client's secret.
		return "", fmt.Errorf("the provider refused the code: %s %s", refusal.Response.Status, refusal.ErrorCode)
	} else if err != nil {
		return "", err
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := provider.Verifier(&oidc.Config{ClientID: o.config.ClientID}).Verify(ctx, raw)
	if err != nil {
		return "", err
	}
	if nonce == "" || id.Nonce != nonce {
		return "", errors.New("the ID token is for another sign-in")
	}
	var claims struct {
		Email    string `json:"email"`
		Verified bool   `json:"email_verified"`
	}
	if err := id.Claims(&claims); err != nil {
		return "", err
	}
	if claims.Email == "" { // in the code flow, a provider may give it only when asked
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
		if err != nil {
			return "", fmt.Errorf("the ID token has no e-mail address: %w", err)
		} else if info.Subject != id.Subject {
			return "", errors.New("the provider described another user")
		}
		claims.Email, claims.Verified = info.Email, info.EmailVerified
	}
	if !claims.Verified {
		return "", fmt.Errorf("the provider has not verified %s", claims.Email)
	}
	return claims.Email, nil
}
