package web

import (
	"slices"

	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/store"
)

type webhooksPage struct {
	Webhooks []store.Webhook
	Form     *form
	Secret   string // of the endpoint just added
}

func (v *visit) webhooks() error { return v.showWebhooks(v.blank("webhook"), "") }

func (v *visit) showWebhooks(f *form, secret string) error {
	webhooks, err := v.Store.FindWebhooks(v.ctx)
	if err != nil {
		return err
	}
	return v.show("webhooks", webhooksPage{webhooks, f, secret}, f)
}

// addWebhook answers with a page, as createToken does. Reloading it adds nothing, since a URL is taken only once.
func (v *visit) addWebhook() error {
	f := v.sent("webhook")
	switch added, err := delivery.AddWebhook(v.ctx, v.Store, f.Get("url"), v.user.Name); {
	case err == nil:
		return v.showWebhooks(v.blank("webhook"), added.Secret)
	case f.refuse(err) != nil:
		return err
	}
	return v.showWebhooks(f, "")
}

type webhookPage struct {
	store.Webhook
	Messages paged[store.WebhookMessage]
}

func (v *visit) webhook() error {
	id, err := v.id("id")
	if err != nil {
		return err
	}
	webhooks, err := v.Store.FindWebhooks(v.ctx)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(webhooks, func(w store.Webhook) bool { return w.ID == id })
	if i < 0 {
		return errNoPage
	}
	messages, err := v.Store.ListWebhookMessages(v.ctx, id, v.paging("after", pageSize))
	if err != nil {
		return err
	}
	return v.show("webhook", webhookPage{webhooks[i], listed(v, messages, "after", "")})
}

func (v *visit) removeWebhook() error {
	id, err := v.id("id")
	if err != nil {
		return err
	}
	if err := v.Store.RemoveWebhook(v.ctx, id, v.user.Name); err != nil {
		return err
	}
	return v.done("/webhooks", "Webhook %d is removed, with any messages that were waiting.", id)
}
