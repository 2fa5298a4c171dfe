package delivery

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

type posted struct {
	header http.Header
	body   []byte
}

// receiver is an endpoint on loopback. answer is told how many requests came before.
type receiver struct {
	NewWebhook
	mu    sync.Mutex
	posts []posted
}

func (o *office) newReceiver(answer func(n int, w http.ResponseWriter, r *http.Request)) *receiver {
	rc := &receiver{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		rc.mu.Lock()
		n := len(rc.posts)
		rc.posts = append(rc.posts, posted{r.Header, body})
		rc.mu.Unlock()
		if answer != nil {
			answer(n, w, r)
		}
	}))
	o.Cleanup(server.Close)
	rc.NewWebhook = billtest.Must(AddWebhook(o.Context(), o.store, server.URL+"/secret-path", "test"))(o.T)
	return rc
}

func (rc *receiver) all() []posted {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return slices.Clone(rc.posts)
}

// settled waits until none of an endpoint's messages is queued, and returns them.
func (o *office) settled(rc *receiver, count int) (messages []store.WebhookMessage) {
	o.Helper()
	billtest.Eventually(o.T, "webhook messages", func() bool {
		messages = billtest.Must(o.store.FindWebhookMessages(o.Context(), rc.ID, 0, 100))(o.T)
		return len(messages) >= count && !slices.ContainsFunc(messages, func(m store.WebhookMessage) bool { return m.Status == store.DeliveryQueued })
	})
	return messages
}

func TestWebhooksAreSignedAndTellOfEachEventOnce(t *testing.T) {
	o := newOffice(t, ann)
	early, removed := o.newReceiver(nil), o.newReceiver(nil)
	o.run(store.RunRequest{})
	late := o.newReceiver(nil)
	o.replace("A")
	billtest.Must(o.store.DrainEvents(t.Context(), 2))(t)
	billtest.Check(t, o.store.RemoveWebhook(t.Context(), removed.ID, "test"))
	expectFault(t, o.store.RemoveWebhook(t.Context(), removed.ID, "test"), fault.NotFound, "no webhook")
	o.serve(Config{})
	o.serve(Config{})
	o.settled(early, 5)
	o.settled(late, 3)

	key := billtest.Must(base64.StdEncoding.DecodeString(strings.TrimPrefix(early.Secret, "whsec_")))(t)
	var got []string
	ids := map[string]bool{}
	for _, p := range early.all() {
		id, stamp := p.header.Get("Webhook-Id"), p.header.Get("Webhook-Timestamp")
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(id + "." + stamp + "." + string(p.body)))
		if want := "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil)); p.header.Get("Webhook-Signature") != want {
			t.Errorf("signature = %q, want %q", p.header.Get("Webhook-Signature"), want)
		}
		var body struct {
			Type      string
			Timestamp time.Time
			Data      json.RawMessage
		}
		billtest.Check(t, json.Unmarshal(p.body, &body))
		if sent := billtest.Must(strconv.ParseInt(stamp, 10, 64))(t); body.Timestamp.IsZero() || sent < body.Timestamp.Unix() || sent > time.Now().Unix() {
			t.Errorf("sent at %s, of an event at %s", stamp, body.Timestamp)
		}
		got, ids[id] = append(got, body.Type+" "+string(body.Data)), true
	}
	const same = `"account":"A","cycle":"2025-01","date":"2025-02-01","due":"2025-02-21"`
	want := []string{
		`invoice.issued {"number":"RRV-000001",` + same + `,"amount_due":"4.05"}`,
		`invoice.issued {"number":"RRV-000002",` + same + `,"amount_due":"5.92","replaces":"RRV-000001"}`,
		`invoice.voided {"number":"RRV-000001",` + same + `,"amount_due":"4.05","replaced_by":"RRV-000002"}`,
		`run.finished {"id":1,"cycle":"2025-01","status":"done","draft":false,"rerun":false}`,
		`run.finished {"id":2,"cycle":"2025-01","status":"done","draft":false,"rerun":true}`,
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	if len(ids) != 5 || len(key) != 32 || early.Secret == late.Secret || len(late.all()) != 3 || len(removed.all()) != 0 {
		t.Errorf("%d ids, a key of %d bytes; the late endpoint got %d and the removed one %d", len(ids), len(key), len(late.all()), len(removed.all()))
	}
	listed := billtest.Must(o.store.FindWebhooks(t.Context()))(t)
	if len(listed) != 2 || listed[0].Sent != 5 || listed[0].LastAnswer != "200 OK" {
		t.Errorf("listed %+v", listed)
	}

	billtest.Check(t, o.store.ForgetWebhookMessages(t.Context(), time.Now().Add(-time.Hour)))
	kept := len(o.settled(early, 0))
	billtest.Check(t, o.store.ForgetWebhookMessages(t.Context(), time.Now().Add(time.Hour)))
	if left := len(o.settled(early, 0)); kept != 5 || left != 0 {
		t.Errorf("kept %d recent messages and %d old ones, want 5 and 0", kept, left)
	}
}

func TestWebhookRetriesAndLimits(t *testing.T) {
	o := newOffice(t, ann)
	flaky := o.newReceiver(func(n int, w http.ResponseWriter, _ *http.Request) {
		if n == 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	moved := o.newReceiver(func(_ int, w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	})
	silent := o.newReceiver(func(_ int, _ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	bigHeader := o.newReceiver(func(_ int, w http.ResponseWriter, _ *http.Request) { w.Header().Set("X", strings.Repeat("x", 100<<10)) })
	cutOff := make(chan bool, 2)
	bigBody := o.newReceiver(func(_ int, w http.ResponseWriter, _ *http.Request) {
		var err error
		for i := 0; i < 256 && err == nil; i++ {
			_, err = w.Write(make([]byte, 1<<20))
		}
		cutOff <- err != nil
	})
	o.run(store.RunRequest{Draft: true}) // one event
	_, stop := o.serve(Config{Attempts: 2, WebhookTimeout: 3 * time.Second})

	for rc, want := range map[*receiver]store.WebhookMessage{
		flaky:     {Status: store.DeliverySent, Attempts: 2, Answer: "200 OK"},
		moved:     {Status: store.DeliveryFailed, Attempts: 2, Answer: "307 Temporary Redirect"},
		silent:    {Status: store.DeliveryFailed, Attempts: 2, Answer: "Timeout"},
		bigHeader: {Status: store.DeliveryFailed, Attempts: 2, Answer: "exceeded"},
		bigBody:   {Status: store.DeliverySent, Attempts: 1, Answer: "200 OK"},
	} {
		got := o.settled(rc, 1)[0]
		if got.Status != want.Status || got.Attempts != want.Attempts || !strings.Contains(got.Answer, want.Answer) || len(rc.all()) != want.Attempts {
			t.Errorf("got %+v after %d requests, want %+v", got, len(rc.all()), want)
		}
		for _, p := range rc.all() {
			if p.header.Get("Webhook-Id") != got.MessageID {
				t.Errorf("an attempt had id %s, want %s", p.header.Get("Webhook-Id"), got.MessageID)
			}
		}
	}
	if !<-cutOff {
		t.Error("billd read all of a 256 MB answer")
	}
	stop()
	if log := o.log.String(); !strings.Contains(log, "webhook not delivered") || strings.Contains(log, "secret-path") || strings.Contains(log, "whsec_") {
		t.Errorf("want failures and no secrets in the log:\n%s", log)
	}

	for _, url := range []string{"", "127.0.0.1/hook", "ftp://127.0.0.1/", "http://", "http://u:p@127.0.0.1/", "http://127.0.0.1/\r\nX: y"} {
		_, err := AddWebhook(t.Context(), o.store, url, "test")
		expectFault(t, err, fault.Invalid, "webhook")
	}
	_, err := AddWebhook(t.Context(), o.store, flaky.URL, "test")
	expectFault(t, err, fault.Conflict, "already")
}
