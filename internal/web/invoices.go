package web

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/delivery"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

type invoicesPage struct {
	paged[store.InvoiceRow]
	Search   *form
	Statuses []option
	Filtered bool
}

func (v *visit) invoices() error {
	f := v.sent("search")
	page := invoicesPage{Search: f, Statuses: optionsOf([]billing.Status{billing.Issued, billing.Draft, billing.Void})}
	search := store.InvoiceSearch{Query: f.Get("q"), Cycle: parse(f, "cycle", civil.ParseCycle), Account: f.Get("account"), Status: billing.Status(f.Get("status"))}
	page.Filtered, search.After = search != store.InvoiceSearch{} || f.Refused, v.query("after")
	if !f.Refused {
		found, err := v.Store.ListInvoices(v.ctx, search)
		if err != nil {
			return err
		}
		page.paged = listed(v, found, "after", "")
	}
	return v.show("invoices", page, f)
}

type invoicePage struct {
	*store.Invoice
	Carrier  string
	Charges  paged[billing.Line]
	Detail   paged[explain.Call]
	Mail     store.Mail
	MailIsOn bool
	Waived   *billing.Adjustment // of its late fee
	Waive    *form               // nil unless it has a late fee to give back
}

func (v *visit) invoice() error { return v.showInvoice(nil) }

func (v *visit) showInvoice(refused *form) error {
	invoice, err := v.Store.FindInvoice(v.ctx, v.param("ref"))
	if err != nil {
		return err
	}
	t, err := v.Store.TariffAt(v.ctx, invoice.Tariff, invoice.TariffVersion)
	if err != nil {
		return err
	}
	v.home = path("invoices", invoice.Ref)
	page := invoicePage{Invoice: invoice, Carrier: t.On(invoice.Date).Carrier.Name, Charges: pageOf(v, "charges", invoice.Lines), Waive: refused}
	if page.Detail, err = v.pageOfCalls(invoice); err != nil {
		return err
	}
	if page.Mail, err = delivery.MailOf(v.ctx, v.Store, invoice.Ref); err != nil {
		return err
	}
	if page.MailIsOn, err = v.Store.MailIsOn(v.ctx); err != nil {
		return err
	}
	if invoice.Status == billing.Issued && slices.ContainsFunc(invoice.Lines, func(l billing.Line) bool { return l.Kind == billing.LateFee && l.Amount > 0 }) {
		if page.Waived, err = v.findWaiver(invoice); err != nil {
			return err
		} else if page.Waived == nil {
			page.Waive = refused.or(v.blank("waive"))
		}
	}
	return v.show("invoice", page, refused)
}

// pageOfCalls records who looked, as call detail is private.
func (v *visit) pageOfCalls(invoice *store.Invoice) (page paged[explain.Call], err error) {
	detail, err := explain.DetailOf(v.ctx, v.Store, invoice)
	if err != nil {
		return page, err
	}
	var skip int
	skip, page.Pager = v.byOffset("calls", invoice.Calls)
	for c := range detail.Calls(skip) {
		if page.Items = append(page.Items, c); len(page.Items) == pageSize {
			break
		}
	}
	if len(page.Items) == 0 {
		return page, nil
	}
	return page, v.Store.Audit(v.ctx, v.user.Name, "view", invoice.Ref, fmt.Sprintf("calls %d to %d", skip+1, skip+len(page.Items)))
}

func (v *visit) findWaiver(invoice *store.Invoice) (*billing.Adjustment, error) {
	group, err := v.Store.FindGroup(v.ctx, invoice.Account)
	for _, f := range group {
		if i := slices.IndexFunc(f.Adjustments, func(a billing.Adjustment) bool { return a.ID == billing.LateFeeWaiverID(invoice.Number) }); i >= 0 {
			return &f.Adjustments[i], nil
		}
	}
	return nil, err
}

func (v *visit) waive() error {
	f, ref := v.sent("waive"), v.param("ref")
	amount, err := importer.Waive(v.ctx, v.Store, importer.Waiver{Invoice: ref, Reason: f.Get("reason")}, v.user.Name)
	if err == nil {
		return v.done(path("invoices", ref), "The late fee of %s is waived, and will be credited on the next invoice.", dollars(amount))
	} else if f.refuse(err) != nil {
		return err
	}
	return v.showInvoice(f)
}

func (v *visit) mailInvoice() error {
	mail, err := delivery.MailInvoice(v.ctx, v.Store, v.param("ref"), v.user.Name)
	if err != nil {
		return err
	}
	return v.done(path("invoices", mail.Invoice), "The invoice is queued for %s.", mail.Address)
}
