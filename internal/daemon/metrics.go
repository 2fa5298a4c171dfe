package daemon

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/robfig/cron/v3"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

const (
	vitalsLifetime = 15 * time.Second
	vitalsTimeout  = 8 * time.Second // under Prometheus's default for a scrape
	overdueAfter   = 24 * time.Hour
)

// metrics holds no customer data: a request is labelled by its route's pattern, never its path.
type metrics struct {
	http.Handler
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(c Config) *metrics {
	m := &metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "billd_http_requests_total", Help: "HTTP requests answered."},
			[]string{"method", "route", "status"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "billd_http_request_duration_seconds", Help: "Time to answer an HTTP request.",
			Buckets: []float64{.01, .03, .1, .3, 1, 3, 10, 60}}, []string{"route"}),
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{Name: "billd_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": c.Version}})
	build.Set(1)
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.requests, m.durations, build, &vitals{store: c.Store, runner: c.Runner, schedule: c.Schedule, log: c.Log},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

var countedMethods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodDelete}

func (m *metrics) count(method, route string, status int, took time.Duration) {
	if !slices.Contains(countedMethods, method) {
		method = "other" // or a client could make up labels without end
	}
	m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(route).Observe(took.Seconds())
}

// vitals collects from the database, so that every replica reports the same.
type vitals struct {
	store    *store.Store
	runner   *cycle.Runner
	schedule cycle.Schedule
	log      *slog.Logger

	mu     sync.Mutex
	readAt time.Time
	gauges []prometheus.Metric
}

// Describe describes nothing, as the gauges are absent while the database is.
func (*vitals) Describe(chan<- *prometheus.Desc) {}

func (v *vitals) Collect(out chan<- prometheus.Metric) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if time.Since(v.readAt) > vitalsLifetime {
		gauges, err := v.read()
		if err != nil {
			v.log.Warn("cannot read the metrics", "error", err)
		}
		v.gauges, v.readAt = append(gauges, gauge("billd_database_up", "1 if the billing gauges could be read from the database.", oneIf(err == nil))), time.Now()
	}
	for _, g := range v.gauges {
		out <- g
	}
}

func (v *vitals) read() ([]prometheus.Metric, error) {
	ctx, cancel := context.WithTimeout(context.Background(), vitalsTimeout)
	defer cancel()
	now, err := v.store.Vitals(ctx)
	if err != nil {
		return nil, err
	}
	var overdue, finished int64
	if look := lastLook(v.schedule.Cron, time.Now().Add(-overdueAfter)); !look.IsZero() {
		due, err := v.runner.Due(ctx, v.schedule, look)
		if err != nil {
			return nil, err
		}
		overdue = int64(len(due))
	}
	if now.LastRunFinished != nil {
		finished = now.LastRunFinished.Unix()
	}
	return []prometheus.Metric{
		gauge("billd_held_calls", "Calls that cannot be billed until a person acts.", int64(now.HeldCalls)),
		gauge("billd_held_accounts", "Accounts that a cycle's latest run held, and that still lack its invoice.", int64(now.HeldAccounts)),
		gauge("billd_running_runs", "Runs in progress.", int64(now.RunningRuns)),
		gauge("billd_last_run_failed", "1 if the last run to finish failed.", oneIf(now.LastRunFailed)),
		gauge("billd_last_run_finished_timestamp_seconds", "When the last run finished; 0 before the first.", finished),
		gauge("billd_overdue_cycles", "Cycles that the schedule should have billed more than a day ago.", overdue),
	}, nil
}

// lastLook returns a schedule's last time up to an instant, or zero if it is off or has had none for years.
func lastLook(schedule cron.Schedule, by time.Time) (last time.Time) {
	for back := time.Minute; schedule != nil && last.IsZero() && back < 3*365*24*time.Hour; back *= 2 {
		for next := schedule.Next(by.Add(-back)); !next.IsZero() && !next.After(by); next = schedule.Next(next) {
			last = next
		}
	}
	return last
}

func gauge(name, help string, value int64) prometheus.Metric {
	return prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), prometheus.GaugeValue, float64(value))
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}
