package web

import (
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
)

const (
	returnFormName     = "return"
	contactFormName    = "contact"
	returnablePayments = 24
)

// amend changes some fields of a stored record to a form's values. record has the columns that its kind requires.
func (v *visit) amend(c customer, f *form, what string, kind importer.Kind, record map[string]string, fields ...string) error {
	for _, name := range fields {
		record[name] = f.Get(name)
	}
	summary, err := importer.Record(v.ctx, v.Store, kind, record, importer.Options{Actor: v.user.Name})
	if err == nil {
		return v.recorded(c, summary, what)
	} else if f.refuse(err, fields...) != nil {
		return err
	}
	return v.showAccount(c, f)
}

func (v *visit) changeContact() error {
	c, err := v.findCustomer()
	if err != nil {
		return err
	}
	return v.amend(c, v.sent(contactFormName), "the change of name or address", importer.Accounts,
		map[string]string{"account": c.ID, "tariff": c.Tariff}, "name", "street", "city", "state", "zip", "email")
}

func (v *visit) returnPayment() error {
	c, err := v.findCustomer()
	if err != nil {
		return err
	}
	f, payments := v.sent(returnFormName), c.group[0].Payments
	i := slices.IndexFunc(payments, func(p billing.Payment) bool { return p.ID == f.Values.Get("payment") })
	switch {
	case i < 0:
		f.reject("payment", "expected one of this account's payments")
	case !payments[i].Returned.IsZero():
		return v.announce(path("accounts", c.ID), notice{"info", fmt.Sprintf("That payment was already returned on %s.", day(payments[i].Returned))})
	case f.Get("returned") == "":
		f.reject("returned", "expected the day it came back")
	default:
		p := payments[i]
		return v.amend(c, f, "the return of the payment of "+dollars(p.Amount), importer.Payments,
			map[string]string{"id": p.ID, "account": p.Account, "date": p.Date.String(), "amount": p.Amount.String()}, "returned", "bank_error")
	}
	return v.showAccount(c, f)
}

func closeFormName(dispute string) string { return "close-" + hex.EncodeToString([]byte(dispute)) }

func (v *visit) closeDispute() error {
	c, err := v.findCustomer()
	if err != nil {
		return err
	}
	disputes := c.group[0].Disputes
	i := slices.IndexFunc(disputes, func(d billing.Dispute) bool { return d.ID == v.param("dispute") })
	if i < 0 {
		return fault.Errorf(fault.NotFound, "account %s has no dispute %q", c.ID, v.param("dispute"))
	}
	d := disputes[i]
	if !d.Closed.IsZero() {
		return v.announce(path("accounts", c.ID), notice{"info", fmt.Sprintf("That dispute was already closed on %s, with %s credited.", day(d.Closed), dollars(d.Credited))})
	}
	f := v.sent(closeFormName(d.ID))
	if f.Get("closed") == "" {
		f.reject("closed", "expected the day it closed")
		return v.showAccount(c, f)
	}
	return v.amend(c, f, "the close of the dispute", importer.Disputes,
		map[string]string{"id": d.ID, "account": d.Account, "date": d.Date.String(), "amount": d.Amount.String()}, "closed", "credited")
}
