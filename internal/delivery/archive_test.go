package delivery

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// unpack returns an archive's names and its manifest, having checked each PDF against the stored one.
func (o *office) unpack(a *Archive) (names []string, manifest string) {
	o.Helper()
	var file bytes.Buffer
	billtest.Check(o.T, a.Write(o.Context(), &file))
	archive := billtest.Must(zip.NewReader(bytes.NewReader(file.Bytes()), int64(file.Len())))(o.T)
	for _, f := range archive.File {
		content := billtest.Must(fs.ReadFile(archive, f.Name))(o.T)
		if names = append(names, f.Name); f.Name == "manifest.csv" {
			manifest = string(content)
		} else if number := strings.TrimSuffix(f.Name[strings.Index(f.Name, "RRV"):], ".pdf"); !bytes.Equal(content, billtest.Must(o.store.InvoicePDF(o.Context(), number))(o.T)) {
			o.Errorf("%s is not the PDF of %s", f.Name, number)
		}
	}
	return names, manifest
}

func TestArchiveHoldsEveryIssuedPDF(t *testing.T) {
	var customers []customer
	var want []string
	for i := range 130 { // more than are read at a time
		customers = append(customers, customer{fmt.Sprintf("C%03d", i), "Customer", "", ""})
		want = append(want, fmt.Sprintf("RRV-%06d.pdf", i+2))
	}
	o := newOffice(t, customers...)
	o.run(store.RunRequest{Draft: true})
	_, err := PDFArchive(t.Context(), o.store, store.InvoiceFilter{Cycle: january})
	expectFault(t, err, fault.NotFound, "no issued invoice")
	_, err = PrintBatch(t.Context(), o.store, january)
	expectFault(t, err, fault.NotFound, "no issued invoice")

	o.run(store.RunRequest{})
	o.replace("C000")
	if names, _ := o.unpack(billtest.Must(PDFArchive(t.Context(), o.store, store.InvoiceFilter{Cycle: january}))(t)); !slices.Equal(names, want) {
		t.Errorf("names = %v", names)
	}
}

func TestPrintBatchIsWhatWasNotMailedByZIPCode(t *testing.T) {
	o, server := newOffice(t, ann, bob, customer{"C", "=Cy, Inc.", "", ""}, customer{"D", "Di", "", "83301-0001"}, customer{"E", "Ed", "", "02134"}), newMailServer(t, NoTLS)
	server.refuse("bob@example.com", 550)
	billtest.Check(t, o.store.SwitchMail(t.Context(), true, "test"))
	o.run(store.RunRequest{})
	if batch := billtest.Must(PrintBatch(t.Context(), o.store, january))(t); batch.Invoices != 3 || batch.Queued != 2 {
		t.Errorf("before the mail goes: %d to print and %d queued, want 3 and 2", batch.Invoices, batch.Queued)
	}

	o.serve(Config{Mail: server.config})
	o.settle(store.MailCounts{Sent: 1, Failed: 1, Unsent: 3})
	batch := billtest.Must(PrintBatch(t.Context(), o.store, january))(t)
	names, manifest := o.unpack(batch)
	if want := []string{"manifest.csv", "000001-RRV-000005.pdf", "000002-RRV-000002.pdf", "000003-RRV-000004.pdf", "000004-RRV-000003.pdf"}; !slices.Equal(names, want) {
		t.Errorf("names = %v, want %v", names, want)
	}
	const want = `sequence,file,invoice,account,name,street,city,state,zip,amount_due
1,000001-RRV-000005.pdf,RRV-000005,E,Ed,1 Main St,Boise,ID,02134,4.05
2,000002-RRV-000002.pdf,RRV-000002,B,Bob,1 Main St,Boise,ID,83301,4.05
3,000003-RRV-000004.pdf,RRV-000004,D,Di,1 Main St,Boise,ID,83301-0001,4.05
4,000004-RRV-000003.pdf,RRV-000003,C,"'=Cy, Inc.",1 Main St,Boise,ID,,4.05
`
	if manifest != want || batch.NoAddress != 1 || batch.Queued != 0 {
		t.Errorf("%d with no address, %d queued, and manifest:\n%s", batch.NoAddress, batch.Queued, manifest)
	}
}
