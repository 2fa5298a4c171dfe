package localpg

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
)

const superuser = "billd"

// start prepares the data and starts a keeper, which inherits the caller's
// keeper lock. The channel is closed when the keeper exits.
func (h home) start(ctx context.Context, keeper *lock, opts Options, src source) (<-chan struct{}, error) {
	acct, err := serverAccount()
	if err != nil {
		return nil, err
	}
	if err := h.stopOrphan(ctx); err != nil {
		return nil, err
	}
	if opts.Throwaway {
		if err := os.RemoveAll(h.cluster()); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(h.cluster(), 0o700); err != nil {
		return nil, err
	}
	if err := acct.own(h.cluster()); err != nil {
		return nil, err
	}
	major, err := h.dataMajor()
	if err != nil {
		return nil, err
	}
	bin, err := src.serverBinaries(ctx, acct, major, opts.Progress)
	if err != nil {
		return nil, err
	}
	if major == 0 {
		fmt.Fprintf(opts.Progress, "Creating a private database in %s\n", h)
		if err := h.create(ctx, acct, bin, opts.Throwaway); err != nil {
			return nil, err
		}
	}
	return keeperJob{Home: h, Bin: bin, Throwaway: opts.Throwaway}.spawn(keeper)
}

// stopOrphan stops a server whose keeper was killed, and waits until no
// PostgreSQL process is left. The caller holds the keeper lock.
func (h home) stopOrphan(ctx context.Context) error {
	running, err := openLock(h.serverLock())
	if err != nil {
		return err
	}
	defer running.release()
	if pid := h.serverPID(); !running.try(exclusive) && pid != 0 {
		_ = syscall.Kill(pid, syscall.SIGINT) // It may be gone already, with its children to follow.
	}
	return poll(ctx, func() (bool, error) { return running.try(exclusive), nil })
}

// launch starts cmd with the cluster folder as descriptor 3 and the server
// lock as descriptor 4.
func (h home) launch(cmd *exec.Cmd, running *lock) error {
	cluster, err := os.Open(h.cluster())
	if err != nil {
		return err
	}
	defer cluster.Close()
	cmd.ExtraFiles = []*os.File{cluster, running.File}
	return cmd.Start()
}

// create runs initdb aside and renames the result, so that an interrupted run
// is never taken for data.
func (h home) create(ctx context.Context, acct account, bin string, throwaway bool) error {
	running, err := waitLock(ctx, h.serverLock(), exclusive)
	if err != nil {
		return err
	}
	defer running.Close()
	if err := running.Truncate(0); err != nil {
		return err
	}
	const draftName = dataName + ".new"
	draft := filepath.Join(h.cluster(), draftName)
	if err := os.RemoveAll(draft); err != nil {
		return err
	}

	// Trust is safe because only this user can reach the socket.
	cmd := acct.command(ctx, filepath.Join(bin, "initdb"), "--pgdata", filepath.Join(clusterPath(h), draftName),
		"--username", superuser, "--encoding=UTF8", "--locale=C", "--auth-local=trust", "--auth-host=reject")
	if throwaway {
		cmd.Args = append(cmd.Args, "--no-sync")
	}
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	if err = h.launch(cmd, running); err == nil {
		err = cmd.Wait()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err != nil {
		return fmt.Errorf("initdb: %w: %s", err, bytes.TrimSpace(complaints.Bytes()))
	}
	if err := os.Rename(draft, h.data()); err != nil {
		return err
	}
	return syncDirs(h.cluster(), string(h), filepath.Dir(string(h)))
}

func syncDirs(dirs ...string) error {
	for _, dir := range dirs {
		f, err := os.Open(dir)
		if err != nil {
			return err
		}
		err = f.Sync()
		f.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// serverArgs put the settings on the command line, so that a new billd's
// settings apply to old data.
func serverArgs(h home, throwaway bool) []string {
	settings := []string{
		"listen_addresses=",
		"port=" + port,
		"unix_socket_directories=..", // Relative to the data, so no path is too long.
		"unix_socket_permissions=0700",
		"dynamic_shared_memory_type=mmap", // In the data folder: private, and not bound by a container's small /dev/shm.
		"max_connections=200",
		"shared_buffers=256MB",
		"work_mem=32MB",
		"maintenance_work_mem=256MB",
		"max_wal_size=4GB",
		"checkpoint_timeout=15min",
		"wal_level=minimal",
		"max_wal_senders=0",
		"random_page_cost=1.1",
		"jit=off",
		"log_checkpoints=off",
	}
	if throwaway {
		settings = append(settings, "fsync=off", "full_page_writes=off")
	} else {
		settings = append(settings, "fsync=on")
	}
	args := []string{"-D", filepath.Join(clusterPath(h), dataName)}
	for _, setting := range settings {
		args = append(args, "-c", setting)
	}
	return args
}
