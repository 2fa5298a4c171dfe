// Package pdf turns an invoice into PDF bytes.
//
// gofpdf writes the document, its fonts and its images. The operators of each page are composed
// here, and left uncompressed for the store to compress.
package pdf

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"unsafe"

	"github.com/jung-kurt/gofpdf"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/templates"
)

// MaxListedCalls is the most calls that a PDF lists one by one. Past it, calls are summarized by service and day.
const MaxListedCalls = 20_000

// Renderer draws invoices. It is safe for concurrent use.
type Renderer struct {
	theme    theme
	byTariff map[string]*theme
	faces    [2]*face
	spare    sync.Pool // of *document, for their buffers
}

// New returns a Renderer. overrides is the operator's templates folder, or empty. All of its
// invoice files are read and checked now.
func New(overrides string) (*Renderer, error) {
	r := &Renderer{spare: sync.Pool{New: func() any { return &document{} }}}
	_, err := r.theme.apply(layer{templates.FS, "templates"}, invoiceFolder)
	if err == nil && overrides != "" {
		r.byTariff, err = loadOverrides(&r.theme, overrides)
	}
	if err != nil {
		return nil, err
	}
	if r.faces, err = loadFaces(overrides); err != nil {
		return nil, err
	}
	return r, nil
}

// Render draws an invoice under the terms that it was made with. detail is its stored call detail.
// The same input always gives the same bytes.
func (r *Renderer) Render(inv *billing.Invoice, terms *tariff.Terms, detail []byte) ([]byte, error) {
	d := r.spare.Get().(*document)
	defer r.spare.Put(d)
	d.reset(inv, terms, cmp.Or(r.byTariff[inv.Tariff], &r.theme), &r.faces)
	var file []byte
	err := d.draw(detail)
	if err == nil {
		file, err = d.output()
	}
	if err != nil {
		return nil, fmt.Errorf("drawing the %s invoice of account %s: %w", inv.Cycle, inv.Account, err)
	}
	return file, nil
}

func newPDF() *gofpdf.Fpdf {
	f := gofpdf.New("P", "pt", "Letter", "")
	f.SetCompression(false)
	f.SetCatalogSort(true)
	return f
}

func (d *document) output() ([]byte, error) {
	f := newPDF()
	f.SetCreationDate(d.inv.Date.UTC())
	f.SetModificationDate(d.inv.Date.UTC())
	f.SetProducer("billd", false)
	if title := d.title() + " " + cmp.Or(d.inv.Number, d.inv.Account); isPlain(title) {
		f.SetTitle(title, false)
	}
	for _, fc := range d.faces {
		fc.addTo(f)
	}
	for i, s := range d.subsets {
		s.addTo(f, subsetFamily(i), d.faces[s.weight].unicode)
	}
	for i, p := range d.pages {
		f.AddPage()
		d.writePage(f, p)
		if i == 0 && d.theme.logo != nil {
			d.theme.logo.place(f, left, letterheadTop)
		}
	}
	var file keeper
	if err := f.Output(&file); err != nil {
		return nil, err
	}
	return addTextMaps(file, d.subsets)
}

// keeper takes over the buffer that gofpdf writes from, which saves a copy of the file.
// Nothing else refers to that buffer once Output returns.
type keeper []byte

func (k *keeper) Write(b []byte) (int, error) {
	if *k == nil {
		*k = b
	} else {
		*k = slices.Concat(*k, b)
	}
	return len(b), nil
}

// writeRaw adds operators to gofpdf's page. gofpdf copies the string at once, so b may be reused.
func writeRaw(f *gofpdf.Fpdf, b []byte) { f.RawWriteStr(unsafe.String(unsafe.SliceData(b), len(b))) }

func subsetFamily(index int) string { return "subset" + strconv.Itoa(index) }

// writePage hands a page to gofpdf.
func (d *document) writePage(f *gofpdf.Fpdf, p *page) {
	b := append(append(d.scratch[:0], "q .1 0 0 .1 0 0 cm\n"...), p.shapes...)
	b = append(b, "BT\n"...)
	from := 0
	for _, s := range p.switches {
		b = append(b, p.text[from:s.at]...)
		writeRaw(f, b)
		f.SetFont(subsetFamily(s.subset), "", float64(s.size))
		b, from = b[:0], s.at
	}
	d.scratch = append(append(b, p.text[from:]...), "ET Q"...)
	writeRaw(f, d.scratch)
}
