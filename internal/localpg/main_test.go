package localpg

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const commandDirVar = "LOCALPG_TEST_COMMAND_DIR"

// testBin is the folder of the real PostgreSQL under test.
var testBin string

func TestMain(m *testing.M) {
	acct, err := serverAccount()
	if err == nil {
		testBin, err = systemSource("").serverBinaries(context.Background(), acct, 0, os.Stderr)
	}
	if dir := os.Getenv(commandDirVar); err == nil && dir != "" {
		err = actAsCommand(dir)
	} else if err == nil {
		m.Run()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// testSource has no download, so no test can reach a repository by accident.
func testSource() source { return source{dirs: []string{testBin}} }

// actAsCommand is a billd command: it prints its URL and works until its input ends.
func actAsCommand(dir string) error {
	ctx := context.Background()
	s, err := open(ctx, Options{Dir: dir}, testSource())
	if err != nil {
		return err
	}
	url, err := s.URL(ctx, "billd")
	if err != nil {
		return err
	}
	fmt.Println(url)
	_, _ = io.Copy(io.Discard, os.Stdin)
	return s.Close()
}

type command struct {
	*exec.Cmd
	in  io.Closer
	out *bufio.Scanner
}

// startCommand runs a command in its own process group, as a shell would.
func startCommand(t *testing.T, dir string) command {
	t.Helper()
	cmd := exec.Command(must(os.Executable())(t))
	cmd.Env = append(os.Environ(), commandDirVar+"="+dir)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	c := command{cmd, must(cmd.StdinPipe())(t), bufio.NewScanner(must(cmd.StdoutPipe())(t))}
	check(t, cmd.Start())
	t.Cleanup(func() { _ = c.finish() }) // Most have ended already.
	return c
}

func (c command) url(t *testing.T) string {
	t.Helper()
	if !c.out.Scan() {
		t.Fatal("the command failed")
	}
	return c.out.Text()
}

func (c command) finish() error {
	c.in.Close()
	return c.Wait()
}

func openServer(t *testing.T, opts Options) (*Server, string) {
	t.Helper()
	s := must(open(t.Context(), opts, testSource()))(t)
	t.Cleanup(func() { check(t, s.Close()) })
	return s, must(s.URL(t.Context(), "billd"))(t)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

// query runs statements and returns the last one's first value, if any.
func query(ctx context.Context, url, sql string) (string, error) {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	results, err := conn.PgConn().Exec(ctx, sql).ReadAll()
	if err != nil || len(results[len(results)-1].Rows) == 0 {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func expect(t *testing.T, url, sql, want string) {
	t.Helper()
	if got := must(query(t.Context(), url, sql))(t); got != want {
		t.Fatalf("%s = %q, want %q", sql, got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if poll(ctx, func() (bool, error) { return holds(), nil }) != nil {
		t.Fatalf("gave up waiting until %s", what)
	}
}

func alive(pid int) bool { return syscall.Kill(pid, 0) == nil }

// postmaster reads the server's id from PostgreSQL's own record.
func postmaster(t *testing.T, dir string) int {
	t.Helper()
	pid := leadingNumberIn(filepath.Join(dir, "postgres/cluster/data/postmaster.pid"))
	if pid <= 0 {
		t.Fatal("no server is running")
	}
	return pid
}

// publicDir is a temporary folder that every user can enter.
func publicDir(t *testing.T) string {
	t.Helper()
	dir := must(os.MkdirTemp("/tmp", "localpg-test-"))(t)
	t.Cleanup(func() { os.RemoveAll(dir) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

func parseURL(t *testing.T, url string) *pgconn.Config {
	t.Helper()
	return must(pgconn.ParseConfig(url))(t)
}
