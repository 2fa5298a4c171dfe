package main

import (
	"context"
	"strings"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

// mostListed bounds each list in a summary. --json has them whole.
const mostListed = 50

func (a *app) printOutcome(ctx context.Context, s *store.Store, o cycle.Outcome) error {
	listSome(a, o.Warnings, func(w string) { a.warnf("%s", w) })
	if o.Rerun {
		if err := a.printChanges(o); err != nil {
			return err
		}
	} else if err := a.printIssued(ctx, s, o); err != nil {
		return err
	}
	listSome(a, o.Flagged, func(f store.Flagged) { a.printf("  look at %s: %s", f.Account, strings.Join(f.Flags, "; ")) })
	if len(o.Held) > 0 {
		a.printf("%s held:", count(len(o.Held), "account"))
		listSome(a, o.Held, func(h store.HeldAccount) { a.printf("  %s: %s", h.Account, h.Reason) })
	}
	held, err := s.CountHeld(ctx, store.HeldFilter{})
	total := 0
	for _, h := range held {
		total += h.Calls
	}
	if total > 0 {
		a.printf("%s held and on no invoice (%d by this run). See: %s held", count(total, "call"), o.HeldCalls, a.name())
	}
	return err
}

func listSome[T any](a *app, items []T, show func(T)) {
	for _, item := range items[:min(len(items), mostListed)] {
		show(item)
	}
	if more := len(items) - mostListed; more > 0 {
		a.notef("  and %d more; --json lists them all", more)
	}
}

func (a *app) printIssued(ctx context.Context, s *store.Store, o cycle.Outcome) error {
	issued, err := s.CountIssued(ctx, o.Cycle)
	what := count(o.Invoices, "invoice") + " issued"
	if o.Draft {
		what = count(o.Invoices, "draft") + " made"
	} else {
		issued -= o.Invoices
	}
	if o.Invoices == 0 {
		a.printf("%s: %s", o.Cycle, what)
	} else {
		a.printf("%s: %s, dated %s: %s, %s in new charges, %s due", o.Cycle, what, o.Date, count(o.Calls, "call"), o.NewCharges.Dollars(), o.AmountDue.Dollars())
	}
	if issued > 0 {
		a.printf("%s already issued", count(issued, "invoice"))
	}
	if o.Waiting > 0 {
		a.printf("%s waiting: the period has not ended by %s", count(o.Waiting, "account"), o.Date)
	}
	if o.Invoices+issued+o.Waiting+len(o.Held) == 0 {
		a.notef("No account has a service to bill in this cycle. Are accounts and services imported, and is the cycle at or after the first one billed here?")
	}
	return err
}

func (a *app) printChanges(o cycle.Outcome) error {
	replaced, corrected := 0, 0
	for _, change := range o.Changes {
		outcome := "is void; " + change.Replacement + " replaces it"
		switch {
		case change.Corrected && o.Draft:
			outcome = "would be corrected on the next invoice"
		case change.Corrected:
			outcome = "will be corrected on the next invoice"
		case o.Draft:
			outcome = "would be replaced"
		}
		if a.printf("%s: %s %s", change.Account, change.Invoice, outcome); change.Corrected {
			corrected++
		} else {
			replaced++
		}
		t := a.newTable("  INVOICE", "LINE", right("WAS"), right("NOW"), right("CHANGE"))
		for _, d := range change.Differences {
			t.row("  "+d.Invoice, d.Description, right(d.Was), right(d.Now), right(d.Owed()))
		}
		if err := t.flush(); err != nil {
			return err
		}
	}
	if o.Draft {
		a.printf("%s: %d to replace, %d to correct, %d unchanged. This was a draft: nothing was changed.", o.Cycle, replaced, corrected, o.Unchanged)
	} else {
		a.printf("%s: %d replaced, %d corrected, %d unchanged", o.Cycle, replaced, corrected, o.Unchanged)
	}
	return nil
}
