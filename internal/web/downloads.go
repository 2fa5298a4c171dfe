package web

import (
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
)

// download answers with a file, unless there is none to send.
func (v *visit) download(d transfer.Download, err error) error {
	if err != nil {
		return err
	}
	return d.Send(v.w, v.r, v.Store, v.user.Name, v.Log)
}

func (v *visit) invoicePDF() error {
	return v.download(transfer.InvoicePDF(v.ctx, v.Store, v.param("ref")))
}

func (v *visit) invoiceCalls() error {
	return v.download(transfer.InvoiceCalls(v.ctx, v.Store, v.param("ref")))
}

func (v *visit) cyclePDFs() error {
	c, err := v.cycle()
	if err != nil {
		return err
	}
	return v.download(transfer.CyclePDFs(v.ctx, v.Store, store.InvoiceFilter{Cycle: c, Status: billing.Issued}))
}

func (v *visit) printBatch() error {
	c, err := v.cycle()
	if err != nil {
		return err
	}
	return v.download(transfer.PrintBatch(v.ctx, v.Store, c))
}

func (v *visit) tariffFile() error {
	version, err := v.id("version")
	if err != nil {
		return err
	}
	return v.download(transfer.Tariff(v.ctx, v.Store, v.param("code"), int(version)))
}

func (v *visit) reportFile() error {
	format := report.Format(v.param("format"))
	if format != report.CSV && format != report.XLSX {
		return errNoPage
	}
	params, err := report.ParseParams(v.query)
	if err != nil {
		return err
	}
	return v.download(turns.Get(v.ctx, v.Turns.Studies, func() (transfer.Download, error) {
		return transfer.Report(v.ctx, v.Store, v.param("name"), params, format)
	}))
}
