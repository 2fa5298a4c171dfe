package store

import (
	"context"
	"fmt"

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

// FirstCycle is what issuing a cycle would settle for a tariff that has never been billed.
type FirstCycle struct {
	Tariff   string
	Cycle    civil.Cycle
	Services int // that began before the cycle's period, on accounts with no billed_from
	Earliest civil.Date
}

func (c FirstCycle) String() string {
	return fmt.Sprintf("%s would be the first cycle under tariff %s, so all before it would count as billed by a previous system "+
		"(services that began earlier: %d, from %s); to bill those months here, issue the first of them first", c.Cycle, c.Tariff, c.Services, c.Earliest)
}

// FirstCycles returns the tariffs whose earlier months would be left to a previous system by issuing a cycle now.
func (s *Store) FirstCycles(ctx context.Context, cycle civil.Cycle) ([]FirstCycle, error) {
	return collect[FirstCycle](ctx, s.pool, `select a.tariff, $1::text, count(*), min(s.starts) from accounts a join services s on s.account = a.id
		where a.tariff <> all(array(select tariff from cut_overs)) and a.billed_from is null and s.starts < least($2::date + a.cycle_day - 1, $3::date)
		group by a.tariff order by a.tariff`, cycle.String(), cycle.Day(1), cycle.Day(31))
}
