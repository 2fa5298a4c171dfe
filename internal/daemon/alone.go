package daemon

import (
	"context"
	"math"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/billd/billd/internal/fault"
)

// alone lets a request work while nothing else in the process uses the database.
func (d *Daemon) alone(ctx context.Context, work func() error) error {
	grace, cancel := context.WithTimeout(ctx, d.config.Grace)
	defer cancel()
	reopen, err := d.requests.shut(grace)
	if err != nil {
		return err
	}
	defer reopen()
	d.config.Log.InfoContext(ctx, "other work is paused for a restore")
	defer d.config.Log.InfoContext(ctx, "other work goes on")
	return d.background.pause(grace, work)
}

// gate counts the requests in hand, so that one of them can keep the rest out.
type gate struct {
	places *semaphore.Weighted
	keeper sync.Mutex // two that each waited for the other to leave would wait in vain
}

const gatePlaces = math.MaxInt32

func newGate() *gate { return &gate{places: semaphore.NewWeighted(gatePlaces)} }

// enter fails from the moment that a request asks for the gate to be shut.
func (g *gate) enter() bool { return g.places.TryAcquire(1) }

func (g *gate) leave() { g.places.Release(1) }

// shut is for a request that has entered. It waits for the others to leave.
func (g *gate) shut(ctx context.Context) (reopen func(), err error) {
	if !g.keeper.TryLock() {
		return nil, fault.Errorf(fault.Conflict, "another restore is under way")
	}
	if g.places.Acquire(ctx, gatePlaces-1) != nil {
		g.keeper.Unlock()
		return nil, fault.Errorf(fault.Conflict, "other requests are still at work; try again when they have ended")
	}
	return func() {
		g.places.Release(gatePlaces - 1)
		g.keeper.Unlock()
	}, nil
}
