package api

import (
	"context"
	"strings"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/turns"
)

func (s *server) heldRoutes() {
	handle(s, operation{id: "list-held", route: "GET /v1/held", role: auth.Viewer, summary: "List the calls that cannot be billed yet"}, s.listHeld)
	handle(s, operation{id: "count-held", route: "GET /v1/held/counts", role: auth.Viewer, summary: "Count held calls by cause"}, s.countHeld)
	handle(s, operation{id: "retry-held", route: "POST /v1/held/retry", role: auth.Finance, summary: "Try held calls again now"}, s.retryHeld)
	handle(s, operation{id: "write-off-held", route: "POST /v1/held/write-off", role: auth.Finance, summary: "Give up on held calls; they stay on record"}, s.writeOff)
}

// HeldQuery is the parameters that select held calls.
type HeldQuery struct {
	Cause   billing.HoldReason `query:"cause" doc:"Why they are held, as /v1/held/counts names it"`
	Account string             `query:"account"`
	Import  int32              `query:"import"`
	Source  string             `query:"source" doc:"Empty for the default source; absent for all"`
}

func heldFilter(cause billing.HoldReason, account string, importID int32, source *string) (f store.HeldFilter, err error) {
	f = store.HeldFilter{Account: account, Import: int(importID), Source: source}
	if cause != "" {
		if f.Reason, err = call.OneOf(string(cause), "cause", billing.HoldReasons); err != nil {
			return f, invalidf("%w", err)
		}
	}
	return f, nil
}

func (s *server) listHeld(ctx context.Context, in *struct {
	Paging
	HeldQuery
}) (*reply[page[store.HeldCall]], error) {
	filter, err := heldFilter(in.Cause, in.Account, in.Import, optionalQuery(ctx, "source"))
	if err != nil {
		return nil, err
	}
	return pageOf(s.Store.ListHeld(ctx, filter, in.forStore()))
}

func (s *server) countHeld(ctx context.Context, in *struct{ HeldQuery }) (*reply[page[store.HeldCount]], error) {
	filter, err := heldFilter(in.Cause, in.Account, in.Import, optionalQuery(ctx, "source"))
	if err != nil {
		return nil, err
	}
	return whole(s.Store.CountHeld(ctx, filter))
}

type callCount struct {
	Calls int `json:"calls" doc:"How many calls it concerned"`
}

func (s *server) retryHeld(ctx context.Context, _ *none) (*reply[callCount], error) {
	released, err := turns.Get(ctx, s.Turns.Changes, func() (int, error) { return importer.RetryHeld(ctx, s.Store, actor(ctx)) })
	return replyWith(callCount{released}, err)
}

type writeOffRequest struct {
	Reason  string             `json:"reason" maxLength:"2000" doc:"Why, for the audit log"`
	IDs     []string           `json:"ids,omitempty" minItems:"1" doc:"Only the calls with these ids"`
	Cause   billing.HoldReason `json:"cause,omitempty" doc:"Only calls held for this"`
	Account string             `json:"account,omitempty" doc:"Only this account's calls"`
	Import  int32              `json:"import,omitempty" doc:"Only this import's calls"`
	Source  *string            `json:"source,omitempty" doc:"Empty for the default source; absent for all"`
	All     bool               `json:"all,omitempty" doc:"Every held call; needed if nothing else selects them"`
}

func (s *server) writeOff(ctx context.Context, in *struct {
	Idempotent
	Body writeOffRequest
}) (*replayable[callCount], error) {
	b := in.Body
	if len(b.IDs) == 0 && b.Cause == "" && b.Account == "" && b.Import == 0 && b.Source == nil && !b.All {
		return nil, invalidf("say which calls: by ids, cause, account, import or source, or all")
	}
	filter, err := heldFilter(b.Cause, b.Account, b.Import, b.Source)
	if err != nil {
		return nil, err
	}
	filter.IDs = b.IDs
	return once(ctx, s, in.Idempotent, b, func(string) (callCount, error) {
		n, err := s.Store.WriteOff(ctx, filter, actor(ctx), strings.TrimSpace(b.Reason))
		return callCount{n}, err
	})
}
