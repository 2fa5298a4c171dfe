package localpg

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// home is the folder that holds one server's locks, log and data.
// Only the user who runs billd can enter it.
type home string

// The locks, in the order they are taken.

// gateLock is held while a user joins or leaves.
func (h home) gateLock() string { return h.path("gate.lock") }

// usersLock is shared by all users. The keeper waits to have it alone.
func (h home) usersLock() string { return h.path("users.lock") }

// keeperLock is held by the keeper, or by the command about to start one.
func (h home) keeperLock() string { return h.path("keeper.lock") }

// serverLock is inherited by every PostgreSQL process, so it is free only when
// all have gone. The file holds the id of the last server started.
func (h home) serverLock() string { return h.path("server.lock") }

// cluster is the part that belongs to the account the server runs as.
func (h home) cluster() string   { return h.path("cluster") }
func (h home) socketDir() string { return h.cluster() }
func (h home) data() string      { return filepath.Join(h.cluster(), dataName) }
func (h home) log() string       { return h.path("server.log") }

const dataName = "data"

func (h home) path(name string) string { return filepath.Join(string(h), name) }

func makeHome(dir string, throwaway bool) (home, error) {
	if dir == "" {
		return "", errors.New("no data folder given")
	}
	name := "postgres"
	if throwaway {
		name = "postgres-throwaway"
	}
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(path, homeMode()); err != nil {
		return "", err
	}
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if uid := ownerOf(info); uid != os.Geteuid() {
		return "", fmt.Errorf("%s belongs to %s: run billd as that user, or name another folder in BILLD_DATA_DIR", path, userName(uid))
	}
	return home(path), os.Chmod(path, homeMode())
}

func ownerOf(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Uid) }

// dataMajor is the PostgreSQL version that wrote the data, or 0 if there is none.
func (h home) dataMajor() (int, error) {
	if _, err := os.Lstat(h.data()); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	path := filepath.Join(h.data(), "PG_VERSION")
	major := leadingNumberIn(path)
	if major <= 0 {
		return 0, fmt.Errorf("the data is damaged: %s is missing or holds no version", path)
	}
	return major, nil
}

// serverPID is the id of the last server started, or 0.
func (h home) serverPID() int { return max(0, leadingNumberIn(h.serverLock())) }

// leadingNumberIn is the number on a file's first line, or 0.
func leadingNumberIn(path string) int {
	text, _ := os.ReadFile(path)
	line, _, _ := strings.Cut(string(text), "\n")
	n, _ := strconv.Atoi(strings.TrimSpace(line))
	return n
}

// openLog appends to the log, setting a large one aside first.
func (h home) openLog() (*os.File, error) {
	if info, err := os.Stat(h.log()); err == nil && info.Size() > 1<<20 {
		if err := os.Rename(h.log(), h.log()+".old"); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(h.log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

func (h home) logTail() string {
	text, err := os.ReadFile(h.log())
	if err != nil {
		return err.Error()
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return strings.Join(lines[max(0, len(lines)-8):], "\n")
}
