package daemon

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/store"
)

func hasLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		if !strings.Contains(text, "\n"+line+"\n") {
			t.Errorf("no line %q in:\n%.3000s", line, text)
		}
	}
}

func TestGaugesFollowTheDatabase(t *testing.T) {
	t.Parallel()
	books := billtest.New(t)
	addCustomer(books)
	// Each look is a new replica's, whose schedule is on but never followed.
	expect := func(lines ...string) {
		t.Helper()
		server := httptest.NewServer(billtest.Must(New(Config{Store: books.Store, Runner: books.Runner, Log: slog.New(slog.DiscardHandler),
			Schedule: cycle.Schedule{Cron: billtest.Must(cycle.ParseCron(cycle.DefaultCron))(t)}}))(t))
		defer server.Close()
		r := running{t: t, url: server.URL, client: server.Client()}
		hasLines(t, r.fetch("/metrics", 200).body, lines...)
	}
	expect("billd_database_up 1", "billd_held_calls 0", "billd_held_accounts 0", "billd_last_run_failed 0", "billd_last_run_finished_timestamp_seconds 0", "billd_overdue_cycles 0")

	books.Import(importer.Calls, "id,service,start,seconds", "c1,S8,2025-01-21 10:00,60", "c2,S9,2025-01-21 10:00,60")
	books.Run("2025-01")
	books.Run("2025-03") // February comes first, so the account is held
	last := books.Run("2025-03")
	expect("billd_held_calls 2", "billd_held_accounts 1", "billd_overdue_cycles 1", fmt.Sprintf("billd_last_run_finished_timestamp_seconds %g", float64(last.FinishedAt.Unix())))

	billtest.Must(books.Connect().Exec(t.Context(), `update runs set status = 'failed' where id = $1`, last.ID))(t)
	books.Do(store.RunRequest{Cycle: must.Cycle("2025-02"), Draft: true})
	expect("billd_last_run_failed 1")

	books.Run("2025-02")
	books.Do(store.RunRequest{Cycle: must.Cycle("2025-03"), Account: "A1"})
	expect("billd_held_accounts 0", "billd_overdue_cycles 0", "billd_last_run_failed 0")
}

func TestRequestsAreCountedByPattern(t *testing.T) {
	r := startOn(t, emptyBooks(t), Config{})
	r.fetch("/v1/accounts/Lovelace", 404)
	r.fetch("/v1/accounts/Byron", 404)
	r.fetch("/Lovelace", 404)
	billtest.Must(r.try("LOVELACE", "/v1/runs", nil))(t)
	metrics := r.fetch("/metrics", http.StatusOK).body
	hasLines(t, metrics, `billd_http_requests_total{method="GET",route="/v1/accounts/{account}",status="404"} 2`,
		`billd_http_requests_total{method="GET",route="unknown",status="404"} 1`, `billd_http_requests_total{method="other",route="unknown",status="405"} 1`)
	if strings.Contains(strings.ToLower(metrics), "lovelace") {
		t.Errorf("a client's text is in the metrics:\n%s", metrics)
	}
}

func TestLastLook(t *testing.T) {
	by := time.Date(2025, 3, 4, 12, 0, 0, 0, time.UTC)
	for schedule, want := range map[string]string{
		"TZ=UTC 15 * * * *": "2025-03-04 11:15:00", "TZ=UTC 0 6 5 * *": "2025-02-05 06:00:00", "TZ=UTC 0 12 * * *": "2025-03-04 12:00:00",
		"off": "0001-01-01 00:00:00", "0 0 30 2 *": "0001-01-01 00:00:00",
	} {
		if got := lastLook(billtest.Must(cycle.ParseCron(schedule))(t), by).Format(time.DateTime); got != want {
			t.Errorf("%s: got %s, want %s", schedule, got, want)
		}
	}
}
