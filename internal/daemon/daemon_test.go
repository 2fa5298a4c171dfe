package daemon

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/api"
	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

// running is a daemon on loopback.
type running struct {
	*billtest.Books
	t          *testing.T
	url, token string
	client     *http.Client
	log        *billtest.Log
	stop       func() error
}

func emptyBooks(t *testing.T) *billtest.Books {
	t.Parallel()
	return billtest.Open(t, pgtest.URL(t))
}

// startOn serves some books until the test ends. Each of more can add routes first.
func startOn(t *testing.T, books *billtest.Books, c Config, more ...func(*Daemon)) *running {
	r := &running{Books: books, t: t, log: &billtest.Log{}, client: &http.Client{Transport: &http.Transport{}}}
	c.Store, c.Runner, c.Log = books.Store, books.Runner, r.log.Logger()
	d := billtest.Must(New(c))(t)
	for _, add := range more {
		add(d)
	}
	var err error
	_, r.token, err = auth.New(books.Store).CreateToken(t.Context(), "test", auth.Admin, "test")
	billtest.Check(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	listener, ready, done := billtest.Must(net.Listen("tcp", "127.0.0.1:0"))(t), make(chan string, 1), make(chan error, 1)
	go func() { done <- d.Serve(ctx, listener, func(url string) { ready <- url }) }()
	select {
	case r.url = <-ready:
	case err := <-done:
		t.Fatal(err)
	}
	r.stop = sync.OnceValue(func() error {
		r.client.CloseIdleConnections()
		cancel()
		return <-done
	})
	t.Cleanup(func() { billtest.Check(t, r.stop()) })
	return r
}

type response struct {
	status int
	header http.Header
	body   string
}

// try sends a request with the token, and pairs of a header's name and value.
func (r *running) try(method, path string, body io.Reader, headers ...string) (response, error) {
	req, err := http.NewRequest(method, r.url+path, body)
	if err != nil {
		return response{}, err
	}
	req.Header.Set("Authorization", "Bearer "+r.token)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	res, err := r.client.Do(req)
	if err != nil {
		return response{}, err
	}
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	return response{res.StatusCode, res.Header, string(text)}, err
}

func (r *running) fetch(path string, status int, headers ...string) response {
	r.t.Helper()
	res := billtest.Must(r.try(http.MethodGet, path, nil, headers...))(r.t)
	if res.status != status {
		r.t.Fatalf("%s: status %d, want %d: %s", path, res.status, status, res.body)
	}
	return res
}

// addCustomer adds an account with service in the first three months of 2025.
func addCustomer(b *billtest.Books) {
	b.Import(importer.Accounts, "account,name,tariff", "A1,Ada,rrv")
	b.Import(importer.Services, "service,account,product,start,end", "S1,A1,mts,2025-01-01,2025-03-31")
}

func TestRoutingHeadersAndLog(t *testing.T) {
	r := startOn(t, emptyBooks(t), Config{}, func(d *Daemon) {
		d.API.Get("/v1/panic", func(http.ResponseWriter, *http.Request) { panic("a private cause") })
	})
	const problem, page = "application/problem+json", "text/html"
	for _, want := range []struct {
		path, accept string
		status       int
		contentType  string
	}{
		{"/healthz", "*/*", 200, "application/json"}, {"/readyz", "*/*", 200, "application/json"}, {"/openapi.json", page, 200, "application/json"},
		{"/v1/accounts?q=Lovelace", page, 200, "application/json"}, {"/", "*/*", 200, page},
		{"/v1/nothing", page, 404, problem}, {"/nothing", "*/*", 404, problem}, {"/nothing", page, 404, page}, {"/v1/panic", "*/*", 500, problem},
	} {
		res := r.fetch(want.path, want.status, "Accept", want.accept)
		if h := res.header; !strings.HasPrefix(h.Get("Content-Type"), want.contentType) || h.Get("X-Content-Type-Options") != "nosniff" || h.Get("Cache-Control") != "no-store" ||
			!strings.Contains(h.Get("Content-Security-Policy"), "frame-ancestors 'none'") || h.Get("Strict-Transport-Security") != "" || strings.Contains(res.body, "private cause") {
			t.Errorf("%+v: %v %.200s", want, h, res.body)
		}
	}
	r.fetch("/healthz", http.StatusRequestHeaderFieldsTooLarge, "Cookie", strings.Repeat("x", 2*maxHeaderBytes))
	billtest.Check(t, r.stop())
	if !r.log.Has("path=/v1/accounts status=200") || !r.log.Has("a private cause") || !r.log.Has("url="+r.url) || r.log.Has("Lovelace") || r.log.Has(r.token) {
		t.Errorf("the log: %s", r.log)
	}
}

func TestWithoutTheDatabaseItIsAliveButNotReady(t *testing.T) {
	t.Parallel()
	server := pgtest.NewServer(t)
	books := billtest.Open(t, server.URL(t))
	r := startOn(t, books, Config{})
	other := billtest.Open(t, server.URL(t)).Connect()
	name := books.Connect().Config().Database
	billtest.Must(other.Exec(t.Context(), `alter database `+name+` allow_connections false`))(t)
	billtest.Must(other.Exec(t.Context(), `select pg_terminate_backend(pid, 10000) from pg_stat_activity where datname = $1`, name))(t)
	r.fetch("/healthz", 200)
	r.fetch("/readyz", 503)
	if metrics := r.fetch("/metrics", 200).body; !strings.Contains(metrics, "billd_database_up 0") || strings.Contains(metrics, "billd_held_calls") {
		t.Errorf("metrics: %s", metrics)
	}
	billtest.Must(other.Exec(t.Context(), `alter database `+name+` allow_connections true`))(t)
	billtest.Eventually(t, "readiness", func() bool { return billtest.Must(r.try(http.MethodGet, "/readyz", nil))(t).status == http.StatusOK })
}

func TestScheduleAndDropFolder(t *testing.T) {
	books, folder := emptyBooks(t), t.TempDir()
	addCustomer(books)
	r := startOn(t, books, Config{
		Schedule: cycle.Schedule{Cron: billtest.Must(cycle.ParseCron("@every 1s"))(t)},
		Watch:    folder, WatchInterval: 20 * time.Millisecond, WatchOptions: importer.Options{Source: "east"},
	})
	billtest.Check(t, os.WriteFile(filepath.Join(folder, "calls.csv"), []byte("id,service,start,seconds\nc1,S1,2025-02-18 10:00,60\n"), 0o600))
	billtest.Eventually(t, "the import", func() bool { return r.log.Has("calls imported") })
	r.fetch("/v1/calls/c1?source=east", 200)
	if res := billtest.Must(r.try(http.MethodPost, "/v1/cycles/2025-01/run", nil))(t); res.status != http.StatusAccepted {
		t.Fatalf("%+v", res)
	}
	billtest.Eventually(t, "three cycles", func() bool { return len(books.Invoices(store.InvoiceFilter{})) == 3 })
	if calls := books.Invoice("A1", "2025-02").Calls; calls != 1 {
		t.Errorf("February has %d calls", calls)
	}
}

func TestShutdownLetsARequestFinishButNotForEver(t *testing.T) {
	for name, grace := range map[string]time.Duration{"finishes": time.Minute, "is cut short": 50 * time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			begun, release, answered := make(chan struct{}), make(chan struct{}), make(chan error)
			r := startOn(t, emptyBooks(t), Config{Grace: grace}, func(d *Daemon) {
				d.API.Get("/v1/slow", func(http.ResponseWriter, *http.Request) {
					close(begun)
					<-release
				})
			})
			go func() {
				_, err := r.try(http.MethodGet, "/v1/slow", nil)
				answered <- err
			}()
			<-begun
			if name == "finishes" {
				go func() { _ = r.stop() }() // the test's cleanup checks its result
				billtest.Eventually(t, "the listener to close", func() bool {
					_, err := r.try(http.MethodGet, "/healthz", nil)
					return err != nil
				})
			} else {
				billtest.Check(t, r.stop())
			}
			close(release)
			if err := <-answered; (err == nil) != (name == "finishes") {
				t.Errorf("the request: %v", err)
			}
		})
	}
}

// issue writes a new self-signed certificate for loopback, and returns a client that trusts only it.
func issue(t *testing.T, certFile, keyFile string, modified time.Time) *http.Client {
	key := billtest.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))(t)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der := billtest.Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))(t)
	for file, block := range map[string]*pem.Block{certFile: {Type: "CERTIFICATE", Bytes: der}, keyFile: {Type: "PRIVATE KEY", Bytes: billtest.Must(x509.MarshalPKCS8PrivateKey(key))(t)}} {
		billtest.Check(t, os.WriteFile(file, pem.EncodeToMemory(block), 0o600))
		billtest.Check(t, os.Chtimes(file, modified, modified))
	}
	roots := x509.NewCertPool()
	roots.AddCert(billtest.Must(x509.ParseCertificate(der))(t))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true, DisableKeepAlives: true}}
}

func tlsConfig(t *testing.T) (Config, *http.Client) {
	dir := t.TempDir()
	c := Config{TLSCert: filepath.Join(dir, "cert.pem"), TLSKey: filepath.Join(dir, "key.pem")}
	return c, issue(t, c.TLSCert, c.TLSKey, time.Now().Add(-time.Hour))
}

func TestTLSAndRenewal(t *testing.T) {
	c, client := tlsConfig(t)
	r := startOn(t, emptyBooks(t), c)
	if r.client = client; r.fetch("/v1/whoami", 200).header.Get("Strict-Transport-Security") == "" {
		t.Error("no Strict-Transport-Security")
	}
	r.client = issue(t, c.TLSCert, c.TLSKey, time.Now().Add(-time.Minute))
	r.fetch("/healthz", 200)
	billtest.Check(t, os.WriteFile(c.TLSKey, []byte("half written"), 0o600))
	r.fetch("/healthz", 200)
}

func TestBadSettingsAreRefusedAtOnce(t *testing.T) {
	for want, c := range map[string]Config{
		"both a certificate": {TLSCert: "cert.pem"},
		"no such file":       {Watch: filepath.Join(t.TempDir(), "absent")},
		"no path":            {PublicURL: "https://billd.example/billing"},
		"the public URL":     {OIDC: auth.OIDCConfig{Issuer: "https://id.example", ClientID: "billd"}},
		"negative":           {Schedule: cycle.Schedule{WaitDays: -1}},
	} {
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestForwardedAddressIsBelievedOnlyFromAProxy(t *testing.T) {
	books := emptyBooks(t)
	for trusted, clients := range map[string]map[string]string{
		"": {"192.0.2.1": "127.0.0.1"},
		"127.0.0.1, 10.0.0.0/8": {
			"192.0.2.1": "192.0.2.1", "192.0.2.9, 192.0.2.1, 10.1.1.1": "192.0.2.1", "[2001:db8::1]:443": "2001:db8::1",
			"192.0.2.9, unknown": "127.0.0.1", "": "127.0.0.1",
		},
	} {
		r := startOn(t, books, Config{TrustedProxies: billtest.Must(ParseProxies(trusted))(t)}, func(d *Daemon) {
			d.API.Get("/v1/client", func(w http.ResponseWriter, r *http.Request) { w.Header().Set("Client", auth.ClientAddr(r).String()) })
		})
		for forwarded, want := range clients {
			if got := r.fetch("/v1/client", 200, "X-Forwarded-For", forwarded).header.Get("Client"); got != want {
				t.Errorf("trusting %q, %q gives %s, want %s", trusted, forwarded, got, want)
			}
		}
	}
}

func TestChangesThatWaitLeaveConnectionsForOthers(t *testing.T) {
	books := emptyBooks(t)
	addCustomer(books)
	const payments = 60 // more than any pool has connections
	var arrived, answered sync.WaitGroup
	arrived.Add(payments)
	r := startOn(t, books, Config{}, func(d *Daemon) {
		routes := d.API
		d.API = api.NewRouter()
		d.API.HandleFunc("/v1/*", func(w http.ResponseWriter, req *http.Request) {
			if req.Method == http.MethodPost {
				arrived.Done()
			}
			chi.RouteContext(req.Context()).Reset()
			routes.ServeHTTP(w, req)
		})
	})
	r.client.Timeout = time.Minute
	// This stands for a long import, which every payment waits for.
	billtest.Check(t, books.Store.Change(t.Context(), store.Change{Facts: true}, func(*store.Tx) error {
		for n := range payments {
			answered.Go(func() {
				payment := fmt.Sprintf(`{"id":"P%d","account":"A1","date":"2025-02-01","amount":"1.00"}`, n)
				if res, err := r.try(http.MethodPost, "/v1/payments", strings.NewReader(payment)); res.status != http.StatusOK {
					t.Errorf("payment %d: %+v, %v", n, res, err)
				}
			})
		}
		arrived.Wait()
		for range 20 {
			r.fetch("/readyz", http.StatusOK)
			r.fetch("/v1/accounts/A1", http.StatusOK)
		}
		return nil
	}))
	answered.Wait()
	if account := r.fetch("/v1/accounts/A1", http.StatusOK).body; !strings.Contains(account, `"balance":"-60.00"`) {
		t.Errorf("the account: %.500s", account)
	}
}

func TestHeadSendsAndRecordsNoDownload(t *testing.T) {
	books := emptyBooks(t)
	addCustomer(books)
	r := startOn(t, books, Config{})
	books.Run("2025-01")
	res := billtest.Must(r.try(http.MethodHead, "/v1/invoices/RRV-000001/pdf", nil))(t)
	if logged := r.fetch("/v1/audit?q=download", http.StatusOK).body; res.status != http.StatusOK || res.header.Get("Content-Type") != "application/pdf" || strings.Contains(logged, "RRV") {
		t.Errorf("%+v, and the log has %s", res, logged)
	}
}

func TestAnOldAgingIsRenewed(t *testing.T) {
	books := emptyBooks(t)
	addCustomer(books)
	db := books.Connect()
	billtest.Must(db.Exec(t.Context(), `alter table journal alter id restart with 1000000`))(t) // as if it were large
	books.Import(importer.Payments, "id,account,date,amount", "P1,A1,2025-02-01,1")
	r := startOn(t, books, Config{})
	billtest.Must(db.Exec(t.Context(), `update last_aging set aging = '{"balance": "9.00"}'`))(t)
	billtest.Eventually(t, "a new aging", func() bool { return strings.Contains(r.fetch("/v1/overview", http.StatusOK).body, `"balance":"-1.00"`) })
}
