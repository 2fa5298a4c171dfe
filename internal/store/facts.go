package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/segmentio/encoding/json"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/rating"
)

// FactsByAccount is what is known of some accounts.
type FactsByAccount map[string]*billing.Facts

// loadFacts reads all that is known of some accounts, in one round trip. Unknown ids are left out.
func loadFacts(ctx context.Context, q querier, ids []string) (FactsByAccount, error) {
	facts := make(FactsByAccount, len(ids))
	b := &pgx.Batch{}
	queueFacts(b, Accounts, ids, func(a billing.Account) { facts[a.ID] = &billing.Facts{Account: a} })
	// Outside a transaction an account may be added between two of these queries.
	of := func(id string) *billing.Facts {
		if f := facts[id]; f != nil {
			return f
		}
		return &billing.Facts{}
	}
	queueFacts(b, Services, ids, func(r billing.Service) { add(&of(r.Account).Services, r) })
	queueFacts(b, PlanMoves, ids, func(r billing.PlanMove) { add(&of(r.Account).PlanMoves, r) })
	queueFacts(b, Payments, ids, func(r billing.Payment) { add(&of(r.Payer).Payments, r) })
	queueFacts(b, Refunds, ids, func(r billing.Refund) { add(&of(r.Payer).Refunds, r) })
	queueFacts(b, Openings, ids, func(r billing.Opening) { add(&of(r.Payer).Openings, r) })
	queueFacts(b, Disputes, ids, func(r billing.Dispute) { add(&of(r.Payer).Disputes, r) })
	queueFacts(b, Deposits, ids, func(r billing.Deposit) { add(&of(r.Account).Deposits, r) })
	queueFacts(b, Outages, ids, func(r billing.Outage) { add(&of(r.Account).Outages, r) })
	queueFacts(b, Adjustments, ids, func(r billing.Adjustment) { add(&of(r.Account).Adjustments, r) })
	queueFacts(b, Enrollments, ids, func(r billing.Enrollment) { add(&of(r.Account).Enrollments, r) })
	queueFacts(b, Confirmations, ids, func(r billing.Confirmation) { add(&of(r.Account).Confirmations, r) })
	queueFacts(b, CardLoads, ids, func(r billing.CardLoad) { add(&of(r.Account).CardLoads, r) })
	queueFacts(b, EarlierInvoices, ids, func(r billing.EarlierInvoice) { add(&of(r.Account).Earlier, r) })
	b.Queue(`select account, cycle, number, until, arrival, since, earlier, memo, restated from account_cycles
		where account = any($1::text[]) order by account, cycle`, ids).Query(func(rows pgx.Rows) error {
		usual := 0 // accounts tend to have as much history as the one before
		for rows.Next() {
			var account string
			var past billing.Past
			if err := rows.Scan(&account, &past.Cycle, &past.Number, &past.Mark.Until, &past.Mark.Arrival, &past.Mark.Since, &past.Mark.Earlier, nil, nil); err != nil {
				return err
			}
			// Decoding memos is most of what history costs a run, and this decoder takes half the standard one's time.
			raw := rows.RawValues()
			err := json.Unmarshal(raw[7], &past.Memo)
			if err == nil && raw[8] != nil {
				err = json.Unmarshal(raw[8], &past.Restated)
			}
			if err != nil {
				return fmt.Errorf("read the record of invoice %s: %w", past.Number, err)
			}
			f := of(account)
			if f.History == nil {
				f.History = make([]billing.Past, 0, usual)
			}
			f.History = append(f.History, past)
			usual = len(f.History)
		}
		return rows.Err()
	})
	return facts, q.SendBatch(ctx, b).Close()
}

func add[T any](list *[]T, item T) { *list = append(*list, item) }

func queueFacts[T any](b *pgx.Batch, table Table[T], ids []string, take func(T)) {
	b.Queue(fmt.Sprintf(`%s where %s = any($1::text[]) order by %s`, table.selectAll(), table.owner, table.order), ids).Query(func(rows pgx.Rows) error {
		records, err := pgx.CollectRows(rows, pgx.RowToStructByPos[T])
		for _, r := range records {
			take(r)
		}
		return err
	})
}

// membership is an account on a payer's invoice.
type membership struct{ Payer, Account string }

// loadGroups reads each payer with the accounts that its invoice carries, and with any extra members.
func loadGroups(ctx context.Context, q querier, payers []string, extra []membership) ([]billing.Group, error) {
	members, err := collect[membership](ctx, q, `select bill_to, id from accounts where bill_to = any($1::text[]) and bill_to <> ''`, payers)
	if err != nil {
		return nil, err
	}
	ids, carried := slices.Clone(payers), map[string]map[string]bool{}
	for _, m := range append(members, extra...) {
		if carried[m.Payer] == nil {
			carried[m.Payer] = map[string]bool{}
		}
		ids, carried[m.Payer][m.Account] = append(ids, m.Account), true
	}
	facts, err := loadFacts(ctx, q, ids)
	if err != nil {
		return nil, err
	}
	var groups []billing.Group
	for _, payer := range payers {
		if facts[payer] == nil {
			continue
		}
		group := billing.Group{facts[payer]}
		for _, id := range slices.Sorted(maps.Keys(carried[payer])) {
			group = append(group, facts[id])
		}
		groups = append(groups, group)
	}
	return groups, nil
}

// FindAccount returns one account.
func (s *Store) FindAccount(ctx context.Context, id string) (billing.Account, error) {
	rows, _ := s.pool.Query(ctx, Accounts.selectAll()+` where id = $1`, id)
	account, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[billing.Account])
	return account, orNotFound(err, "there is no account %q", id)
}

// FindGroup returns all that is known of an account's payer and of the accounts on its invoice.
func (s *Store) FindGroup(ctx context.Context, account string) (group billing.Group, err error) {
	a, err := s.FindAccount(ctx, account)
	if err != nil {
		return nil, err
	}
	err = s.read(ctx, func(tx pgx.Tx) error {
		groups, err := loadGroups(ctx, tx, []string{a.Payer()}, nil)
		if err == nil && len(groups) == 0 {
			return fault.Errorf(fault.NotFound, "there is no account %q", account)
		} else if err == nil {
			group = groups[0]
		}
		return err
	})
	return group, err
}

// EachGroup visits every payer, in order of id, on one snapshot of the database.
func (s *Store) EachGroup(ctx context.Context, visit func(billing.Group, Tariff) error) error {
	return s.read(ctx, func(tx pgx.Tx) error { return s.eachGroup(ctx, tx, visit) })
}

// EachGroupOf is EachGroup for some payers.
func (s *Store) EachGroupOf(ctx context.Context, payers []string, visit func(billing.Group, Tariff) error) error {
	return s.read(ctx, func(tx pgx.Tx) error { return s.eachGroupOf(ctx, tx, payers, visit) })
}

func (s *Store) eachGroup(ctx context.Context, tx pgx.Tx, visit func(billing.Group, Tariff) error) error {
	payers, err := column[string](ctx, tx, `select id from accounts where bill_to = '' order by id`)
	if err != nil {
		return err
	}
	return s.eachGroupOf(ctx, tx, payers, visit)
}

func (s *Store) eachGroupOf(ctx context.Context, tx pgx.Tx, payers []string, visit func(billing.Group, Tariff) error) error {
	tariffs, err := s.newestTariffs(ctx, tx)
	if err != nil {
		return err
	}
	for some := range slices.Chunk(payers, 1000) {
		groups, err := loadGroups(ctx, tx, some, nil)
		if err != nil {
			return err
		}
		for _, group := range groups {
			if err := visit(group, tariffs[group[0].Tariff]); err != nil {
				return err
			}
		}
	}
	return nil
}

// cached is a whole table kept in memory until an import of its kind is made or undone.
type cached[T any] struct {
	sync.Mutex
	version int
	value   T
}

func (c *cached[T]) get(ctx context.Context, q querier, kind string, load func() (T, error)) (value T, err error) {
	var version int
	if err := q.QueryRow(ctx, `select count(*) + count(undone_at) from imports where kind = $1`, kind).Scan(&version); err != nil {
		return value, err
	}
	c.Lock()
	defer c.Unlock()
	if version != c.version {
		if value, err = load(); err != nil {
			return value, err
		}
		c.value, c.version = value, version
	}
	return c.value, nil
}

func loadNumbers(ctx context.Context, q querier) (rating.Numbers, error) {
	exchanges, err := collect[rating.Exchange](ctx, q, Exchanges.selectAll())
	numbers := make(rating.Numbers, len(exchanges))
	for _, e := range exchanges {
		numbers[e.Code] = e
	}
	return numbers, err
}

func (s *Store) numberingTable(ctx context.Context, q querier) (rating.Numbers, error) {
	return s.numbers.get(ctx, q, "numbers", func() (rating.Numbers, error) { return loadNumbers(ctx, q) })
}

func (s *Store) taxTable(ctx context.Context, q querier) (*billing.TaxTable, error) {
	return s.taxes.get(ctx, q, "taxes", func() (*billing.TaxTable, error) {
		taxes, err := collect[billing.Tax](ctx, q, Taxes.selectAll())
		return billing.NewTaxTable(taxes), err
	})
}
