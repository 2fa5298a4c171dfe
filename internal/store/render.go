package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/tariff"
)

// Draw turns an invoice and its call detail into a PDF.
type Draw func(inv *billing.Invoice, terms *tariff.Terms, detail []byte) ([]byte, error)

// Render stores a PDF for each invoice of a batch's payers that has none, whichever run issued it,
// and finishes the run if this was its last batch. An invoice that cannot be drawn is reported as held.
func (s *Store) Render(ctx context.Context, job RenderJob, draw Draw) error {
	return s.write(ctx, func(tx pgx.Tx) error {
		var cycle civil.Cycle
		var payers []string
		var report Report
		var done bool
		err := tx.QueryRow(ctx, `select r.cycle, b.payers, b.report, b.rendered from run_batches b join runs r on r.id = b.run_id
			where r.id = $1 and b.n = $2 for update of b`, job.Run, job.Batch).Scan(&cycle, &payers, &report, &done)
		if err != nil || done {
			return err
		}
		pdfs, failed, err := s.drawMissing(ctx, tx, cycle, payers, draw)
		if err != nil {
			return err
		}
		report.Held = append(report.Held, failed...)
		// The lock keeps a draft from being dropped between here and the commit.
		if _, err := tx.Exec(ctx, `with drafts as (
				select id from invoices where id = any(array(select id from unnest($1::bigint[], $3::text[]) p (id, number) where number = '')) order by id for share),
			stored as (
				insert into invoice_pdfs select p.id, p.pdf from unnest($1::bigint[], $2::bytea[], $3::text[]) p (id, pdf, number)
				where p.number <> '' or p.id in (table drafts) on conflict do nothing returning id)
			insert into events (kind, subject) select $4, number from unnest($1, $3) p (id, number) where number <> '' and id in (table stored)`,
			pdfs.ids, pdfs.files, pdfs.numbers, string(InvoiceIssued)); err != nil {
			return err
		}
		var left int
		if err := tx.QueryRow(ctx, `with b as (update run_batches set rendered = true, report = $3 where run_id = $1 and n = $2)
			update runs set batches_left = batches_left - 1 where id = $1 returning batches_left`, job.Run, job.Batch, report).Scan(&left); err != nil || left > 0 {
			return err
		}
		return finishRun(ctx, tx, job.Run, Done, "")
	})
}

// drawn is compressed PDFs in order of id, so that two runs storing the same ones cannot deadlock.
type drawn struct {
	ids     []int64
	files   [][]byte
	numbers []string
}

func (s *Store) drawMissing(ctx context.Context, tx pgx.Tx, cycle civil.Cycle, payers []string, draw Draw) (pdfs drawn, failed []HeldAccount, err error) {
	if _, err := tx.Exec(ctx, `set local enable_seqscan = off; set local enable_hashjoin = off; set local enable_mergejoin = off`); err != nil {
		return pdfs, nil, err
	}
	// The statistics know nothing of a new cycle, so a plain test of the cycle would lead the planner
	// to read all of it for each payer. Only the index by account can serve a comparison of rows.
	missing, err := collect[struct {
		ID      int64
		Tariff  string
		Version int
	}](ctx, tx, `select i.id, i.tariff, i.tariff_version from unnest($1::text[]) payer,
		lateral (select * from invoices where account = payer and (account, cycle) between (payer, $2) and (payer, $2) offset 0) i
		where not exists (select from invoice_pdfs where id = i.id) order by i.id`, payers, cycle)
	if err != nil {
		return pdfs, nil, err
	}
	var ids []int64
	tariffs := map[int64]*tariff.Tariff{}
	for _, m := range missing {
		if tariffs[m.ID], err = s.tariffAt(ctx, tx, m.Tariff, m.Version); err != nil {
			return pdfs, nil, err
		}
		ids = append(ids, m.ID)
	}
	rows, _ := tx.Query(ctx, `select `+invoiceColumns+`, b.calls from invoices i join invoice_bodies b using (id) where i.id = any($1) order by i.id`, ids)
	defer rows.Close()
	var packed, detail []byte
	for rows.Next() {
		inv, err := scanInvoice(rows, &packed)
		if err != nil {
			return pdfs, nil, err
		}
		// An invoice replaced before it was drawn still prints as it was issued.
		if inv.Status == billing.Void {
			inv.Status, inv.ReplacedBy = billing.Issued, ""
		}
		var pdf []byte
		if detail, err = decompress(detail, packed); err == nil {
			pdf, err = draw(&inv.Invoice, tariffs[inv.id].On(inv.TariffRevision), detail)
		}
		if err != nil {
			failed = append(failed, HeldAccount{inv.Account, fmt.Sprintf("invoice %s could not be rendered: %v", inv.Ref, err)})
			continue
		}
		pdfs.ids, pdfs.files, pdfs.numbers = append(pdfs.ids, inv.id), append(pdfs.files, compress(pdf)), append(pdfs.numbers, inv.Number)
	}
	return pdfs, failed, rows.Err()
}
