package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/migrations"
)

// Restore loads a backup into a database that holds no data: it rebuilds the schema at the backup's
// version, loads every row in one transaction, and migrates on. If it fails or is stopped, the
// database still holds no data. Either way its API tokens are kept, as a restore over HTTP needs one.
// Nothing else may use the Store meanwhile. It returns the backup's tables that are not billd's, which it leaves out.
func (s *Store) Restore(ctx context.Context, b *BackupFile, actor string) (foreign []string, err error) {
	if err := s.CheckEmpty(ctx); err != nil {
		return nil, err
	}
	tokens, err := wholeTokens(ctx, s.pool)
	if err != nil {
		return nil, err
	}
	foreign, err = s.restore(ctx, b)
	ctx = context.WithoutCancel(ctx)
	s.tariffs.forget()
	if unmigrated := s.migrate(ctx); unmigrated != nil {
		return nil, errors.Join(err, unmigrated)
	}
	if err == nil {
		err = s.Audit(ctx, actor, "restore", "", "from the backup of "+b.TakenAt.Format(time.RFC3339))
	}
	return foreign, errors.Join(err, s.putBackTokens(ctx, tokens, actor))
}

// CheckEmpty refuses a database that a backup cannot be restored into. It does not hold up one that is in use.
func (s *Store) CheckEmpty(ctx context.Context) error {
	return s.read(ctx, func(tx pgx.Tx) error { return needNoData(ctx, tx, "access share") })
}

func (s *Store) restore(ctx context.Context, b *BackupFile) (foreign []string, err error) {
	defer s.pool.Reset() // its prepared statements are of tables that are gone
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return nil, err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	// A billd that starts once the schema is dropped waits here, until the rows are in.
	if _, err := conn.Exec(ctx, `select pg_advisory_lock($1)`, migrationLock); err != nil {
		return nil, err
	}
	schema, jobSchema, err := schemaVersions(ctx, conn)
	if err != nil {
		return nil, err
	}
	if b.Schema > schema || b.JobSchema > jobSchema {
		return nil, fault.Errorf(fault.Conflict, "the backup is from a newer billd (schema %d, job schema %d; this one knows %d and %d); upgrade billd",
			b.Schema, b.JobSchema, schema, jobSchema)
	}
	if err := pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		// So that no table gets a row before it is dropped.
		if err := needNoData(ctx, tx, "exclusive"); err != nil {
			return err
		}
		if err := s.needToBeAlone(ctx, tx); err != nil {
			return err
		}
		return dropSchema(ctx, tx)
	}); err != nil {
		return nil, err
	}
	if err := s.buildSchema(ctx, b.Manifest, jobSchema); err != nil {
		return nil, fmt.Errorf("build schema %d: %w", b.Schema, err)
	}
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		foreign, err = b.load(ctx, tx)
		return err
	})
	if isBadData(err) {
		return nil, fault.Errorf(fault.Invalid, "the backup is damaged: %w", err)
	}
	return foreign, err
}

// isBadData reports whether PostgreSQL refused a value, a broken constraint or an unknown column.
func isBadData(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(pgErr.Code, "22") || strings.HasPrefix(pgErr.Code, "23") || pgErr.Code == undefinedColumn)
}

// tracesOfUse are the tables that get rows from migrating, from reaching the API, or from commands that had nothing to work on.
var tracesOfUse = []string{"api_tokens", "audit_log", "events", "idempotency_keys", "last_aging", "last_arrival", "mail_switch", "river_job", "runs", "sign_in_attempts"}

// lockMode is one of PostgreSQL's modes of locking a table.
type lockMode string

func needNoData(ctx context.Context, tx pgx.Tx, mode lockMode) error {
	tables, err := tablesToBackUp(ctx, tx)
	if err != nil {
		return err
	}
	for _, table := range tables {
		if slices.Contains(tracesOfUse, table.Name) {
			continue
		}
		rows := quoteName(table.Name)
		if _, err := tx.Exec(ctx, `lock table `+rows+` in `+string(mode)+` mode`); err != nil {
			return err
		}
		if table.Name == "tariffs" {
			rows += ` where (version, added_by) <> (1, 'billd')`
		}
		var found bool
		if err := tx.QueryRow(ctx, `select exists (select from `+rows+`)`).Scan(&found); err != nil {
			return err
		} else if found {
			return fault.Errorf(fault.Conflict, "the database already holds data (in table %s), and a restore replaces nothing; restore into a new database or data folder", table.Name)
		}
	}
	return nil
}

// needToBeAlone gives the connections of a command that has just ended a moment to go.
func (s *Store) needToBeAlone(ctx context.Context, tx pgx.Tx) error {
	for range 40 {
		others, err := tx.Exec(ctx, `select from pg_stat_activity
			where datname = current_database() and starts_with(application_name, 'billd-') and application_name <> $1`, s.worker)
		if err != nil || others.RowsAffected() == 0 {
			return err
		}
		if _, err := tx.Exec(ctx, `select pg_sleep(0.05), pg_stat_clear_snapshot()`); err != nil {
			return err
		}
	}
	return fault.Errorf(fault.Conflict, "another billd is using the database; stop it first")
}

var createdObject = regexp.MustCompile(`(?im)^create (?:or replace |unlogged )?(table|view|materialized view|function|domain|type|sequence) (?:if not exists )?(\w+)`)

// dropSchema drops what billd's migrations make, and leaves anything of the operator's.
func dropSchema(ctx context.Context, tx pgx.Tx) error {
	files, err := fs.Glob(migrations.FS, "*.sql")
	if err != nil {
		return err
	}
	drops := []string{`drop table billd_migrations`}
	for _, file := range files {
		sql, err := fs.ReadFile(migrations.FS, file)
		if err != nil {
			return err
		}
		for _, object := range createdObject.FindAllSubmatch(sql, -1) {
			drops = append(drops, fmt.Sprintf(`drop %s if exists %s cascade`, object[1], object[2]))
		}
	}
	_, err = tx.Exec(ctx, strings.Join(drops, ";"))
	return err
}

// buildSchema brings billd's schema up, and River's down, to the versions of a backup.
func (s *Store) buildSchema(ctx context.Context, m Manifest, jobSchema int) error {
	s.pool.Reset()
	db := stdlib.OpenDBFromPool(s.pool)
	defer db.Close()
	own, err := goose.NewProvider(goose.DialectPostgres, db, migrations.FS, goose.WithTableName("billd_migrations"))
	if err != nil {
		return err
	}
	if _, err := own.UpTo(ctx, m.Schema); err != nil {
		return err
	}
	if m.JobSchema == jobSchema {
		return nil
	}
	jobs, err := rivermigrate.New(riverpgxv5.New(s.pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err == nil {
		_, err = jobs.Migrate(ctx, rivermigrate.DirectionDown, &rivermigrate.MigrateOpts{TargetVersion: m.JobSchema})
	}
	return err
}

// load fills the tables with triggers off and foreign keys set aside. Adding the keys back checks them.
func (b *BackupFile) load(ctx context.Context, tx pgx.Tx) (foreign []string, err error) {
	known, err := tablesToBackUp(ctx, tx)
	if err != nil {
		return nil, err
	}
	keys, err := collect[struct{ Drop, Add string }](ctx, tx, `select format('alter table %s drop constraint %I', conrelid::regclass, conname),
		format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
		from pg_constraint where contype = 'f' and connamespace = (select oid from pg_namespace where nspname = current_schema())`)
	if err != nil {
		return nil, err
	}
	before, after := []string{copyStyle}, []string{}
	for _, key := range keys {
		before, after = append(before, key.Drop), append(after, key.Add)
	}
	var tables []BackupTable
	for _, table := range b.Tables {
		if !slices.ContainsFunc(known, func(t BackupTable) bool { return t.Name == table.Name }) {
			foreign = append(foreign, table.Name)
			continue
		}
		name := quoteName(table.Name)
		tables = append(tables, table)
		before = append(before, `alter table `+name+` disable trigger user`, `truncate `+name)
		after = append(after, `alter table `+name+` enable trigger user`, `analyze `+name)
	}
	if _, err := tx.Exec(ctx, strings.Join(before, ";")); err != nil {
		return nil, err
	}
	for _, table := range tables {
		if err := b.loadTable(ctx, tx, table); err != nil {
			return nil, fmt.Errorf("restore table %s: %w", table.Name, err)
		}
	}
	for _, sequence := range b.Sequences {
		if _, err := tx.Exec(ctx, `select setval(to_regclass($1::text), $2)`, quoteName(sequence.Name), sequence.Last); err != nil {
			return nil, err
		}
	}
	_, err = tx.Exec(ctx, strings.Join(after, ";"))
	return foreign, err
}

func (b *BackupFile) loadTable(ctx context.Context, tx pgx.Tx, table BackupTable) error {
	file, err := b.archive.Open(table.file())
	if err != nil {
		return err
	}
	defer file.Close()
	copied, err := tx.Conn().PgConn().CopyFrom(ctx, file, `copy `+table.withColumns()+` from stdin with (freeze)`)
	if err == nil && copied.RowsAffected() != table.Rows {
		return fault.Errorf(fault.Invalid, "it has %d rows, but the backup lists %d", copied.RowsAffected(), table.Rows)
	}
	return err
}
