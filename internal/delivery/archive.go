package delivery

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cells"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// Archive is a ZIP of PDFs that is ready to be written. Whatever can be known to be wrong
// has been found by then, so a server can still answer with an error.
type Archive struct {
	Invoices  int
	NoAddress int // in a print batch: those with no street or no ZIP code
	Queued    int // in a print batch: those left out as their mail is still to go

	store    *store.Store
	parcels  []store.Parcel
	forPrint bool
}

// PDFArchive holds the invoices that a filter selects, each as NUMBER.pdf. With no Status, it takes the issued ones.
func PDFArchive(ctx context.Context, s *store.Store, f store.InvoiceFilter) (*Archive, error) {
	f.Status = cmp.Or(f.Status, billing.Issued)
	parcels, err := s.FindParcels(ctx, f)
	if err != nil {
		return nil, err
	}
	if len(parcels) == 0 {
		return nil, fault.Errorf(fault.NotFound, "there is no %s invoice to download", f.Status)
	}
	return newArchive(s, parcels)
}

// PrintBatch holds a cycle's issued invoices that were not mailed, in order of ZIP code, after a manifest.
func PrintBatch(ctx context.Context, s *store.Store, cycle civil.Cycle) (*Archive, error) {
	if err := needIssued(ctx, s, cycle); err != nil {
		return nil, err
	}
	parcels, err := s.UnmailedParcels(ctx, cycle)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(parcels, func(a, b store.Parcel) int {
		return cmp.Or(strings.Compare(postalOrder(a.Address.ZIP), postalOrder(b.Address.ZIP)), strings.Compare(a.Ref, b.Ref))
	})
	mails, err := s.CountMails(ctx, cycle)
	if err != nil {
		return nil, err
	}
	a, err := newArchive(s, parcels)
	if err != nil {
		return nil, err
	}
	a.forPrint, a.Queued = true, mails.Queued
	for _, p := range parcels {
		if p.Address.Street == "" || p.Address.ZIP == "" {
			a.NoAddress++
		}
	}
	return a, nil
}

var zipPunctuation = strings.NewReplacer("-", "", " ", "")

// postalOrder sorts ZIP+4 codes alike however they are punctuated, and a missing code last.
func postalOrder(zip string) string { return cmp.Or(zipPunctuation.Replace(zip), "\xff") }

func newArchive(s *store.Store, parcels []store.Parcel) (*Archive, error) {
	if i := slices.IndexFunc(parcels, func(p store.Parcel) bool { return !p.Rendered }); i >= 0 {
		return nil, fault.Errorf(fault.Conflict, "invoice %s has no PDF yet; if no run is going, running its cycle again renders it", parcels[i].Ref)
	}
	return &Archive{Invoices: len(parcels), store: s, parcels: parcels}, nil
}

// Write streams the archive. After an error it has no directory, so no program takes it for a whole one.
func (a *Archive) Write(ctx context.Context, w io.Writer) error {
	archive := zip.NewWriter(w)
	compressor, _ := flate.NewWriter(nil, flate.BestSpeed) // only a bad level fails
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		compressor.Reset(w)
		return compressor, nil
	})
	if a.forPrint {
		if err := a.writeManifest(archive); err != nil {
			return err
		}
	}
	n := 0
	if err := a.store.EachParcelPDF(ctx, a.parcels, func(p store.Parcel, pdf []byte) error {
		file, err := archive.CreateHeader(&zip.FileHeader{Name: a.fileName(n), Method: zip.Deflate, Modified: p.Date.UTC()})
		if n++; err == nil {
			_, err = file.Write(pdf)
		}
		return err
	}); err != nil {
		return err
	}
	return archive.Close()
}

// fileName numbers the files of a print batch, so that they keep their order once unpacked.
func (a *Archive) fileName(i int) string {
	if a.forPrint {
		return fmt.Sprintf("%06d-%s.pdf", i+1, a.parcels[i].Ref)
	}
	return a.parcels[i].Ref + ".pdf"
}

func (a *Archive) writeManifest(archive *zip.Writer) error {
	header := &zip.FileHeader{Name: "manifest.csv", Method: zip.Deflate}
	rows := [][]string{{"sequence", "file", "invoice", "account", "name", "street", "city", "state", "zip", "amount_due"}}
	for i, p := range a.parcels {
		header.Modified = p.Date.UTC()
		rows = append(rows, []string{
			strconv.Itoa(i + 1), a.fileName(i), p.Ref, cells.Text(p.Account), cells.Text(p.Name),
			cells.Text(p.Address.Street), cells.Text(p.Address.City), cells.Text(p.Address.State), cells.Text(p.Address.ZIP), p.AmountDue.String(),
		})
	}
	file, err := archive.CreateHeader(header)
	if err != nil {
		return err
	}
	return csv.NewWriter(file).WriteAll(rows)
}
