package api

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

func (s *server) accountRoutes() {
	handle(s, operation{id: "list-accounts", route: "GET /v1/accounts", role: auth.Viewer, summary: "List or find accounts"}, s.listAccounts)
	handle(s, operation{id: "get-account", route: "GET /v1/accounts/{account}", role: auth.Viewer, summary: "An account, its records and its position"}, s.getAccount)
	handle(s, operation{id: "get-statement", route: "GET /v1/accounts/{account}/statement", role: auth.Viewer,
		summary: "Each movement of its payer's balance, newest first"}, s.getStatement)
}

func (s *server) listAccounts(ctx context.Context, in *struct {
	Paging
	Query  string `query:"q" maxLength:"200" doc:"Words of its id or name, or digits of a telephone number"`
	Tariff string `query:"tariff"`
}) (*reply[page[store.AccountRow]], error) {
	return pageOf(s.Store.ListAccounts(ctx, store.AccountSearch{Query: in.Query, Tariff: in.Tariff, Paging: in.forStore()}))
}

type accountDetail struct {
	billing.Account
	Position billing.Position `json:"position" doc:"Of its payer, and all the accounts that the payer's invoice carries"`
	Carries  []string         `json:"carries,omitempty" doc:"The accounts billed to this one"`

	Services      []billing.Service        `json:"services,omitempty"`
	PlanMoves     []billing.PlanMove       `json:"plan_moves,omitempty"`
	Balances      []billing.Opening        `json:"balances,omitempty"`
	Payments      []billing.Payment        `json:"payments,omitempty" doc:"Like balances, refunds and disputes, these are listed under their payer"`
	Refunds       []billing.Refund         `json:"refunds,omitempty"`
	Disputes      []billing.Dispute        `json:"disputes,omitempty"`
	Deposits      []billing.Deposit        `json:"deposits,omitempty"`
	Outages       []billing.Outage         `json:"outages,omitempty"`
	Adjustments   []billing.Adjustment     `json:"adjustments,omitempty"`
	Enrollments   []billing.Enrollment     `json:"enrollments,omitempty"`
	Confirmations []billing.Confirmation   `json:"confirmations,omitempty"`
	Cards         []billing.CardLoad       `json:"cards,omitempty"`
	History       []billing.EarlierInvoice `json:"history,omitempty"`
}

func (s *server) getAccount(ctx context.Context, in *struct {
	Account string    `path:"account"`
	AsOf    dateParam `query:"as_of" doc:"The day of the position; today by default"`
}) (*reply[accountDetail], error) {
	group, err := s.Store.FindGroup(ctx, in.Account)
	if err != nil {
		return nil, err
	}
	tariffs, err := s.Store.Tariffs(ctx)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(group, func(f *billing.Facts) bool { return f.ID == in.Account })
	if i < 0 {
		return nil, fault.Errorf(fault.Conflict, "the account has just changed payer; ask again")
	}
	f := group[i]
	detail := accountDetail{
		Account: f.Account, Services: f.Services, PlanMoves: f.PlanMoves, Balances: f.Openings, Payments: f.Payments, Refunds: f.Refunds,
		Disputes: f.Disputes, Deposits: f.Deposits, Outages: f.Outages, Adjustments: f.Adjustments, Enrollments: f.Enrollments,
		Confirmations: f.Confirmations, Cards: f.CardLoads, History: f.Earlier,
	}
	for _, member := range group {
		if member.BillTo == f.ID {
			detail.Carries = append(detail.Carries, member.ID)
		}
	}
	detail.Position, err = billing.PositionOn(cmp.Or(in.AsOf.Date, civil.DateOf(time.Now())), group, tariffs[group[0].Tariff].Tariff)
	return replyWith(detail, err)
}

func (s *server) getStatement(ctx context.Context, in *struct {
	Paging
	Account string `path:"account"`
}) (*reply[page[store.StatementEntry]], error) {
	return pageOf(s.Store.Statement(ctx, in.Account, in.forStore()))
}
