package auth

import (
	"context"
	"errors"
	"fmt"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// tokenPrefix lets people and secret scanners recognise a token.
const tokenPrefix = "billd_"

// ErrBadToken is the answer to a token that is unknown or revoked.
var ErrBadToken = errors.New("the token is unknown or revoked")

// CreateToken makes an API token. Its secret is returned only here. Two tokens
// may share a name, so that one can replace another without a gap.
func (s *Service) CreateToken(ctx context.Context, name string, role Role, actor string) (token store.Token, secret string, err error) {
	_, err = ParseRole(string(role))
	if err = errors.Join(checkName(name), err); err != nil {
		return token, "", err
	}
	secret = tokenPrefix + newSecret()
	if token, err = s.store.AddToken(ctx, name, role, digest(secret), actor); err != nil {
		return token, "", err
	}
	return token, secret, nil
}

// Tokens lists tokens, revoked ones too.
func (s *Service) Tokens(ctx context.Context) ([]store.Token, error) { return s.store.FindTokens(ctx) }

// RevokeToken stops a token from working, at once and on every replica.
func (s *Service) RevokeToken(ctx context.Context, id int64, actor string) (store.Token, error) {
	return s.store.RevokeToken(ctx, id, actor)
}

// Bearer returns whose a token is, or ErrBadToken.
func (s *Service) Bearer(ctx context.Context, secret string) (Principal, error) {
	token, err := s.store.UseToken(ctx, digest(secret))
	if err != nil {
		return Principal{}, ifNotFound(err, ErrBadToken)
	}
	return Principal{Name: fmt.Sprintf("%s (token %d)", token.Name, token.ID), Role: token.Role}, nil
}

func ifNotFound(err, instead error) error {
	if fault.CodeOf(err) == fault.NotFound {
		return instead
	}
	return err
}
