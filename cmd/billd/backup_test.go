package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

// site is one installation, named by the flag that reaches its database.
type site struct {
	*testing.T
	flag, value string
}

func newSite(t *testing.T) site { return site{t, "--database-url", pgtest.URL(t)} }

func (s site) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// expect runs a command, checks its status and that it said something, and returns its result.
func (s site) expect(status int, says string, args ...string) string {
	s.Helper()
	var out, notes bytes.Buffer
	got := execute(s.Context(), append([]string{s.flag, s.value}, args...), strings.NewReader(""), &out, &notes)
	if all := out.String() + notes.String(); got != status || !strings.Contains(all, says) {
		s.Fatalf("billd %v: status %d, want %d and %q in:\n%s", args, got, status, says, all)
	}
	return out.String()
}

func (s site) file(name string, content []byte) string {
	path := filepath.Join(s.TempDir(), name)
	s.check(os.WriteFile(path, content, 0o600))
	return path
}

func (s site) read(path string) []byte {
	s.Helper()
	content, err := os.ReadFile(path)
	s.check(err)
	return content
}

func (s site) sql(statement string) error {
	conn, err := pgx.Connect(s.Context(), s.value)
	s.check(err)
	defer conn.Close(s.Context())
	_, err = conn.Exec(s.Context(), statement)
	return err
}

// billJanuary issues RRV-000001 to an account with an e-mail address, and RRV-000002 to one without.
func (s site) billJanuary() site {
	s.Helper()
	for _, file := range [][2]string{
		{"accounts", "account,name,tariff,email,street,zip\nA1,Nguyễn \\N Żak,rrv,ann@example.com,1 Main St,83702\nA2,Bob,rrv,,,\n"},
		{"services", "service,account,product,start\nS1,A1,mts,2025-01-20\nS2,A2,mts,2025-01-20\n"},
		{"calls", "id,service,start,seconds,to\nc1,S1,2025-01-21 10:00:00,300,2085550100\nc2,S1,2025-02-04 10:00:00,60,2085550100\n"},
		{"payments", "id,account,date,amount\np1,A1,2025-02-10,3.00\n"},
	} {
		s.expect(exitDone, "", "import", file[0], s.file(file[0]+".csv", []byte(file[1])))
	}
	s.expect(exitDone, "", "run", "2025-01", "--date", "2025-02-01")
	return s
}

func (s site) backUp() string {
	s.Helper()
	path := filepath.Join(s.TempDir(), "billd.backup")
	s.expect(exitDone, "backed up to", "backup", path)
	return path
}

func (s site) pdfs(cycle string) map[string]string {
	s.Helper()
	dir, files := s.TempDir(), map[string]string{}
	s.expect(exitDone, "2 PDFs", "pdf", cycle, "--out", dir)
	names, err := fs.Glob(os.DirFS(dir), "*.pdf")
	s.check(err)
	for _, name := range names {
		files[name] = string(s.read(filepath.Join(dir, name)))
	}
	return files
}

func (s site) unzip(path string) map[string][]byte {
	s.Helper()
	archive, err := zip.OpenReader(path)
	s.check(err)
	defer archive.Close()
	files := map[string][]byte{}
	for _, f := range archive.File {
		files[f.Name], err = fs.ReadFile(archive, f.Name)
		s.check(err)
	}
	return files
}

// altered returns a copy of a backup, with good checksums, in which one file is edited.
func (s site) altered(backup, name, pattern, replacement string) string {
	s.Helper()
	files := s.unzip(backup)
	files[name] = regexp.MustCompile(pattern).ReplaceAll(files[name], []byte(replacement))
	var copied bytes.Buffer
	archive := zip.NewWriter(&copied)
	for name, content := range files {
		w, err := archive.Create(name)
		s.check(err)
		_, err = w.Write(content)
		s.check(err)
	}
	s.check(archive.Close())
	return s.file("altered.backup", copied.Bytes())
}

func TestARestoredBackupHasTheSameBooksAndBillsOn(t *testing.T) {
	t.Parallel()
	from := site{t, "--data-dir", t.TempDir()}
	// One command keeps the private server up for the others.
	keeper := &app{errOut: io.Discard, settings: settings{dataDir: from.value}}
	defer keeper.close()
	_, err := keeper.privateServer(t.Context())
	from.check(err)
	backup := from.billJanuary().backUp()
	if info, err := os.Stat(backup); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the backup's mode: %v, %v", info, err)
	}

	for name, to := range map[string]site{"a server": newSite(t), "the private database": {t, "--data-dir", t.TempDir()}} {
		to.expect(exitDone, "2 accounts, 2 invoices and 2 call records restored", "restore", backup)
		if !maps.Equal(to.pdfs("2025-01"), from.pdfs("2025-01")) {
			t.Errorf("%s: the PDFs differ", name)
		}
	}

	to := newSite(t)
	to.expect(exitDone, "", "tariff", "list")
	to.expect(exitDone, "", "run", "2025-01")
	to.expect(exitDone, "0 PDFs", "pdf", "2025-01", "--out", t.TempDir())
	to.expect(exitDone, "The books agree: 2 accounts, 2 invoices", "restore", backup)
	restored := to.unzip(to.backUp())
	for name, rows := range to.unzip(backup) {
		// The restore itself is in the audit log.
		if got := restored[name]; strings.HasPrefix(name, "tables/") && !bytes.Equal(got, rows) && (name != "tables/audit_log.tsv" || !bytes.HasPrefix(got, rows)) {
			t.Errorf("%s differs after a restore", name)
		}
	}
	for _, s := range []site{from, to} {
		s.expect(exitDone, "", "run", "2025-02", "--date", "2025-03-01")
	}
	if february := to.pdfs("2025-02"); february["RRV-000003.pdf"] == "" || !maps.Equal(february, from.pdfs("2025-02")) {
		t.Errorf("the next cycle differs after a restore: %v", slices.Collect(maps.Keys(february)))
	}
	to.expect(exitDone, "The books agree", "verify")
	for statement, want := range map[string]string{`delete from invoices`: "cannot be changed", `update services set account = 'nobody'`: "foreign key"} {
		if err := to.sql(statement); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", statement, err, want)
		}
	}
	to.expect(exitFailed, "already holds data", "restore", backup)
	to.expect(exitDone, "4 invoices", "verify")
}

func TestRestoreRefusesWhatIsWrongAndLeavesNoData(t *testing.T) {
	t.Parallel()
	from, to := newSite(t).billJanuary(), newSite(t)
	from.check(from.sql(`create table notes as select 'the operator''s own' as note`))
	backup := from.backUp()
	whole := from.read(backup)
	flipped := slices.Clone(whole)
	flipped[bytes.Index(whole, []byte("tables/invoice_pdfs.tsv"))+500] ^= 1
	for says, path := range map[string]string{
		"cut short":            to.file("short", whole[:len(whole)-100]),
		"not a billd backup":   to.file("empty", nil),
		"damaged":              to.file("flipped", flipped),
		"not a regular file":   t.TempDir(),
		"from a newer billd":   to.altered(backup, "billd-backup.json", `"schema":\d+`, `"schema":99999`),
		"may be from a newer":  to.altered(backup, "billd-backup.json", `"format":1`, `"format":2`),
		"the backup lists 2":   to.altered(backup, "tables/services.tsv", `S2.*\n`, ""),
		"violates foreign key": to.altered(backup, "tables/services.tsv", `A2`, "A9"),
	} {
		to.expect(exitFailed, says, "restore", path)
	}
	to.expect(exitUsage, "expected billd restore FILE, but got 0 arguments", "restore")
	to.expect(exitDone, "0 accounts, 0 invoices", "verify")

	daemon, err := store.Open(t.Context(), to.value)
	to.check(err)
	to.expect(exitFailed, "another billd is using", "restore", backup)
	daemon.Close()
	to.expect(exitDone, "table notes is not billd's", "restore", backup)

	newSite(t).expect(exitFailed, "the books do not agree", "restore", to.altered(backup, "tables/payments.tsv", "\t300\t", "\t301\t"))
}

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	s := site{T: t}
	path := s.file("billd.backup", []byte("yesterday"))
	full := errors.New("disk full")
	err := writePrivateFile(path, func(w io.Writer) error {
		_, err := io.WriteString(w, "to")
		return errors.Join(err, full)
	})
	if left, _ := os.ReadDir(filepath.Dir(path)); !errors.Is(err, full) || len(left) != 1 || string(s.read(path)) != "yesterday" {
		t.Errorf("error %v; left %v, holding %q", err, left, s.read(path))
	}
	if err := writePrivateFile(t.TempDir(), nil); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("writing over a folder: %v", err)
	}
}
