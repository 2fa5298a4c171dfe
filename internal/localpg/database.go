package localpg

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const adminDatabase = "postgres"

// PostgreSQL would silently cut a longer name, and two could then collide.
var databaseName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_-]{0,62}$`)

// URL names a database for pgx or psql, creating it if it is missing.
// The URL is good until Close.
func (s *Server) URL(ctx context.Context, database string) (string, error) {
	err := s.administer(ctx, database, func(conn *pgx.Conn) error {
		var exists bool
		err := conn.QueryRow(ctx, "select exists (select from pg_database where datname = $1)", database).Scan(&exists)
		if err == nil && !exists {
			_, err = conn.Exec(ctx, "create database "+pgx.Identifier{database}.Sanitize()+" template template0")
		}
		return err
	})
	if err != nil {
		return "", fmt.Errorf("create database %q: %w", database, err)
	}
	return s.url(database), nil
}

// Drop removes a database, if it exists, and ends any connections to it.
func (s *Server) Drop(ctx context.Context, database string) error {
	return s.drop(ctx, database, " with (force)")
}

// DropIdle is Drop, but fails while anything is connected to the database.
func (s *Server) DropIdle(ctx context.Context, database string) error {
	return s.drop(ctx, database, "")
}

func (s *Server) drop(ctx context.Context, database, options string) error {
	err := s.administer(ctx, database, func(conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, "drop database if exists "+pgx.Identifier{database}.Sanitize()+options)
		return err
	})
	if err != nil {
		return fmt.Errorf("drop database %q: %w", database, err)
	}
	return nil
}

// administer runs work while no other command creates or drops the database.
func (s *Server) administer(ctx context.Context, database string, work func(*pgx.Conn) error) error {
	if !databaseName.MatchString(database) {
		return errors.New("a name is 1 to 63 letters, digits, underscores and hyphens")
	}
	conn, err := pgx.Connect(ctx, s.url(adminDatabase))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "select pg_advisory_lock(hashtextextended($1, 0))", database); err != nil {
		return err
	}
	return work(conn)
}

// url spells out port and sslmode so that PGPORT and PGSSLMODE, set for some
// other server, do not apply.
func (s *Server) url(database string) string {
	host := strings.ReplaceAll(url.QueryEscape(s.socket.dir), "+", "%20") // psql reads + as itself.
	return "postgres://" + superuser + "@/" + database + "?host=" + host + "&port=" + port + "&sslmode=disable"
}

// ready reports whether the server accepts connections. It fails on a refusal
// that waiting will not cure.
func (s *Server) ready(ctx context.Context) (bool, error) {
	config, err := pgconn.ParseConfig(s.url(adminDatabase))
	if err != nil {
		return false, err
	}
	config.ValidateConnect = nil // PGTARGETSESSIONATTRS must not make this wait for ever.
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err == nil {
		return true, conn.Close(ctx)
	}
	const startingOrStopping = "57P" // The SQLSTATE class of operator intervention.
	var refusal *pgconn.PgError
	if errors.As(err, &refusal) && !strings.HasPrefix(refusal.Code, startingOrStopping) {
		return false, err
	}
	return false, nil
}
