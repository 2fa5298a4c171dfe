package delivery

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"os"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/billd/billd/internal/store"
)

// Security is how the connection to a mail server is protected.
type Security string

// The choices. Neither kind of TLS falls back to plain text.
const (
	StartTLS    Security = "starttls"
	ImplicitTLS Security = "tls"
	NoTLS       Security = "none"
)

var usualPorts = map[Security]int{StartTLS: 587, ImplicitTLS: 465, NoTLS: 25}

// Secret is text that is hidden when it is printed, logged or encoded.
type Secret string

func (Secret) String() string { return "(hidden)" }

// GoString implements fmt.GoStringer.
func (s Secret) GoString() string { return s.String() }

// MarshalText implements encoding.TextMarshaler.
func (s Secret) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// MailConfig says whether and how invoices are mailed.
type MailConfig struct {
	On       bool
	From     string // an address; with no name before it, the carrier's is used
	Host     string
	Port     int      // zero for the usual one
	Security Security // empty for StartTLS
	CAFile   string   // PEM certificates to trust in place of the system's
	User     string   // empty for no authentication
	Password Secret
}

// mailTimeout bounds one attempt at a mail.
const mailTimeout = 2 * time.Minute

type mailer struct {
	MailConfig
	from    mail.Address
	tls     *tls.Config
	wording wording
}

func newMailer(c MailConfig, templates string) (*mailer, error) {
	c.Security = cmp.Or(c.Security, StartTLS)
	c.Port = cmp.Or(c.Port, usualPorts[c.Security])
	from, err := mail.ParseAddress(c.From)
	switch _, _, noPort := net.SplitHostPort(c.Host); {
	case err != nil:
		return nil, errors.New("mail-from: mail is on, so expected one address, as billing@example.com")
	case c.Host == "" || noPort == nil:
		return nil, errors.New("smtp-host: mail is on, so expected the mail server's name, with no port")
	case usualPorts[c.Security] == 0:
		return nil, fmt.Errorf("smtp-security: expected %s, %s or %s", StartTLS, ImplicitTLS, NoTLS)
	case c.Port < 1 || c.Port > 65535:
		return nil, errors.New("smtp-port: expected 1 to 65535")
	case (c.User == "") != (c.Password == ""):
		return nil, errors.New("smtp-user and smtp-password: expected both or neither")
	}
	m := &mailer{MailConfig: c, from: *from, tls: &tls.Config{ServerName: c.Host, MinVersion: tls.VersionTLS12}}
	if c.CAFile != "" {
		certificates, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("smtp-ca: %w", err)
		}
		if m.tls.RootCAs = x509.NewCertPool(); !m.tls.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("smtp-ca: %s holds no PEM certificate", c.CAFile)
		}
	}
	m.wording, err = loadWording(templates)
	return m, err
}

// compose makes a letter's message. A customer's text reaches the headers only as one parsed
// address and, if the wording asks, in a subject of one line.
func (m *mailer) compose(letter store.Letter) (*gomail.Msg, error) {
	to, err := mail.ParseAddress(letter.To)
	if err != nil {
		return nil, fmt.Errorf("%q is not one e-mail address", letter.To)
	}
	subject, body, err := m.wording.fill(letter)
	if err != nil {
		return nil, err
	}
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&mail.Address{Name: cmp.Or(m.from.Name, oneLine(letter.Carrier.Name)), Address: m.from.Address})
	msg.ToMailAddress(&mail.Address{Address: to.Address})
	msg.Subject(oneLine(subject))
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(gomail.TypeTextPlain, body)
	return msg, msg.AttachReader(letter.Invoice.Number+".pdf", bytes.NewReader(letter.PDF), gomail.WithFileContentType("application/pdf"))
}

// send returns the server's answer once it has taken the letter.
func (m *mailer) send(ctx context.Context, letter store.Letter) (string, error) {
	msg, err := m.compose(letter)
	if err != nil {
		return "", refusal{err}
	}
	ctx, cancel := context.WithTimeout(ctx, mailTimeout)
	defer cancel()
	client, err := gomail.NewClient(m.Host, m.options(ctx)...)
	if err != nil {
		return "", err
	}
	// Once the server has taken it, a failure to say goodbye must not send it again.
	if err = client.DialAndSendWithContext(ctx, msg); msg.IsDelivered() {
		return msg.ServerResponse(), nil
	}
	failure, ok := errors.AsType[*gomail.SendError](err)
	if !ok {
		return "", err
	}
	err = errors.New(serversWords(failure))
	// A refused sender, like a refused password, is the operator's to mend, and the mail waits for that.
	if failure.ErrorCode() >= 500 && failure.Reason != gomail.ErrSMTPMailFrom {
		return "", refusal{err}
	}
	return "", err
}

// serversWords cuts go-mail's account of a failure down to the server's answer, if there was one.
func serversWords(failure *gomail.SendError) string {
	text, _, _ := strings.Cut(failure.Error(), ", affected ")
	if failure.ErrorCode() == 0 || failure.Reason == gomail.ErrSMTPMailFrom { // where the step says whose fault it is
		return text
	}
	return strings.TrimPrefix(text, failure.Reason.String()+": ")
}

// options are for one connection, which is closed when ctx ends. go-mail would leave it open after a refused password.
func (m *mailer) options(ctx context.Context) []gomail.Option {
	dial, policy := (&net.Dialer{}).DialContext, gomail.NoTLS
	switch m.Security {
	case StartTLS:
		policy = gomail.TLSMandatory
	case ImplicitTLS:
		dial = (&tls.Dialer{Config: m.tls}).DialContext
	}
	options := []gomail.Option{
		gomail.WithPort(m.Port), gomail.WithTLSPolicy(policy), gomail.WithTLSConfig(m.tls), gomail.WithTimeout(mailTimeout),
		gomail.WithDialContextFunc(func(dialing context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(dialing, network, address)
			if err == nil {
				context.AfterFunc(ctx, func() { conn.Close() })
			}
			return conn, err
		}),
	}
	if m.User == "" {
		return options
	}
	// go-mail refuses PLAIN and LOGIN without TLS, unless the server is on this machine.
	return append(options, gomail.WithUsername(m.User), gomail.WithPassword(string(m.Password)),
		gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthSCRAMSHA256, gomail.SMTPAuthPlain, gomail.SMTPAuthLogin, gomail.SMTPAuthCramMD5))
}
