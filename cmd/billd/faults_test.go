package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

// These tests stop real processes at a chosen step by holding a lock that the step needs,
// so that no outcome depends on timing.

// carrier is books with enough accounts for several batches. Each has one 3-minute daytime call.
type carrier struct {
	*billtest.Books
	t     *testing.T
	cycle civil.Cycle
	calls string // a file, not yet imported
}

const faultAccounts = 3*cycle.BatchSize + 10

var runJanuary = []string{"run", "2025-01", "--date", "2025-02-01"}

func newCarrier(t *testing.T, url string) *carrier {
	t.Parallel()
	c := &carrier{Books: billtest.Open(t, url), t: t, cycle: must.Cycle("2025-01"), calls: filepath.Join(t.TempDir(), "calls.csv")}
	accounts, services, calls := []string{"account,name,tariff"}, []string{"service,account,product,start"}, "id,service,start,seconds\n"
	for i := range faultAccounts {
		accounts, services = append(accounts, fmt.Sprintf("A%04d,Customer,rrv", i)), append(services, fmt.Sprintf("S%04d,A%04[1]d,mts,2025-01-01", i))
		calls += fmt.Sprintf("c%d,S%04[1]d,2025-01-21 10:00:00,125\n", i)
	}
	c.Import(importer.Accounts, accounts...)
	c.Import(importer.Services, services...)
	billtest.Check(t, os.WriteFile(c.calls, []byte(calls), 0o600))
	return c
}

func loadedCarrier(t *testing.T, url string) *carrier {
	c := newCarrier(t, url)
	runOn(t, url, "import", "calls", c.calls)
	return c
}

// undisturbed checks that every account has the one invoice, with its PDF, that a quiet run gives:
// 3 × $0.404 rounded up, and two months at $2.96.
func (c *carrier) undisturbed() {
	c.t.Helper()
	invoices := c.Invoices(store.InvoiceFilter{Cycle: c.cycle})
	for _, inv := range invoices {
		if got := billtest.Totals(inv); got != "usage 1.22, recurring 5.92" || inv.Status != billing.Issued {
			c.t.Fatalf("%s is %s: %s", inv.Ref, inv.Status, got)
		}
	}
	pdfs := 0
	billtest.Check(c.t, c.Store.EachPDF(c.t.Context(), store.InvoiceFilter{Cycle: c.cycle}, func(_ string, pdf []byte) error {
		pdfs += bytes.Count(pdf[:5], []byte("%PDF-"))
		return nil
	}))
	if census := c.Verify(); len(invoices) != faultAccounts || pdfs != faultAccounts || census.Billed != faultAccounts {
		c.t.Fatalf("%d invoices, %d PDFs and %+v; want %d of each", len(invoices), pdfs, census, faultAccounts)
	}
}

type process struct {
	*exec.Cmd
	t      *testing.T
	output bytes.Buffer
}

func (c *carrier) start(args ...string) *process {
	p := &process{Cmd: exec.Command("billd", args...), t: c.t}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), "BILLD_DATABASE_URL="+c.URL, "GOMAXPROCS=1"), &p.output, &p.output
	billtest.Check(c.t, p.Start())
	c.t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	if p.ProcessState == nil && p.Process.Kill() == nil {
		_ = p.Wait() // it reports the kill
	}
}

func (p *process) succeeds() {
	p.t.Helper()
	if err := p.Wait(); err != nil {
		p.t.Fatalf("%s: %v: %s", p, err, &p.output)
	}
}

// block takes a lock in a transaction of its own, and returns what releases it.
func (c *carrier) block(sql string) (release func()) {
	conn := c.Connect()
	billtest.Must(conn.Exec(c.t.Context(), "begin; "+sql))(c.t)
	return func() { billtest.Check(c.t, conn.Close(c.t.Context())) }
}

func (c *carrier) blockLastBatch() (release func()) {
	return c.block(fmt.Sprintf("select from accounts where id = 'A%04d' for update", faultAccounts-1))
}

// await returns once a condition holds in the database.
func (c *carrier) await(condition string) {
	c.t.Helper()
	conn := c.Connect()
	defer conn.Close(c.t.Context())
	for giveUp := time.Now().Add(2 * time.Minute); time.Now().Before(giveUp); time.Sleep(20 * time.Millisecond) {
		var holds bool
		if billtest.Check(c.t, conn.QueryRow(c.t.Context(), "select "+condition).Scan(&holds)); holds {
			return
		}
	}
	c.t.Fatalf("never happened: %s", condition)
}

// awaitBlocked returns once n processes are waiting for locks.
func (c *carrier) awaitBlocked(n int) {
	c.t.Helper()
	c.await(fmt.Sprintf("count(distinct application_name) >= %d from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'", n))
}

func (c *carrier) awaitPDFs(n int) {
	c.t.Helper()
	c.await(fmt.Sprintf("count(*) >= %d from invoice_pdfs", n))
}

func TestKilledDuringImport(t *testing.T) {
	c := newCarrier(t, pgtest.URL(t))
	release := c.block("lock table arrivals")
	p := c.start("import", "calls", c.calls)
	c.awaitBlocked(1)
	p.kill()
	release()
	if out := runOn(t, c.URL, "import", "calls", c.calls); !strings.Contains(out, fmt.Sprintf("= %d imported + 0 duplicate", faultAccounts)) {
		t.Fatal(out)
	}
	runOn(t, c.URL, runJanuary...)
	c.undisturbed()
}

func TestKilledDuringRun(t *testing.T) {
	for step, lock := range map[string]string{
		"billing, with numbers taken": "lock table journal",
		"billing, partly done":        fmt.Sprintf("select from accounts where id = 'A%04d' for update", 2*cycle.BatchSize),
		"rendering":                   "lock table events",
	} {
		t.Run(step, func(t *testing.T) {
			c := loadedCarrier(t, pgtest.URL(t))
			release := c.block(lock)
			p := c.start(runJanuary...)
			c.awaitBlocked(1)
			p.kill()
			release()
			c.start(runJanuary...).succeeds()
			c.undisturbed()
		})
	}
}

func TestInterruptedRunIsNotFinishedByTheNextCommand(t *testing.T) {
	c := loadedCarrier(t, pgtest.URL(t))
	release := c.block("lock table journal")
	p := c.start(runJanuary...)
	c.awaitBlocked(1)
	billtest.Check(t, p.Process.Signal(os.Interrupt))
	c.await("status = 'failed' from runs")
	release()
	if err := p.Wait(); err == nil || !strings.Contains(p.output.String(), "interrupted") {
		t.Fatalf("%v: %s", err, &p.output)
	}
	runOn(t, c.URL, "run", "2025-01", "--draft", "--account", fmt.Sprintf("A%04d", faultAccounts-1))
	if issued := c.Invoices(store.InvoiceFilter{Status: billing.Issued}); len(issued) > 2*cycle.BatchSize {
		t.Fatalf("%d invoices, more than the two batches in hand", len(issued))
	}
	runOn(t, c.URL, runJanuary...)
	c.undisturbed()
}

func TestPostgreSQLRestartsDuringRun(t *testing.T) {
	server := pgtest.NewServer(t)
	c := loadedCarrier(t, server.URL(t))
	c.blockLastBatch() // the restart releases it
	p := c.start(runJanuary...)
	c.awaitBlocked(1)
	server.Restart(t)
	p.succeeds()
	c.Books = billtest.Open(t, c.URL)
	c.undisturbed()
}

func TestSixRunsAtOnce(t *testing.T) {
	c := loadedCarrier(t, pgtest.URL(t))
	release := c.block("lock table journal")
	var runs []*process
	for range 6 {
		runs = append(runs, c.start(runJanuary...))
	}
	c.await("count(*) = 6 from runs")
	release()
	for _, p := range runs {
		p.succeeds()
	}
	c.undisturbed()
}

func TestRerunDuringRun(t *testing.T) {
	c := loadedCarrier(t, pgtest.URL(t))
	release := c.blockLastBatch()
	run := c.start(runJanuary...)
	c.awaitPDFs(3 * cycle.BatchSize)
	rerun := c.start("rerun", "2025-01", "--date", "2025-02-02", "--reason", "impatience")
	c.await("count(*) = 1 from runs where status = 'done'")
	release()
	run.succeeds()
	rerun.succeeds()
	c.undisturbed()
}

// The import begins before the run and commits in the middle of it.
func TestImportCommitsDuringRun(t *testing.T) {
	c := newCarrier(t, pgtest.URL(t))
	releaseImport, releaseRun := c.block("lock table arrivals in share mode"), c.blockLastBatch()
	load := c.start("import", "calls", c.calls)
	c.awaitBlocked(1)
	run := c.start(runJanuary...)
	c.awaitPDFs(3 * cycle.BatchSize)
	releaseImport()
	load.succeeds()
	releaseRun()
	run.succeeds()
	if census := c.Verify(); census.Billed != 10 || census.Waiting != 3*cycle.BatchSize {
		t.Fatalf("%+v; want the last batch's calls billed and the rest waiting", census)
	}
	runOn(t, c.URL, "run", "2025-02", "--date", "2025-03-01")
	usage := map[string]money.Cents{}
	for _, inv := range c.Invoices(store.InvoiceFilter{}) {
		for _, line := range inv.Lines {
			if line.Kind == billing.Usage {
				usage[inv.Account] += line.Amount
			}
		}
	}
	for account, amount := range usage {
		if amount != 122 {
			t.Fatalf("%s was billed %s for its call", account, amount)
		}
	}
	if census := c.Verify(); census.Billed != faultAccounts || len(usage) != faultAccounts {
		t.Fatalf("%+v, and %d accounts with usage", census, len(usage))
	}
}

func TestTwoWorkersShareARunAndOneIsKilled(t *testing.T) {
	for name, killed := range map[string]bool{"both live": false, "one killed": true} {
		t.Run(name, func(t *testing.T) {
			c := loadedCarrier(t, pgtest.URL(t))
			// A worker on one core takes two jobs, so each gets two of the four batches.
			release := c.block("lock table journal")
			id := billtest.Must(c.Runner.Start(t.Context(), store.RunRequest{Cycle: c.cycle, Date: must.Date("2025-02-01"), RequestedBy: "test"}))(t)
			first, _ := c.start("worker"), c.start("worker")
			c.awaitBlocked(2)
			workers := 2
			if killed {
				first.kill()
				workers = 1
			}
			release()
			if o := billtest.Must(c.Runner.Wait(t.Context(), id, nil))(t); o.Status != store.Done || o.Workers != workers {
				t.Fatalf("%s by %d workers, want %d: %s", o.Status, o.Workers, workers, o.Error)
			}
			c.undisturbed()
		})
	}
}

func TestTwoDaemonsOnOneSchedule(t *testing.T) {
	c := loadedCarrier(t, pgtest.URL(t))
	// Ending each service with February leaves the schedule two cycles to catch up on, whenever the test runs.
	ended := []string{"service,account,product,start,end"}
	for i := range faultAccounts {
		ended = append(ended, fmt.Sprintf("S%04d,A%04[1]d,mts,2025-01-01,2025-02-28", i))
	}
	c.Import(importer.Services, ended...)
	runOn(t, c.URL, append(runJanuary, "--account", "A0000")...)
	serve := []string{"serve", "--listen", "127.0.0.1:0", "--schedule", "@every 1s"}
	daemons := []*process{c.start(serve...), c.start(serve...)}
	c.awaitPDFs(2 * faultAccounts)
	c.await("count(*) = 0 from runs where status <> 'done'")
	for _, p := range daemons {
		billtest.Check(t, p.Process.Signal(syscall.SIGTERM))
		p.succeeds()
	}
	c.undisturbed()
	var order []string
	for _, run := range billtest.Must(c.Store.FindRuns(t.Context(), store.RunFilter{Limit: 10}))(t) {
		order = append(order, run.Cycle.String()+" by "+strings.Fields(run.RequestedBy)[0])
	}
	if len(order) != 3 || order[0] != "2025-02 by schedule" || order[1] != "2025-01 by schedule" {
		t.Fatalf("runs, newest first: %q", order)
	}
}
