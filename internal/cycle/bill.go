package cycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/store"
)

// openSheet is one payer's invoice being worked out.
type openSheet struct {
	*billing.Sheet
	group billing.Group
}

func request(b *store.Batch, mode billing.Mode, t store.Tariff) billing.Request {
	return billing.Request{Mode: mode, Cycle: b.Request.Cycle, Date: b.Request.Date, Arrival: b.Arrival,
		Tariff: t.Tariff, FirstCycle: t.FirstCycle, Taxes: b.Taxes, Numbers: b.Numbers}
}

// feed streams each sheet its calls in one query, and closes it as soon as they end,
// so that only one sheet's calls are in memory at a time. seen, if not nil, sees every call.
func feed(ctx context.Context, b *store.Batch, sheets []openSheet, seen func(openSheet, *billing.Call), closed func(openSheet, *billing.Result, error) error) error {
	type place struct{ sheet, window int }
	var windows []billing.Window
	var places []place
	for i, sheet := range sheets {
		for n, w := range sheet.Windows() {
			windows, places = append(windows, w), append(places, place{i, n})
		}
	}
	next := 0
	closeUpTo := func(end int) error {
		for ; next < end; next++ {
			result, err := sheets[next].Close()
			if err := closed(sheets[next], result, err); err != nil {
				return err
			}
			sheets[next] = openSheet{}
		}
		return nil
	}
	err := b.EachCall(ctx, windows, func(window int, c *billing.Call) error {
		at := places[window]
		if err := closeUpTo(at.sheet); err != nil {
			return err
		}
		if sheets[at.sheet].Add(at.window, c); seen != nil {
			seen(sheets[at.sheet], c)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return closeUpTo(len(sheets))
}

// biller bills one batch.
type biller struct {
	*store.Batch
	purged    []string       // on a rerun
	heldCalls map[string]int // on a draft
}

func bill(ctx context.Context, batch *store.Batch) (err error) {
	b, mode := &biller{Batch: batch}, billing.Issue
	var seen func(openSheet, *billing.Call)
	switch {
	case b.Request.Rerun:
		mode = billing.Rerun
		b.purged, err = b.Purged(ctx)
	case b.Request.Draft:
		mode, seen = billing.Preview, b.noteCallDay
		b.heldCalls, err = b.HeldCalls(ctx)
	}
	if err != nil {
		return err
	}
	var sheets []openSheet
	for _, group := range b.Groups {
		switch sheet, err := b.open(mode, group); {
		case errors.Is(err, billing.ErrNothingToDo):
			b.passOver(group, err)
		case errors.Is(err, billing.ErrNotEnded):
			// Closed accounts, and those yet to start, would swell the count for ever.
			if b.Request.Account != "" || group.HasServiceIn(b.Request.Cycle) {
				b.Report.Waiting++
			}
		case err != nil:
			b.hold(group, err)
		default:
			sheets = append(sheets, openSheet{sheet, group})
		}
	}
	return feed(ctx, batch, sheets, seen, b.take)
}

func (b *biller) open(mode billing.Mode, group billing.Group) (*billing.Sheet, error) {
	req, payer := b.Request, group[0]
	t := b.Tariffs[payer.Tariff]
	sheet, err := billing.Open(request(b.Batch, mode, t), group)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(group, func(f *billing.Facts) bool { return slices.Contains(b.purged, f.ID) }) {
		return nil, errors.New("its call records for the cycle have been purged, so it cannot be worked out again")
	}
	if req.Scheduled && req.Cycle.Period(payer.CycleDay).Last.Add(req.WaitDays) >= req.Date {
		return nil, billing.ErrNotEnded
	}
	// Today's date on this machine may be tomorrow's for the account.
	if (mode == billing.Issue || req.Scheduled) && !req.DateGiven &&
		slices.ContainsFunc(sheet.Windows(), func(w billing.Window) bool { return time.Now().Before(w.To.Until) }) {
		return nil, billing.ErrNotEnded
	}
	return sheet, nil
}

// overtake is not for a rerun, which concerns only what has been issued.
func (b *biller) overtake(group billing.Group) {
	if !b.Request.Rerun {
		b.Overtake(group)
	}
}

// passOver says why a group gets no invoice, if someone asked for that one alone.
func (b *biller) passOver(group billing.Group, why error) {
	if b.overtake(group); b.Request.Account != "" && !b.Request.Rerun {
		b.Report.Warnings = append(b.Report.Warnings, fmt.Sprintf("account %s: %v", group[0].ID, why))
	}
}

func (b *biller) hold(group billing.Group, cause error) {
	b.overtake(group)
	b.Report.Held = append(b.Report.Held, store.HeldAccount{Account: group[0].ID, Reason: cause.Error()})
}

func (b *biller) noteCallDay(sheet openSheet, c *billing.Call) {
	if zone, err := sheet.group[0].Zone(sheet.Tariff); err == nil {
		b.Report.SawCall(c.Source, civil.DateOf(c.Start.In(zone)))
	}
}

// take reports a closed sheet, and stages what it should store.
func (b *biller) take(sheet openSheet, result *billing.Result, err error) error {
	if err != nil {
		b.hold(sheet.group, err)
		return nil
	}
	report, inv := &b.Report, result.Invoice
	if inv == nil {
		b.passOver(sheet.group, fmt.Errorf("%w, as it had no service and has no new charge or credit", billing.ErrNothingToDo))
	} else {
		b.overtake(sheet.group)
	}
	report.Warnings = append(report.Warnings, result.Warnings...)
	if b.Request.Rerun {
		if len(result.Differences) == 0 {
			report.Unchanged++
			return nil
		}
		report.Changes = append(report.Changes, store.RerunChange{Account: sheet.group[0].ID, Invoice: result.Differences[0].Invoice,
			Corrected: result.Restated, Differences: result.Differences})
		if b.Request.Draft {
			return nil
		}
	}
	if !b.Request.Draft {
		report.HeldCalls += len(result.Held)
	} else if inv != nil {
		b.review(sheet, result)
	}
	if inv != nil {
		report.Invoices++
		report.Calls += inv.Calls
		report.Unplaced += result.Unplaced
		report.NewCharges += inv.NewCharges
		report.AmountDue += inv.AmountDue
	}
	return b.Stage(result)
}

// review adds to a draft's flags what only the database knows.
func (b *biller) review(sheet openSheet, result *billing.Result) {
	inv, held := result.Invoice, len(result.Held)
	for _, f := range sheet.group {
		held += b.heldCalls[f.ID]
	}
	if held > 0 {
		inv.Flags = append(inv.Flags, fmt.Sprintf("held calls: %d", held))
	}
	if len(inv.Flags) > 0 {
		b.Report.Flagged = append(b.Report.Flagged, store.Flagged{Account: inv.Account, Flags: inv.Flags})
	}
	if past := inv.Statement.Period.Overlap(civil.Span{Last: inv.Date - 1}); past.Days() > 0 && b.Request.Account == "" {
		b.Report.Cover(past)
	}
}
