package localpg

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

func parseURL(t *testing.T, url string) *pgconn.Config {
	t.Helper()
	return must(pgconn.ParseConfig(url))(t)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, syscall.ENOSPC }

func TestDumpAndRestore(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	s, url := openServer(t, Options{Dir: filepath.Join(publicDir(t), "with space"), Throwaway: true})
	expect(t, url, `create role clerk login password 'p@ss w''rd';
		create table invoices as select n, 'Nguyễn' as name, '\x00ff'::bytea as pdf from generate_series(1, 5000) n;
		alter table invoices owner to clerk`, "")
	rules := "local all clerk scram-sha-256\nlocal all billd trust\n"
	check(t, os.WriteFile(filepath.Join(s.home.data(), "pg_hba.conf"), []byte(rules), 0o600))
	check(t, s.Restart(ctx))
	asClerk := func(password string) string {
		return strings.Replace(url, "billd@", "clerk:"+password+"@", 1) + "&pool_max_conns=4"
	}

	var backup bytes.Buffer
	err := Dump(ctx, asClerk("p%40ss%20w%27rd"), &backup)
	if _, absent := exec.LookPath("pg_dump"); err != nil && absent != nil {
		// The fetched build has no client tools, so there the right result is advice.
		expectError(t, err, "pg_dump for PostgreSQL", "Install it with")
		return
	}
	check(t, err)

	copyURL := must(s.URL(ctx, "copy"))(t)
	expectError(t, Restore(ctx, copyURL, bytes.NewReader(backup.Bytes()[:backup.Len()-100])), "pg_restore")
	expect(t, copyURL, "select count(*) from pg_tables where schemaname = 'public'", "0")

	const content = "select concat_ws(' ', sum(n), min(name), min(pdf::text)) from invoices"
	check(t, Restore(ctx, copyURL, bytes.NewReader(backup.Bytes())))
	expect(t, copyURL, content, `12502500 Nguyễn \x00ff`)
	expect(t, copyURL, "select tableowner from pg_tables where tablename = 'invoices'", "billd")
	expectError(t, Restore(ctx, copyURL, bytes.NewReader(backup.Bytes())), "already exists")
	expect(t, copyURL, content, `12502500 Nguyễn \x00ff`)

	if err := Dump(ctx, url, fullDisk{}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("dump to a full disk: %v", err)
	}
	for _, bad := range []string{asClerk("hunter2"), asClerk("hunter2%zz"), "password=hunter2 port=x"} {
		if err := Dump(ctx, bad, io.Discard); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("error = %v, want one without the password", err)
		}
	}
}

func TestToolSuitsTheServer(t *testing.T) {
	root := t.TempDir()
	var src source
	for _, version := range []string{"18", "16", "15"} {
		src.dirs = append(src.dirs, standIns(t, filepath.Join(root, version), version+".1", "pg_dump"))
	}
	for server, want := range map[int]string{14: "16", 15: "15", 17: "18"} {
		if got := must(src.clientTool(t.Context(), "pg_dump", server))(t); got != filepath.Join(root, want, "pg_dump") {
			t.Errorf("for server %d: %s, want version %s", server, got, want)
		}
	}
	_, err := src.clientTool(t.Context(), "pg_dump", 19)
	expectError(t, err, "pg_dump for PostgreSQL 19 is not installed", installCommand(clientPackage, 19))
}

func TestCommandLineHasNoPassword(t *testing.T) {
	for url, want := range map[string]string{
		"postgres://u:secret@a:1,b:2/d?sslmode=prefer&pool_max_conns=3":              `host='a,b' port='1,2' user='u' dbname='d' sslmode='prefer'`,
		"postgresql://u@a:1/o%27d?password=secret&options=-c%20x%3D1":                `host='a' port='1' user='u' dbname='o\'d' options='-c x=1'`,
		`host=a port=1 user=u password='se\' sslmode=cret' dbname=d sslmode=require`: `host='a' port='1' user='u' dbname='d' sslmode=require`,
	} {
		if got := libpqTarget(url, parseURL(t, url)); got != want {
			t.Errorf("%s\n got %s\nwant %s", url, got, want)
		}
	}
}
