// Package pdf turns an invoice into PDF bytes.
package pdf

import (
	"bytes"

	"github.com/jung-kurt/gofpdf"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/tariff"
)

// MaxListedCalls is the most calls that a PDF lists one by one.
const MaxListedCalls = 20_000

// Renderer draws invoices. It is safe for concurrent use.
type Renderer struct{}

// New returns a Renderer. overrides is the operator's templates folder, or empty.
func New(overrides string) (*Renderer, error) { return &Renderer{}, nil }

// Render draws an invoice with its call detail.
func (r *Renderer) Render(inv *billing.Invoice, terms *tariff.Terms, detail []byte) ([]byte, error) {
	f := gofpdf.New("P", "pt", "Letter", "")
	f.SetCompression(false)
	f.SetCreationDate(inv.Date.UTC())
	f.SetModificationDate(inv.Date.UTC())
	f.AddPage()
	f.SetFont("Helvetica", "", 10)
	for i, line := range []string{terms.Carrier.Name, inv.Number, inv.Name, "Amount due " + inv.AmountDue.Dollars()} {
		f.Text(72, float64(72+14*i), line)
	}
	var out bytes.Buffer
	err := f.Output(&out)
	return out.Bytes(), err
}
