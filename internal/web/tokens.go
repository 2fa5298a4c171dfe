package web

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/store"
)

type tokensPage struct {
	Tokens paged[store.Token]
	Roles  []option
	Form   *form
	Secret string // of the token just made
}

func (v *visit) tokens() error { return v.showTokens(nil, "") }

func (v *visit) showTokens(refused *form, secret string) error {
	tokens, err := v.Auth.Tokens(v.ctx)
	if err != nil {
		return err
	}
	return v.show("tokens", tokensPage{pageOf(v, "tokens", tokens), optionsOf(auth.Roles), refused.or(v.blank("token", onceField, rand.Text(), "role", string(auth.Viewer))), secret}, refused)
}

// createToken answers with a page rather than a redirect, so that the secret is kept nowhere.
// Reloading that page sends the form again.
func (v *visit) createToken() error {
	f := v.sent("token")
	if f.Get(onceField) == "" {
		return errStaleForm
	}
	var secret string
	key := sha256.Sum256([]byte(v.user.Name + " " + f.Values.Encode()))
	id, repeated, err := v.Store.Once(v.ctx, key[:], key[:], func() (json.RawMessage, error) {
		token, made, err := v.Auth.CreateToken(v.ctx, f.Get("name"), auth.Role(f.Get("role")), v.user.Name)
		secret = made
		return json.RawMessage(text(token.ID)), err
	})
	switch {
	case repeated:
		return v.announce("/tokens", notice{"info", fmt.Sprintf("That form already made token no. %s, which cannot be shown again. If you did not copy it, revoke it and make another.", id)})
	case err == nil:
		return v.showTokens(nil, secret)
	case f.refuse(err) != nil:
		return err
	}
	return v.showTokens(f, "")
}

func (v *visit) revokeToken() error {
	id, err := v.id("id")
	if err != nil {
		return err
	}
	token, err := v.Auth.RevokeToken(v.ctx, id, v.user.Name)
	if err != nil {
		return err
	}
	return v.done("/tokens", "The token %s no longer works.", token.Name)
}
