// Package pgtest gives tests real PostgreSQL databases, with nothing set up
// beforehand and no TestMain.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/billd/billd/internal/localpg"
)

// patience covers a first download of PostgreSQL.
const patience = 5 * time.Minute

// sharedDir is fixed before any test can change TMPDIR.
var sharedDir = filepath.Join(os.TempDir(), fmt.Sprintf("billd-pgtest-%d", os.Geteuid()))

// sharedServer is never closed: the hold ends with the test process, and the
// server with the last such process.
var sharedServer = sync.OnceValues(func() (*localpg.Server, error) {
	if err := os.MkdirAll(sharedDir, 0o700); err != nil {
		return nil, err
	}
	// Anyone could have made a folder of this name first.
	info, err := os.Lstat(sharedDir)
	if err != nil {
		return nil, err
	}
	if int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		return nil, fmt.Errorf("%s belongs to another user: remove it, or set TMPDIR", sharedDir)
	}
	return open(sharedDir)
})

func open(dir string) (*localpg.Server, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return localpg.Open(ctx, localpg.Options{Dir: dir, Throwaway: true})
}

// URL returns an empty database of the test's own, dropped when the test ends.
// Its server is shared by all the user's running tests and has fsync off.
func URL(t testing.TB) string {
	t.Helper()
	server, err := sharedServer()
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	return newDatabase(t, server)
}

func newDatabase(t testing.TB, server *localpg.Server) string {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	url, err := server.URL(ctx, name)
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if err := server.Drop(ctx, name); err != nil {
			t.Errorf("pgtest: %v", err)
		}
	})
	return url
}

// Server is a PostgreSQL server that one test may restart.
type Server struct{ server *localpg.Server }

// NewServer starts a server that stops when the test ends.
func NewServer(t testing.TB) *Server {
	t.Helper()
	server, err := open(t.TempDir())
	if err != nil {
		t.Fatalf("pgtest: %v", err)
	}
	t.Cleanup(func() {
		if err := server.Close(); err != nil {
			t.Errorf("pgtest: %v", err)
		}
	})
	return &Server{server}
}

// URL returns a new empty database on this server each time it is called.
func (s *Server) URL(t testing.TB) string {
	t.Helper()
	return newDatabase(t, s.server)
}

// Restart stops the server at once, as a crash would, and returns when it has
// recovered. Connections are lost; URLs and committed data are not.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if err := s.server.Restart(ctx); err != nil {
		t.Fatalf("pgtest: %v", err)
	}
}
