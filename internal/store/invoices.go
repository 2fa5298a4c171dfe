package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
)

// Invoice is a stored invoice.
type Invoice struct {
	// Ref is its number or, as a draft has none, "draft-" and a serial.
	Ref string `json:"id"`
	billing.Invoice
	id int64
}

// InvoiceFilter selects invoices, which come in order of Ref. A zero field selects all.
type InvoiceFilter struct {
	Cycle   civil.Cycle
	Account string // a payer, or an account that its invoices carry
	Status  billing.Status
	Ref     string
	After   string // a Ref
	Limit   int
}

// where builds only the conditions in use, so that each combination gets its own plan.
func (f InvoiceFilter) where() (string, []any) {
	conditions, args := []string{"true"}, []any{}
	use := func(condition, value string) {
		if value != "" {
			args = append(args, value)
			conditions = append(conditions, fmt.Sprintf(condition, len(args)))
		}
	}
	use("i.cycle = $%d", f.Cycle.String())
	use("i.account in ($%d::text, (select bill_to from accounts where id = $%[1]d::text))", f.Account)
	use("i.status = $%d", string(f.Status))
	use("i.ref = $%d", f.Ref)
	use("i.ref > $%d", f.After)
	sql := " where " + strings.Join(conditions, " and ") + " order by i.ref"
	if f.Limit > 0 {
		sql += fmt.Sprintf(" limit %d", f.Limit)
	}
	return sql, args
}

const invoiceColumns = `i.id, i.ref, coalesce(i.number, ''), i.account, i.name, i.cycle, i.status, i.date, i.due, i.previous_balance, i.payments,
	i.new_charges, i.amount_due, i.calls, i.tariff, i.tariff_version, i.tariff_revision, i.replaces, i.replaced_by, i.flags, b.lines, b.statement`

// scanInvoice reads invoiceColumns, and then any more.
func scanInvoice(row pgx.Row, more ...any) (*Invoice, error) {
	var i Invoice
	err := row.Scan(append([]any{&i.id, &i.Ref, &i.Number, &i.Account, &i.Name, &i.Cycle, &i.Status, &i.Date, &i.Due, &i.PreviousBalance, &i.Payments,
		&i.NewCharges, &i.AmountDue, &i.Calls, &i.Tariff, &i.TariffVersion, &i.TariffRevision, &i.Replaces, &i.ReplacedBy, &i.Flags, &i.Lines, &i.Statement}, more...)...)
	return &i, err
}

// EachInvoice streams the invoices that a filter selects.
func (s *Store) EachInvoice(ctx context.Context, f InvoiceFilter, visit func(*Invoice) error) error {
	where, args := f.where()
	rows, _ := s.pool.Query(ctx, `select `+invoiceColumns+` from invoices i join invoice_bodies b using (id)`+where, args...)
	defer rows.Close()
	for rows.Next() {
		invoice, err := scanInvoice(rows)
		if err == nil {
			err = visit(invoice)
		}
		if err != nil {
			return err
		}
	}
	return rows.Err()
}

// FindInvoices returns the invoices that a filter selects.
func (s *Store) FindInvoices(ctx context.Context, f InvoiceFilter) ([]*Invoice, error) {
	invoices := []*Invoice{}
	err := s.EachInvoice(ctx, f, func(i *Invoice) error {
		invoices = append(invoices, i)
		return nil
	})
	return invoices, err
}

// FindInvoice returns one invoice by its Ref.
func (s *Store) FindInvoice(ctx context.Context, ref string) (*Invoice, error) {
	invoice, err := scanInvoice(s.pool.QueryRow(ctx, `select `+invoiceColumns+` from invoices i join invoice_bodies b using (id) where i.ref = $1`, ref))
	if strings.HasPrefix(ref, "draft-") {
		return invoice, orNotFound(err, "there is no invoice %q; a draft goes when its cycle is drafted again or issued", ref)
	}
	return invoice, orNotFound(err, "there is no invoice %q", ref)
}

// InvoiceCalls returns an invoice's call detail, by service.
func (s *Store) InvoiceCalls(ctx context.Context, invoice *Invoice) ([]billing.ServiceCalls, error) {
	var detail []byte
	err := s.pool.QueryRow(ctx, `select calls from invoice_bodies where id = $1`, invoice.id).Scan(&detail)
	if err == nil {
		detail, err = decompress(nil, detail)
	}
	if err != nil {
		return nil, orNotFound(err, "there is no invoice %q", invoice.Ref)
	}
	return billing.ReadDetail(detail)
}

// EachPDF streams the PDFs of the invoices that a filter selects. It fails at one that is not rendered yet.
func (s *Store) EachPDF(ctx context.Context, f InvoiceFilter, visit func(ref string, pdf []byte) error) error {
	where, args := f.where()
	rows, _ := s.pool.Query(ctx, `select i.ref, i.cycle, (select pdf from invoice_pdfs where id = i.id) from invoices i`+where, args...)
	var ref, cycle string
	var packed []byte
	_, err := pgx.ForEachRow(rows, []any{&ref, &cycle, &packed}, func() error {
		if packed == nil {
			return fault.Errorf(fault.Conflict, "invoice %s has no PDF yet; if no run is going, running cycle %s again renders it", ref, cycle)
		}
		pdf, err := decompress(nil, packed)
		if err != nil {
			return fmt.Errorf("the PDF of invoice %s is damaged: %w", ref, err)
		}
		return visit(ref, pdf)
	})
	return err
}

// InvoicePDF returns one invoice's PDF.
func (s *Store) InvoicePDF(ctx context.Context, ref string) (pdf []byte, err error) {
	if ref != "" {
		err = s.EachPDF(ctx, InvoiceFilter{Ref: ref}, func(_ string, found []byte) error {
			pdf = found
			return nil
		})
	}
	if err == nil && pdf == nil {
		err = fault.Errorf(fault.NotFound, "there is no invoice %q", ref)
	}
	return pdf, err
}
