package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/billd/billd/internal/chore"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
)

const agingInterval = 2 * time.Second

// stopFunc ends some work. It lets the jobs in hand finish, unless its context ends first.
type stopFunc func(context.Context) error

// startBackground starts all that the daemon does unasked.
func (d *Daemon) startBackground(ctx context.Context) (stopFunc, error) {
	c := d.config
	stopDelivery, err := d.delivery.Start(ctx)
	if err != nil {
		return nil, err
	}
	stopWork, err := c.Runner.Work(ctx, d.delivery.AddWorkers)
	if err != nil {
		stopDelivery()
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	tasks.Go(func() { c.Runner.Follow(ctx, c.Schedule) })
	tasks.Go(func() {
		chore.Repeat(ctx, c.Log, time.Hour, "cannot remove expired sessions and uploads", func(ctx context.Context) error {
			return errors.Join(c.Store.SweepAccess(ctx), c.Store.SweepUploads(ctx))
		})
	})
	tasks.Go(func() {
		chore.Repeat(ctx, c.Log, agingInterval, "cannot renew the overview's aging", func(ctx context.Context) error {
			return c.Store.RenewAging(ctx, civil.DateOf(time.Now()))
		})
	})
	if c.Watch != "" {
		folder := &importer.DropFolder{Store: c.Store, Path: c.Watch, Options: c.WatchOptions, Log: c.Log}
		tasks.Go(func() { folder.Watch(ctx, c.WatchInterval) })
	}
	return func(grace context.Context) error {
		cancel()
		defer stopDelivery()
		defer tasks.Wait()
		return stopWork(grace)
	}, nil
}

// background is work that can be set aside for a while. Its zero value has none.
type background struct {
	mu     sync.Mutex
	start  func() (stopFunc, error)
	stop   stopFunc // nil unless it is running
	giveUp func()
	lost   error // why it could not be started again
}

// begin starts the work. giveUp is called if it cannot be started again after a pause.
func (b *background) begin(start func() (stopFunc, error), giveUp func()) (err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.start, b.giveUp = start, giveUp
	b.stop, err = start()
	return err
}

// pause stops the work for as long as meanwhile takes.
func (b *background) pause(grace context.Context, meanwhile func() error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stop == nil {
		return meanwhile()
	}
	defer func() {
		var err error
		// A daemon that went on without its workers would take runs and never finish them.
		if b.stop, err = b.start(); err != nil && !errors.Is(err, context.Canceled) {
			b.lost = fmt.Errorf("start the workers again: %w", err)
			b.giveUp()
		}
	}()
	if err := b.stop(grace); err != nil {
		return err
	}
	return meanwhile()
}

func (b *background) end(grace context.Context) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	stop := b.stop
	if b.stop = nil; stop == nil {
		return b.lost
	}
	return stop(grace)
}
