package store

import (
	"context"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Aged is a balance by how long it is past due. Balance is the sum of the others.
type Aged struct {
	Current  money.Cents `json:"current"` // not past due
	Days30   money.Cents `json:"days_1_30"`
	Days60   money.Cents `json:"days_31_60"`
	Days90   money.Cents `json:"days_61_90"`
	Older    money.Cents `json:"days_over_90"`
	Disputed money.Cents `json:"disputed"` // in an open dispute, or to be credited on the next invoice
	Credit   money.Cents `json:"credit"`   // negative: owed to the customer
	Balance  money.Cents `json:"balance"`
}

// PastDue returns the part that is past due and not disputed.
func (a Aged) PastDue() money.Cents { return a.Days30 + a.Days60 + a.Days90 + a.Older }

// AgedAccount is one payer's balance.
type AgedAccount struct {
	Account, Name, Tariff string
	Aged
}

// Aging is the balances of all accounts at the end of a day.
type Aging struct {
	Aged
	Accounts int        `json:"accounts"` // with a balance
	Day      civil.Date `json:"day"`
	At       time.Time  `json:"at"`       // when it was worked out
	Renewing bool       `json:"renewing"` // a newer one is being worked out
}

// selectAged ages each balance in the journal at the end of day $1, for tariff $2 or all. Money settles the
// oldest bill first, so what is owed is the newest bills, and none due over 90 days ago needs to be read.
// "moved" is the part of a bill that billing's ledger counts against another; a test holds the two together.
const selectAged = `with balances as (
		select account, sum(` + receivable + `)::bigint as balance from journal where date <= $1 and ` + onReceivable + ` group by account),
	moved as materialized (
		select account, number, ((total - least(total, (bill->>'total')::numeric) + coalesce((bill->>'backdated')::numeric, 0)) * 100)::bigint as amount
		from (select payer as account from disputes where credited > 0 union select account from account_cycles where restated is not null) special,
		lateral (select number, (memo->'bill'->>'total')::numeric as total, coalesce(restated, memo)->'bill' as bill
			from account_cycles where account = special.account offset 0) c
		where (bill->>'date')::date <= $1),
	disputed as (
		select account, sum(amount)::bigint as amount from (
			select payer as account, case when closed <= $1 then credited else amount end as amount from disputes where date <= $1
			union all select account, amount from moved) d group by account),
	bills as (
		select account, $1 - due as late, new_charges - coalesce(m.amount, 0) as amount from invoices i left join moved m using (account, number)
		where date <= $1 and due >= $1::date - 90 and (status = 'issued' or status = 'void' and (select date from invoices where ref = i.replaced_by collate "C") > $1)
		union all select payer, $1 - date, amount from openings where date between $1::date - 90 and $1),
	newest as (
		select account, sum(amount) filter (where late <= 0)::bigint as d0, sum(amount) filter (where late <= 30)::bigint as d30,
			sum(amount) filter (where late <= 60)::bigint as d60, sum(amount)::bigint as d90 from bills where amount > 0 group by account)
	select a.id, a.name, a.tariff, c.d0, c.d30 - c.d0, c.d60 - c.d30, c.d90 - c.d60, owed - c.d90, greatest(balance, 0) - owed, least(balance, 0), balance
	from balances b join accounts a on a.id = b.account left join disputed d using (account) left join newest n using (account),
	lateral (select greatest(balance - greatest(d.amount, 0), 0) as owed) o,
	lateral (select least(owed, coalesce(n.d0, 0)) as d0, least(owed, coalesce(n.d30, 0)) as d30, least(owed, coalesce(n.d60, 0)) as d60, least(owed, coalesce(n.d90, 0)) as d90) c
	where balance <> 0 and $2 in ('', a.tariff) order by a.id`

// AgeAccounts returns each balance at the end of a day, under one tariff or all, and their total.
// The overview takes up the total of all accounts, unless it is for another day than today.
func (s *Store) AgeAccounts(ctx context.Context, day, today civil.Date, tariff string) ([]AgedAccount, Aging, error) {
	total := Aging{Day: day, At: time.Now().UTC()}
	accounts, err := collectPlanned[AgedAccount](ctx, s.pool, selectAged, sqlArgs{day, tariff})
	for _, a := range accounts {
		total.Aged = Aged{total.Current + a.Current, total.Days30 + a.Days30, total.Days60 + a.Days60, total.Days90 + a.Days90,
			total.Older + a.Older, total.Disputed + a.Disputed, total.Credit + a.Credit, total.Balance + a.Balance}
	}
	if total.Accounts = len(accounts); err == nil && day == today && tariff == "" {
		_, err = s.pool.Exec(ctx, `update last_aging set aging = $1, at = $2, wanted = false where at < $2`, total, total.At)
	}
	return accounts, total, err
}

const (
	// smallJournal is the most entries that can be aged while a page waits.
	smallJournal = 20_000
	// agingLife is how long the aging of a larger journal is shown before it is renewed.
	agingLife = time.Minute
)

// recentAging returns the last aging of all accounts, and asks RenewAging for a new one if that is old.
func (s *Store) recentAging(ctx context.Context, today civil.Date) (Aging, error) {
	var last *Aging
	var entries int64
	if err := s.pool.QueryRow(ctx, `select aging, (select coalesce(max(id), 0) from journal) from last_aging`).Scan(&last, &entries); err != nil {
		return Aging{}, err
	}
	if last == nil || entries <= smallJournal {
		_, aging, err := s.AgeAccounts(ctx, today, today, "")
		return aging, err
	}
	if last.Renewing = last.Day != today || time.Since(last.At) > agingLife; !last.Renewing {
		return *last, nil
	}
	_, err := s.pool.Exec(ctx, `update last_aging set wanted = true where not wanted`)
	return *last, err
}

// RenewAging works out the overview's aging again, if someone has been shown an old one. Of several processes, one does it.
func (s *Store) RenewAging(ctx context.Context, today civil.Date) error {
	claim, err := s.pool.Exec(ctx, `update last_aging set wanted = false, claimed_at = now() where wanted and claimed_at < now() - $1::interval`, agingLife)
	if err == nil && claim.RowsAffected() > 0 {
		_, _, err = s.AgeAccounts(ctx, today, today, "")
	}
	return err
}
