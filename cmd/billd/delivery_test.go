package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/billd/billd/internal/store"
)

func TestMailAndPrintCommands(t *testing.T) {
	t.Parallel()
	s := newSite(t).billJanuary()
	s.expect(exitDone, "0 sent, 0 queued, 0 failed, 0 cancelled, 2 unsent", "mail", "status", "2025-01")
	s.expect(exitFailed, "mail is off", "mail", "send", "2025-01")
	s.expect(exitFailed, "no invoice", "mail", "status", "RRV-000009")
	s.expect(exitFailed, "no issued invoice", "mail", "send", "2024-01")
	s.expect(exitUsage, "2025-13", "mail", "send", "2025-13")
	batch := filepath.Join(t.TempDir(), "print.zip")
	s.expect(exitDone, "no street or no ZIP code on 1 invoice", "print", "2025-01", "--out", batch)
	if files := s.unzip(batch); len(files) != 3 || string(files["000001-RRV-000001.pdf"]) != s.pdfs("2025-01")["RRV-000001.pdf"] {
		t.Errorf("the batch has %d files, or the wrong first one", len(files))
	}

	daemon, err := store.Open(t.Context(), s.value)
	s.check(err)
	defer daemon.Close()
	s.check(daemon.SwitchMail(t.Context(), true, "test"))
	s.expect(exitDone, "1 invoice queued", "mail", "send", "2025-01")
	s.expect(exitDone, "to ann@example.com", "mail", "send", "RRV-000001")
	if out := s.expect(exitDone, `"invoice":"RRV-000001"`, "mail", "status", "2025-01", "--status", "queued", "--json"); strings.Count(out, "\n") != 1 {
		t.Errorf("queued:\n%s", out)
	}
	s.expect(exitDone, "1 invoice left out", "print", "2025-01", "--out", batch)
}

func TestWebhookCommands(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const url = "http://127.0.0.1/billd" // no daemon runs, so nothing is posted
	secret := s.expect(exitDone, "Webhook 1 added", "webhook", "add", url)
	if listed := s.expect(exitDone, url, "webhook", "list", "--json"); !strings.HasPrefix(secret, "whsec_") || strings.Count(secret, "\n") != 1 || strings.Contains(listed, "whsec_") {
		t.Errorf("secret %q, list %s", secret, listed)
	}
	s.expect(exitDone, "MESSAGE", "webhook", "list", "1")
	s.expect(exitUsage, "expected a webhook's id", "webhook", "remove", url)
	s.expect(exitDone, "removed", "webhook", "remove", "1")
	s.expect(exitFailed, "no webhook 1", "webhook", "list", "1")
}
