package daemon

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/billtest"
)

const shortPatience = 1500 * time.Millisecond

// open sends the start of a request, and gives the server a minute to be done with it.
func (r *running) open(start string) net.Conn {
	conn := billtest.Must(net.Dial("tcp", strings.TrimPrefix(r.url, "http://")))(r.t)
	r.t.Cleanup(func() { conn.Close() })
	billtest.Check(r.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	billtest.Must(io.WriteString(conn, strings.ReplaceAll(start, "\n", "\r\n")))(r.t)
	return conn
}

func TestSlowClientsAreDropped(t *testing.T) {
	writeFailed := make(chan struct{})
	r := startOn(t, emptyBooks(t), Config{Patience: shortPatience}, func(d *Daemon) {
		d.API.Get("/v1/endless", func(w http.ResponseWriter, _ *http.Request) {
			defer close(writeFailed)
			for err := error(nil); err == nil; {
				_, err = w.Write(make([]byte, 1<<20))
			}
		})
	})
	post := func(path, token string) string {
		return fmt.Sprintf("POST %s HTTP/1.1\nHost: billd\nAuthorization: Bearer %s\nContent-Length: 10000\n\n{", path, token)
	}
	r.open("GET /v1/endless HTTP/1.1\nHost: billd\n\n")
	trickling := r.open(post("/v1/imports?kind=calls", r.token))
	go func() {
		for err := error(nil); err == nil; time.Sleep(shortPatience / 10) {
			_, err = trickling.Write([]byte("x"))
		}
	}()
	for name, slow := range map[string]struct {
		conn net.Conn
		want string
	}{
		"in its headers":             {r.open("GET /healthz HTTP/1.1\nHost: billd\n"), ""},
		"in a JSON body":             {r.open(post("/v1/payments", r.token)), "HTTP/1.1 408"},
		"in an upload":               {r.open(post("/v1/imports?kind=calls", r.token)), "HTTP/1.1 408"},
		"in a body that is not read": {r.open(post("/v1/payments", "wrong")), "HTTP/1.1 401"},
	} {
		if answer, err := io.ReadAll(slow.conn); err != nil || !strings.HasPrefix(string(answer), slow.want) {
			t.Errorf("a client that stalls %s: %v, %.200s", name, err, answer)
		}
	}
	// Its next byte may meet a closed connection before it has read the answer, so a reset will do.
	if _, err := io.ReadAll(trickling); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("a client that trickles was never dropped")
	}
	select {
	case <-writeFailed:
	case <-time.After(time.Minute):
		t.Error("a client that takes nothing was never dropped")
	}
}

func TestLongTransfersFinish(t *testing.T) {
	for _, protocol := range []string{"HTTP/1.1", "HTTP/2.0"} {
		t.Run(protocol, func(t *testing.T) {
			c, client := tlsConfig(t)
			c.Patience = shortPatience
			client.Transport.(*http.Transport).ForceAttemptHTTP2 = protocol == "HTTP/2.0"
			r := startOn(t, emptyBooks(t), c, func(d *Daemon) {
				// The upload, and then the work between two parts of the answer, each outlast the server's patience.
				d.API.Post("/v1/long", func(w http.ResponseWriter, r *http.Request) {
					n, err := io.Copy(io.Discard, r.Body)
					fmt.Fprintln(w, r.Proto, n, err, http.NewResponseController(w).Flush())
					time.Sleep(shortPatience * 3 / 2)
					fmt.Fprintln(w, r.Context().Err())
				})
			})
			body, sender := io.Pipe()
			go func() {
				defer sender.Close()
				for range 15 {
					time.Sleep(shortPatience / 10)
					fmt.Fprint(sender, strings.Repeat("x", 20_000))
				}
			}()
			r.client = client
			if res := billtest.Must(r.try(http.MethodPost, "/v1/long", body))(t); res.body != protocol+" 300000 <nil> <nil>\n<nil>\n" {
				t.Errorf("got %q", res.body)
			}
		})
	}
}
