// Package turns makes slow requests wait in billd rather than in the database, where each would
// hold a connection until none was left for pages, probes or runs.
package turns

import "context"

// Turns is one process's lines, which its API and its pages share.
type Turns struct {
	Changes Line // of facts or calls, which may wait for a lock that a long import holds
	Studies Line // reports, comparisons and verification, which read all the books into memory
}

// New returns empty lines.
func New() *Turns { return &Turns{make(Line, 2), make(Line, 2)} }

// Line lets a few work at once.
type Line chan struct{}

// Do waits for a turn, unless ctx ends first, and works in it.
func (l Line) Do(ctx context.Context, work func() error) error {
	select {
	case l <- struct{}{}:
		defer func() { <-l }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Get is Do for work that has a result.
func Get[T any](ctx context.Context, l Line, work func() (T, error)) (result T, err error) {
	err = l.Do(ctx, func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}
