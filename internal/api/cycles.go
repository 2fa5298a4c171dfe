package api

import (
	"context"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
)

func (s *server) cycleRoutes() {
	handle(s, operation{id: "list-cycles", route: "GET /v1/cycles", role: auth.Viewer, summary: "List the cycles that have been run, newest first"},
		func(ctx context.Context, in *struct{ Paging }) (*reply[page[store.CycleState]], error) {
			return pageOf(s.Store.ListCycles(ctx, in.forStore()))
		})
	handle(s, operation{id: "get-cycle", route: "GET /v1/cycles/{cycle}", role: auth.Viewer, summary: "How far a cycle has been billed"},
		func(ctx context.Context, in *cycleInput) (*reply[store.CycleState], error) {
			return replyWith(s.Store.FindCycle(ctx, in.Cycle.Cycle))
		})
	handle(s, operation{id: "get-cycle-pdfs", route: "GET /v1/cycles/{cycle}/pdfs", role: auth.Viewer, produces: []string{transfer.ZIP},
		summary: "A cycle's PDFs, as one ZIP"}, s.getCyclePDFs)
	handle(s, operation{id: "get-print-batch", route: "GET /v1/cycles/{cycle}/print", role: auth.Viewer, produces: []string{transfer.ZIP},
		summary: "A ZIP for the print shop: the invoices not mailed, by ZIP code"}, s.getPrintBatch)
}

type cycleInput struct {
	Cycle cycleParam `path:"cycle"`
}

func (s *server) getCyclePDFs(ctx context.Context, in *struct {
	Cycle   cycleParam     `path:"cycle"`
	Account string         `query:"account"`
	Status  billing.Status `query:"status" enum:"issued,draft,void" default:"issued"`
}) (*huma.StreamResponse, error) {
	return s.send(ctx)(transfer.CyclePDFs(ctx, s.Store, store.InvoiceFilter{Cycle: in.Cycle.Cycle, Account: in.Account, Status: in.Status}))
}

func (s *server) getPrintBatch(ctx context.Context, in *cycleInput) (*huma.StreamResponse, error) {
	return s.send(ctx)(transfer.PrintBatch(ctx, s.Store, in.Cycle.Cycle))
}
