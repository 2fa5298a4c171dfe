package store

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/billd/billd/internal/fault"
)

// WebhookQueue is the River queue of webhook messages.
const WebhookQueue = "webhooks"

// WebhookJob posts one message to one endpoint.
type WebhookJob struct {
	Message int64 `json:"message"`
}

// Kind implements river.JobArgs.
func (WebhookJob) Kind() string { return "webhook" }

// InsertOpts implements river.JobArgsWithInsertOpts.
func (WebhookJob) InsertOpts() river.InsertOpts { return river.InsertOpts{Queue: WebhookQueue} }

// Webhook is an endpoint, with counts of the messages that are still on record.
type Webhook struct {
	ID         int64     `json:"id"`
	URL        string    `json:"url"`
	AddedAt    time.Time `json:"added_at"`
	AddedBy    string    `json:"added_by"`
	Queued     int       `json:"queued"`
	Sent       int       `json:"sent"`
	Failed     int       `json:"failed"`
	LastAnswer string    `json:"last_answer"`
}

// AddWebhook stores an endpoint. The audit log gets only its host, as the rest of a URL may be a secret.
func (s *Store) AddWebhook(ctx context.Context, url, host, secret, actor string) (w Webhook, err error) {
	w = Webhook{URL: url, AddedBy: actor}
	err = s.write(ctx, func(tx pgx.Tx) error {
		err := tx.QueryRow(ctx, `insert into webhooks (url, secret, added_by) values ($1, $2, $3) returning id, added_at`, url, secret, actor).Scan(&w.ID, &w.AddedAt)
		if hasCode(err, uniqueViolation) {
			return fault.Errorf(fault.Conflict, "there is already a webhook with that URL")
		} else if err != nil {
			return err
		}
		return audit(ctx, tx, actor, "add webhook", strconv.FormatInt(w.ID, 10), host)
	})
	return w, err
}

// FindWebhooks lists the endpoints, oldest first.
func (s *Store) FindWebhooks(ctx context.Context) ([]Webhook, error) {
	return collect[Webhook](ctx, s.pool, `select w.id, w.url, w.added_at, w.added_by, c.*,
			coalesce((select answer from webhook_messages where webhook = w.id and attempts > 0 order by updated_at desc limit 1), '')
		from webhooks w, lateral (select count(*) filter (where status = 'queued'), count(*) filter (where status = 'sent'),
			count(*) filter (where status = 'failed') from webhook_messages where webhook = w.id) c order by w.id`)
}

// RemoveWebhook forgets an endpoint and its messages. Those still queued never go.
func (s *Store) RemoveWebhook(ctx context.Context, id int64, actor string) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, `delete from webhooks where id = $1 returning id`, id).Scan(&id); err != nil {
			return orNotFound(err, "there is no webhook %d", id)
		}
		return audit(ctx, tx, actor, "remove webhook", strconv.FormatInt(id, 10), "")
	})
}

// WebhookMessage is one event on its way to one endpoint.
type WebhookMessage struct {
	ID        int64          `json:"id"`
	MessageID string         `json:"message_id"` // its webhook-id header
	Event     EventKind      `json:"event"`
	Subject   string         `json:"subject"` // an invoice's number or a run's id
	Status    DeliveryStatus `json:"status"`
	Attempts  int            `json:"attempts"`
	Answer    string         `json:"answer"`
	UpdatedAt time.Time      `json:"updated_at"`
}

// FindWebhookMessages lists an endpoint's messages, newest first, from before an id if that is not zero.
func (s *Store) FindWebhookMessages(ctx context.Context, webhook, before int64, limit int) ([]WebhookMessage, error) {
	if err := s.pool.QueryRow(ctx, `select id from webhooks where id = $1`, webhook).Scan(&webhook); err != nil {
		return nil, orNotFound(err, "there is no webhook %d", webhook)
	}
	return collect[WebhookMessage](ctx, s.pool, `select id, message_id, event, subject, status, attempts, answer, updated_at
		from webhook_messages where webhook = $1 and ($2::bigint = 0 or id < $2) order by id desc limit $3`, webhook, before, limit)
}

// ListWebhookMessages lists an endpoint's messages, newest first.
func (s *Store) ListWebhookMessages(ctx context.Context, webhook int64, p Paging) (Page[WebhookMessage], error) {
	return ReadPage(p, func(before int64, limit int) ([]WebhookMessage, error) {
		return s.FindWebhookMessages(ctx, webhook, before, limit)
	}, func(m WebhookMessage) int64 { return m.ID })
}

// WebhookPost is all that one attempt at a message needs.
type WebhookPost struct {
	Webhook                      int64
	URL, Secret, MessageID, Body string
	Attempt                      int // from 1
}

// AttemptWebhook calls post if a job's message is still to go, and records the outcome.
// It returns the zero Attempt if there was nothing to do.
func (s *Store) AttemptWebhook(ctx context.Context, job WebhookJob, post func(WebhookPost) Attempt) (Attempt, error) {
	due, err := collect[WebhookPost](ctx, s.pool, `select w.id, w.url, w.secret, m.message_id, m.body, m.attempts + 1
		from webhook_messages m join webhooks w on w.id = m.webhook where m.id = $1 and m.status = 'queued'`, job.Message)
	if err != nil || len(due) == 0 {
		return Attempt{}, err
	}
	outcome := post(due[0])
	_, err = s.pool.Exec(context.WithoutCancel(ctx), `update webhook_messages set status = $2, answer = $3, attempts = attempts + 1, updated_at = now()
		where id = $1 and status = 'queued'`, job.Message, string(outcome.Status), outcome.Answer)
	return outcome, err
}

// ForgetWebhookMessages removes the messages that were settled before an instant.
func (s *Store) ForgetWebhookMessages(ctx context.Context, before time.Time) error {
	_, err := s.pool.Exec(ctx, `delete from webhook_messages where id in (
		select id from webhook_messages where status <> 'queued' and updated_at < $1 for update skip locked)`, before)
	return err
}
