// Package store holds all of billd's SQL and transactions.
//
// Locks are always taken in this order:
//
//  1. last_arrival, by whatever changes which calls are billable
//  2. the facts lock: alone by imports of facts, shared by batches
//  3. a batch's row, then its payers' rows in order of id
//  4. cut_overs and series rows, in order of key
//  5. the run's row
package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/rating"
)

// Advisory locks.
const (
	migrationLock int64 = 0x62696c6c64_00 + iota // "billd"
	factsLock
	scheduleLock
)

// Store is billd's database.
type Store struct {
	pool *pgxpool.Pool
	jobs *river.Client[pgx.Tx] // inserts only
	// worker names this process, to River and as the application name of its connections.
	worker string

	tariffs tariffCache
	numbers cached[rating.Numbers]
	taxes   cached[*billing.TaxTable]
}

// querier is a pool or a transaction.
type querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults
}

// Open connects to a database and brings it up to date.
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// pgx's message quotes the URL, and cannot always find the password in a malformed one.
		return nil, errors.New("the database URL cannot be read; expected postgres://USER:PASSWORD@HOST/DATABASE")
	}
	s := &Store{worker: "billd-" + strings.ToLower(rand.Text()[:12])}
	config.ConnConfig.RuntimeParams["application_name"] = s.worker
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = int32(min(runtime.GOMAXPROCS(0), 16)) + 8
	}
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC}})
		// Compiling a batch's queries takes longer than running them. The keepalives
		// let the server notice a machine that died, so that its jobs pass to another.
		_, err := conn.Exec(ctx, `set jit = off; set tcp_keepalives_idle = 10; set tcp_keepalives_interval = 5; set tcp_keepalives_count = 3`)
		return err
	}
	if s.pool, err = pgxpool.NewWithConfig(ctx, config); err != nil {
		return nil, err
	}
	if s.jobs, err = river.NewClient(riverpgxv5.New(s.pool), &river.Config{FetchCooldown: river.FetchCooldownMin}); err == nil {
		err = s.migrate(ctx)
	}
	if err != nil {
		s.pool.Close()
		return nil, fmt.Errorf("open the database: %w", err)
	}
	return s, nil
}

// Close closes every connection.
func (s *Store) Close() { s.pool.Close() }

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error { return s.pool.Ping(ctx) }

func (s *Store) write(ctx context.Context, work func(pgx.Tx) error) error {
	return pgx.BeginTxFunc(ctx, s.pool, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, work)
}

// read runs work on one snapshot of the database.
func (s *Store) read(ctx context.Context, work func(pgx.Tx) error) error {
	return pgx.BeginTxFunc(ctx, s.pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, work)
}

// collect returns a query's rows, with columns in the order of T's fields.
func collect[T any](ctx context.Context, q querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}

// column returns a query's only column.
func column[T any](ctx context.Context, q querier, sql string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, sql, args...)
	return pgx.CollectRows(rows, pgx.RowTo[T])
}

// orNotFound names what was missing when err is pgx.ErrNoRows.
func orNotFound(err error, format string, args ...any) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return fault.Errorf(fault.NotFound, format, args...)
	}
	return err
}

// The PostgreSQL error codes that billd acts on.
const (
	uniqueViolation     = "23505"
	foreignKeyViolation = "23503"
	undefinedColumn     = "42703"
	undefinedTable      = "42P01"
)

func hasCode(err error, code string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == code
}

// errRaced asks for a transaction to be tried again.
var errRaced = errors.New("another transaction got there first")

// IsTransient reports whether an error may pass by itself: a lost connection, a restart or a lost race.
func IsTransient(err error) bool {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return strings.HasPrefix(pgErr.Code, "08") || strings.HasPrefix(pgErr.Code, "57P") || strings.HasPrefix(pgErr.Code, "40") || pgErr.Code == "53300"
	}
	_, isNetwork := errors.AsType[net.Error](err)
	_, isConnect := errors.AsType[*pgconn.ConnectError](err)
	return isNetwork || isConnect || errors.Is(err, errRaced) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) ||
		errors.Is(err, pgconn.ErrConnClosed) || pgconn.SafeToRetry(err)
}
