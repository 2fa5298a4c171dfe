package billtest

import (
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"
)

// Eventually waits for something that happens in the background. Its limit only keeps a failing test from hanging.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Log keeps what is logged, and can be read meanwhile.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

// Logger returns a logger that writes every level here.
func (l *Log) Logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(l, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Has reports whether some text has been logged.
func (l *Log) Has(text string) bool { return strings.Contains(l.String(), text) }
