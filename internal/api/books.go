package api

import (
	"context"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
)

func (s *server) bookRoutes() {
	handle(s, operation{id: "get-overview", route: "GET /v1/overview", role: auth.Viewer, summary: "The books at a glance, and what needs attention"}, s.getOverview)
	handle(s, operation{id: "list-reports", route: "GET /v1/reports", role: auth.Viewer, summary: "List the reports and their parameters"},
		func(context.Context, *none) (*reply[page[report.Report]], error) { return whole(report.Catalogue, nil) })
	handle(s, operation{id: "get-report", route: "GET /v1/reports/{name}", role: auth.Viewer, produces: []string{jsonType, transfer.CSV, report.XLSX.ContentType(), report.Aligned.ContentType()},
		summary: "A report"}, s.getReport)
	handle(s, operation{id: "list-audit", route: "GET /v1/audit", role: auth.Viewer, summary: "The audit log, newest first"}, s.listAudit)
	handle(s, operation{id: "verify", route: "GET /v1/verify", role: auth.Viewer, summary: "Prove that the books balance and that no call is lost"}, s.verify)
}

type overview struct {
	store.Overview
	NextScheduled time.Time `json:"next_scheduled,omitzero" doc:"When the schedule next looks for work; absent if it is off"`
}

func (s *server) getOverview(ctx context.Context, _ *none) (*reply[overview], error) {
	now := time.Now()
	o, err := s.Store.Overview(ctx, civil.DateOf(now))
	return replyWith(overview{o, s.Schedule.Next(now)}, err)
}

type reportName string

func (s *server) getReport(ctx context.Context, in *struct {
	Name   reportName    `path:"name" doc:"GET /v1/reports says what each shows, and which parameters it takes"`
	Format report.Format `query:"format" enum:"json,csv,xlsx,table" default:"json" doc:"A table is aligned plain text"`
	Cycle  cycleParam    `query:"cycle" doc:"One cycle's invoices; not with from or to"`
	From   dateParam     `query:"from" doc:"The first day"`
	To     dateParam     `query:"to" doc:"The last day"`
	AsOf   dateParam     `query:"as_of" doc:"Report on the end of this day; today by default"`
	Tariff string        `query:"tariff"`
}) (*huma.StreamResponse, error) {
	params := report.Params{Cycle: in.Cycle.Cycle, From: in.From.Date, To: in.To.Date, AsOf: in.AsOf.Date, Tariff: in.Tariff}
	return s.send(ctx)(turns.Get(ctx, s.Turns.Studies, func() (transfer.Download, error) {
		return transfer.Report(ctx, s.Store, string(in.Name), params, in.Format)
	}))
}

func (s *server) listAudit(ctx context.Context, in *struct {
	Paging
	Query string `query:"q" maxLength:"200" doc:"Words in any column"`
}) (*reply[page[store.AuditEntry]], error) {
	return pageOf(s.Store.ListAudit(ctx, store.AuditSearch{Query: in.Query, Paging: in.forStore()}))
}

// Verdict is exported because huma describes no field of an unexported type that is embedded.
type Verdict struct {
	OK bool `json:"ok" doc:"Whether there are no faults"`
	store.Verification
}

func verdictOf(v store.Verification) Verdict { return Verdict{len(v.Faults) == 0, v} }

func (s *server) verify(ctx context.Context, _ *none) (*reply[Verdict], error) {
	v, err := turns.Get(ctx, s.Turns.Studies, func() (store.Verification, error) { return s.Store.Verify(ctx) })
	return replyWith(verdictOf(v), err)
}
