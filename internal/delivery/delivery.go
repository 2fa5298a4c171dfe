// Package delivery gets invoices and news of them out of billd: by mail, by webhook, and as archives.
//
// The daemon passes AddWorkers to cycle.Runner.Work and calls Start. The package's functions
// need only the database, so any process can queue mail or manage webhooks.
package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/chore"
	"github.com/billd/billd/internal/store"
)

const (
	// DefaultAttempts spans about a day, as River waits n⁴ seconds after attempt n.
	DefaultAttempts = 14
	// DefaultWebhookTimeout bounds one attempt at a webhook message.
	DefaultWebhookTimeout = 15 * time.Second

	maxAttempts   = 20 // fewer than River's own limit, so that giving up is recorded
	drainInterval = 500 * time.Millisecond
	drainBatch    = 1000
	messageLife   = 30 * 24 * time.Hour
)

// Config is the operator's settings. The zero value announces to webhooks and sends no mail.
type Config struct {
	Mail           MailConfig
	Templates      string        // the operator's templates folder, or empty
	Attempts       int           // at each mail or message; zero for DefaultAttempts
	WebhookTimeout time.Duration // zero for DefaultWebhookTimeout
}

// Service is the daemon's part in delivery. Any number can share a database.
type Service struct {
	store    *store.Store
	log      *slog.Logger
	attempts int
	mailer   *mailer // nil if mail is off
	client   *http.Client
}

// New checks the settings and the mail templates. It connects to nothing.
func New(s *store.Store, config Config, log *slog.Logger) (service *Service, err error) {
	if config.Attempts < 0 || config.Attempts > maxAttempts {
		return nil, fmt.Errorf("delivery-attempts: expected 1 to %d", maxAttempts)
	}
	if config.WebhookTimeout < 0 {
		return nil, errors.New("webhook-timeout: expected a time such as 15s")
	}
	service = &Service{
		store: s, log: log, attempts: cmp.Or(config.Attempts, DefaultAttempts),
		client: newWebhookClient(cmp.Or(config.WebhookTimeout, DefaultWebhookTimeout)),
	}
	if config.Mail.On {
		if service.mailer, err = newMailer(config.Mail, config.Templates); err != nil {
			return nil, err
		}
	}
	return service, nil
}

// AddWorkers adds delivery's workers and queues to a River client's configuration.
func (d *Service) AddWorkers(config *river.Config) {
	config.Queues[store.WebhookQueue] = river.QueueConfig{MaxWorkers: 8}
	river.AddWorker(config.Workers, river.WorkFunc(d.postWebhook))
	river.AddWorker(config.Workers, river.WorkFunc(d.sendMail))
	if d.mailer != nil {
		// Each holds a database connection while it sends.
		config.Queues[store.MailQueue] = river.QueueConfig{MaxWorkers: 3}
	}
}

// Start records whether mail is on, and then turns events into jobs until ctx ends or stop is
// called. Call it before starting any run: only invoices issued afterwards are mailed unasked.
func (d *Service) Start(ctx context.Context) (stop func(), err error) {
	if err := d.store.SwitchMail(ctx, d.mailer != nil, "billd serve"); err != nil {
		return nil, fmt.Errorf("record whether mail is on: %w", err)
	}
	ctx, cancel := context.WithCancel(ctx)
	var loops sync.WaitGroup
	loops.Go(func() { chore.Repeat(ctx, d.log, drainInterval, "cannot queue mail and webhooks", d.Drain) })
	loops.Go(func() {
		chore.Repeat(ctx, d.log, time.Hour, "cannot remove old webhook messages", func(ctx context.Context) error {
			return d.store.ForgetWebhookMessages(ctx, time.Now().Add(-messageLife))
		})
	})
	return func() {
		cancel()
		loops.Wait()
		d.client.CloseIdleConnections()
	}, nil
}

// Drain turns every waiting event into jobs.
func (d *Service) Drain(ctx context.Context) error {
	for {
		if drained, err := d.store.DrainEvents(ctx, drainBatch); err != nil || drained < drainBatch {
			return err
		}
	}
}

// refusal is a failure that trying again would not mend.
type refusal struct{ error }

// judge decides what becomes of a delivery after its nth attempt.
func (d *Service) judge(n int, answer string, err error) store.Attempt {
	switch _, refused := errors.AsType[refusal](err); {
	case err == nil:
		return store.Attempt{Status: store.DeliverySent, Answer: excerpt(answer)}
	case refused || n >= d.attempts:
		return store.Attempt{Status: store.DeliveryFailed, Answer: excerpt(err.Error())}
	}
	return store.Attempt{Status: store.DeliveryQueued, Answer: excerpt(err.Error())}
}

// retryIfQueued gives River an error, which makes it try again, only if the delivery is unsettled.
func retryIfQueued(outcome store.Attempt, err error) error {
	if err == nil && outcome.Status == store.DeliveryQueued {
		return errors.New(outcome.Answer)
	}
	return err
}

// oneLine turns each run of spaces, line breaks and control characters into one space.
func oneLine(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return strings.Join(words, " ")
}

// excerpt makes another server's answer fit to store and show.
func excerpt(answer string) string { return fmt.Sprintf("%.500s", oneLine(answer)) }
