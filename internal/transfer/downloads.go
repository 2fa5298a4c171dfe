// Package transfer is what the API and the pages do alike with files: downloads, and the names of uploads.
package transfer

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/turns"
)

// The media types.
const (
	PDF  = "application/pdf"
	ZIP  = "application/zip"
	CSV  = "text/csv; charset=utf-8"
	YAML = "application/yaml"
)

// Download is a file that is ready to send.
type Download struct {
	Name, MediaType string
	Subject, Detail string // for the audit log
	Write           func(io.Writer) error
}

func writing(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

// InvoicePDF is one invoice.
func InvoicePDF(ctx context.Context, s *store.Store, ref string) (Download, error) {
	pdf, err := s.InvoicePDF(ctx, ref)
	return Download{ref + ".pdf", PDF, ref, "PDF", writing(pdf)}, err
}

// InvoiceCalls is an invoice's calls.
func InvoiceCalls(ctx context.Context, s *store.Store, ref string) (Download, error) {
	invoice, err := s.FindInvoice(ctx, ref)
	if err != nil {
		return Download{}, err
	}
	detail, err := explain.DetailOf(ctx, s, invoice)
	return Download{ref + "-calls.csv", CSV, ref, fmt.Sprintf("calls as CSV: %d", invoice.Calls), detail.WriteCSV}, err
}

// CyclePDFs is a cycle's invoices of one status, and perhaps of one account.
func CyclePDFs(ctx context.Context, s *store.Store, f store.InvoiceFilter) (Download, error) {
	archive, err := delivery.PDFArchive(ctx, s, f)
	if err != nil {
		return Download{}, err
	}
	subject := strings.TrimSpace(f.Cycle.String() + " " + f.Account)
	return Download{fmt.Sprintf("%s-%s.zip", f.Status, subject), ZIP, subject, fmt.Sprintf("%s invoices as PDF: %d", f.Status, archive.Invoices),
		func(w io.Writer) error { return archive.Write(ctx, w) }}, nil
}

// PrintBatch is a cycle's invoices for the print shop.
func PrintBatch(ctx context.Context, s *store.Store, cycle civil.Cycle) (Download, error) {
	batch, err := delivery.PrintBatch(ctx, s, cycle)
	if err != nil {
		return Download{}, err
	}
	return Download{fmt.Sprintf("print-%s.zip", cycle), ZIP, cycle.String(), fmt.Sprintf("print batch of %d", batch.Invoices),
		func(w io.Writer) error { return batch.Write(ctx, w) }}, nil
}

// Report is a report in one format.
func Report(ctx context.Context, s *store.Store, name string, p report.Params, format report.Format) (Download, error) {
	table, err := report.Build(ctx, s, name, p)
	if err != nil {
		return Download{}, err
	}
	return Download{table.FileName(format), format.ContentType(), "report " + name, table.Scope() + ", as " + string(format),
		func(w io.Writer) error { return table.Write(w, format) }}, nil
}

// Backup is the whole database. It holds a connection for as long as the client takes, so it waits for a turn.
func Backup(ctx context.Context, s *store.Store, line turns.Line) Download {
	return Download{"billd-" + time.Now().UTC().Format("2006-01-02T150405Z") + ".backup", ZIP, "backup", "the whole database", func(w io.Writer) error {
		return line.Do(ctx, func() error {
			_, err := s.Backup(ctx, w)
			return err
		})
	}}
}

// Tariff is one version of a tariff's file, or for zero the newest.
func Tariff(ctx context.Context, s *store.Store, code string, version int) (Download, error) {
	source, err := s.TariffSource(ctx, code, version)
	return Download{code + ".yaml", YAML, code, "tariff file", writing([]byte(source.Text))}, err
}
