package web

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
)

// newProvider vouches for dee@example.com. Its codes are the nonce to put in the ID token.
func newProvider(t *testing.T) *httptest.Server {
	key := billtest.Must(rsa.GenerateKey(rand.Reader, 2048))(t)
	discovery := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: "k", Algorithm: oidc.RS256}}}
	routes := http.NewServeMux()
	provider := httptest.NewServer(routes)
	t.Cleanup(provider.Close)
	discovery.SetIssuer(provider.URL)
	routes.Handle("/", discovery)
	routes.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		claims := billtest.Must(json.Marshal(map[string]any{"iss": provider.URL, "aud": "billd", "sub": "1", "exp": time.Now().Add(time.Hour).Unix(),
			"nonce": r.FormValue("code"), "email": "dee@example.com", "email_verified": true}))(t)
		w.Header().Set("Content-Type", "application/json")
		billtest.Check(t, json.NewEncoder(w).Encode(map[string]string{"access_token": "a", "token_type": "Bearer", "id_token": oidctest.SignIDToken(key, "k", oidc.RS256, string(claims))}))
	})
	return provider
}

func TestSingleSignOn(t *testing.T) {
	b := newSite(t).Books
	config := configOf(t, b)
	billtest.Must(config.Auth.AddUser(t.Context(), auth.NewUser{Name: "Dee", Email: "dee@example.com", Role: auth.Viewer}, "test"))(t)
	config.OIDC = billtest.Must(config.Auth.OIDC(auth.OIDCConfig{Issuer: newProvider(t).URL, ClientID: "billd", PublicURL: "http://billd.test"}))(t)
	s := serve(t, b, config)
	c := s.anonymous()
	asked := billtest.Must(url.Parse(c.get("/accounts/A2").follow("Use single sign-on").header.Get("Location")))(t).Query()
	callback := withQuery(auth.OIDCCallbackPath, "state", asked.Get("state"), "code", asked.Get("nonce"))
	s.anonymous().get(callback).has(http.StatusUnprocessableEntity, "did not admit you")
	c.get(callback).has(http.StatusOK, "Ben Ortiz", "Dee")
}
