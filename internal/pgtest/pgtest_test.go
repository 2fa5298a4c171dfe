package pgtest

import (
	"context"
	"errors"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

func TestEachTestHasItsOwnDatabaseOnOneServer(t *testing.T) {
	var urls, starts []string
	for _, name := range []string{"first", "second"} {
		t.Run(name, func(t *testing.T) {
			url := URL(t)
			conn := connect(t, url)
			if _, err := conn.Exec(t.Context(), "create table calls (id int)"); err != nil {
				t.Fatal(err)
			}
			var start string
			if err := conn.QueryRow(t.Context(), "select pg_postmaster_start_time()::text").Scan(&start); err != nil {
				t.Fatal(err)
			}
			urls, starts = append(urls, url), append(starts, start)
		})
	}
	if len(starts) != 2 || starts[0] != starts[1] {
		t.Errorf("server start times = %v, want two alike", starts)
	}
	for _, url := range urls {
		_, err := pgx.Connect(t.Context(), url)
		var refusal *pgconn.PgError
		if !errors.As(err, &refusal) || refusal.Code != "3D000" {
			t.Errorf("connecting after the test: %v, want no such database", err)
		}
	}
}

func TestRestartDropsConnectionsAndKeepsCommits(t *testing.T) {
	server := NewServer(t)
	url := server.URL(t)
	before := connect(t, url)
	for _, sql := range []string{"create table calls as select 1 as id", "begin; insert into calls values (2)"} {
		if _, err := before.Exec(t.Context(), sql); err != nil {
			t.Fatal(err)
		}
	}
	server.Restart(t)
	if _, err := before.Exec(t.Context(), "commit"); err == nil {
		t.Error("a connection survived the restart")
	}
	var sum int
	if err := connect(t, url).QueryRow(t.Context(), "select sum(id) from calls").Scan(&sum); err != nil || sum != 1 {
		t.Errorf("sum = %d, %v; want only the committed row, 1", sum, err)
	}
}
