package importer

import (
	"cmp"
	"context"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

// Waiver asks for an invoice's fee to be given back.
type Waiver struct {
	Invoice string
	Kind    billing.Kind // LateFee, the default, or Fee
	Reason  string
	Date    civil.Date // zero for the invoice's own, so that the very next invoice takes it
}

// Waive gives back a fee as an adjustment on the next invoice, and returns the amount.
func Waive(ctx context.Context, s *store.Store, w Waiver, actor string) (money.Cents, error) {
	kind := cmp.Or(w.Kind, billing.LateFee)
	id, name := billing.LateFeeWaiverID(w.Invoice), "Late fee"
	switch {
	case w.Reason == "":
		return 0, fault.Errorf(fault.Invalid, "waiving a fee needs a reason")
	case kind == billing.Fee:
		id, name = "waive-fee-"+w.Invoice, "Fee"
	case kind != billing.LateFee:
		return 0, fault.Errorf(fault.Invalid, "%q cannot be waived; expected late_fee or fee", kind)
	}
	invoice, err := s.FindInvoice(ctx, w.Invoice)
	if err != nil {
		return 0, err
	}
	group, err := s.FindGroup(ctx, invoice.Account)
	if err != nil {
		return 0, err
	}
	var fee money.Cents
	for _, f := range group {
		if slices.ContainsFunc(f.Adjustments, func(a billing.Adjustment) bool { return a.ID == id }) {
			return 0, fault.Errorf(fault.Conflict, "that fee on invoice %s is already waived", w.Invoice)
		}
		// What a rerun has already given back is not given again.
		for _, past := range f.History {
			for _, item := range past.Current().Items {
				if past.Number == w.Invoice && item.Kind == kind {
					fee += item.Amount
				}
			}
		}
	}
	if fee <= 0 {
		return 0, fault.Errorf(fault.Conflict, "invoice %s has no %s to waive", w.Invoice, kind)
	}
	_, err = Record(ctx, s, Adjustments, map[string]string{
		"id": id, "account": invoice.Account, "date": cmp.Or(w.Date, invoice.Date).String(), "amount": (-fee).String(),
		"description": name + " on invoice " + w.Invoice + " waived: " + w.Reason, "waives": w.Invoice,
	}, Options{Actor: actor})
	return fee, err
}
