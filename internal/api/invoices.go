package api

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
)

func (s *server) invoiceRoutes() {
	handle(s, operation{id: "list-invoices", route: "GET /v1/invoices", role: auth.Viewer,
		summary: "List whole invoices in order of number, drafts and void ones too"}, s.listInvoices)
	handle(s, operation{id: "search-invoices", route: "GET /v1/search/invoices", role: auth.Viewer,
		summary: "Find invoices by number, name, account or telephone number, without their lines"}, s.searchInvoices)
	handle(s, operation{id: "get-invoice", route: "GET /v1/invoices/{number}", role: auth.Viewer, summary: "One invoice; each line's why explains it"},
		func(ctx context.Context, in *invoiceInput) (*reply[*store.Invoice], error) {
			return replyWith(s.Store.FindInvoice(ctx, in.Number))
		})
	handle(s, operation{id: "get-invoice-pdf", route: "GET /v1/invoices/{number}/pdf", role: auth.Viewer, produces: []string{transfer.PDF},
		summary: "An invoice's PDF"}, s.getPDF)
	handle(s, operation{id: "list-invoice-calls", route: "GET /v1/invoices/{number}/calls", role: auth.Viewer,
		summary: "An invoice's calls, or one line's, each with its arithmetic"}, s.listCalls)
	handle(s, operation{id: "get-invoice-calls-csv", route: "GET /v1/invoices/{number}/calls.csv", role: auth.Viewer, produces: []string{transfer.CSV},
		summary: "All an invoice's calls, as CSV"}, s.getCallsCSV)
	handle(s, operation{id: "explain-call", route: "GET /v1/calls/{id}", role: auth.Viewer,
		summary: "What has become of a call, and why it cost what it did"}, s.explainCall)
	handle(s, operation{id: "waive", route: "POST /v1/invoices/{number}/waive", role: auth.Finance,
		summary: "Give back an invoice's late fee, or its other fees, on the next invoice"}, s.waive)
}

type invoiceInput struct {
	Number string `path:"number" doc:"Or a draft's id"`
}

// InvoiceQuery is the parameters that select invoices.
type InvoiceQuery struct {
	Paging
	Cycle   cycleParam     `query:"cycle"`
	Account string         `query:"account" doc:"A payer, or an account that its invoices carry"`
	Status  billing.Status `query:"status" enum:"issued,draft,void"`
}

func (s *server) listInvoices(ctx context.Context, in *InvoiceQuery) (*reply[page[*store.Invoice]], error) {
	return paged(in.Paging, func(after string, limit int) ([]*store.Invoice, error) {
		return s.Store.FindInvoices(ctx, store.InvoiceFilter{Cycle: in.Cycle.Cycle, Account: in.Account, Status: in.Status, After: after, Limit: limit})
	}, func(i *store.Invoice) string { return i.Ref })
}

func (s *server) searchInvoices(ctx context.Context, in *struct {
	InvoiceQuery
	Query   string `query:"q" maxLength:"200" doc:"An invoice's number, or a name, account or telephone number"`
	Flagged bool   `query:"flagged" doc:"Only drafts that a clerk should look at"`
}) (*reply[page[store.InvoiceRow]], error) {
	return pageOf(s.Store.ListInvoices(ctx, store.InvoiceSearch{
		Query: in.Query, Cycle: in.Cycle.Cycle, Account: in.Account, Status: in.Status, Flagged: in.Flagged, Paging: in.forStore()}))
}

func (s *server) getPDF(ctx context.Context, in *invoiceInput) (*huma.StreamResponse, error) {
	return s.send(ctx)(transfer.InvoicePDF(ctx, s.Store, in.Number))
}

func (s *server) listCalls(ctx context.Context, in *struct {
	Paging
	Number string `path:"number"`
	Line   int    `query:"line" minimum:"1" doc:"Only the calls behind this line, counting from 1"`
}) (*reply[page[explain.Call]], error) {
	invoice, err := s.Store.FindInvoice(ctx, in.Number)
	if err != nil {
		return nil, err
	}
	detail, err := explain.DetailOf(ctx, s.Store, invoice)
	if err != nil {
		return nil, err
	}
	if in.Line > len(invoice.Lines) {
		return nil, fault.Errorf(fault.NotFound, "invoice %s has no line %d", invoice.Ref, in.Line)
	}
	return pagedByCount(in.Paging, func(skip, limit int) ([]explain.Call, error) {
		var calls []explain.Call
		if in.Line == 0 {
			calls = window(detail.Calls(skip), 0, limit)
		} else {
			calls = window(detail.CallsOf(invoice.Lines[in.Line-1]), skip, limit)
		}
		return calls, s.Store.Audit(ctx, actor(ctx), "download", invoice.Ref, fmt.Sprintf("calls as JSON: %d", min(len(calls), in.Limit)))
	})
}

// window returns up to limit items, after the first skip.
func window[T any](all iter.Seq[T], skip, limit int) (some []T) {
	for item := range all {
		if skip > 0 {
			skip--
		} else if some = append(some, item); len(some) == limit {
			break
		}
	}
	return some
}

func (s *server) getCallsCSV(ctx context.Context, in *invoiceInput) (*huma.StreamResponse, error) {
	return s.send(ctx)(transfer.InvoiceCalls(ctx, s.Store, in.Number))
}

func (s *server) explainCall(ctx context.Context, in *struct {
	ID     string `path:"id"`
	Source string `query:"source" doc:"Empty for the default source; absent for all"`
}) (*reply[page[explain.Fate]], error) {
	fates, err := explain.FindCall(ctx, s.Store, optionalQuery(ctx, "source"), in.ID)
	if err != nil {
		return nil, err
	}
	return whole(fates, s.Store.Audit(ctx, actor(ctx), "download", "call "+in.ID, "its explanation"))
}

type waiveRequest struct {
	Reason string       `json:"reason" doc:"It is printed on the next invoice"`
	Kind   billing.Kind `json:"kind,omitempty" enum:"late_fee,fee" doc:"late_fee by default"`
}

type waived struct {
	Amount money.Cents `json:"amount"`
}

func (s *server) waive(ctx context.Context, in *struct {
	Idempotent
	Number string `path:"number"`
	Body   waiveRequest
}) (*replayable[waived], error) {
	return once(ctx, s, in.Idempotent, in.Body, func(string) (waived, error) {
		amount, err := importer.Waive(ctx, s.Store, importer.Waiver{Invoice: in.Number, Kind: in.Body.Kind, Reason: strings.TrimSpace(in.Body.Reason)}, actor(ctx))
		return waived{amount}, err
	})
}
