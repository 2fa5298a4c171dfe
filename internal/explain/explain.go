// Package explain shows the inputs, arithmetic and tariff section behind the price of a call.
// An invoice's other lines carry their own explanation, in billing.Line.Why.
package explain

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/cells"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// Call is a billed call, for people.
type Call struct {
	Account       string            `json:"account"`
	Service       string            `json:"service"`
	Source        string            `json:"source"`
	ID            string            `json:"id"`
	Start         time.Time         `json:"start"` // in the account's zone
	Seconds       int               `json:"seconds"`
	BilledSeconds int               `json:"billed_seconds"`
	From          call.Number       `json:"from"`
	To            call.Number       `json:"to"`
	Destination   string            `json:"destination"`
	Kind          call.Kind         `json:"kind"`
	Flags         string            `json:"flags"`
	Jurisdiction  call.Jurisdiction `json:"jurisdiction"`
	Product       string            `json:"product"`
	Period        string            `json:"period"`
	Amount        money.Cents       `json:"amount"`
	Prepaid       bool              `json:"prepaid"` // paid from a card, and not part of the invoice's total
	Why           string            `json:"why"`
}

// Detail is an invoice's calls, as it billed them.
type Detail struct {
	invoice *store.Invoice
	tariff  *tariff.Tariff
	blocks  []billing.ServiceCalls
}

// DetailOf reads an invoice's calls and the tariff version that priced them.
func DetailOf(ctx context.Context, s *store.Store, invoice *store.Invoice) (*Detail, error) {
	t, err := s.TariffAt(ctx, invoice.Tariff, invoice.TariffVersion)
	if err != nil {
		return nil, err
	}
	blocks, err := s.InvoiceCalls(ctx, invoice)
	return &Detail{invoice, t, blocks}, err
}

// Calls yields the calls after the first skip, by service and then by time. Only those yielded are explained.
func (d *Detail) Calls(skip int) iter.Seq[Call] {
	return d.matching(func(billing.ServiceCalls, *billing.RatedCall) bool {
		skip--
		return skip < 0
	})
}

// CallsOf yields the calls behind a usage line.
func (d *Detail) CallsOf(line billing.Line) iter.Seq[Call] {
	zone, period := d.zone(line.Account), d.periodOf(line.Period)
	return d.matching(func(block billing.ServiceCalls, c *billing.RatedCall) bool {
		if line.Kind != billing.Usage || block.Service != line.Service || c.Product != line.Product || !period.Contains(civil.DateOf(c.Start.In(zone))) {
			return false
		}
		product, err := d.tariff.Product(c.Product, c.Revision)
		ordinary := c.Jurisdiction == call.Intrastate || c.Jurisdiction == call.InArea && err == nil && !product.Local
		return ordinary && line.Ref == "" || !ordinary && line.Ref == string(c.Jurisdiction)
	})
}

// periodOf returns the days of one of the invoice's cycles. Of two months in a row one has 31 days, and so shows the cycle day.
func (d *Detail) periodOf(cycle civil.Cycle) civil.Span {
	own := d.invoice.Statement.Period
	return cycle.Period(max(own.First.UTC().Day(), (own.Last + 1).UTC().Day()))
}

func (d *Detail) zone(account string) *time.Location {
	name := d.invoice.Statement.TimeZone
	for _, member := range d.invoice.Statement.Accounts {
		if member.Account == account {
			name = member.TimeZone
		}
	}
	if zone, err := civil.Zone(name); err == nil {
		return zone
	}
	return time.UTC
}

func (d *Detail) matching(wanted func(billing.ServiceCalls, *billing.RatedCall) bool) iter.Seq[Call] {
	return func(yield func(Call) bool) {
		for _, block := range d.blocks {
			zone := d.zone(block.Account)
			for c := range block.All() {
				if wanted(block, c) && !yield(d.explain(block, c, zone)) {
					return
				}
			}
		}
	}
}

func (d *Detail) explain(block billing.ServiceCalls, c *billing.RatedCall, zone *time.Location) Call {
	why, err := c.Explain(d.tariff, zone)
	if err != nil {
		why = "cannot be worked out again: " + err.Error()
	}
	product, err := d.tariff.Product(c.Product, c.Revision)
	return Call{block.Account, block.Service, c.Source, c.ID, c.Start.In(zone), c.Seconds, c.Billed, c.From, c.To, c.Place(),
		c.Kind, c.Flags.String(), c.Jurisdiction, c.Product, c.Period, c.Amount, err == nil && product.Prepaid != nil, why}
}

// WriteCSV writes every call with its explanation.
func (d *Detail) WriteCSV(w io.Writer) error {
	out := csv.NewWriter(w)
	err := out.Write([]string{"account", "service", "source", "id", "start", "seconds", "billed_seconds", "from", "to", "destination",
		"kind", "flags", "jurisdiction", "product", "period", "amount", "prepaid", "explanation"})
	for c := range d.Calls(0) {
		if err != nil {
			break
		}
		prepaid := ""
		if c.Prepaid {
			prepaid = "yes"
		}
		err = out.Write([]string{cells.Text(c.Account), cells.Text(c.Service), cells.Text(c.Source), cells.Text(c.ID), c.Start.Format(time.RFC3339),
			strconv.Itoa(c.Seconds), strconv.Itoa(c.BilledSeconds), cells.Text(string(c.From)), cells.Text(string(c.To)), cells.Text(c.Destination),
			string(c.Kind), c.Flags, string(c.Jurisdiction), c.Product, cells.Text(c.Period), c.Amount.String(), prepaid, c.Why})
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}

// Status is where an imported call is.
type Status string

// The statuses.
const (
	Billed      Status = "billed"
	Waiting     Status = "waiting"
	Held               = Status(store.Held)
	WrittenOff         = Status(store.WrittenOff)
	NotBillable        = Status(store.NotBillable)
)

// Statuses lists every status.
var Statuses = []Status{Billed, Waiting, Held, WrittenOff, NotBillable}

// Fate is what has become of an imported call.
type Fate struct {
	Source  string `json:"source"`
	ID      string `json:"id"`
	Status  Status `json:"status"`
	Detail  string `json:"detail,omitempty"`  // why, unless it is billed
	Invoice string `json:"invoice,omitempty"` // if it is billed
	Call    *Call  `json:"call,omitempty"`    // as that invoice billed it
}

// FindCall says what has become of the calls with an id, from one source or, if that is nil, from any.
func FindCall(ctx context.Context, s *store.Store, source *string, id string) ([]Fate, error) {
	calls, err := s.FindCall(ctx, source, id)
	if err == nil && len(calls) == 0 {
		err = fault.Errorf(fault.NotFound, "no call with the id %q is stored; rows that were not billable are only counted", id)
	}
	if err != nil {
		return nil, err
	}
	fates := make([]Fate, len(calls))
	for i, c := range calls {
		fates[i] = Fate{Source: c.Source, ID: c.ID, Status: Status(c.State), Detail: strings.TrimPrefix(string(c.Reason)+": "+c.Detail, ": ")}
		if c.State == store.Billable {
			if err := fates[i].findBilled(ctx, s, c); err != nil {
				return nil, err
			}
		}
	}
	return fates, nil
}

func (f *Fate) findBilled(ctx context.Context, s *store.Store, c store.Call) (err error) {
	if f.Invoice, err = s.BilledOn(ctx, c); err != nil || f.Invoice == "" {
		f.Status, f.Detail = Waiting, fmt.Sprintf("%d seconds at %s on service %s, for an invoice of account %s still to come", c.Seconds, c.Start.Format(time.RFC3339), c.Service, c.Account)
		return err
	}
	f.Status = Billed
	invoice, err := s.FindInvoice(ctx, f.Invoice)
	if err != nil {
		return err
	}
	detail, err := DetailOf(ctx, s, invoice)
	if err != nil {
		return err
	}
	for billed := range detail.matching(func(_ billing.ServiceCalls, r *billing.RatedCall) bool { return r.ID == c.ID && r.Source == c.Source }) {
		f.Call = &billed
	}
	return nil
}
