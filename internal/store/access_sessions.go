package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

// Session is a signed-in user.
type Session struct {
	Name      string
	Role      Role
	CSRF      string
	ExpiresAt time.Time
}

// StartSession signs in a user, unless they were revoked or their password changed since u was read.
func (s *Store) StartSession(ctx context.Context, u User, digest []byte, csrf string, lifetime time.Duration, how string) (Session, error) {
	session := Session{Name: u.Name, CSRF: csrf}
	err := s.write(ctx, func(tx pgx.Tx) error {
		// The update locks the user, so a change to them either comes first or ends this session.
		if err := tx.QueryRow(ctx, `update users set last_sign_in_at = now() where id = $1 and password_hash = $2 and revoked_at is null returning role`,
			u.ID, u.PasswordHash).Scan(&session.Role); err != nil {
			return orNotFound(err, "there is no user %q", u.Name)
		}
		if err := tx.QueryRow(ctx, `insert into sessions (digest, user_id, csrf, expires_at) values ($1, $2, $3, now() + $4) returning expires_at`,
			digest, u.ID, csrf, lifetime).Scan(&session.ExpiresAt); err != nil {
			return err
		}
		return audit(ctx, tx, u.Name, "sign in", u.Name, how)
	})
	return session, err
}

// UseSession returns a session that has neither expired nor been idle too long, and notes that it was used.
func (s *Store) UseSession(ctx context.Context, digest []byte, idle time.Duration) (session Session, err error) {
	err = s.pool.QueryRow(ctx, `with live as (select * from sessions where digest = $1 and expires_at > now() and seen_at > now() - $2::interval),
		used as (update sessions set seen_at = now() where digest in (select digest from live where seen_at < now() - interval '1 minute'))
		select name, role, csrf, expires_at from live join users on id = user_id and revoked_at is null`,
		digest, idle).Scan(&session.Name, &session.Role, &session.CSRF, &session.ExpiresAt)
	return session, orNotFound(err, "there is no such session")
}

// EndSession signs out. A session that has already ended is no error.
func (s *Store) EndSession(ctx context.Context, digest []byte) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		var name string
		err := tx.QueryRow(ctx, `delete from sessions using users where digest = $1 and id = user_id returning name`, digest).Scan(&name)
		if errors.Is(err, pgx.ErrNoRows) {
			return nil
		} else if err != nil {
			return err
		}
		return audit(ctx, tx, name, "sign out", name, "")
	})
}

// CountAttempt counts an attempt to sign in, and returns how many there have been in the key's current window.
func (s *Store) CountAttempt(ctx context.Context, key []byte, window time.Duration) (attempts int, err error) {
	err = s.pool.QueryRow(ctx, `insert into sign_in_attempts as a values ($1, 1, now() + $2) on conflict (key) do update
		set attempts = case when a.until > now() then a.attempts + 1 else 1 end, until = case when a.until > now() then a.until else excluded.until end
		returning attempts`, key, window).Scan(&attempts)
	return attempts, err
}

// ForgiveAttempts takes back up to n attempts of a key.
func (s *Store) ForgiveAttempts(ctx context.Context, key []byte, n int) error {
	_, err := s.pool.Exec(ctx, `update sign_in_attempts set attempts = greatest(attempts - $2, 0) where key = $1`, key, n)
	return err
}

// SweepAccess removes expired sessions, counts of attempts and idempotency keys.
func (s *Store) SweepAccess(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `with s as (delete from sessions where expires_at < now()), a as (delete from sign_in_attempts where until < now())
		delete from idempotency_keys where at < now() - $1::interval`, IdempotencyLifetime)
	return err
}
