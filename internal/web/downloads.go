package web

import (
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/store"
)

const (
	csvType = "text/csv; charset=utf-8"
	zipType = "application/zip"
)

func (v *visit) invoicePDF() error {
	ref := v.param("ref")
	pdf, err := v.Store.InvoicePDF(v.ctx, ref)
	if err != nil {
		return err
	}
	return v.download(ref+".pdf", "application/pdf", ref, func(w *attachment) error {
		_, err := w.Write(pdf)
		return err
	})
}

func (v *visit) invoiceCalls() error {
	invoice, err := v.Store.FindInvoice(v.ctx, v.param("ref"))
	if err != nil {
		return err
	}
	detail, err := explain.DetailOf(v.ctx, v.Store, invoice)
	if err != nil {
		return err
	}
	return v.download(invoice.Ref+"-calls.csv", csvType, invoice.Ref, func(w *attachment) error { return detail.WriteCSV(w) })
}

func (v *visit) cyclePDFs() error {
	c, err := v.cycle()
	if err != nil {
		return err
	}
	archive, err := delivery.PDFArchive(v.ctx, v.Store, store.InvoiceFilter{Cycle: c})
	if err != nil {
		return err
	}
	return v.download("invoices-"+c.String()+".zip", zipType, c.String(), func(w *attachment) error { return archive.Write(v.ctx, w) })
}

func (v *visit) printBatch() error {
	c, err := v.cycle()
	if err != nil {
		return err
	}
	archive, err := delivery.PrintBatch(v.ctx, v.Store, c)
	if err != nil {
		return err
	}
	return v.download("print-"+c.String()+".zip", zipType, c.String(), func(w *attachment) error { return archive.Write(v.ctx, w) })
}
