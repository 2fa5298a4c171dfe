package store

import (
	"context"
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

// wholeToken is all that is stored of a token.
type wholeToken struct {
	Token
	Digest []byte
}

func wholeTokens(ctx context.Context, q querier) ([]wholeToken, error) {
	return collect[wholeToken](ctx, q, `select `+tokenColumns+`, digest from api_tokens order by id`)
}

// putBackTokens adds those that a restore has removed. They take new ids, as the backup's tokens have their own.
func (s *Store) putBackTokens(ctx context.Context, tokens []wholeToken, actor string) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		for _, t := range tokens {
			ids, err := column[int64](ctx, tx, `insert into api_tokens (name, role, digest, created_at, created_by, last_used_at, revoked_at)
				select $1, $2::text, $3, $4, $5, $6, $7 where not exists (select from api_tokens where digest = $3) returning id`,
				t.Name, string(t.Role), t.Digest, t.CreatedAt, t.CreatedBy, t.LastUsedAt, t.RevokedAt)
			if err == nil && len(ids) > 0 {
				err = audit(ctx, tx, actor, "token keep", t.Name, fmt.Sprintf("token %d, role %s; it was token %d before the restore", ids[0], t.Role, t.ID))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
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
