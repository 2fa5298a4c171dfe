package web

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"maps"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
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
	refundForm       = recordForm{"refund", importer.Refunds, "REF", []string{"amount", "date", "method"}}
	adjustmentForm   = recordForm{"adjustment", importer.Adjustments, "ADJ", []string{"amount", "fee", "date", "description"}}
	disputeForm      = recordForm{"dispute", importer.Disputes, "DIS", []string{"amount", "date", "invoice"}}
	outageForm       = recordForm{"outage", importer.Outages, "OUT", []string{"service", "start", "end", "requested"}}
	confirmationForm = recordForm{"confirmation", importer.Confirmations, "", []string{"offer", "date"}}
)

type recordForms struct {
	Payment, Return, Refund, Adjustment, Dispute, Outage, Confirmation, Contact *form
	Payments, Fees, Services, Offers                                            []option
	Open                                                                        string // the name of the one to show open
}

func (v *visit) recordForms(c customer, refused *form) recordForms {
	blank := func(r recordForm) *form {
		return refused.or(v.blank(r.name, onceField, rand.Text(), "date", c.today.String(), "requested", "yes"))
	}
	forms := recordForms{Payment: blank(paymentForm), Adjustment: blank(adjustmentForm), Dispute: blank(disputeForm), Outage: blank(outageForm),
		Confirmation: blank(confirmationForm), Refund: blank(refundForm), Return: refused.or(v.blank(returnFormName, "returned", c.today.String())), Open: paymentForm.name,
		Contact: refused.or(v.blank(contactFormName, "name", c.Name, "street", c.Street, "city", c.City, "state", c.State, "zip", c.ZIP, "email", c.Email))}
	if refused != nil {
		forms.Open = refused.Name
	}
	for _, p := range newestFirst(c.group[0].Payments) {
		if p.Returned.IsZero() && len(forms.Payments) < returnablePayments {
			forms.Payments = append(forms.Payments, option{p.ID, dollars(p.Amount) + " of " + day(p.Date) + ", " + cmp.Or(p.Method, p.ID)})
		}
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
	if date, err := civil.ParseDate(values["date"]); err == nil && date > max(c.today, today()) {
		summary.Warnings = append(summary.Warnings, "its date, "+day(date)+", is still to come, and it counts only from then")
	}
	return v.recorded(c, summary, what)
}

// recorded ends a form that was taken.
func (v *visit) recorded(c customer, summary importer.Summary, what string) error {
	home := path("accounts", c.ID)
	if summary.Duplicate > 0 {
		return v.announce(home, notice{"info", sentence(what + " was already recorded, and has not been recorded again")})
	}
	n := notice{"good", fmt.Sprintf("Recorded %s, as import %d.", what, summary.Import)}
	for _, warning := range summary.Warnings {
		n = notice{"warn", n.Text + " " + sentence(warning)}
	}
	return v.announce(home, n)
}
