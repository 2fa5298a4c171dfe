package delivery

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

func letterTo(address, name string) store.Letter {
	return store.Letter{To: address, PDF: []byte("%PDF"), Invoice: &billing.Invoice{Number: "RRV-000001", Name: name, Tariff: "rrv", Cycle: january}}
}

func templatesOf(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, "mail", name)
		billtest.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		billtest.Check(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return dir
}

func TestEachKindOfSecurity(t *testing.T) {
	for security, encrypted := range map[Security]bool{StartTLS: true, ImplicitTLS: true, NoTLS: false} {
		server := newMailServer(t, security)
		billtest.Must(billtest.Must(newMailer(server.config, ""))(t).send(t.Context(), letterTo("ann@example.com", "Ann")))(t)
		if got := server.messages(); len(got) != 1 || got[0].encrypted != encrypted || got[0].from != "billing@carrier.example" {
			t.Errorf("%s: received %+v", security, got)
		}
	}
}

func TestTLSNeverFallsBack(t *testing.T) {
	plain, untrusted := newMailServer(t, NoTLS), newMailServer(t, StartTLS)
	plain.config.Security, untrusted.config.CAFile = StartTLS, ""
	for server, want := range map[*mailServer]string{plain: "does not support STARTTLS", untrusted: "certificate"} {
		_, err := billtest.Must(newMailer(server.config, ""))(t).send(t.Context(), letterTo("ann@example.com", "Ann"))
		if _, final := errors.AsType[refusal](err); err == nil || final || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one to retry, with %q", err, want)
		}
		server.expect(t)
	}
}

func TestCustomersTextAddsNoHeaderOrRecipient(t *testing.T) {
	server := newMailServer(t, NoTLS)
	m := billtest.Must(newMailer(server.config, templatesOf(t, map[string]string{"subject.txt": "For {{.Name}}\n"})))(t)
	billtest.Must(m.send(t.Context(), letterTo("ann@example.com", "Ann\r\nBcc: other@example.com\r\n\r\n.\r\n{{.Phone}} Żak")))(t)
	got := server.messages()[0].open(t)
	if got.header.Get("Bcc") != "" || got.header.Get("To") != "<ann@example.com>" || got.subject != "For Ann Bcc: other@example.com . {{.Phone}} Żak" {
		t.Errorf("header = %v", got.header)
	}
	for _, address := range []string{"a@example.com, other@example.com", "a@example.com\r\nBcc: other@example.com", "a@example.com> NOTIFY=NEVER"} {
		_, err := m.send(t.Context(), letterTo(address, "Ann"))
		if _, refused := errors.AsType[refusal](err); !refused {
			t.Errorf("%q: error = %v, want a refusal", address, err)
		}
	}
	billtest.Must(m.send(t.Context(), letterTo(`"b@example.com>, <c"@example.com`, "Ann")))(t)
	server.expect(t, "ann@example.com", "b@example.com>, <c@example.com")
}

func TestWording(t *testing.T) {
	w := billtest.Must(loadWording(templatesOf(t, map[string]string{"rrv/subject.txt": "Own {{.Invoice}}", "nosva/body.txt": "Another carrier's"})))(t)
	for due, want := range map[money.Cents]string{123456: "Amount due: $1,234.56", 0: "\nThere is nothing to pay.\n", -250: "a credit balance of $2.50."} {
		letter := letterTo("ann@example.com", "Ann")
		letter.Invoice.AmountDue = due
		if subject, body, err := w.fill(letter); err != nil || subject != "Own RRV-000001" || !strings.Contains(body, want) {
			t.Errorf("%s due: %q, %v; want %q in:\n%s", due, subject, err, want, body)
		}
	}
	for want, files := range map[string]map[string]string{
		"body.txt:2":            {"body.txt": "Hello\n{{if .Owes}}{{.Total}}{{end}}"},
		"subject.txt:1":         {"rrv/subject.txt": "{{.Name"},
		"expected a file named": {"subjetc.txt": "Hello"},
	} {
		if _, err := loadWording(templatesOf(t, files)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"mail-from":         func(c *Config) { c.Mail.From = "billing" },
		"smtp-host":         func(c *Config) { c.Mail.Host = "127.0.0.1:25" },
		"smtp-security":     func(c *Config) { c.Mail.Security = "ssl" },
		"smtp-port":         func(c *Config) { c.Mail.Port = 70000 },
		"smtp-password":     func(c *Config) { c.Mail.User = "billd" },
		"smtp-ca":           func(c *Config) { c.Mail.CAFile = "smtp.go" },
		"delivery-attempts": func(c *Config) { c.Attempts = 21 },
		"webhook-timeout":   func(c *Config) { c.WebhookTimeout = -1 },
	} {
		config := Config{Mail: MailConfig{On: true, From: "billing@carrier.example", Host: "127.0.0.1"}}
		spoil(&config)
		if _, err := New(nil, config, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one naming %s", err, want)
		}
	}
}
