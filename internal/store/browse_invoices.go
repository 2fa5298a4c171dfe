package store

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
)

// InvoiceRow is an invoice in a list.
type InvoiceRow struct {
	Ref        string         `json:"id"`     // as Invoice.Ref
	Number     string         `json:"number"` // empty on a draft
	Account    string         `json:"account"`
	Name       string         `json:"name"`
	Tariff     string         `json:"tariff"`
	Cycle      civil.Cycle    `json:"cycle"`
	Status     billing.Status `json:"status"`
	Date       civil.Date     `json:"date"`
	Due        civil.Date     `json:"due"`
	NewCharges money.Cents    `json:"new_charges"`
	AmountDue  money.Cents    `json:"amount_due"`
	Calls      int            `json:"calls"`
	Replaces   string         `json:"replaces,omitempty"`
	ReplacedBy string         `json:"replaced_by,omitempty"`
	Flags      []string       `json:"flags,omitempty"`
}

const invoiceRowColumns = `i.ref, coalesce(i.number, ''), i.account, i.name, i.tariff, i.cycle, i.status, i.date, i.due,
	i.new_charges, i.amount_due, i.calls, i.replaces, i.replaced_by, i.flags`

// InvoiceSearch selects invoices. A zero field selects all.
type InvoiceSearch struct {
	Query   string // an invoice's number, or whatever finds an account
	Cycle   civil.Cycle
	Account string // a payer, or an account that its invoices carry
	Status  billing.Status
	Flagged bool // only drafts that a clerk should look at
	Paging
}

// invoicePlace is a place in a list of invoices. Account is set among those found by their account.
type invoicePlace struct {
	Account string      `json:"a,omitempty"`
	Cycle   civil.Cycle `json:"c,omitzero"`
	Ref     string      `json:"r"`
}

func (f InvoiceSearch) filters(args *sqlArgs) string {
	where := "true"
	if !f.Cycle.IsZero() {
		where += " and i.cycle = " + args.text(f.Cycle.String())
	}
	if f.Account != "" {
		where += fmt.Sprintf(" and i.account in (%s, (select bill_to from accounts where id = %[1]s))", args.text(f.Account))
	}
	if f.Status != "" {
		where += " and i.status = " + args.text(string(f.Status))
	}
	if f.Flagged {
		where += " and i.status = 'draft' and cardinality(i.flags) > 0"
	}
	return where
}

// ListInvoices lists invoices: a cycle's in order of number, and otherwise newest first.
// With a Query, those that it finds by number come first, and then each account's, newest first.
func (s *Store) ListInvoices(ctx context.Context, f InvoiceSearch) (Page[InvoiceRow], error) {
	after, err := cursorOf[invoicePlace](f.Paging)
	switch {
	case err != nil:
		return Page[InvoiceRow]{}, err
	case f.Status != "" && f.Status != billing.Draft && f.Status != billing.Issued && f.Status != billing.Void:
		return Page[InvoiceRow]{}, fault.Errorf(fault.Invalid, "%q is not a status; expected draft, issued or void", f.Status)
	case !search(f.Query).isEmpty():
		return s.searchInvoices(ctx, f, after)
	}
	var args sqlArgs
	where, order := f.filters(&args), "i.cycle desc, i.ref desc"
	if !f.Cycle.IsZero() {
		where, order = where+" and i.ref > "+args.text(after.Ref), "i.ref"
	} else if after.Ref != "" {
		where += fmt.Sprintf(" and (i.cycle, i.ref) < (%s, %s)", args.text(after.Cycle.String()), args.text(after.Ref))
	}
	sql := fmt.Sprintf(`select %s from invoices i where %s order by %s limit %d`, invoiceRowColumns, where, order, f.size()+1)
	rows, err := collectPlanned[InvoiceRow](ctx, s.pool, sql, args)
	if err != nil {
		return Page[InvoiceRow]{}, err
	}
	return pageOf(f.Paging, rows, func(i InvoiceRow) invoicePlace { return invoicePlace{Cycle: i.Cycle, Ref: i.Ref} })
}

func (s *Store) searchInvoices(ctx context.Context, f InvoiceSearch, after invoicePlace) (page Page[InvoiceRow], err error) {
	prefixes, err := column[string](ctx, s.pool, `select prefix from series`)
	if err != nil {
		return page, err
	}
	numbers := search(f.Query).invoiceNumbers(prefixes)
	var rows []InvoiceRow
	if after.Account == "" && len(numbers) > 0 {
		var args sqlArgs
		sql := fmt.Sprintf(`with i as materialized (select * from invoices i where i.ref = any(%s::text[]))
			select %s from i where %s and i.ref > %s order by i.ref`, args.add(numbers), invoiceRowColumns, f.filters(&args), args.text(after.Ref))
		if rows, err = collectPlanned[InvoiceRow](ctx, s.pool, sql, args); err != nil {
			return page, err
		}
	}
	byNumber := map[string]bool{}
	for _, row := range rows {
		byNumber[row.Ref] = true
	}
	more, err := s.invoicesByAccount(ctx, f, after, numbers)
	if err != nil {
		return page, err
	}
	return pageOf(f.Paging, append(rows, more...), func(i InvoiceRow) invoicePlace {
		if byNumber[i.Ref] {
			return invoicePlace{Ref: i.Ref}
		}
		return invoicePlace{i.Account, i.Cycle, i.Ref}
	})
}

// invoicesByAccount walks the accounts in order, so it stops early when many match and reads few invoices when few do.
func (s *Store) invoicesByAccount(ctx context.Context, f InvoiceSearch, after invoicePlace, except []string) ([]InvoiceRow, error) {
	var selected int
	err := s.pool.QueryRow(ctx, `select coalesce(sum(case when $3 then flagged else invoices end), 0) from cycle_totals
		where $1 in ('', cycle) and $2 in ('', status)`, f.Cycle.String(), string(f.Status), f.Flagged).Scan(&selected)
	if err != nil || selected == 0 {
		return nil, err
	}
	var args sqlArgs
	q, filters, from := search(f.Query), f.filters(&args), args.text(after.Account)
	accounts := fmt.Sprintf(`a.id >= %s and (%s or a.id in (select bill_to from accounts m where bill_to <> '' and %s))`, from, q.finds("a", &args), q.finds("m", &args))
	// When the filters leave few invoices, looking into every matching account would mostly find nothing.
	const few = 10_000
	if f.Account != "" || selected <= few {
		accounts += ` and a.id in (select account from invoices i where ` + filters + `)`
	}
	sql := fmt.Sprintf(`with numbered as (%s)
		select %s from (select id from accounts a where %s order by id offset 0) a,
			lateral (select * from invoices where account = a.id %s offset 0) i
		where %s and i.ref <> all(%s::text[]) and (a.id > %s or (i.cycle, i.ref) < (%s, %s))
		order by a.id, i.cycle desc, i.ref desc limit %d`,
		q.numbered(&args), invoiceRowColumns, accounts, f.cycleOnly(&args), filters, args.add(except), from, args.text(after.Cycle.String()), args.text(after.Ref), f.size()+1)
	return collectPlanned[InvoiceRow](ctx, s.pool, sql, args)
}

func (f InvoiceSearch) cycleOnly(args *sqlArgs) string {
	if f.Cycle.IsZero() {
		return ""
	}
	return "and cycle = " + args.text(f.Cycle.String())
}

var invoiceNumber = regexp.MustCompile(`^#?(.*?)[- ]*0*(\d{1,12})$`)

// invoiceNumbers returns the refs that a search may stand for: "rrv 12" is RRV-000012, and "12" is that of any series.
func (s search) invoiceNumbers(prefixes []string) []string {
	refs := []string{}
	text := strings.TrimSpace(string(s))
	match := invoiceNumber.FindStringSubmatch(text)
	if match == nil {
		return refs
	}
	if strings.EqualFold(match[1], "draft") {
		refs = append(refs, "draft-"+match[2])
	}
	for _, prefix := range prefixes {
		if match[1] == "" || strings.EqualFold(match[1], prefix) {
			refs = append(refs, fmt.Sprintf("%s-%06s", prefix, match[2]))
		}
	}
	return refs
}
