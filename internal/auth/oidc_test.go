package auth_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
)

type claims map[string]any

// provider is an OpenID Connect provider on loopback. It checks the client's secret and PKCE, and takes each code once.
type provider struct {
	*httptest.Server
	key    *ecdsa.PrivateKey
	grants sync.Map // by code
}

type grant struct{ challenge, idToken, email string }

func newKey(t *testing.T) *ecdsa.PrivateKey {
	return billtest.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
}

func newProvider(t *testing.T) *provider {
	p, mux := &provider{key: newKey(t)}, http.NewServeMux()
	answer := func(w http.ResponseWriter, body claims) {
		w.Header().Set("Content-Type", "application/json")
		if err := json.NewEncoder(w).Encode(body); err != nil {
			t.Error(err)
		}
	}
	mux.Handle("/keys", &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Public(), KeyID: "k", Algorithm: "ES256"}}})
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, claims{"issuer": p.URL, "authorization_endpoint": p.URL + "/auth", "token_endpoint": p.URL + "/token", "jwks_uri": p.URL + "/keys",
			"userinfo_endpoint": p.URL + "/userinfo", "id_token_signing_alg_values_supported": []string{"ES256"}})
	})
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		_, secret, _ := r.BasicAuth()
		found, _ := p.grants.LoadAndDelete(r.FormValue("code"))
		if g, ok := found.(grant); ok && secret == "hush" && oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) == g.challenge {
			answer(w, claims{"access_token": g.email, "token_type": "Bearer", "id_token": g.idToken})
		} else {
			http.Error(w, "refused the client with the secret hush", http.StatusBadRequest)
		}
	})
	mux.HandleFunc("/userinfo", func(w http.ResponseWriter, r *http.Request) {
		answer(w, claims{"sub": "1", "email": strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), "email_verified": true})
	})
	p.Server = httptest.NewServer(mux)
	t.Cleanup(p.Close)
	return p
}

// approve does what the provider does once dana has signed in there, and returns the callback's query.
func (p *provider) approve(t *testing.T, redirect string, key *ecdsa.PrivateKey, changed claims) url.Values {
	asked := billtest.Must(url.Parse(redirect))(t).Query()
	if asked.Get("redirect_uri") != "https://billd.example/auth/callback" || asked.Get("code_challenge_method") != "S256" || asked.Get("response_type") != "code" {
		t.Fatalf("billd asked for %v", asked)
	}
	const email = "Kim.Dana@example.com"
	all := claims{"iss": p.URL, "aud": "billd", "sub": "1", "exp": time.Now().Add(time.Hour).Unix(), "nonce": asked.Get("nonce"), "email": email, "email_verified": true}
	maps.Copy(all, changed)
	code := rand.Text()
	p.grants.Store(code, grant{asked.Get("code_challenge"), oidctest.SignIDToken(key, "k", "ES256", string(billtest.Must(json.Marshal(all))(t))), email})
	return url.Values{"code": {code}, "state": {asked.Get("state")}}
}

func TestOpenIDConnect(t *testing.T) {
	s, p, ctx := newSite(t), newProvider(t), t.Context()
	o := billtest.Must(s.OIDC(auth.OIDCConfig{Issuer: p.URL, ClientID: "billd", ClientSecret: "hush", PublicURL: "https://billd.example/"}))(t)
	begin := func(key *ecdsa.PrivateKey, changed claims) (flow string, query url.Values) {
		redirect, flow, err := o.Begin(ctx)
		billtest.Check(t, err)
		return flow, p.approve(t, redirect, key, changed)
	}
	refused := func(why, flow string, query url.Values) {
		t.Helper()
		if _, err := o.Finish(ctx, flow, query, here); !errors.Is(err, auth.ErrOIDCRefused) {
			t.Errorf("%s: %v", why, err)
		}
	}

	for _, changed := range []claims{nil, {"email": nil, "email_verified": nil}} {
		flow, query := begin(p.key, changed)
		session := billtest.Must(o.Finish(ctx, flow, query, here))(t)
		if s.resume(session, nil); session.Principal != (auth.Principal{Name: "dana", Role: auth.Finance}) {
			t.Errorf("%+v", session.Principal)
		}
		refused("the code again", flow, query)
	}

	for why, changed := range map[string]claims{
		"unverified": {"email_verified": false}, "not said to be verified": {"email_verified": nil},
		"no such user": {"email": "lee@example.com"}, "a Kelvin sign for K": {"email": "\u212aim.dana@example.com"},
		"another nonce": {"nonce": "other"}, "another client": {"aud": "other"}, "another issuer": {"iss": p.URL + "/other"},
		"expired": {"exp": time.Now().Add(-time.Hour).Unix()}, "another subject's details": {"email": nil, "sub": "2"},
	} {
		flow, query := begin(p.key, changed)
		refused(why, flow, query)
	}
	flow, query := begin(newKey(t), nil)
	refused("another key", flow, query)

	flow, query = begin(p.key, nil)
	refused("no cookie", "", query)
	refused("another state", flow, url.Values{"code": query["code"], "state": {"other"}})
	refused("the provider's refusal", flow, url.Values{"error": {"access_denied"}, "state": query["state"]})
	refused("another verifier", flow+"x", query)

	flow, query = begin(p.key, nil)
	billtest.Must(s.RevokeUser(ctx, "dana", "test"))(t)
	refused("revoked", flow, query)
	if log := s.text(`select string_agg(detail, ' ') from audit_log`); strings.Contains(log, "hush") || !strings.Contains(log, "has not verified") {
		t.Errorf("the audit log: %s", log)
	}
}

func TestOpenIDConnectSettings(t *testing.T) {
	for _, bad := range []auth.OIDCConfig{
		{Issuer: "http://id.example", ClientID: "billd", PublicURL: "https://billd.example"},
		{Issuer: "https://id.example", ClientID: "billd"},
		{ClientID: "billd", PublicURL: "https://billd.example"},
	} {
		if _, err := auth.New(nil).OIDC(bad); err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
}
