package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/rating"
)

// Tx is a transaction that changes facts or calls.
type Tx struct {
	Tariffs Tariffs

	store    *Store
	tx       pgx.Tx
	actor    string
	arrival  int                  // zero unless calls may change
	earliest map[string]time.Time // of the calls made billable, by account
	changed  map[string]bool      // tables
}

// Change says what a transaction will change, and so what it waits for.
type Change struct {
	Actor  string
	Facts  bool // it waits for running batches, and they for it
	Calls  bool // it waits for other changes to calls
	DryRun bool // nothing is kept
}

var errDryRun = errors.New("dry run")

// Change runs work in one transaction, which is kept only if work succeeds.
func (s *Store) Change(ctx context.Context, c Change, work func(*Tx) error) error {
	err := s.write(ctx, func(tx pgx.Tx) (err error) {
		t := &Tx{store: s, tx: tx, actor: c.Actor, earliest: map[string]time.Time{}, changed: map[string]bool{}}
		if c.Calls {
			if err := tx.QueryRow(ctx, `update last_arrival set arrival = arrival + 1 returning arrival`).Scan(&t.arrival); err != nil {
				return err
			}
		}
		if c.Facts {
			if err := t.LockFacts(ctx); err != nil {
				return err
			}
		}
		if t.Tariffs, err = s.newestTariffs(ctx, tx); err != nil {
			return err
		}
		if err := work(t); err != nil {
			return err
		}
		if c.DryRun {
			return errDryRun
		}
		return t.recordArrivals(ctx)
	})
	if errors.Is(err, errDryRun) {
		return nil
	}
	return err
}

// LockFacts waits for running batches and keeps others from starting, so that what is billed cannot change.
func (t *Tx) LockFacts(ctx context.Context) error {
	_, err := t.tx.Exec(ctx, `select pg_advisory_xact_lock($1)`, factsLock)
	return err
}

// Try runs work so that, if it fails, the transaction goes on without what it did.
func (t *Tx) Try(ctx context.Context, work func() error) error {
	return pgx.BeginFunc(ctx, t.tx, func(pgx.Tx) error { return work() })
}

// Facts returns all that is known of some accounts. Unknown ids are left out.
func (t *Tx) Facts(ctx context.Context, accounts []string) (FactsByAccount, error) {
	return loadFacts(ctx, t.tx, accounts)
}

// Members returns the accounts whose bill_to is one of these.
func (t *Tx) Members(ctx context.Context, payers []string) ([]billing.Account, error) {
	return collect[billing.Account](ctx, t.tx, Accounts.selectAll()+` where bill_to = any($1::text[]) and bill_to <> ''`, payers)
}

// AccountsOf returns the ids of a tariff's accounts, in order.
func (t *Tx) AccountsOf(ctx context.Context, tariff string) ([]string, error) {
	return column[string](ctx, t.tx, `select id from accounts where tariff = $1 order by id`, tariff)
}

// Numbers returns the numbering table.
func (t *Tx) Numbers(ctx context.Context) (rating.Numbers, error) {
	if t.changed[Exchanges.name] {
		return loadNumbers(ctx, t.tx)
	}
	return t.store.numberingTable(ctx, t.tx)
}

// Post appends entries to the journal.
func (t *Tx) Post(ctx context.Context, entries []journal.Entry) error {
	return post(ctx, t.tx, entries)
}

func post(ctx context.Context, tx pgx.Tx, entries []journal.Entry) error {
	return copyStructs(ctx, tx, "journal", "date, event, ref, account, debit, credit, amount", entries)
}

// Audit records a change in the audit log, as made by the transaction's actor.
func (t *Tx) Audit(ctx context.Context, action, subject, detail string) error {
	return audit(ctx, t.tx, t.actor, action, subject, detail)
}

// Audit records something done that changes nothing else, such as a download.
func (s *Store) Audit(ctx context.Context, actor, action, subject, detail string) error {
	return audit(ctx, s.pool, actor, action, subject, detail)
}

func audit(ctx context.Context, q querier, actor, action, subject, detail string) error {
	_, err := q.Exec(ctx, `insert into audit_log (actor, action, subject, detail) values ($1, $2, $3, $4)`, actor, action, subject, detail)
	return err
}

// Counts is what became of a file's rows. Read is the sum of the others.
type Counts struct {
	Read        int `json:"read"`
	Imported    int `json:"imported"`
	Updated     int `json:"updated"`
	Duplicate   int `json:"duplicate"`
	NotBillable int `json:"not_billable"`
	Held        int `json:"held"`
}

// Import is one file that was taken in.
type Import struct {
	ID     int       `json:"id"`
	Kind   string    `json:"kind"`
	File   string    `json:"file"`
	Source string    `json:"source"`
	At     time.Time `json:"at"`
	Actor  string    `json:"actor"`
	Counts
	UndoneAt *time.Time `json:"undone_at"`
}

const selectImports = `select id, kind, file, source, at, actor, read, imported, updated, duplicate, not_billable, held, undone_at from imports`

// BeginImport gives a file its import id.
func (t *Tx) BeginImport(ctx context.Context, kind, file, source string) (id int, err error) {
	err = t.tx.QueryRow(ctx, `insert into imports (kind, file, source, actor) values ($1, $2, $3, $4) returning id`, kind, file, source, t.actor).Scan(&id)
	return id, err
}

// FinishImport records what became of a file. changes is what undoing it will need, and lastCall is zero unless it had calls.
func (t *Tx) FinishImport(ctx context.Context, id int, c Counts, changes []byte, lastCall time.Time) error {
	_, err := t.tx.Exec(ctx, `with i as (
			update imports set (read, imported, updated, duplicate, not_billable, held, changes, last_call) = ($2, $3, $4, $5, $6, $7, $8, $9)
			where id = $1 returning *)
		insert into audit_log (actor, action, subject, detail)
		select actor, 'import ' || kind, file, format('import %s: %s read, %s new, %s updated, %s held', id, read, imported, updated, held) from i`,
		id, c.Read, c.Imported, c.Updated, c.Duplicate, c.NotBillable, c.Held, compress(changes), lastCall)
	return err
}

// NoteProvisional records how many of the calls that an import counts as not billable it has stored.
func (t *Tx) NoteProvisional(ctx context.Context, id, calls int) error {
	_, err := t.tx.Exec(ctx, `update imports set provisional = $2 where id = $1`, id, calls)
	return err
}

// FindImports lists imports, newest first, from before an id if that is not zero.
func (s *Store) FindImports(ctx context.Context, before, limit int) ([]Import, error) {
	return collect[Import](ctx, s.pool, selectImports+` where $1 = 0 or id < $1 order by id desc limit $2`, before, limit)
}

// BeginUndo marks an import as undone, and returns it with its changes.
func (t *Tx) BeginUndo(ctx context.Context, id int) (Import, []byte, error) {
	rows, _ := t.tx.Query(ctx, selectImports+` where id = $1`, id)
	found, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[Import])
	if err != nil {
		return found, nil, orNotFound(err, "there is no import %d; billd imports lists them", id)
	}
	if found.UndoneAt != nil {
		return found, nil, fault.Errorf(fault.Conflict, "import %d is already undone", id)
	}
	var changes []byte
	if err := t.tx.QueryRow(ctx, `update imports set undone_at = now() where id = $1 returning changes`, id).Scan(&changes); err != nil {
		return found, nil, err
	}
	if changes, err = decompress(nil, changes); err != nil {
		return found, nil, err
	}
	return found, changes, t.Audit(ctx, "undo "+found.Kind, found.File, "")
}

// InvoicedSince returns, for each account billed by a run that was still going when an import was made, one such invoice.
func (t *Tx) InvoicedSince(ctx context.Context, importID int) (map[string]Invoiced, error) {
	found, err := collect[Invoiced](ctx, t.tx, `select distinct on (c.account) c.account, i.number, i.cycle
		from runs r join invoices i on i.cycle = r.cycle and i.run_id = r.id join account_cycles c on c.number = i.number
		where coalesce(r.finished_at, now()) > (select at from imports where id = $1) order by c.account, i.cycle desc`, importID)
	byAccount := make(map[string]Invoiced, len(found))
	for _, f := range found {
		byAccount[f.Account] = f
	}
	return byAccount, err
}

// Invoiced is an account's part in an invoice.
type Invoiced struct {
	Account, Number string
	Cycle           civil.Cycle
}
