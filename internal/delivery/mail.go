package delivery

import (
	"context"
	"errors"

	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// MailCycle queues a cycle's issued invoices that have an address and are neither sent nor queued,
// or with again the sent ones too. It returns how many it queued, and a Conflict if mail is off.
func MailCycle(ctx context.Context, s *store.Store, cycle civil.Cycle, again bool, actor string) (int, error) {
	if err := needIssued(ctx, s, cycle); err != nil {
		return 0, err
	}
	return s.QueueMails(ctx, store.MailRequest{Cycle: cycle, Again: again, Actor: actor})
}

func needIssued(ctx context.Context, s *store.Store, cycle civil.Cycle) error {
	issued, err := s.CountIssued(ctx, cycle)
	if err == nil && issued == 0 {
		return fault.Errorf(fault.NotFound, "cycle %s has no issued invoice", cycle)
	}
	return err
}

// MailInvoice queues one issued invoice for its account's present address, even if it has gone
// before. One that is already queued stays so.
func MailInvoice(ctx context.Context, s *store.Store, number, actor string) (store.Mail, error) {
	invoice, err := s.FindInvoice(ctx, number)
	if err != nil {
		return store.Mail{}, err
	}
	if invoice.Status != billing.Issued {
		return store.Mail{}, fault.Errorf(fault.Conflict, "the status of invoice %s is %s, and only issued invoices are mailed", number, invoice.Status)
	}
	account, err := s.FindAccount(ctx, invoice.Account)
	if err != nil {
		return store.Mail{}, err
	}
	if account.Email == "" {
		return store.Mail{}, fault.Errorf(fault.Conflict, "account %s has no e-mail address", account.ID)
	}
	if _, err := s.InvoicePDF(ctx, number); err != nil {
		return store.Mail{}, err
	}
	if _, err := s.QueueMails(ctx, store.MailRequest{Invoice: number, Again: true, Actor: actor}); err != nil {
		return store.Mail{}, err
	}
	return MailOf(ctx, s, number)
}

// MailOf returns where the mailing of one invoice stands. Store.FindMails and Store.CountMails tell of many.
func MailOf(ctx context.Context, s *store.Store, ref string) (store.Mail, error) {
	invoice, err := s.FindInvoice(ctx, ref)
	if err != nil {
		return store.Mail{}, err
	}
	mails, err := s.FindMails(ctx, store.MailFilter{Invoice: invoice.Ref})
	if err != nil || len(mails) == 0 {
		return store.Mail{Invoice: invoice.Ref, Account: invoice.Account, Cycle: invoice.Cycle, Status: store.DeliveryUnsent}, err
	}
	return mails[0], nil
}

func (d *Service) sendMail(ctx context.Context, job *river.Job[store.MailJob]) error {
	if d.mailer == nil {
		return errors.New("mail is off in this process")
	}
	outcome, err := d.store.AttemptMail(ctx, job.Args, func(letter store.Letter) store.Attempt {
		answer, err := d.mailer.send(ctx, letter)
		return d.judge(letter.Attempt, answer, err)
	})
	if outcome.Status == store.DeliveryQueued || outcome.Status == store.DeliveryFailed {
		d.log.Warn("mail not delivered", "invoice", job.Args.Invoice, "status", outcome.Status, "answer", outcome.Answer)
	}
	return retryIfQueued(outcome, err)
}
