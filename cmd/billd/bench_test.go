package main

import (
	"bufio"
	"cmp"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/localpg"
	"github.com/billd/billd/internal/must"
)

// These benchmarks time real billd processes on a durable private server. docs/performance.md has the method.

var benchAccounts = flag.Int("accounts", 10_000, "accounts in the benchmarks, each with 100 calls a month")

// mix is one plan from each shipped tariff, and what its calls need to have a price.
var mix = []struct{ tariff, product, kindAndLegs string }{
	{"rrv", "mts", ",,,"}, {"big-river", "regional-advantage", ",,,"}, {"grand-river", "toll-free", ",,,"},
	{"red-river", "pseudo-cic", ",652,rboc,rboc"}, {"nosva", "basic-q", ",,,"},
}

var benchCycle = must.Cycle("2025-01")

type bench struct {
	*testing.B
	dir, url string
	server   *localpg.Server
	accounts int
}

func newBench(b *testing.B, accounts int) *bench {
	m := &bench{B: b, dir: b.TempDir(), accounts: accounts}
	m.server = billtest.Must(localpg.Open(b.Context(), localpg.Options{Dir: m.dir}))(b)
	b.Cleanup(func() { m.server.Close() })
	m.url = billtest.Must(m.server.URL(b.Context(), "bench"))(b)
	m.billd("import", "accounts", m.write("account,name,tariff,standing,street,city,state,zip", accounts, func(w io.Writer, i int) {
		fmt.Fprintf(w, "A%d,Customer %[1]d,%s,new,%[1]d Main St,Boise,ID,83702\n", i, mix[i%len(mix)].tariff)
	}))
	m.billd("import", "services", m.write("service,account,product,number,start", accounts, func(w io.Writer, i int) {
		fmt.Fprintf(w, "S%d,A%[1]d,%s,208%d,2025-01-01\n", i, mix[i%len(mix)].product, 6000000+i)
	}))
	m.billd("import", "enrollments", m.write("account,offer,date", accounts/len(mix), func(w io.Writer, i int) {
		fmt.Fprintf(w, "A%d,term-free,2025-01-01\n", i*len(mix)+len(mix)-1)
	}))
	m.billd("import", "taxes", m.write("name,per,rate", 1, func(w io.Writer, _ int) { fmt.Fprint(w, "Sales tax,charges,6%\n911 fee,line,1\n") }))
	return m
}

func (m *bench) write(header string, rows int, row func(io.Writer, int)) string {
	file := billtest.Must(os.Create(filepath.Join(m.dir, "input.csv")))(m)
	defer file.Close()
	w := bufio.NewWriter(file)
	fmt.Fprintln(w, header)
	for i := range rows {
		row(w, i)
	}
	billtest.Check(m, w.Flush())
	return file.Name()
}

// writeCalls spreads calls over a month in order of time, as a switch would.
func (m *bench) writeCalls(c civil.Cycle, calls int) string {
	random, first := rand.New(rand.NewPCG(uint64(c), 1)), c.Day(1).UTC().Add(8*time.Hour)
	return m.write("id,service,start,seconds,to,kind,to_lata,from_carrier,to_carrier", calls, func(w io.Writer, i int) {
		account, start := random.IntN(m.accounts), first.Add(time.Duration(i*27*86400/calls)*time.Second)
		fmt.Fprintf(w, "%s-%d,S%d,%s,%d,98655501%02d,%s\n", c, i, account, start.Format(time.RFC3339), 1+random.IntN(900), i%100, mix[account%len(mix)].kindAndLegs)
	})
}

type cost struct{ seconds, megabytes float64 }

func (m *bench) billd(args ...string) cost {
	cmd, began := exec.Command("billd", append(args, "--database-url", m.url)...), time.Now()
	if output, err := cmd.CombinedOutput(); err != nil {
		m.Fatalf("%s: %v: %s", args, err, output)
	}
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	if runtime.GOOS == "darwin" { // it counts bytes
		peak /= 1024
	}
	return cost{time.Since(began).Seconds(), peak}
}

func (m *bench) run(c civil.Cycle) cost {
	return m.billd("run", c.String(), "--date", (c + 1).Day(1).String())
}

func (m *bench) report(name string, c cost) {
	m.ReportMetric(0, "ns/op")
	m.ReportMetric(c.seconds, name+"-s")
	m.ReportMetric(c.megabytes, name+"-MB")
}

// plainSQL times what a carrier might write itself: a copy into an indexed table,
// then one simple price for every call, indexed and totalled, with no invoices.
func (m *bench) plainSQL(calls string) (load, price float64) {
	ctx := m.Context()
	conn := billtest.Must(pgx.Connect(ctx, billtest.Must(m.server.URL(ctx, "plain"))(m)))(m)
	defer conn.Close(ctx)
	billtest.Must(conn.Exec(ctx, `set work_mem = '64MB';
		create table calls (id text primary key, service text, start timestamptz, seconds int, dst text, kind text, lata int, a text, b text);
		create index on calls (service, start)`))(m)
	file := billtest.Must(os.Open(calls))(m)
	defer file.Close()
	began := time.Now()
	billtest.Must(conn.PgConn().CopyFrom(ctx, file, `copy calls from stdin csv header`))(m)
	load, began = time.Since(began).Seconds(), time.Now()
	billtest.Must(conn.Exec(ctx, `create table rated as select *, ceil(ceil(seconds / 60.0) * case
			when extract(isodow from start at time zone 'America/Boise') < 6
				and extract(hour from start at time zone 'America/Boise') between 8 and 16 then 40.4 else 34.4 end) / 100 amount from calls;
		create index on rated (service);
		create table totals as select service, sum(amount) from rated group by 1`))(m)
	return load, time.Since(began).Seconds()
}

func BenchmarkMonth(b *testing.B) {
	m := newBench(b, *benchAccounts)
	calls := m.writeCalls(benchCycle, 100*m.accounts)
	m.report("import", m.billd("import", "calls", calls))
	m.report("run", m.run(benchCycle))
	m.report("verify", m.billd("verify"))
	load, price := m.plainSQL(calls)
	b.ReportMetric(load, "plain-copy-s")
	b.ReportMetric(price, "plain-price-s")
}

// copyDatabase makes a copy of a database, in place of any of that name, and returns its URL.
func (m *bench) copyDatabase(from, to string) string {
	ctx := m.Context()
	billtest.Check(m, m.server.Drop(ctx, to))
	conn := billtest.Must(pgx.Connect(ctx, billtest.Must(m.server.URL(ctx, "plain"))(m)))(m)
	defer conn.Close(ctx)
	billtest.Must(conn.Exec(ctx, fmt.Sprintf("create database %s template %s strategy file_copy", to, from)))(m)
	return billtest.Must(m.server.URL(ctx, to))(m)
}

// One run's time varies by more than the difference sought, so the two months take turns, each on a fresh copy.
func BenchmarkThirteenMonths(b *testing.B) {
	const last, turns = 12, 5
	m := newBench(b, *benchAccounts)
	for n := range civil.Cycle(last + 1) {
		c := benchCycle + n
		load := m.billd("import", "calls", m.writeCalls(c, 100*m.accounts))
		if n == 0 || n == last {
			m.report(fmt.Sprintf("import%d", n+1), load)
			m.copyDatabase("bench", fmt.Sprintf("month%d", n+1))
		}
		m.run(c)
		m.billd("import", "payments", m.write("id,account,date,amount", m.accounts, func(w io.Writer, i int) {
			fmt.Fprintf(w, "%s-%d,A%[2]d,%s,200\n", c, i, (c + 1).Day(10))
		}))
	}
	runs := map[civil.Cycle][]cost{}
	for range turns {
		for _, n := range []civil.Cycle{0, last} {
			m.url = m.copyDatabase(fmt.Sprintf("month%d", n+1), "bench")
			runs[n] = append(runs[n], m.run(benchCycle+n))
		}
	}
	for n, costs := range runs {
		slices.SortFunc(costs, func(x, y cost) int { return cmp.Compare(x.seconds, y.seconds) })
		b.Logf("month %d: %.1f", n+1, costs)
		m.report(fmt.Sprintf("run%d", n+1), costs[turns/2])
	}
}

func BenchmarkOneLargeAccount(b *testing.B) {
	m := newBench(b, 1)
	m.report("import", m.billd("import", "calls", m.writeCalls(benchCycle, 500_000)))
	m.report("run", m.run(benchCycle))
}
