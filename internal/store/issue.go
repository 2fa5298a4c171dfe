package store

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
)

type stagedInvoice struct {
	*billing.Invoice
	body  invoiceBody
	parts []accountCycle
}

type invoiceBody struct {
	ID               int64
	Lines, Statement json.RawMessage
	Calls            []byte
}

type accountCycle struct {
	Account string
	Cycle   civil.Cycle
	Number  string
	Until   time.Time
	Arrival int64
	Since   time.Time
	Earlier int64
	Calls   int
	Memo    json.RawMessage
}

// Stage keeps a closed sheet's result to be stored with the batch, in compact form.
// A draft's holds and memos are dropped, as it changes nothing.
func (b *Batch) Stage(r *billing.Result) (err error) {
	if !b.Request.Draft {
		b.holds = append(b.holds, r.Held...)
	}
	if r.Restated {
		b.restate = append(b.restate, r.Parts...)
	}
	if r.Invoice == nil {
		return nil
	}
	r.Invoice.TariffVersion = b.Tariffs[r.Invoice.Tariff].Version
	staged := stagedInvoice{Invoice: r.Invoice, body: invoiceBody{Calls: compress(r.Detail)}}
	if staged.body.Lines, err = json.Marshal(r.Invoice.Lines); err != nil {
		return err
	}
	if staged.body.Statement, err = json.Marshal(r.Invoice.Statement); err != nil {
		return err
	}
	for _, part := range r.Parts {
		memo, err := json.Marshal(part.Memo)
		if err != nil {
			return err
		}
		m := part.Mark
		staged.parts = append(staged.parts, accountCycle{part.Account, part.Cycle, "", m.Until, m.Arrival, m.Since, m.Earlier, part.Memo.Calls, memo})
	}
	b.staged = append(b.staged, staged)
	return nil
}

// Overtake drops a group's drafts of this cycle, as the run has decided what invoice it gets, if any.
// A joined account has drafts only from before it joined.
func (b *Batch) Overtake(group billing.Group) {
	for _, f := range group {
		b.overtaken = append(b.overtaken, f.ID)
	}
}

func (b *Batch) save(ctx context.Context, run int64) error {
	if err := holdCalls(ctx, b.tx, b.holds); err != nil {
		return err
	}
	if err := b.dropDrafts(ctx); err != nil {
		return err
	}
	restatements := &pgx.Batch{}
	for _, part := range b.restate {
		restatements.Queue(`update account_cycles set restated = $3, calls = $4 where account = $1 and cycle = $2`, part.Account, part.Cycle, part.Memo, part.Memo.Calls)
	}
	if err := b.tx.SendBatch(ctx, restatements).Close(); err != nil || len(b.staged) == 0 {
		return err
	}
	if err := b.saveBodies(ctx); err != nil {
		return err
	}
	if b.Request.Draft {
		return b.saveInvoices(ctx, run)
	}
	// From here to the commit, other batches of the same carriers wait.
	for _, step := range []func(context.Context) error{b.fixCutOvers, b.number, b.voidReplaced} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	if err := b.saveInvoices(ctx, run); err != nil {
		return err
	}
	var parts []accountCycle
	var entries []journal.Entry
	for _, inv := range b.staged {
		for _, part := range inv.parts {
			part.Number = inv.Number
			parts = append(parts, part)
		}
		entries = append(entries, journal.ForInvoice(inv.Invoice)...)
	}
	if err := copyStructs(ctx, b.tx, "account_cycles", "account, cycle, number, until, arrival, since, earlier, calls, memo", parts); err != nil {
		return err
	}
	return post(ctx, b.tx, entries)
}

// dropDrafts also drops the earlier drafts of accounts on a new invoice, which reaches back over them.
func (b *Batch) dropDrafts(ctx context.Context) error {
	if len(b.overtaken) == 0 {
		return nil
	}
	var invoiced []string
	for _, inv := range b.staged {
		for _, part := range inv.parts {
			invoiced = append(invoiced, part.Account)
		}
	}
	// The offset keeps the planner from reading every draft for each batch, as it would while its statistics show none.
	_, err := b.tx.Exec(ctx, `with drafts as (
			delete from invoices where id = any(array(
				select id from (select id, account, cycle, status from invoices where account = any($1::text[]) offset 0) i
				where status = 'draft' and (cycle = $2 or cycle < $2 and account = any($3::text[]))))
			returning id),
		pdfs as (delete from invoice_pdfs where id = any(array(table drafts)))
		delete from invoice_bodies where id = any(array(table drafts))`, b.overtaken, b.Request.Cycle, invoiced)
	return err
}

// saveBodies stores the wide parts of the staged invoices.
func (b *Batch) saveBodies(ctx context.Context) error {
	ids, err := column[int64](ctx, b.tx, `select nextval('invoices_id_seq') from generate_series(1, $1::int)`, len(b.staged))
	if err != nil {
		return err
	}
	bodies := make([]invoiceBody, len(ids))
	for i, id := range ids {
		b.staged[i].body.ID = id
		bodies[i] = b.staged[i].body
	}
	return copyStructs(ctx, b.tx, "invoice_bodies", "id, lines, statement, calls", bodies)
}

// fixCutOvers records the first cycle of each tariff that has none yet.
func (b *Batch) fixCutOvers(ctx context.Context) error {
	fresh := map[string]bool{}
	for _, inv := range b.staged {
		if b.Tariffs[inv.Tariff].FirstCycle.IsZero() {
			fresh[inv.Tariff] = true
		}
	}
	for _, tariff := range slices.Sorted(maps.Keys(fresh)) {
		var first civil.Cycle
		err := b.tx.QueryRow(ctx, `insert into cut_overs values ($1, $2) on conflict (tariff) do update set tariff = excluded.tariff returning first_cycle`,
			tariff, b.Request.Cycle).Scan(&first)
		if err != nil {
			return err
		}
		if first != b.Request.Cycle {
			return errRaced
		}
	}
	return nil
}

// number takes the next numbers of each series. A rollback gives them back, so there are no gaps.
func (b *Batch) number(ctx context.Context) error {
	bySeries := map[string][]*billing.Invoice{}
	for _, inv := range b.staged {
		prefix := b.Tariffs[inv.Tariff].Latest().Carrier.InvoicePrefix
		bySeries[prefix] = append(bySeries[prefix], inv.Invoice)
	}
	for _, prefix := range slices.Sorted(maps.Keys(bySeries)) {
		invoices := bySeries[prefix]
		var last int
		if err := b.tx.QueryRow(ctx, `insert into series values ($1, $2) on conflict (prefix) do update
			set last_number = series.last_number + excluded.last_number returning last_number`, prefix, len(invoices)).Scan(&last); err != nil {
			return err
		}
		for i, inv := range invoices {
			inv.Number = fmt.Sprintf("%s-%06d", prefix, last-len(invoices)+i+1)
		}
	}
	return nil
}

func (b *Batch) voidReplaced(ctx context.Context) error {
	replacements := map[string]string{}
	var old, fresh []string
	for _, inv := range b.staged {
		if inv.Replaces != "" {
			old, fresh, replacements[inv.Replaces] = append(old, inv.Replaces), append(fresh, inv.Number), inv.Number
		}
	}
	if len(old) == 0 {
		return nil
	}
	for i, change := range b.Report.Changes {
		b.Report.Changes[i].Replacement = replacements[change.Invoice]
	}
	_, err := b.tx.Exec(ctx, `with voided as (
			update invoices i set status = 'void', replaced_by = r.fresh from unnest($1::text[], $2::text[]) r (old, fresh)
			where i.ref = r.old returning i.number, i.account),
		forgotten as (delete from account_cycles where number = any($1::text[])),
		announced as (insert into events (kind, subject) select $4, number from voided order by number)
		insert into journal (date, event, ref, account, debit, credit, amount)
		select $3, $5, j.ref, j.account, j.credit, j.debit, j.amount
		from voided v join journal j on j.account = v.account and j.ref = v.number and j.event = $6 order by j.id`,
		old, fresh, b.Request.Date, string(InvoiceVoided), string(journal.Voided), string(journal.Invoiced))
	return err
}

func (b *Batch) saveInvoices(ctx context.Context, run int64) error {
	type row struct {
		ID                                               int64
		Number                                           *string
		Account, Name                                    string
		Cycle                                            civil.Cycle
		Status                                           billing.Status
		Date, Due                                        civil.Date
		PreviousBalance, Payments, NewCharges, AmountDue money.Cents
		Calls                                            int
		Tariff                                           string
		TariffVersion                                    int
		TariffRevision                                   civil.Date
		Replaces                                         string
		Flags                                            []string
		Run                                              int64
	}
	rows := make([]row, len(b.staged))
	for n, i := range b.staged {
		rows[n] = row{i.body.ID, nil, i.Account, i.Name, i.Cycle, i.Status, i.Date, i.Due, i.PreviousBalance, i.Payments, i.NewCharges, i.AmountDue,
			i.Calls, i.Tariff, i.TariffVersion, i.TariffRevision, i.Replaces, i.Flags, run}
		if i.Number != "" {
			rows[n].Number = &i.Number
		}
	}
	return copyStructs(ctx, b.tx, "invoices", "id, number, account, name, cycle, status, date, due, previous_balance, payments, new_charges, amount_due, "+
		"calls, tariff, tariff_version, tariff_revision, replaces, flags, run_id", rows)
}
