package localpg

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// Dump writes a consistent copy of the database at url, in pg_dump's custom
// format. After an error, what was written is not a backup.
func Dump(ctx context.Context, url string, w io.Writer) error {
	return systemSource("").runTool(ctx, url, nil, w, "pg_dump", "--format=custom")
}

// Restore loads a Dump into the empty database at url, in one transaction.
// It replaces nothing: if any object already exists, it fails with no change.
func Restore(ctx context.Context, url string, r io.Reader) error {
	return systemSource("").runTool(ctx, url, r, nil, "pg_restore", "--single-transaction")
}

func (s source) runTool(ctx context.Context, url string, in io.Reader, out io.Writer, tool string, args ...string) error {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		// The parser's error quotes the URL, and cannot always find the password to hide it.
		return fmt.Errorf("%s: the database URL is not valid", tool)
	}
	config.RuntimeParams = nil // They include pool settings, which the server would refuse.
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return fmt.Errorf("%s: %w", tool, err)
	}
	serverMajor := majorOf(conn.ParameterStatus("server_version"))
	conn.Close(ctx)
	path, err := s.clientTool(ctx, tool, serverMajor)
	if err != nil {
		return err
	}

	args = slices.Concat(args, []string{"--no-owner", "--no-privileges", "--no-password", "--dbname=" + libpqTarget(url, config)})
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = append(os.Environ(), "PGPASSWORD="+config.Password)
	var complaints bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = in, out, &complaints
	var output *watchedWriter
	if out != nil {
		output = &watchedWriter{Writer: out}
		cmd.Stdout = output
	}
	err = cmd.Run()
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("%s: %w", tool, context.Cause(ctx))
	case output != nil && output.err != nil:
		return fmt.Errorf("write the backup: %w", output.err)
	}
	return fmt.Errorf("%s: %w: %s", tool, err, strings.TrimSpace(complaints.String()))
}

// A watchedWriter keeps its error, such as a full disk, which exec would
// report only as the tool's broken pipe.
type watchedWriter struct {
	io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (n int, err error) {
	n, w.err = w.Writer.Write(p)
	return n, w.err
}

// clientTool finds a tool of the server's version or, failing that, a newer one
// whose work that server can take back.
func (s source) clientTool(ctx context.Context, tool string, serverMajor int) (string, error) {
	path, _ := s.find(ctx, account{}, tool, func(p installed) bool { return p.major == serverMajor })
	if path != "" {
		return path, nil
	}
	// From 17 on the tools set transaction_timeout, which older servers refuse.
	const firstWithTimeout = 17
	path, others := s.find(ctx, account{}, tool, func(p installed) bool {
		return p.major > serverMajor && (p.major < firstWithTimeout || serverMajor >= firstWithTimeout)
	})
	if path == "" {
		return "", fmt.Errorf("%s for PostgreSQL %d is not installed%s. Install it with: %s",
			tool, serverMajor, foundNote(others), installCommand(clientPackage, serverMajor))
	}
	return path, nil
}
