package web

import (
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/turns"
)

func (v *visit) reports() error { return v.show("reports", report.Catalogue) }

type reportPage struct {
	report.Report
	Form      *form
	Tariffs   []option
	Table     *report.Table // nil if the form was refused
	Rows      paged[report.Row]
	CSV, XLSX string // links
}

func (v *visit) buildReport() (*report.Table, error) {
	params, err := report.ParseParams(v.query)
	if err != nil {
		return nil, err
	}
	return turns.Get(v.ctx, v.Turns.Studies, func() (*report.Table, error) { return report.Build(v.ctx, v.Store, v.param("name"), params) })
}

func (v *visit) report() (err error) {
	page := reportPage{Form: v.sent("report")}
	if page.Report, err = report.Find(v.param("name")); err != nil {
		return err
	}
	if page.Tariffs, err = v.tariffOptions(); err != nil {
		return err
	}
	if page.Table, err = v.buildReport(); err == nil {
		// The links name the defaults too, so that a download covers what the page shows.
		link := func(format report.Format) string {
			p := page.Table.Params
			return withQuery(path("reports", page.Name, format), report.Cycle, p.Cycle, report.From, p.From, report.To, p.To, report.AsOf, p.AsOf, report.Tariff, p.Tariff)
		}
		page.Rows, page.CSV, page.XLSX = pageOf(v, "rows", page.Table.Rows), link(report.CSV), link(report.XLSX)
	} else if page.Form.refuse(err) != nil {
		return err
	}
	return v.show("report", page, page.Form)
}
