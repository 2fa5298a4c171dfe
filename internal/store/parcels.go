package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
)

// Parcel is an invoice as an archive lists it.
type Parcel struct {
	ID        int64
	Ref       string
	Account   string
	Name      string
	Date      civil.Date
	AmountDue money.Cents
	Rendered  bool
	Address   billing.Address // as printed; set only by UnmailedParcels
}

const parcelColumns = `i.id, i.ref, i.account, i.name, i.date, i.amount_due, exists (select from invoice_pdfs where id = i.id)`

// FindParcels lists the invoices that a filter selects.
func (s *Store) FindParcels(ctx context.Context, f InvoiceFilter) ([]Parcel, error) {
	where, args := f.where()
	return collect[Parcel](ctx, s.pool, `select `+parcelColumns+`, '{}'::json from invoices i`+where, args...)
}

// UnmailedParcels lists a cycle's issued invoices that no mail server has taken and that are not queued for one.
func (s *Store) UnmailedParcels(ctx context.Context, cycle civil.Cycle) ([]Parcel, error) {
	return collect[Parcel](ctx, s.pool, `select `+parcelColumns+`, b.statement->'address'
		from `+mailStates+` join invoices i on i.ref = states.invoice join invoice_bodies b on b.id = i.id
		where states.cycle = $1 and i.status = 'issued' and states.status <> 'queued' and states.sent_at is null`, cycle)
}

// EachParcelPDF visits the PDFs of parcels in order. It reads a few at a time, so a slow visitor holds no connection.
func (s *Store) EachParcelPDF(ctx context.Context, parcels []Parcel, visit func(Parcel, []byte) error) error {
	for chunk := range slices.Chunk(parcels, 100) {
		ids := make([]int64, len(chunk))
		for i, p := range chunk {
			ids[i] = p.ID
		}
		packed, err := column[[]byte](ctx, s.pool, `select (select pdf from invoice_pdfs where id = wanted.id)
			from unnest($1::bigint[]) with ordinality wanted (id, n) order by n`, ids)
		if err != nil {
			return err
		}
		for i, p := range chunk {
			if packed[i] == nil {
				return fault.Errorf(fault.Conflict, "draft %s was replaced while it was being read", p.Ref)
			}
			pdf, err := decompress(nil, packed[i])
			if err != nil {
				return fmt.Errorf("the PDF of invoice %s is damaged: %w", p.Ref, err)
			}
			if err := visit(p, pdf); err != nil {
				return err
			}
		}
	}
	return nil
}
