package store

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/billd/billd/migrations"
	"github.com/billd/billd/tariffs"
)

// migrate brings billd's schema, River's schema and the shipped tariffs up to date.
func (s *Store) migrate(ctx context.Context) error {
	db := stdlib.OpenDBFromPool(s.pool)
	defer db.Close()
	own, err := goose.NewProvider(goose.DialectPostgres, db, migrations.FS, goose.WithTableName("billd_migrations"))
	if err != nil {
		return err
	}
	jobs, err := rivermigrate.New(riverpgxv5.New(s.pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	sources := own.ListSources()
	current, err := s.isCurrent(ctx, sources[len(sources)-1].Version, len(jobs.AllVersions()))
	if err != nil || current {
		return err
	}
	// The lock has a connection of its own, outside the pool that the migrations draw on.
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, `select pg_advisory_lock($1)`, migrationLock); err != nil {
		return err
	}
	if _, err := jobs.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return fmt.Errorf("migrate the job tables: %w", err)
	}
	if _, err := own.Up(ctx); err != nil {
		return fmt.Errorf("migrate: %w", err)
	}
	return s.addShippedTariffs(ctx)
}

// isCurrent reports whether there is nothing to migrate, and refuses a database from a newer billd.
func (s *Store) isCurrent(ctx context.Context, newest int64, newestRiver int) (bool, error) {
	var version int64
	var river, shipped int
	err := s.pool.QueryRow(ctx, `select (select coalesce(max(version_id), 0) from billd_migrations),
		(select coalesce(max(version), 0) from river_migration),
		(select count(distinct code) from tariffs where code = any($1::text[]))`, tariffs.Codes()).Scan(&version, &river, &shipped)
	switch {
	case hasCode(err, undefinedTable):
		return false, nil
	case err == nil && version > newest:
		return false, fmt.Errorf("its schema is version %d, newer than this billd knows (%d); upgrade billd", version, newest)
	}
	return version == newest && river >= newestRiver && shipped == len(tariffs.Codes()), err
}
