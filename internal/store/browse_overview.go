package store

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// CycleState is how far a cycle has been billed.
type CycleState struct {
	Cycle        civil.Cycle `json:"cycle"`
	Drafts       int         `json:"drafts"`
	Flagged      int         `json:"flagged"` // of the drafts
	Issued       int         `json:"issued"`
	Void         int         `json:"void"`
	Calls        int         `json:"calls"`       // on the issued invoices
	NewCharges   money.Cents `json:"new_charges"` // likewise
	AmountDue    money.Cents `json:"amount_due"`  // likewise
	DraftCharges money.Cents `json:"draft_charges"`
	Unrendered   int         `json:"unrendered"` // PDFs still to render
	LastRun      int64       `json:"last_run,omitzero"`
	Running      bool        `json:"running"`
}

func (s *Store) cycleStates(ctx context.Context, upTo civil.Cycle, limit int) ([]CycleState, error) {
	return collect[CycleState](ctx, s.pool, `select cycle, coalesce(drafts, 0), coalesce(flagged, 0), coalesce(issued, 0), coalesce(void, 0),
			coalesce(calls, 0), coalesce(new_charges, 0), coalesce(amount_due, 0), coalesce(draft_charges, 0),
			coalesce(unrendered, 0), coalesce(last_run, 0), coalesce(running, false)
		from (select cycle, max(id) as last_run, bool_or(status = 'running') as running from runs group by cycle) r
		full join (select cycle, sum(invoices) filter (where status = 'draft') as drafts, sum(flagged) filter (where status = 'draft') as flagged,
				sum(invoices) filter (where status = 'issued') as issued, sum(invoices) filter (where status = 'void') as void,
				sum(calls) filter (where status = 'issued') as calls, sum(new_charges) filter (where status = 'issued')::bigint as new_charges,
				sum(amount_due) filter (where status = 'issued')::bigint as amount_due, sum(new_charges) filter (where status = 'draft')::bigint as draft_charges
			from cycle_totals group by cycle) t using (cycle)
		left join (select cycle, count(*) as unrendered from unrendered group by cycle) u using (cycle)
		where $1 = '' or cycle <= $1 order by cycle desc limit $2`, upTo.String(), limit)
}

// ListCycles lists the cycles that have been run, newest first.
func (s *Store) ListCycles(ctx context.Context, p Paging) (Page[CycleState], error) {
	return ReadPage(p, func(upTo civil.Cycle, limit int) ([]CycleState, error) { return s.cycleStates(ctx, upTo, limit) },
		func(c CycleState) civil.Cycle { return c.Cycle - 1 })
}

// FindCycle returns a cycle's state, which is all zero if it has never been run.
func (s *Store) FindCycle(ctx context.Context, cycle civil.Cycle) (CycleState, error) {
	rows, err := s.cycleStates(ctx, cycle, 1)
	if err != nil || len(rows) == 0 || rows[0].Cycle != cycle {
		return CycleState{Cycle: cycle}, err
	}
	return rows[0], nil
}

// MonthTotal is what the journal has for one calendar month.
type MonthTotal struct {
	Month     civil.Cycle `json:"month"`
	Billed    money.Cents `json:"billed"`    // invoices, less voids
	Collected money.Cents `json:"collected"` // payments, less returns and refunds
}

// months returns at most n months in a row, oldest first, that end with the last to have
// anything billed or collected. Months after upTo are left out, unless that is zero.
func (s *Store) months(ctx context.Context, upTo civil.Cycle, n int) ([]MonthTotal, error) {
	active, err := collect[MonthTotal](ctx, s.pool, `select month,
			coalesce(sum(receivable) filter (where event in ('invoice', 'void')), 0)::bigint,
			coalesce(-sum(receivable) filter (where event in ('payment', 'return', 'refund')), 0)::bigint
		from month_totals where event <> 'opening' and ($1 = '' or month <= $1) group by month order by month`, upTo.String())
	months := []MonthTotal{}
	if err != nil || len(active) == 0 {
		return months, err
	}
	last := active[len(active)-1].Month
	for month := max(active[0].Month, last-civil.Cycle(n-1)); month <= last; month++ {
		total := MonthTotal{Month: month}
		if i := slices.IndexFunc(active, func(m MonthTotal) bool { return m.Month == month }); i >= 0 {
			total = active[i]
		}
		months = append(months, total)
	}
	return months, nil
}

// Overview is the state of the books at a glance.
type Overview struct {
	Accounts  int          `json:"accounts"`
	Cycles    []CycleState `json:"cycles"` // the last twelve, newest first
	Months    []MonthTotal `json:"months"` // the last twelve, oldest first
	Aging     Aging        `json:"aging"`
	Attention Attention    `json:"attention"`
}

// Attention is what waits for a person.
type Attention struct {
	HeldCalls     int            `json:"held_calls"`
	HeldByReason  []HeldCount    `json:"held_by_reason"`
	HeldAccounts  []UnbilledHold `json:"held_accounts"`      // the first hundred, newest cycle first
	MoreHeld      bool           `json:"more_held_accounts"` // than those
	Drafts        int            `json:"drafts"`
	FlaggedDrafts int            `json:"flagged_drafts"`
	FailedRuns    []Run          `json:"failed_runs"` // that no later run has made good
	FailedMail    []FailedMail   `json:"failed_mail"` // in the last 30 days and while mail is on, newest cycle first
}

// FailedMail is how many of a cycle's issued invoices could not be mailed.
type FailedMail struct {
	Cycle    civil.Cycle `json:"cycle"`
	Invoices int         `json:"invoices"`
}

// IsEmpty reports whether nothing needs attention.
func (a Attention) IsEmpty() bool {
	return a.HeldCalls+len(a.HeldAccounts)+a.Drafts+len(a.FailedRuns)+len(a.FailedMail) == 0
}

// UnbilledHold is an account that a cycle's latest run held, and that has not been billed since.
type UnbilledHold struct {
	Cycle   civil.Cycle `json:"cycle"`
	Run     int64       `json:"run"`
	Account string      `json:"account"`
	Name    string      `json:"name"`
	Reason  string      `json:"reason"`
}

// Overview returns the state of the books on a day, which is normally today.
func (s *Store) Overview(ctx context.Context, today civil.Date) (o Overview, err error) {
	const year = 12
	if err = s.pool.QueryRow(ctx, `select count(*) from accounts`).Scan(&o.Accounts); err != nil {
		return o, err
	}
	if o.Cycles, err = s.cycleStates(ctx, 0, year); err != nil {
		return o, err
	}
	if o.Months, err = s.months(ctx, today.Month(), year); err != nil {
		return o, err
	}
	if o.Aging, err = s.recentAging(ctx, today); err != nil {
		return o, err
	}
	o.Attention, err = s.attention(ctx)
	return o, err
}

func (s *Store) attention(ctx context.Context) (a Attention, err error) {
	const listed = 100
	if a.HeldByReason, err = collect[HeldCount](ctx, s.pool, `select reason, count(*) from calls where state = 'held' group by reason order by reason`); err != nil {
		return a, err
	}
	for _, held := range a.HeldByReason {
		a.HeldCalls += held.Calls
	}
	if err = s.pool.QueryRow(ctx, `select coalesce(sum(invoices), 0), coalesce(sum(flagged), 0) from cycle_totals where status = 'draft'`).Scan(&a.Drafts, &a.FlaggedDrafts); err != nil {
		return a, err
	}
	if a.FailedMail, err = collect[FailedMail](ctx, s.pool, `select i.cycle, count(*) from mails m join invoices i on i.ref = m.invoice
		where m.status = 'failed' and m.updated_at > now() - interval '30 days' and i.status = 'issued' and exists (table mail_switch)
		group by 1 order by 1 desc`); err != nil {
		return a, err
	}
	// A run of one account overtakes only what earlier runs found of that account.
	if a.HeldAccounts, err = collect[UnbilledHold](ctx, s.pool, `with billing as materialized (
			select id, cycle, status, request->>'account' as account from runs where request->>'rerun' = 'false'),
		latest as (select r.id, r.cycle from billing r
			left join (select cycle, max(id) as id from billing where account = '' and status = 'done' group by cycle) whole using (cycle)
			where r.id >= coalesce(whole.id, 0))
		select r.cycle, r.id, h.account, (select name from accounts where id = h.account collate "C"), h.reason
		from (table latest order by cycle desc, id desc) r,
		lateral (select h.* from (select report from run_batches where run_id = r.id and report->>'held' <> '[]' order by n) b,
			json_to_recordset(b.report->'held') h (account text, reason text) offset 0) h
		where not exists (select from account_cycles where account = h.account collate "C" and cycle >= r.cycle offset 0)
			and not exists (select from latest l join run_batches b on b.run_id = l.id
				where l.cycle = r.cycle and l.id > r.id and b.worker is not null and h.account = any(b.payers) offset 0)
		order by r.cycle desc, r.id desc limit $1`, listed+1); err != nil {
		return a, err
	}
	a.HeldAccounts, a.MoreHeld = a.HeldAccounts[:min(len(a.HeldAccounts), listed)], len(a.HeldAccounts) > listed
	rows, _ := s.pool.Query(ctx, selectRuns+` where r.status = 'failed' and not exists (
			select from runs l where l.cycle = r.cycle and l.id > r.id and l.request->>'account' in ('', r.request->>'account')
				and l.request->>'rerun' = r.request->>'rerun' and l.request->>'draft' in ('false', r.request->>'draft'))
		order by r.id desc limit $1`, listed)
	a.FailedRuns, err = pgx.CollectRows(rows, scanRun)
	return a, err
}
