package store

import (
	"archive/zip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/klauspost/compress/flate"
)

// A backup is a ZIP file: each table in COPY's text form, which every version of PostgreSQL
// reads, and then the manifest. It holds no schema, only the schema's version.
const (
	backupFormat     = 1
	manifestFile     = "billd-backup.json"
	maxManifestBytes = 16 << 20
)

// copyStyle makes COPY's text the same whatever the server's settings, and lets it take its time.
const copyStyle = `set local datestyle = 'ISO, YMD'; set local intervalstyle = postgres; set local timezone = 'UTC'; set local bytea_output = hex;
	set local extra_float_digits = 3; set local client_encoding = 'UTF8'; set local statement_timeout = 0; set local row_security = off`

// Manifest says what a backup holds.
type Manifest struct {
	Format    int              `json:"format"`
	TakenAt   time.Time        `json:"taken_at"`
	Schema    int64            `json:"schema"`
	JobSchema int              `json:"job_schema"`
	Tables    []BackupTable    `json:"tables"`
	Sequences []BackupSequence `json:"sequences"`
}

// BackupTable is one table of a backup.
type BackupTable struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns"`
	Rows    int64    `json:"rows"`
}

// BackupSequence is a sequence that has been used.
type BackupSequence struct {
	Name string `json:"name"`
	Last int64  `json:"last"`
}

// Rows returns how many rows a table has in the backup.
func (m Manifest) Rows(table string) int {
	for _, t := range m.Tables {
		if t.Name == table {
			return int(t.Rows)
		}
	}
	return 0
}

func (t BackupTable) file() string { return "tables/" + t.Name + ".tsv" }

func (t BackupTable) withColumns() string {
	columns := make([]string, len(t.Columns))
	for i, name := range t.Columns {
		columns[i] = quoteName(name)
	}
	return quoteName(t.Name) + " (" + strings.Join(columns, ", ") + ")"
}

func quoteName(name string) string { return pgx.Identifier{name}.Sanitize() }

// tablesToBackUp lists every table but the records of migrations and River's passing state.
func tablesToBackUp(ctx context.Context, q querier) ([]BackupTable, error) {
	return collect[BackupTable](ctx, q, `select relname::text,
			array(select attname::text from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = '' order by attnum), 0
		from pg_class c where relnamespace = (select oid from pg_namespace where nspname = current_schema()) and relkind = 'r'
			and relname <> 'billd_migrations' and (relname = 'river_job' or not starts_with(relname, 'river_')) order by relname`)
}

func schemaVersions(ctx context.Context, q querier) (own int64, jobs int, err error) {
	err = q.QueryRow(ctx, `select (select max(version_id) from billd_migrations), (select max(version) from river_migration)`).Scan(&own, &jobs)
	return own, jobs, err
}

// Backup writes the whole database as it stood at one instant. Other work can go on meanwhile.
func (s *Store) Backup(ctx context.Context, w io.Writer) (m Manifest, err error) {
	m = Manifest{Format: backupFormat, TakenAt: time.Now().UTC().Truncate(time.Second)}
	archive := zip.NewWriter(w)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	create := func(name string) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: m.TakenAt})
	}
	err = s.read(ctx, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, copyStyle); err != nil {
			return err
		}
		if m.Schema, m.JobSchema, err = schemaVersions(ctx, tx); err != nil {
			return err
		}
		// Sequences are outside the snapshot. Read after it is taken, each is past every id in it.
		if m.Sequences, err = collect[BackupSequence](ctx, tx, `select sequencename::text, last_value from pg_sequences
			where schemaname = current_schema() and last_value is not null and not starts_with(sequencename, 'billd_migrations') order by 1`); err != nil {
			return err
		}
		if m.Tables, err = tablesToBackUp(ctx, tx); err != nil {
			return err
		}
		for i, table := range m.Tables {
			file, err := create(table.file())
			if err != nil {
				return err
			}
			copied, err := tx.Conn().PgConn().CopyTo(ctx, file, `copy `+table.withColumns()+` to stdout`)
			if err != nil {
				return fmt.Errorf("back up table %s: %w", table.Name, err)
			}
			m.Tables[i].Rows = copied.RowsAffected()
		}
		return nil
	})
	if err != nil {
		return m, err
	}
	file, err := create(manifestFile)
	if err != nil {
		return m, err
	}
	if err := json.NewEncoder(file).Encode(m); err != nil {
		return m, err
	}
	return m, archive.Close()
}

// BackupFile is a backup that has passed its checksums.
type BackupFile struct {
	Manifest
	archive *zip.Reader
}

// ReadBackup reads a backup right through, so that damage is found before a database is touched.
func ReadBackup(r io.ReaderAt, size int64) (*BackupFile, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fmt.Errorf("it is cut short, or is not a billd backup: %w", err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	b := &BackupFile{archive: archive}
	if info, err := fs.Stat(archive, manifestFile); err == nil && uint64(info.Size()) > maxManifestBytes {
		return nil, fmt.Errorf("it is not a billd backup: its %s is too large", manifestFile)
	}
	var manifest strings.Builder
	if err := b.extract(manifestFile, &manifest); err != nil {
		return nil, err
	}
	if err := json.Unmarshal([]byte(manifest.String()), &b.Manifest); err != nil || b.Format != backupFormat || b.Schema < 1 || b.JobSchema < 1 {
		return nil, fmt.Errorf("its %s is not of a form that this billd knows; it may be from a newer one", manifestFile)
	}
	for _, table := range b.Tables {
		if err := b.extract(table.file(), io.Discard); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *BackupFile) extract(name string, w io.Writer) error {
	file, err := b.archive.Open(name)
	if err == nil {
		defer file.Close()
		_, err = io.Copy(w, file)
	}
	if err != nil {
		return fmt.Errorf("it is damaged, or is not a billd backup: %s: %w", name, err)
	}
	return nil
}
