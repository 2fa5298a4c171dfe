package store

import (
	"context"

	"github.com/billd/billd/internal/civil"
)

// ListImports lists imports, newest first.
func (s *Store) ListImports(ctx context.Context, p Paging) (Page[Import], error) {
	return ReadPage(p, func(before int32, limit int) ([]Import, error) { return s.FindImports(ctx, int(before), limit) },
		func(i Import) int32 { return int32(i.ID) })
}

// ListRuns lists a cycle's runs, or with none all, newest first.
func (s *Store) ListRuns(ctx context.Context, cycle civil.Cycle, p Paging) (Page[Run], error) {
	return ReadPage(p, func(before int64, limit int) ([]Run, error) {
		return s.FindRuns(ctx, RunFilter{Cycle: cycle, Before: before, Limit: limit})
	}, func(r Run) int64 { return r.ID })
}

// ListHeld lists held calls in the order they were imported.
func (s *Store) ListHeld(ctx context.Context, f HeldFilter, p Paging) (Page[HeldCall], error) {
	return ReadPage(p, func(after [2]int32, limit int) ([]HeldCall, error) {
		return s.FindHeld(ctx, f, HeldPlace{Import: int(after[0]), Line: int(after[1])}, limit)
	}, func(c HeldCall) [2]int32 { return [2]int32{int32(c.Import), int32(c.Line)} })
}

// ListMails lists the mails of a cycle and a status, in order of invoice. A zero one selects all.
func (s *Store) ListMails(ctx context.Context, cycle civil.Cycle, status DeliveryStatus, p Paging) (Page[Mail], error) {
	return ReadPage(p, func(after string, limit int) ([]Mail, error) {
		return s.FindMails(ctx, MailFilter{Cycle: cycle, Status: status, After: after, Limit: limit})
	}, func(m Mail) string { return m.Invoice })
}
