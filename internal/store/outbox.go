package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// DeliveryStatus is where a mail or a webhook message stands.
type DeliveryStatus string

// The statuses. A webhook message is never unsent or cancelled.
const (
	DeliveryUnsent    DeliveryStatus = "unsent" // nobody asked for it, or there is no address
	DeliveryQueued    DeliveryStatus = "queued" // also between attempts
	DeliverySent      DeliveryStatus = "sent"
	DeliveryFailed    DeliveryStatus = "failed"
	DeliveryCancelled DeliveryStatus = "cancelled"
)

// DeliveryStatuses lists every status.
var DeliveryStatuses = []DeliveryStatus{DeliveryUnsent, DeliveryQueued, DeliverySent, DeliveryFailed, DeliveryCancelled}

// Attempt is what came of one try at delivery.
type Attempt struct {
	Status DeliveryStatus // DeliveryQueued if it is to be tried again
	Answer string
}

// DrainEvents turns up to limit events into mails, webhook messages and their jobs, in one
// transaction, and returns how many it took. Processes that drain at once take different events.
func (s *Store) DrainEvents(ctx context.Context, limit int) (drained int, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		ids, err := column[int64](ctx, tx, `select id from events order by id limit $1 for update skip locked`, limit)
		if drained = len(ids); err != nil || drained == 0 {
			return err
		}
		// The lock on the switch makes turning mail off wait, and so cancel these too.
		mails, err := collect[MailJob](ctx, tx, `insert into mails (invoice, address)
			select i.ref, a.email from events e join invoices i on i.ref = e.subject collate "C" join accounts a on a.id = i.account
			where e.id = any($1) and e.kind = $2 and e.at >= (select since from mail_switch for share) and i.status = 'issued' and a.email <> ''
			order by i.ref on conflict do nothing returning invoice, request`, ids, string(InvoiceIssued))
		if err != nil {
			return err
		}
		if err := queueJobs(ctx, s, tx, mails); err != nil {
			return err
		}
		if err := s.queueAnnouncements(ctx, tx, ids); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `delete from events where id = any($1)`, ids)
		return err
	})
	return drained, err
}

func queueJobs[J river.JobArgs](ctx context.Context, s *Store, tx pgx.Tx, jobs []J) error {
	if len(jobs) == 0 {
		return nil
	}
	params := make([]river.InsertManyParams, len(jobs))
	for i, job := range jobs {
		params[i].Args = job
	}
	_, err := s.jobs.InsertManyFastTx(ctx, tx, params)
	return err
}

// announcement is the body of a webhook message. It holds no name, address or call.
type announcement[D announcedInvoice | announcedRun] struct {
	Type      EventKind `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      D         `json:"data"`
}

type announcedInvoice struct {
	Number     string      `json:"number"`
	Account    string      `json:"account"`
	Cycle      civil.Cycle `json:"cycle"`
	Date       civil.Date  `json:"date"`
	Due        civil.Date  `json:"due"`
	AmountDue  money.Cents `json:"amount_due"`
	Replaces   string      `json:"replaces,omitempty"`
	ReplacedBy string      `json:"replaced_by,omitempty"`
}

type announcedRun struct {
	ID     int64       `json:"id"`
	Cycle  civil.Cycle `json:"cycle"`
	Status RunStatus   `json:"status"`
	Draft  bool        `json:"draft"`
	Rerun  bool        `json:"rerun"`
}

// queueAnnouncements makes a message of each event for each endpoint that was there when it happened.
func (s *Store) queueAnnouncements(ctx context.Context, tx pgx.Tx, events []int64) error {
	webhooks, err := column[int64](ctx, tx, `select id from webhooks for key share`)
	if err != nil || len(webhooks) == 0 {
		return err
	}
	var (
		id      int64
		invoice announcement[announcedInvoice]
		run     announcement[announcedRun]
		ids     []int64
		bodies  []string
	)
	keep := func(body []byte, err error) error {
		ids, bodies = append(ids, id), append(bodies, string(body))
		return err
	}
	rows, _ := tx.Query(ctx, `select e.id, e.kind, e.at, i.number, i.account, i.cycle, i.date, i.due, i.amount_due, i.replaces,
			case when e.kind = $3 then i.replaced_by else '' end
		from events e join invoices i on i.ref = e.subject collate "C" where e.id = any($1) and e.kind in ($2, $3)`, events, string(InvoiceIssued), string(InvoiceVoided))
	i := &invoice.Data
	if _, err := pgx.ForEachRow(rows, []any{&id, &invoice.Type, &invoice.Timestamp, &i.Number, &i.Account, &i.Cycle, &i.Date, &i.Due, &i.AmountDue, &i.Replaces, &i.ReplacedBy},
		func() error { return keep(json.Marshal(invoice)) }); err != nil {
		return err
	}
	rows, _ = tx.Query(ctx, `select e.id, e.kind, e.at, r.id, r.cycle, r.status, (r.request->>'draft')::boolean, (r.request->>'rerun')::boolean
		from events e join runs r on r.id::text = e.subject where e.id = any($1) and e.kind = $2`, events, string(RunFinished))
	r := &run.Data
	if _, err := pgx.ForEachRow(rows, []any{&id, &run.Type, &run.Timestamp, &r.ID, &r.Cycle, &r.Status, &r.Draft, &r.Rerun},
		func() error { return keep(json.Marshal(run)) }); err != nil {
		return err
	}
	jobs, err := collect[WebhookJob](ctx, tx, `insert into webhook_messages (webhook, event, subject, body)
		select w.id, e.kind, e.subject, m.body from unnest($1::bigint[], $2::text[]) m (id, body) join events e using (id)
		join webhooks w on w.id = any($3) and w.added_at <= e.at order by e.id, w.id returning id`, ids, bodies, webhooks)
	if err != nil {
		return err
	}
	return queueJobs(ctx, s, tx, jobs)
}
