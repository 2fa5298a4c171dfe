package api

import (
	"context"
	"net/http"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/store"
)

func (s *server) deliveryRoutes() {
	handle(s, operation{id: "list-deliveries", route: "GET /v1/deliveries", role: auth.Viewer, summary: "List where each invoice's mail stands"}, s.listDeliveries)
	handle(s, operation{id: "count-cycle-mail", route: "GET /v1/cycles/{cycle}/mail", role: auth.Viewer, summary: "Count a cycle's mail by status"},
		func(ctx context.Context, in *cycleInput) (*reply[store.MailCounts], error) {
			return replyWith(s.Store.CountMails(ctx, in.Cycle.Cycle))
		})
	handle(s, operation{id: "mail-cycle", route: "POST /v1/cycles/{cycle}/mail", role: auth.Admin, status: http.StatusAccepted,
		summary: "Queue a cycle's invoices that have not gone"}, s.mailCycle)
	handle(s, operation{id: "get-invoice-mail", route: "GET /v1/invoices/{number}/mail", role: auth.Viewer, summary: "Where an invoice's mail stands"},
		func(ctx context.Context, in *invoiceInput) (*reply[store.Mail], error) {
			return replyWith(delivery.MailOf(ctx, s.Store, in.Number))
		})
	handle(s, operation{id: "mail-invoice", route: "POST /v1/invoices/{number}/mail", role: auth.Finance, status: http.StatusAccepted,
		summary: "Queue one invoice, even if it has gone"}, s.mailInvoice)

	handle(s, operation{id: "list-webhooks", route: "GET /v1/webhooks", role: auth.Admin, summary: "List webhook endpoints"},
		func(ctx context.Context, _ *none) (*reply[page[store.Webhook]], error) {
			return whole(s.Store.FindWebhooks(ctx))
		})
	handle(s, operation{id: "add-webhook", route: "POST /v1/webhooks", role: auth.Admin, status: http.StatusCreated,
		summary: "Add an endpoint. Its secret is shown only now"}, s.addWebhook)
	handle(s, operation{id: "remove-webhook", route: "DELETE /v1/webhooks/{id}", role: auth.Admin, status: http.StatusNoContent,
		summary: "Remove an endpoint"}, s.removeWebhook)
	handle(s, operation{id: "list-webhook-messages", route: "GET /v1/webhooks/{id}/messages", role: auth.Admin,
		summary: "List an endpoint's messages, newest first"}, s.listWebhookMessages)
}

func (s *server) listDeliveries(ctx context.Context, in *struct {
	Paging
	Cycle  cycleParam           `query:"cycle"`
	Status store.DeliveryStatus `query:"status" enum:"unsent,queued,sent,failed,cancelled"`
}) (*reply[page[store.Mail]], error) {
	return pageOf(s.Store.ListMails(ctx, in.Cycle.Cycle, in.Status, in.forStore()))
}

type mailRequest struct {
	Again bool `json:"again,omitempty" doc:"Also those that have been sent"`
}

type queuedMail struct {
	Queued int `json:"queued"`
}

func (s *server) mailCycle(ctx context.Context, in *struct {
	Idempotent
	Cycle cycleParam `path:"cycle"`
	Body  *mailRequest
}) (*replayable[queuedMail], error) {
	again := in.Body != nil && in.Body.Again
	return once(ctx, s, in.Idempotent, again, func(string) (queuedMail, error) {
		queued, err := delivery.MailCycle(ctx, s.Store, in.Cycle.Cycle, again, actor(ctx))
		return queuedMail{queued}, err
	})
}

func (s *server) mailInvoice(ctx context.Context, in *struct {
	Idempotent
	Number string `path:"number"`
}) (*replayable[store.Mail], error) {
	return once(ctx, s, in.Idempotent, none{}, func(string) (store.Mail, error) {
		return delivery.MailInvoice(ctx, s.Store, in.Number, actor(ctx))
	})
}

type webhookRequest struct {
	URL string `json:"url"`
}

func (s *server) addWebhook(ctx context.Context, in *struct{ Body webhookRequest }) (*reply[delivery.NewWebhook], error) {
	return replyWith(delivery.AddWebhook(ctx, s.Store, in.Body.URL, actor(ctx)))
}

func (s *server) removeWebhook(ctx context.Context, in *struct {
	ID int64 `path:"id"`
}) (*none, error) {
	return nil, s.Store.RemoveWebhook(ctx, in.ID, actor(ctx))
}

func (s *server) listWebhookMessages(ctx context.Context, in *struct {
	Paging
	ID int64 `path:"id"`
}) (*reply[page[store.WebhookMessage]], error) {
	return pageOf(s.Store.ListWebhookMessages(ctx, in.ID, in.forStore()))
}
