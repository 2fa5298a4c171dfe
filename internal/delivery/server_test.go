package delivery

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"encoding/pem"
	"io"
	"log"
	"mime"
	"mime/multipart"
	"net"
	"net/http/httptest"
	"net/mail"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

const serverPassword = "correct horse battery"

// mailServer is a real SMTP server on loopback, which wants a password.
type mailServer struct {
	config MailConfig // reaches it

	mu       sync.Mutex
	refusals map[string][]int // by recipient: the codes of its next answers
	received []received
}

type received struct {
	from      string
	to        []string
	encrypted bool
	data      []byte
}

func newMailServer(t *testing.T, security Security) *mailServer {
	// httptest has a certificate for 127.0.0.1.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	certificate := &tls.Config{Certificates: lender.TLS.Certificates}
	ca := filepath.Join(t.TempDir(), "ca.pem")
	billtest.Check(t, os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600))

	listener := billtest.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	m := &mailServer{refusals: map[string][]int{}, config: MailConfig{
		On: true, From: "billing@carrier.example", Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port,
		Security: security, CAFile: ca, User: "billd", Password: serverPassword,
	}}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) { return &session{server: m, conn: conn}, nil }))
	server.ErrorLog, server.AllowInsecureAuth = log.New(io.Discard, "", 0), true
	switch security {
	case StartTLS:
		server.TLSConfig = certificate
	case ImplicitTLS:
		listener = tls.NewListener(listener, certificate)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return m
}

func (m *mailServer) refuse(recipient string, codes ...int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.refusals[recipient] = codes
}

func (m *mailServer) messages() []received {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.received)
}

// expect checks every recipient so far, in alphabetical order.
func (m *mailServer) expect(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, r := range m.messages() {
		got = append(got, r.to...)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("recipients = %q, want %q", got, want)
	}
}

type session struct {
	server   *mailServer
	conn     *smtp.Conn
	signedIn bool
	received
}

func (s *session) AuthMechanisms() []string { return []string{sasl.Plain} }
func (s *session) Reset()                   { s.received = received{} }
func (s *session) Logout() error            { return nil }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.signedIn = user == "billd" && password == serverPassword; !s.signedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(from string, _ *smtp.MailOptions) error {
	if !s.signedIn {
		return smtp.ErrAuthRequired
	}
	s.from = from
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if codes := s.server.refusals[to]; len(codes) > 0 {
		s.server.refusals[to] = codes[1:]
		return &smtp.SMTPError{Code: codes[0], Message: "mailbox unavailable"}
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) Data(r io.Reader) (err error) {
	if s.data, err = io.ReadAll(r); err != nil {
		return err
	}
	_, s.encrypted = s.conn.TLSConnectionState()
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.received = append(s.server.received, s.received)
	return nil
}

// opened is a message as its reader sees it.
type opened struct {
	header                  mail.Header
	subject, body, fileName string
	file                    []byte
}

func (r received) open(t *testing.T) opened {
	t.Helper()
	msg := billtest.Must(mail.ReadMessage(bytes.NewReader(r.data)))(t)
	_, params, err := mime.ParseMediaType(msg.Header.Get("Content-Type"))
	billtest.Check(t, err)
	parts := multipart.NewReader(msg.Body, params["boundary"])
	body := billtest.Must(io.ReadAll(billtest.Must(parts.NextPart())(t)))(t)
	attachment := billtest.Must(parts.NextPart())(t)
	if kind := attachment.Header.Get("Content-Type"); !strings.HasPrefix(kind, "application/pdf") {
		t.Errorf("the attachment is %s", kind)
	}
	return opened{
		header: msg.Header, subject: billtest.Must(new(mime.WordDecoder).DecodeHeader(msg.Header.Get("Subject")))(t),
		body: strings.ReplaceAll(string(body), "\r\n", "\n"), fileName: attachment.FileName(),
		file: billtest.Must(io.ReadAll(base64.NewDecoder(base64.StdEncoding, attachment)))(t),
	}
}
