package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/tariff"
)

// MailQueue is the River queue of mails.
const MailQueue = "mail"

// MailJob sends one invoice.
type MailJob struct {
	Invoice string `json:"invoice"`
	Request int    `json:"request"`
}

// Kind implements river.JobArgs.
func (MailJob) Kind() string { return "mail" }

// InsertOpts implements river.JobArgsWithInsertOpts.
func (MailJob) InsertOpts() river.InsertOpts { return river.InsertOpts{Queue: MailQueue} }

// SwitchMail records whether mail is on. Turning it off cancels what is queued, so that it does not go months later.
func (s *Store) SwitchMail(ctx context.Context, on bool, actor string) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		change, action := `delete from mail_switch`, "turn mail off"
		if on {
			change, action = `insert into mail_switch default values on conflict do nothing`, "turn mail on"
		}
		if changed, err := tx.Exec(ctx, change); err != nil || changed.RowsAffected() == 0 {
			return err
		}
		if !on {
			if _, err := tx.Exec(ctx, `update mails set status = 'cancelled', answer = 'mail was turned off', updated_at = now() where status = 'queued'`); err != nil {
				return err
			}
		}
		return audit(ctx, tx, actor, action, "", "")
	})
}

// MailIsOn reports whether the daemon that started last had mail on.
func (s *Store) MailIsOn(ctx context.Context) (on bool, err error) {
	err = s.pool.QueryRow(ctx, `select exists (select from mail_switch)`).Scan(&on)
	return on, err
}

// Mail is where the mailing of an invoice stands.
type Mail struct {
	Invoice   string         `json:"invoice"`
	Account   string         `json:"account"`
	Cycle     civil.Cycle    `json:"cycle"`
	Address   string         `json:"address"` // the last one tried, or else the account's
	Status    DeliveryStatus `json:"status"`
	Attempts  int            `json:"attempts"`
	Answer    string         `json:"answer"` // the server's last, or why there is none
	UpdatedAt *time.Time     `json:"updated_at"`
	SentAt    *time.Time     `json:"sent_at"` // when a server last took it
}

// MailFilter selects mails, in order of invoice. A zero field selects all.
type MailFilter struct {
	Cycle   civil.Cycle
	Invoice string
	Status  DeliveryStatus
	After   string // an invoice's number
	Limit   int
}

// mailStates has a row for each issued invoice, and each void one that was ever queued.
// An invoice whose event is about to be drained already counts as queued.
const mailStates = `(select i.ref as invoice, i.account, i.cycle, coalesce(m.address, a.email) as address,
		coalesce(m.status, case when a.email <> '' and i.ref in (
			select subject from mail_switch join events on at >= since and kind = '` + string(InvoiceIssued) + `') then 'queued' else 'unsent' end) as status,
		coalesce(m.attempts, 0) as attempts, coalesce(m.answer, '') as answer, m.updated_at, m.sent_at
	from invoices i join accounts a on a.id = i.account left join mails m on m.invoice = i.ref
	where i.status = 'issued' or m.invoice is not null) states`

// FindMails returns the mails that a filter selects.
func (s *Store) FindMails(ctx context.Context, f MailFilter) ([]Mail, error) {
	// Unprepared, so that each combination of conditions gets its own plan.
	return collect[Mail](ctx, s.pool, `select * from `+mailStates+`
		where ($1 = '' or cycle = $1) and ($2 = '' or invoice = $2) and ($3 = '' or status = $3) and invoice > $4
		order by invoice limit nullif($5::int, 0)`, pgx.QueryExecModeExec, f.Cycle.String(), f.Invoice, string(f.Status), f.After, f.Limit)
}

// MailCounts is how many invoices have each status.
type MailCounts struct {
	Unsent    int `json:"unsent"`
	Queued    int `json:"queued"`
	Sent      int `json:"sent"`
	Failed    int `json:"failed"`
	Cancelled int `json:"cancelled"`
}

// CountMails counts the mails of a cycle, or of all if it is zero.
func (s *Store) CountMails(ctx context.Context, cycle civil.Cycle) (c MailCounts, err error) {
	err = s.pool.QueryRow(ctx, `select count(*) filter (where status = 'unsent'), count(*) filter (where status = 'queued'),
		count(*) filter (where status = 'sent'), count(*) filter (where status = 'failed'), count(*) filter (where status = 'cancelled')
		from `+mailStates+` where $1 = '' or cycle = $1`, pgx.QueryExecModeExec, cycle.String()).Scan(&c.Unsent, &c.Queued, &c.Sent, &c.Failed, &c.Cancelled)
	return c, err
}

// MailRequest asks for the mailing of a cycle's issued invoices, or of one.
type MailRequest struct {
	Cycle   civil.Cycle
	Invoice string
	Again   bool // also those that have been sent
	Actor   string
}

// QueueMails queues the requested invoices that have a PDF and an address and are not queued already.
func (s *Store) QueueMails(ctx context.Context, req MailRequest) (queued int, err error) {
	err = s.write(ctx, func(tx pgx.Tx) error {
		if on, err := tx.Exec(ctx, `select from mail_switch for share`); err != nil {
			return err
		} else if on.RowsAffected() == 0 {
			return fault.Errorf(fault.Conflict, "mail is off; start billd serve with --mail to turn it on")
		}
		// The first test of a mail's state spares a wait for one that is being sent. The second settles a race.
		jobs, err := collect[MailJob](ctx, tx, `insert into mails as m (invoice, address)
			select i.ref, a.email from invoices i join accounts a on a.id = i.account
			where (i.cycle = $1 or i.ref = $2) and i.status = 'issued' and a.email <> '' and exists (select from invoice_pdfs where id = i.id)
				and not exists (select from mails where invoice = i.ref and status = 'queued')
			order by i.ref on conflict (invoice) do update
			set request = m.request + 1, status = 'queued', address = excluded.address, attempts = 0, answer = '', updated_at = now()
			where m.status <> 'queued' and ($3 or m.status <> 'sent') returning invoice, request`, req.Cycle.String(), req.Invoice, req.Again)
		if queued = len(jobs); err != nil || queued == 0 {
			return err
		}
		if err := queueJobs(ctx, s, tx, jobs); err != nil {
			return err
		}
		return audit(ctx, tx, req.Actor, "mail", strings.TrimSpace(req.Cycle.String()+" "+req.Invoice), fmt.Sprintf("%d queued", queued))
	})
	return queued, err
}

// Letter is all that one attempt at a mail needs.
type Letter struct {
	Invoice *billing.Invoice
	Carrier tariff.Carrier
	PDF     []byte
	To      string // the account's address today
	Attempt int    // from 1
}

// AttemptMail calls send if a job's mail is still to go, and records the outcome. It returns
// the zero Attempt if there was nothing to do. The row stays locked meanwhile, so that two
// workers given one job cannot both send it.
func (s *Store) AttemptMail(ctx context.Context, job MailJob, send func(Letter) Attempt) (outcome Attempt, err error) {
	// What a server has taken must be recorded even during a shutdown, or it would go twice.
	lasting := context.WithoutCancel(ctx)
	err = s.write(lasting, func(tx pgx.Tx) error {
		var letter Letter
		err := tx.QueryRow(ctx, `select attempts from mails where invoice = $1 and request = $2 and status = 'queued' for update`,
			job.Invoice, job.Request).Scan(&letter.Attempt)
		if errors.Is(err, pgx.ErrNoRows) {
			return nil
		} else if err != nil {
			return err
		}
		var packed []byte
		invoice, err := scanInvoice(tx.QueryRow(ctx, `select `+invoiceColumns+`, p.pdf, (select email from accounts where id = i.account)
			from invoices i join invoice_bodies b using (id) join invoice_pdfs p using (id) where i.ref = $1`, job.Invoice), &packed, &letter.To)
		if err != nil {
			return err
		}
		filed, err := s.tariffAt(ctx, tx, invoice.Tariff, invoice.TariffVersion)
		if err != nil {
			return err
		}
		letter.Invoice, letter.Carrier = &invoice.Invoice, filed.On(invoice.TariffRevision).Carrier
		switch letter.PDF, err = decompress(nil, packed); {
		case invoice.Status != billing.Issued:
			outcome = Attempt{DeliveryCancelled, "replaced by " + invoice.ReplacedBy + " before it went"}
		case letter.To == "":
			outcome = Attempt{DeliveryCancelled, "the account no longer has an address"}
		case err != nil:
			outcome = Attempt{DeliveryFailed, "its PDF is damaged: " + err.Error()}
		default:
			letter.Attempt++
			outcome = send(letter)
		}
		_, err = tx.Exec(lasting, `update mails set status = $2, answer = $3, attempts = $4, address = $5, updated_at = clock_timestamp(),
			sent_at = case when $2 = 'sent' then clock_timestamp() else sent_at end where invoice = $1`,
			job.Invoice, string(outcome.Status), outcome.Answer, letter.Attempt, letter.To)
		return err
	})
	return outcome, err
}
