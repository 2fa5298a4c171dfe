package localpg

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
)

// keeperName, as a process's name, turns any program that links this package
// into a keeper. Doing so in init spares every main and TestMain a hook.
const keeperName = "billd-postgres-keeper"

func init() {
	if len(os.Args) != 2 || os.Args[0] != keeperName {
		return
	}
	var job keeperJob
	err := json.Unmarshal([]byte(os.Args[1]), &job)
	if err == nil {
		err = job.keep()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", keeperName, err)
		os.Exit(1)
	}
	syscall.Exit(0) // os.Exit would linger a second under the race detector.
}

// A keeperJob is what a keeper needs to know.
type keeperJob struct {
	Home      home
	Bin       string
	Throwaway bool
}

// spawn starts the keeper in a session of its own, out of reach of Ctrl-C.
func (j keeperJob) spawn(keeper *lock) (<-chan struct{}, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	job, err := json.Marshal(j)
	if err != nil {
		return nil, err
	}
	log, err := j.Home.openLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := &exec.Cmd{
		Path:        self,
		Args:        []string{keeperName, string(job)},
		Dir:         "/",
		Stdout:      log,
		Stderr:      log,
		ExtraFiles:  []*os.File{keeper.File},
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // The log says why.
		close(exited)
	}()
	return exited, nil
}

// keep runs the server, again if it is killed, until no user is left.
func (j keeperJob) keep() error {
	syscall.CloseOnExec(3) // The keeper lock must end with this process.
	// A signal sent to every billd process must leave them a server to finish with.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)

	users, err := openLock(j.Home.usersLock())
	if err != nil {
		return err
	}
	defer runtime.KeepAlive(users) // Never closed: the goroutine below may still be waiting on it.
	inUse, abandon := context.WithCancel(context.Background())
	go func() {
		// Held from here on, so that a newcomer waits for the shutdown.
		_ = users.flock(int(exclusive))
		abandon()
	}()

	for inUse.Err() == nil {
		if err := j.serve(inUse); err != nil && inUse.Err() == nil {
			return err
		}
	}
	if j.Throwaway {
		return os.RemoveAll(j.Home.cluster())
	}
	return nil
}

// serve runs the server once. It fails if the server gave up by itself, since
// another try would end the same way.
func (j keeperJob) serve(ctx context.Context) error {
	acct, err := serverAccount()
	if err != nil {
		return err
	}
	running, err := waitLock(ctx, j.Home.serverLock(), exclusive)
	if err != nil {
		return err
	}
	defer running.Close()
	if err := j.Home.clearStalePID(); err != nil {
		return err
	}

	cmd := acct.command(ctx, filepath.Join(j.Bin, "postgres"), serverArgs(j.Home, j.Throwaway)...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.Cancel = func() error {
		if j.Throwaway {
			return cmd.Process.Signal(syscall.SIGQUIT) // No checkpoint.
		}
		return cmd.Process.Signal(syscall.SIGINT)
	}
	cmd.WaitDelay = stopTimeout
	stopWithParent(cmd.SysProcAttr)
	if err := j.Home.launch(cmd, running); err != nil {
		return err
	}
	if _, err = running.WriteAt(fmt.Appendf(nil, "%-10d\n", cmd.Process.Pid), 0); err == nil {
		err = running.Sync()
	}
	if err != nil {
		return errors.Join(err, cmd.Cancel(), cmd.Wait())
	}

	err = cmd.Wait()
	var exit *exec.ExitError
	if errors.As(err, &exit) && exit.Sys().(syscall.WaitStatus).Signal() == syscall.SIGKILL {
		return nil
	}
	return err
}

// clearStalePID removes the lock files of a server of ours that was killed.
// PostgreSQL would refuse to start if its id had passed to another process, as
// is usual in a restarted container. The caller holds the server lock, which
// proves that server gone. One started by hand is left to PostgreSQL's own check.
func (h home) clearStalePID() error {
	ours := h.serverPID()
	for _, path := range []string{
		filepath.Join(h.data(), "postmaster.pid"),
		filepath.Join(h.socketDir(), socketName+".lock"),
	} {
		if pid := leadingNumberIn(path); pid != 0 && pid != ours {
			continue
		}
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
