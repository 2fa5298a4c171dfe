//go:build browser

package web

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

// patience only keeps a failing test from hanging.
const patience = time.Minute

func findBrowser(t *testing.T) string {
	if named := os.Getenv("BILLD_TEST_BROWSER"); named != "" {
		return named
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		if found, err := exec.LookPath(name); err == nil {
			return found
		}
	}
	t.Fatal("no browser found: put chromium on PATH, or name one in BILLD_TEST_BROWSER")
	return ""
}

// tab is headless Chromium on a site.
type tab struct {
	t    *testing.T
	ctx  context.Context
	base string
}

// newTab fails the test if a page throws an error or breaks the content security policy.
func newTab(t *testing.T, s *testSite) *tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(findBrowser(t)), chromedp.WindowSize(1360, 900), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(release)
	t.Cleanup(closeTab)
	billtest.Check(t, chromedp.Do(ctx))
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.Type == chromedp.ConsoleException || strings.Contains(m.Text, "Content Security Policy")) {
				t.Errorf("the browser reports: %s", m.Text)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		<-done
	})
	return &tab{t, ctx, s.server.URL}
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	billtest.Check(b.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *tab, script string) T {
	b.t.Helper()
	return billtest.Must(chromedp.Run(b.ctx, chromedp.Evaluate[T](script)))(b.t)
}

func (b *tab) open(link string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.base + link))
}

// text returns what the page shows, which is nothing while it is being replaced.
func (b *tab) text() string {
	shown, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.readyState == "complete" ? document.body.innerText : ""`))
	return strings.Join(strings.Fields(shown), " ")
}

func (b *tab) until(what string, holds func() bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(30 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited in vain until %s; the page shows: %s", what, b.text())
		}
	}
}

// see waits until the page shows every text.
func (b *tab) see(texts ...string) {
	b.t.Helper()
	b.until(fmt.Sprintf("the page shows %q", texts), func() bool {
		shown := b.text()
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(shown, text) })
	})
}

// press clicks the first link or button with a text, and waits for the next page.
func (b *tab) press(text string) {
	b.t.Helper()
	b.see(text)
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	target := fmt.Sprintf(`[...document.querySelectorAll("a, button")].find(e => e.textContent.trim() == %q)`, text)
	billtest.Must(chromedp.RunResponse(ctx, chromedp.Click(chromedp.JSPath(target))))(b.t)
}

// fill sets a control's value. Typing a date would depend on the browser's language.
func (b *tab) fill(id, value string) {
	b.t.Helper()
	b.do(chromedp.SetValue(chromedp.ID(id), value))
}

// upload goes as far as a file's preview.
func (b *tab) upload(kind importer.Kind, name, content string) {
	b.t.Helper()
	file := filepath.Join(b.t.TempDir(), name)
	billtest.Check(b.t, os.WriteFile(file, []byte(content), 0o644))
	b.press("Imports")
	b.press("Upload a file")
	b.fill("upload-kind", string(kind))
	b.do(chromedp.SetUploadFiles(chromedp.ID("upload-files"), []string{file}))
	b.press("Preview")
}
