package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/fault"
)

// Role is what a user or token may do.
type Role string

// Token is an API token, without its secret.
type Token struct {
	ID         int64      `json:"id"`
	Name       string     `json:"name"`
	Role       Role       `json:"role"`
	CreatedAt  time.Time  `json:"created_at"`
	CreatedBy  string     `json:"created_by"`
	LastUsedAt *time.Time `json:"last_used_at"` // to the minute
	RevokedAt  *time.Time `json:"revoked_at"`
}

const tokenColumns = `id, name, role, created_at, created_by, last_used_at, revoked_at`

func queryAccess[T Token | User](ctx context.Context, q querier, sql string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectOneRow(rows, pgx.RowToStructByPos[T])
}

// AddToken stores a token by the digest of its secret.
func (s *Store) AddToken(ctx context.Context, name string, role Role, digest []byte, actor string) (t Token, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		if t, err = queryAccess[Token](ctx, tx, `insert into api_tokens (name, role, digest, created_by) values ($1, $2, $3, $4) returning `+tokenColumns,
			name, string(role), digest, actor); err != nil {
			return err
		}
		return audit(ctx, tx, actor, "token create", name, fmt.Sprintf("token %d, role %s", t.ID, role))
	})
	return t, err
}

// UseToken returns the unrevoked token with a digest, and notes that it was used.
func (s *Store) UseToken(ctx context.Context, digest []byte) (Token, error) {
	t, err := queryAccess[Token](ctx, s.pool, `with used as (
			update api_tokens set last_used_at = now()
			where digest = $1 and revoked_at is null and coalesce(last_used_at, '-infinity') < now() - interval '1 minute')
		select `+tokenColumns+` from api_tokens where digest = $1 and revoked_at is null`, digest)
	return t, orNotFound(err, "there is no such token")
}

// FindTokens lists tokens, revoked ones too, oldest first.
func (s *Store) FindTokens(ctx context.Context) ([]Token, error) {
	return collect[Token](ctx, s.pool, `select `+tokenColumns+` from api_tokens order by id`)
}

// RevokeToken stops a token from working.
func (s *Store) RevokeToken(ctx context.Context, id int64, actor string) (t Token, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		if t, err = queryAccess[Token](ctx, tx, `update api_tokens set revoked_at = now() where id = $1 and revoked_at is null returning `+tokenColumns, id); err != nil {
			return orNotFound(err, "there is no token %d in use", id)
		}
		return audit(ctx, tx, actor, "token revoke", t.Name, fmt.Sprintf("token %d", id))
	})
	return t, err
}

// User is a person who signs in to the pages.
type User struct {
	ID           int64      `json:"id"`
	Name         string     `json:"name"`
	Email        string     `json:"email"`
	Role         Role       `json:"role"`
	PasswordHash string     `json:"-"` // empty if they sign in only by OpenID Connect
	CreatedAt    time.Time  `json:"created_at"`
	LastSignInAt *time.Time `json:"last_sign_in_at"`
	RevokedAt    *time.Time `json:"revoked_at"`
}

const userColumns = `id, name, email, role, password_hash, created_at, last_sign_in_at, revoked_at`

// AddUser stores a user's name, e-mail address, role and password hash.
func (s *Store) AddUser(ctx context.Context, u User, actor string) (added User, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		added, err = queryAccess[User](ctx, tx, `insert into users (name, email, role, password_hash) values ($1, $2, $3, $4) returning `+userColumns,
			u.Name, u.Email, string(u.Role), u.PasswordHash)
		if hasCode(err, uniqueViolation) {
			return fault.Errorf(fault.Conflict, "there is already a user with that name or e-mail address")
		} else if err != nil {
			return err
		}
		return audit(ctx, tx, actor, "user add", u.Name, "role "+string(u.Role))
	})
	return added, err
}

// FindUsers lists users, revoked ones too, by name.
func (s *Store) FindUsers(ctx context.Context) ([]User, error) {
	return collect[User](ctx, s.pool, `select `+userColumns+` from users order by lower(name), id`)
}

// FindUser returns the unrevoked user of a name, in any case.
func (s *Store) FindUser(ctx context.Context, name string) (User, error) {
	u, err := queryAccess[User](ctx, s.pool, `select `+userColumns+` from users where lower(name) = lower($1) and revoked_at is null`, name)
	return u, orNotFound(err, "there is no user %q", name)
}

// FindUserByEmail returns the unrevoked user with an address. Only ASCII letters match in
// either case, so that no other character can pass for one.
func (s *Store) FindUserByEmail(ctx context.Context, email string) (User, error) {
	u, err := queryAccess[User](ctx, s.pool, `select `+userColumns+` from users
		where lower(email collate "C") = lower($1::text collate "C") and email <> '' and revoked_at is null`, email)
	return u, orNotFound(err, "no user has the address %q", email)
}

// SetPasswordHash changes a user's password and ends their sessions.
func (s *Store) SetPasswordHash(ctx context.Context, name, hash, actor string) (User, error) {
	return s.changeUser(ctx, actor, "user password", "", `password_hash = $2`, name, hash)
}

// SetRole changes a user's role and ends their sessions.
func (s *Store) SetRole(ctx context.Context, name string, role Role, actor string) (User, error) {
	return s.changeUser(ctx, actor, "user role", "role "+string(role), `role = $2`, name, string(role))
}

// RevokeUser shuts a user out and ends their sessions.
func (s *Store) RevokeUser(ctx context.Context, name, actor string) (User, error) {
	return s.changeUser(ctx, actor, "user revoke", "", `revoked_at = now(), password_hash = $2`, name, "")
}

func (s *Store) changeUser(ctx context.Context, actor, action, detail, set, name, value string) (u User, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		if u, err = queryAccess[User](ctx, tx, `update users set `+set+` where lower(name) = lower($1) and revoked_at is null returning `+userColumns, name, value); err != nil {
			return orNotFound(err, "there is no user %q", name)
		}
		if _, err := tx.Exec(ctx, `delete from sessions where user_id = $1`, u.ID); err != nil {
			return err
		}
		return audit(ctx, tx, actor, action, u.Name, detail)
	})
	return u, err
}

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

// IdempotencyLifetime is how long the answer to an Idempotency-Key is kept.
const IdempotencyLifetime = 30 * 24 * time.Hour

// SweepAccess removes expired sessions, counts of attempts and idempotency keys.
func (s *Store) SweepAccess(ctx context.Context) error {
	_, err := s.pool.Exec(ctx, `with s as (delete from sessions where expires_at < now()), a as (delete from sign_in_attempts where until < now())
		delete from idempotency_keys where at < now() - $1::interval`, IdempotencyLifetime)
	return err
}
