package localpg

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// loneGroup is a group id that systems leave unassigned. Linux lets a process
// look into another (its open folders, its memory) only if user and group both
// match, so this shuts out other processes of a shared account such as nobody.
const loneGroup = 65529

// An account is who PostgreSQL runs as.
type account struct {
	credential *syscall.Credential // Nil for the user running billd.
}

// serverAccount is the current user, unless that is root, which PostgreSQL refuses.
func serverAccount() (account, error) {
	if os.Geteuid() != 0 {
		return account{}, nil
	}
	for _, name := range []string{"postgres", "nobody"} {
		u, err := user.Lookup(name)
		if err != nil {
			continue
		}
		// macOS numbers nobody -2, which is meant to wrap.
		if uid, err := strconv.ParseInt(u.Uid, 10, 64); err == nil && uid != 0 {
			return account{&syscall.Credential{Uid: uint32(uid), Gid: loneGroup}}, nil
		}
	}
	return account{}, errors.New("PostgreSQL cannot run as root, and there is no user postgres or nobody: run billd as an ordinary user")
}

func userName(uid int) string {
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		return "user " + u.Username
	}
	return "user " + strconv.Itoa(uid)
}

// own hands a folder to the account, contents included, as a copied folder needs.
func (a account) own(dir string) error {
	if a.credential == nil {
		return nil
	}
	uid, gid := int(a.credential.Uid), int(a.credential.Gid)
	if info, err := os.Stat(dir); err != nil || ownerOf(info) == uid {
		return err
	}
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		return os.Lchown(path, uid, gid)
	})
	if err != nil {
		return err
	}
	return os.Chown(dir, uid, gid) // Last, so that an interrupted pass is repeated.
}

// command runs a PostgreSQL program as the account, away from the user's PG*
// settings, locale and working folder.
func (a account) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = "/"
	cmd.Env = append(inherited("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"), "LC_ALL=C", "TZ=UTC")
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: a.credential}
	return cmd
}

func inherited(names ...string) []string {
	var env []string
	for _, name := range names {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}
