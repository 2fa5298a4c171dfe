package auth

import (
	"context"
	"errors"
	"net/mail"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// NewUser is a user to add. They need a password, an address to sign in with by OpenID Connect, or both.
type NewUser struct {
	Name     string
	Email    string
	Role     Role
	Password string
}

// AddUser adds a user.
func (s *Service) AddUser(ctx context.Context, u NewUser, actor string) (store.User, error) {
	_, err := ParseRole(string(u.Role))
	if err = errors.Join(checkName(u.Name), err); err != nil {
		return store.User{}, err
	}
	switch address, err := mail.ParseAddress(u.Email); {
	case u.Email == "" && u.Password == "":
		return store.User{}, fault.Errorf(fault.Invalid, "a user needs a password, or an e-mail address for OpenID Connect")
	case u.Email != "" && (err != nil || address.Address != u.Email):
		return store.User{}, fault.Errorf(fault.Invalid, "%q is not an e-mail address", u.Email)
	}
	user := store.User{Name: u.Name, Email: u.Email, Role: u.Role}
	if u.Password != "" {
		if user.PasswordHash, err = hashPassword(ctx, u.Password); err != nil {
			return store.User{}, err
		}
	}
	return s.store.AddUser(ctx, user, actor)
}

// Users lists users, revoked ones too.
func (s *Service) Users(ctx context.Context) ([]store.User, error) { return s.store.FindUsers(ctx) }

// SetPassword sets a user's password, ends their sessions and lifts any limit on their name.
func (s *Service) SetPassword(ctx context.Context, name, password, actor string) (store.User, error) {
	hash, err := hashPassword(ctx, password)
	if err != nil {
		return store.User{}, err
	}
	user, err := s.store.SetPasswordHash(ctx, name, hash, actor)
	if err != nil {
		return user, err
	}
	return user, s.store.ForgiveAttempts(ctx, nameKey(name), allAttempts)
}

// SetRole changes a user's role and ends their sessions.
func (s *Service) SetRole(ctx context.Context, name string, role Role, actor string) (store.User, error) {
	if _, err := ParseRole(string(role)); err != nil {
		return store.User{}, err
	}
	return s.store.SetRole(ctx, name, role, actor)
}

// RevokeUser shuts a user out and ends their sessions. Their name can be added again.
func (s *Service) RevokeUser(ctx context.Context, name, actor string) (store.User, error) {
	return s.store.RevokeUser(ctx, name, actor)
}
