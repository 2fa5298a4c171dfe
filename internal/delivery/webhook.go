package delivery

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/riverqueue/river"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

const (
	maxURLLength     = 2000
	maxResponseBytes = 64 << 10 // of the headers, and again of the body
)

// NewWebhook is an endpoint with its secret, which is shown only this once.
type NewWebhook struct {
	store.Webhook
	Secret string `json:"secret"`
}

// AddWebhook adds an endpoint, which hears of what happens from now on.
// Store.FindWebhooks, Store.FindWebhookMessages and Store.RemoveWebhook do the rest.
func AddWebhook(ctx context.Context, s *store.Store, address, actor string) (NewWebhook, error) {
	switch u, err := url.Parse(address); {
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" || len(address) > maxURLLength || oneLine(address) != address:
		return NewWebhook{}, fault.Errorf(fault.Invalid, "a webhook needs a URL such as https://example.com/billd, of at most %d characters", maxURLLength)
	case u.User != nil:
		return NewWebhook{}, fault.Errorf(fault.Invalid, "a webhook's URL cannot hold a user or password; the receiver checks the signature instead")
	default:
		key := make([]byte, 32)
		rand.Read(key)
		secret := "whsec_" + base64.StdEncoding.EncodeToString(key)
		added, err := s.AddWebhook(ctx, address, u.Host, secret, actor)
		if err != nil {
			return NewWebhook{}, err
		}
		return NewWebhook{added, secret}, nil
	}
}

func newWebhookClient(timeout time.Duration) *http.Client {
	return &http.Client{
		Timeout:       timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, MaxResponseHeaderBytes: maxResponseBytes, DisableCompression: true,
			MaxIdleConnsPerHost: 8, IdleConnTimeout: 30 * time.Second,
		},
	}
}

func (d *Service) postWebhook(ctx context.Context, job *river.Job[store.WebhookJob]) error {
	return retryIfQueued(d.store.AttemptWebhook(ctx, job.Args, func(p store.WebhookPost) store.Attempt {
		answer, err := d.post(ctx, p)
		outcome := d.judge(p.Attempt, answer, err)
		if err != nil {
			d.log.Warn("webhook not delivered", "webhook", p.Webhook, "message", p.MessageID, "status", outcome.Status, "answer", outcome.Answer)
		}
		return outcome
	}))
}

// post returns only the answer's status, so that a webhook is no way to read another server's pages.
func (d *Service) post(ctx context.Context, p store.WebhookPost) (string, error) {
	signer, err := standardwebhooks.NewWebhook(p.Secret)
	if err != nil {
		return "", err
	}
	now := time.Now()
	signature, err := signer.Sign(p.MessageID, now, []byte(p.Body))
	if err != nil {
		return "", err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.URL, strings.NewReader(p.Body))
	if err != nil {
		return "", withoutURL(err)
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "billd")
	req.Header.Set(standardwebhooks.HeaderWebhookID, p.MessageID)
	req.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	resp, err := d.client.Do(req)
	if err != nil {
		return "", withoutURL(err)
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, maxResponseBytes) // only so that the connection can be used again
	answer := fmt.Sprintf("%d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	if resp.StatusCode/100 != 2 {
		return "", errors.New(answer)
	}
	return answer, nil
}

// withoutURL keeps a URL, whose path may be a secret, out of the log.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
