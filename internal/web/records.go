package web

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/sheet"
)

// onceField holds a random value that tells a form sent twice from two forms filled in alike.
const onceField = "once"

// recordForm is one of the things that can be recorded on an account's page.
type recordForm struct {
	name     string
	kind     importer.Kind
	idPrefix string   // empty if the record has no id
	fields   []string // the importer's columns
}

var (
	paymentForm      = recordForm{"payment", importer.Payments, "PAY", []string{"amount", "date", "method"}}
	adjustmentForm   = recordForm{"adjustment", importer.Adjustments, "ADJ", []string{"amount", "fee", "date", "description"}}
	disputeForm      = recordForm{"dispute", importer.Disputes, "DIS", []string{"amount", "date", "invoice"}}
	outageForm       = recordForm{"outage", importer.Outages, "OUT", []string{"service", "start", "end", "requested"}}
	confirmationForm = recordForm{"confirmation", importer.Confirmations, "", []string{"offer", "date"}}
)

type recordForms struct {
	Payment, Adjustment, Dispute, Outage, Confirmation *form
	Fees, Services, Offers                             []option
	Open                                               string // the name of the one to show open
}

func (v *visit) recordForms(c customer, refused *form) recordForms {
	blank := func(r recordForm) *form {
		return refused.or(v.blank(r.name, onceField, rand.Text(), "date", c.today.String(), "requested", "yes"))
	}
	forms := recordForms{Payment: blank(paymentForm), Adjustment: blank(adjustmentForm), Dispute: blank(disputeForm), Outage: blank(outageForm),
		Confirmation: blank(confirmationForm), Open: paymentForm.name}
	if refused != nil {
		forms.Open = refused.Name
	}
	fees := c.tariff.On(c.today).Fees
	for _, code := range slices.Sorted(maps.Keys(fees)) {
		forms.Fees = append(forms.Fees, option{code, fees[code].Name + ", " + fees[code].Price.Dollars()})
	}
	for _, s := range c.services() {
		forms.Services = append(forms.Services, option{s.ID, s.ID + ", " + s.ProductName})
	}
	for _, e := range c.Enrollments {
		if offer, err := c.tariff.Offer(e.Offer, e.Date); err == nil && !slices.Contains(forms.Offers, option{e.Offer, offer.Name}) {
			forms.Offers = append(forms.Offers, option{e.Offer, offer.Name})
		}
	}
	return forms
}

// id derives a record's id from its form. The same form sent again is the same record, which the importer
// leaves as it is. A form changed and sent again is a new one, and so never overwrites the first.
func (r recordForm) id(once string, values map[string]string) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q", once, values))
	return r.idPrefix + "-" + base32.StdEncoding.EncodeToString(digest[:])[:14]
}

// amount reads a form's amount as the importer does, which also takes $1,012.50. It is zero if there is none.
func (r recordForm) amount(values map[string]string) money.Cents {
	reader, err := sheet.OneRow(r.name, values, r.kind.Columns())
	if err != nil || values["amount"] == "" || !reader.Next() {
		return 0
	}
	return reader.Row().Cell("amount").Money()
}

func (r recordForm) record(v *visit) error {
	c, err := v.findCustomer()
	if err != nil {
		return err
	}
	f, values := v.sent(r.name), map[string]string{}
	if f.Get(onceField) == "" {
		return errStaleForm
	}
	for _, name := range r.fields {
		values[name] = f.Get(name)
	}
	if r.kind != importer.Outages {
		values["account"] = c.ID
	} else if !slices.ContainsFunc(c.Services, func(s billing.Service) bool { return s.ID == values["service"] }) {
		f.reject("service", "expected one of this account's services")
		return v.showAccount(c, f)
	}
	if r.idPrefix != "" {
		values["id"] = r.id(f.Get(onceField), values)
	}
	what := "the " + r.name
	if amount := r.amount(values); amount != 0 {
		what += " of " + dollars(amount)
	}
	summary, err := importer.Record(v.ctx, v.Store, r.kind, values, importer.Options{Actor: v.user.Name})
	if err != nil {
		if f.refuse(err, r.fields...) != nil {
			return err
		}
		return v.showAccount(c, f)
	}
	return v.recorded(c, summary, what, values["id"])
}

// recorded ends a form that was taken. The importer's line in the audit log names no account, so this adds one that does.
func (v *visit) recorded(c customer, summary importer.Summary, what, id string) error {
	home := path("accounts", c.ID)
	if summary.Duplicate > 0 {
		return v.announce(home, notice{"info", sentence(what + " was already recorded, and has not been recorded again")})
	}
	if err := v.Store.Audit(v.ctx, v.user.Name, "record", "account "+c.ID, strings.TrimSpace(fmt.Sprintf("import %d: %s %s", summary.Import, what, id))); err != nil {
		return err
	}
	n := notice{"good", "Recorded " + what + "."}
	for _, warning := range summary.Warnings {
		n = notice{"warn", n.Text + " " + sentence(warning)}
	}
	return v.announce(home, n)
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
	summary, err := importer.Record(v.ctx, v.Store, importer.Disputes, map[string]string{"id": d.ID, "account": d.Account, "date": d.Date.String(),
		"amount": d.Amount.String(), "closed": f.Get("closed"), "credited": f.Get("credited")}, importer.Options{Actor: v.user.Name})
	if err == nil {
		return v.recorded(c, summary, "the close of the dispute", d.ID)
	} else if f.refuse(err, "closed", "credited") != nil {
		return err
	}
	return v.showAccount(c, f)
}
