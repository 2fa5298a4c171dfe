// Package chore repeats background work.
package chore

import (
	"context"
	"log/slog"
	"time"
)

// Repeat does work at once and then at an interval until ctx ends. It complains once of each spell of failures.
func Repeat(ctx context.Context, log *slog.Logger, interval time.Duration, complaint string, work func(context.Context) error) {
	for failing := false; ; {
		err := work(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn(complaint, "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}
