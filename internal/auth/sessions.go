package auth

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/billd/billd/internal/store"
)

// A session ends at whichever of these comes first.
const (
	SessionIdle     = time.Hour
	SessionLifetime = 12 * time.Hour
)

// How many sign-ins may fail in one window.
const (
	AttemptWindow      = 15 * time.Minute
	AttemptsPerName    = 10
	AttemptsPerAddress = 50

	allAttempts = math.MaxInt32
)

// The refusals. Each is fit to show, and none says whether a name exists.
var (
	ErrBadCredentials  = errors.New("the name or password is wrong")
	ErrTooManyAttempts = errors.New("too many sign-ins have failed; try again in 15 minutes")
	ErrNoSession       = errors.New("the session has ended; sign in again")
)

// Session is a signed-in user.
type Session struct {
	Principal
	Secret    string // the cookie's value
	CSRF      string // for the session's forms
	ExpiresAt time.Time
}

// MatchesCSRF reports whether a form carried this session's CSRF secret.
func (s Session) MatchesCSRF(given string) bool {
	return s.CSRF != "" && subtle.ConstantTimeCompare([]byte(given), []byte(s.CSRF)) == 1
}

func sessionOf(stored store.Session, secret string) Session {
	return Session{Principal{stored.Name, stored.Role}, secret, stored.CSRF, stored.ExpiresAt}
}

// SignIn starts a session by password. It refuses with ErrBadCredentials or ErrTooManyAttempts.
func (s *Service) SignIn(ctx context.Context, name, password string, from netip.Addr) (Session, error) {
	name = strings.TrimSpace(name)
	user, err := s.checkPassword(ctx, name, password, from)
	if err != nil {
		return Session{}, err
	}
	session, err := s.startSession(ctx, user, "by password from "+from.String())
	return session, ifNotFound(err, ErrBadCredentials)
}

// ChangePassword lets a user set their own password, which ends all their sessions. It refuses as SignIn does.
func (s *Service) ChangePassword(ctx context.Context, name, current, next string, from netip.Addr) error {
	user, err := s.checkPassword(ctx, name, current, from)
	if err == nil {
		_, err = s.SetPassword(ctx, user.Name, next, user.Name)
	}
	return err
}

// checkPassword counts an attempt before it looks, so that attempts made at once cannot pass the limits.
func (s *Service) checkPassword(ctx context.Context, name, password string, from netip.Addr) (user store.User, err error) {
	if err := s.countAttempt(ctx, addressKey(from), AttemptsPerAddress); err != nil {
		return user, err
	}
	if err := s.countAttempt(ctx, nameKey(name), AttemptsPerName); err != nil {
		return user, err
	}
	if checkName(name) == nil {
		if user, err = s.store.FindUser(ctx, name); ifNotFound(err, nil) != nil {
			return user, err
		}
	}
	if matches, err := passwordMatches(ctx, password, user.PasswordHash); err != nil {
		return store.User{}, err
	} else if !matches {
		// A name that is no user's may be a password typed in the wrong field.
		return store.User{}, s.refuse(ctx, cmp.Or(user.Name, "an unknown name"), "by password from "+from.String(), ErrBadCredentials)
	}
	return user, errors.Join(s.store.ForgiveAttempts(ctx, nameKey(name), allAttempts), s.store.ForgiveAttempts(ctx, addressKey(from), 1))
}

func (s *Service) countAttempt(ctx context.Context, key []byte, limit int) error {
	attempts, err := s.store.CountAttempt(ctx, key, AttemptWindow)
	if err == nil && attempts > limit {
		return ErrTooManyAttempts
	}
	return err
}

// refuse records a failed sign-in, and returns the refusal.
func (s *Service) refuse(ctx context.Context, who, how string, refusal error) error {
	return cmp.Or(s.store.Audit(ctx, "(not signed in)", "sign in refused", who, how), refusal)
}

func nameKey(name string) []byte { return digest("name " + strings.ToLower(name)) }

// addressKey counts IPv6 by its /64, all of which is one subscriber's to choose from.
func addressKey(from netip.Addr) []byte {
	if from = from.Unmap(); from.Is6() {
		from = netip.PrefixFrom(from, 64).Masked().Addr()
	}
	return digest("address " + from.String())
}

func (s *Service) startSession(ctx context.Context, user store.User, how string) (Session, error) {
	secret := newSecret()
	stored, err := s.store.StartSession(ctx, user, digest(secret), newSecret(), SessionLifetime, how)
	if err != nil {
		return Session{}, err
	}
	return sessionOf(stored, secret), nil
}

// Session returns the session of a cookie's value, or ErrNoSession.
func (s *Service) Session(ctx context.Context, secret string) (Session, error) {
	stored, err := s.store.UseSession(ctx, digest(secret), SessionIdle)
	if err != nil {
		return Session{}, ifNotFound(err, ErrNoSession)
	}
	return sessionOf(stored, secret), nil
}

// SignOut ends the session of a cookie's value.
func (s *Service) SignOut(ctx context.Context, secret string) error {
	return s.store.EndSession(ctx, digest(secret))
}
