// Package demo bills some months for invented customers of the five shipped carriers,
// through the same importer and runs as real data.
package demo

import (
	"context"
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// In these files {n} stands for the demo's nth month, so that its story always ends last month.
//
//go:embed input/*.csv
var input embed.FS

const (
	issuedMonths = 7
	actor        = "demo"
)

// Demo loads and bills the sample. Some process must be working Runner's jobs.
type Demo struct {
	Store    *store.Store
	Runner   *cycle.Runner
	Dir      string // where its input files are written
	Today    civil.Date
	Progress func(cycle.Outcome)
}

// Draft returns the cycle that the demo leaves at drafts: last month.
func (d *Demo) Draft() civil.Cycle { return d.Today.Month() - 1 }

func (d *Demo) month(n int) civil.Cycle { return d.Draft() - issuedMonths + civil.Cycle(n) }

// Cycles returns the cycles that the demo issues.
func (d *Demo) Cycles() []civil.Cycle {
	cycles := make([]civil.Cycle, issuedMonths)
	for n := range cycles {
		cycles[n] = d.month(n)
	}
	return cycles
}

// Run tells the story in an empty database.
func (d *Demo) Run(ctx context.Context) error {
	if err := os.MkdirAll(d.Dir, 0o755); err != nil {
		return err
	}
	if err := d.loadRecords(ctx); err != nil {
		return err
	}
	services, err := d.services(ctx)
	if err != nil {
		return err
	}
	for n := range issuedMonths + 1 {
		c := d.month(n)
		if err := d.load(ctx, importer.Calls, "calls-"+c.String(), monthOfCalls(n, c, services)); err != nil {
			return err
		}
		if err := d.run(ctx, store.RunRequest{Cycle: c, Date: (c + 1).Day(1), Draft: n == issuedMonths}); err != nil || n == issuedMonths {
			return err
		}
		if n == issuedMonths-1 {
			if err := d.rerunForLateCall(ctx, c); err != nil {
				return err
			}
		}
		if err := d.pay(ctx, n); err != nil {
			return err
		}
	}
	return nil
}

func (d *Demo) loadRecords(ctx context.Context) error {
	var months []string
	for n := range issuedMonths + 1 {
		months = append(months, fmt.Sprintf("{%d}", n), d.month(n).String())
	}
	for _, kind := range importer.Kinds {
		if text, err := input.ReadFile("input/" + string(kind) + ".csv"); err == nil {
			if err := d.load(ctx, kind, string(kind), strings.NewReplacer(months...).Replace(string(text))); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Demo) services(ctx context.Context) (services []billing.Service, err error) {
	err = d.Store.EachGroup(ctx, func(group billing.Group, _ store.Tariff) error {
		for _, f := range group {
			services = append(services, f.Services...)
		}
		return nil
	})
	return services, err
}

// load writes a file where a newcomer can copy it, and imports it from there.
func (d *Demo) load(ctx context.Context, kind importer.Kind, name, text string) error {
	path := filepath.Join(d.Dir, name+".csv")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		return err
	}
	_, err := importer.Files(ctx, d.Store, kind, []sheet.File{sheet.FromPath(path)}, importer.Options{Actor: actor})
	return err
}

func (d *Demo) run(ctx context.Context, req store.RunRequest) error {
	req.RequestedBy = actor
	id, err := d.Runner.Start(ctx, req)
	if err != nil {
		return err
	}
	o, err := d.Runner.Wait(ctx, id, nil)
	if err == nil && (o.Status != store.Done || len(o.Held) > 0) {
		return fmt.Errorf("the demo's run of %s did not finish: %s %v", req.Cycle, o.Error, o.Held)
	}
	if err == nil && d.Progress != nil {
		d.Progress(o)
	}
	return err
}

func (d *Demo) rerunForLateCall(ctx context.Context, c civil.Cycle) error {
	late := fmt.Sprintf("%slate-1,1002-LD,%s 19:12:00,1260,2085550102,9865550177,\n", callsHeader, c.Day(27))
	if err := d.load(ctx, importer.Calls, "calls-"+c.String()+"-late", late); err != nil {
		return err
	}
	return d.run(ctx, store.RunRequest{Cycle: c, Date: (c + 1).Day(3), Rerun: true, Reason: "a call record came late"})
}

// pay has each customer settle the nth month's invoice, most of them on time.
func (d *Demo) pay(ctx context.Context, n int) error {
	invoices, err := d.Store.FindInvoices(ctx, store.InvoiceFilter{Cycle: d.month(n), Status: billing.Issued})
	if err != nil {
		return err
	}
	text := "id,account,date,amount,method,returned\n"
	for _, inv := range invoices {
		date, returned := inv.Date.Add(9), civil.Date(0)
		switch {
		case inv.AmountDue <= 0, inv.Account == "2003" && n >= 4: // stops paying
			continue
		case inv.Account == "3001" && n == 5:
			date = inv.Date.Add(25)
		case inv.Account == "5002" && n == 2: // misses a month, and so loses its free invoice
			continue
		case inv.Account == "4001" && n == 5:
			returned = date.Add(4)
		}
		text += fmt.Sprintf("P%s-%s,%s,%s,%s,check,%s\n", inv.Cycle, inv.Account, inv.Account, date, inv.AmountDue, returned)
	}
	return d.load(ctx, importer.Payments, "payments-"+d.month(n+1).String(), text)
}

// Sight is an invoice worth opening.
type Sight struct{ Number, What string }

// Sights returns the invoices that show the most.
func (d *Demo) Sights(ctx context.Context) ([]Sight, error) {
	var sights []Sight
	for _, s := range []struct {
		account string
		month   int
		what    string
	}{
		{"1001", 0, "a first bill: proration, a month in advance, a minimum and taxes"},
		{"2001", 6, "two accounts on one invoice, with an outage credit"},
		{"4001", 6, "a returned check, a late fee, a dispute's credit and a prepaid card"},
		{"3002", 6, "a final bill: the deposit comes back with interest"},
		{"5001", 5, "a sixth invoice whose calls are free"},
		{"5002", 5, "a sixth invoice that says why it is not"},
		{"1002", 6, "a replacement, after a rerun took in a late call"},
	} {
		found, err := d.Store.FindInvoices(ctx, store.InvoiceFilter{Cycle: d.month(s.month), Account: s.account, Status: billing.Issued})
		if err != nil {
			return nil, err
		}
		for _, inv := range found {
			sights = append(sights, Sight{inv.Number, s.what})
		}
	}
	return sights, nil
}
