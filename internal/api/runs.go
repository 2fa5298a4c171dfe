package api

import (
	"context"
	"net/http"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

func (s *server) runRoutes() {
	handle(s, operation{id: "run", route: "POST /v1/cycles/{cycle}/run", role: auth.Admin, status: http.StatusAccepted,
		summary: "Issue a cycle's missing invoices, or draft them"}, s.startRun(false))
	handle(s, operation{id: "rerun", route: "POST /v1/cycles/{cycle}/rerun", role: auth.Admin, status: http.StatusAccepted,
		summary: "Bill an issued cycle again from today's facts, or only report the differences"}, s.startRun(true))
	handle(s, operation{id: "list-runs", route: "GET /v1/runs", role: auth.Viewer, summary: "List runs, newest first"}, s.listRuns)
	handle(s, operation{id: "get-run", route: "GET /v1/runs/{id}", role: auth.Viewer, summary: "A run's status, counts, held accounts and differences"}, s.getRun)
}

type runOptions struct {
	_ struct{} `nullable:"true"` // some clients write no options as null

	Date    civil.Date `json:"date,omitempty" doc:"The invoices' date, as 2025-02-01; today by default"`
	Account string     `json:"account,omitempty" doc:"Only this account"`
	Draft   bool       `json:"draft,omitempty" doc:"Issue nothing: a run makes drafts, and a rerun reports its differences"`
	Reason  string     `json:"reason,omitempty" maxLength:"2000" doc:"Why, for the audit log. A rerun needs one"`
}

type runInput struct {
	Idempotent
	Cycle cycleParam `path:"cycle" doc:"As 2025-01"`
	Body  *runOptions
}

type startedRun struct {
	ID int64 `json:"id"`
}

func (s *server) startRun(rerun bool) func(context.Context, *runInput) (*replayable[startedRun], error) {
	return func(ctx context.Context, in *runInput) (*replayable[startedRun], error) {
		var o runOptions
		if in.Body != nil {
			o = *in.Body
		}
		return once(ctx, s, in.Idempotent, o, func(string) (startedRun, error) {
			id, err := s.Runner.Start(ctx, store.RunRequest{
				Cycle: in.Cycle.Cycle, Date: o.Date, Account: o.Account, Draft: o.Draft, Rerun: rerun, Reason: o.Reason, RequestedBy: actor(ctx)})
			return startedRun{id}, err
		})
	}
}

func (s *server) listRuns(ctx context.Context, in *struct {
	Paging
	Cycle cycleParam `query:"cycle"`
}) (*reply[page[store.Run]], error) {
	return pageOf(s.Store.ListRuns(ctx, in.Cycle.Cycle, in.forStore()))
}

type runDetail struct {
	cycle.Outcome
	Since *store.LaterChanges `json:"changed_since,omitempty" doc:"On a draft: what has happened since that could make the real run differ"`
}

func (s *server) getRun(ctx context.Context, in *struct {
	ID int64 `path:"id"`
}) (*reply[runDetail], error) {
	outcome, err := s.Runner.Outcome(ctx, in.ID)
	if err != nil || !outcome.Draft {
		return replyWith(runDetail{Outcome: outcome}, err)
	}
	since, err := s.Store.ChangesSince(ctx, in.ID)
	return replyWith(runDetail{outcome, &since}, err)
}
