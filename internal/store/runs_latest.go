package store

import (
	"context"

	"github.com/billd/billd/internal/civil"
)

// LastWholeRun returns the id of the latest run, of drafts or invoices, to take all of a cycle's accounts. It is zero if none has.
func (s *Store) LastWholeRun(ctx context.Context, cycle civil.Cycle) (id int64, err error) {
	err = s.pool.QueryRow(ctx, `select coalesce(max(id), 0) from runs
		where cycle = $1 and request->>'rerun' = 'false' and request->>'account' = ''`, cycle).Scan(&id)
	return id, err
}

// StillHeld returns those of a run's held accounts that have not been billed for its cycle since.
func (s *Store) StillHeld(ctx context.Context, cycle civil.Cycle, held []HeldAccount) ([]HeldAccount, error) {
	accounts, reasons := make([]string, len(held)), make([]string, len(held))
	for i, h := range held {
		accounts[i], reasons[i] = h.Account, h.Reason
	}
	return collect[HeldAccount](ctx, s.pool, `select h.account, h.reason from unnest($2::text[], $3::text[]) with ordinality h (account, reason, n)
		where not exists (select from account_cycles where account = h.account collate "C" and cycle = $1) order by n`, cycle, accounts, reasons)
}
