package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"
)

// A lock is a flock on a file. The kernel frees it when its holders die, so no
// crash leaves a stale one.
type lock struct{ *os.File }

type lockMode int

const (
	shared    lockMode = syscall.LOCK_SH
	exclusive lockMode = syscall.LOCK_EX
)

// openLock opens the file without taking the lock.
func openLock(path string) (*lock, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return &lock{f}, nil
}

// waitLock takes a lock, waiting as long as ctx allows.
func waitLock(ctx context.Context, path string, mode lockMode) (*lock, error) {
	l, err := openLock(path)
	if err != nil {
		return nil, err
	}
	err = poll(ctx, func() (bool, error) {
		err := l.flock(int(mode) | syscall.LOCK_NB)
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return false, nil
		}
		return true, err
	})
	if err != nil {
		l.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return l, nil
}

func (l *lock) flock(how int) error {
	for {
		if err := syscall.Flock(int(l.Fd()), how); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

func (l *lock) try(mode lockMode) bool { return l.flock(int(mode)|syscall.LOCK_NB) == nil }

func (l *lock) unlock() { _ = l.flock(syscall.LOCK_UN) }

// release frees the lock. Close alone leaves it with any child that inherited it.
func (l *lock) release() {
	l.unlock()
	l.Close()
}

// poll calls step until it is done or fails: tightly at first, since most
// waits here last milliseconds.
func poll(ctx context.Context, step func() (done bool, err error)) error {
	for began := time.Now(); ; {
		if done, err := step(); done || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(min(2*time.Millisecond+time.Since(began)/20, 200*time.Millisecond)):
		}
	}
}
