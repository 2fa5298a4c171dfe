package web

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/store"
)

const recentRuns = 8

func today() civil.Date { return civil.DateOf(time.Now()) }

// cycleRow is a cycle's state, with a word for it.
type cycleRow struct{ store.CycleState }

func (c cycleRow) Stage() string {
	switch {
	case c.Running:
		return "running"
	case c.Drafts > 0:
		return "drafts"
	case c.Issued > 0:
		return "issued"
	}
	return "not-billed"
}

type cyclesPage struct {
	Cycles paged[cycleRow]
	Open   *form
}

func (v *visit) cycles() error {
	f := v.sent("open")
	if c := parse(f, "cycle", civil.ParseCycle); !c.IsZero() {
		return v.redirect(path("cycles", c))
	}
	found, err := v.Store.ListCycles(v.ctx, v.paging("after", pageSize))
	if err != nil {
		return err
	}
	page := cyclesPage{paged[cycleRow]{Pager: listed(v, found, "after", "").Pager}, f}
	for _, c := range found.Items {
		page.Cycles.Items = append(page.Cycles.Items, cycleRow{c})
	}
	if !f.Refused {
		f.Values.Set("cycle", (today().Month() - 1).String())
	}
	return v.show("cycles", page, f)
}

type cyclePage struct {
	cycleRow
	Live        *store.Run // the run under way
	Last        cycle.Outcome
	DraftRun    int64              // of the oldest draft
	Since       store.LaterChanges // that run
	Compare     compareForm
	Held        paged[store.HeldAccount]
	Warnings    []string
	FirstCycles []store.FirstCycle      // unless the drafts' warnings have them
	IssuesAt    time.Time               // when the schedule next looks, if it would issue the drafts without approval
	Review      paged[store.InvoiceRow] // the flagged drafts
	Invoices    store.Page[store.InvoiceRow]
	Runs        paged[store.Run]
	Mail        *store.MailCounts // nil while mail is off
	FailedMail  paged[store.Mail]
	Bill, Rerun *form
}

func (v *visit) cyclePage() error { return v.showCycle(nil) }

func (v *visit) showCycle(refused *form) (err error) {
	c, err := v.cycle()
	if err != nil {
		return err
	}
	v.home = path("cycles", c)
	page := cyclePage{Bill: v.blank("bill"), Rerun: refused.or(v.blank("rerun", "account", v.query("account")))}
	// Runs are read first, so that one which ends meanwhile is still followed, and the page then reloaded.
	if err := v.addRuns(&page, c); err != nil {
		return err
	}
	if page.CycleState, err = v.Store.FindCycle(v.ctx, c); err != nil {
		return err
	}
	if err := v.addFindings(&page); err != nil {
		return err
	}
	if page.DraftRun, err = v.Store.OldestDraftRun(v.ctx, c); err != nil {
		return err
	}
	if page.Since, err = v.Store.ChangesSince(v.ctx, page.DraftRun); err != nil {
		return err
	}
	if err := v.addCautions(&page); err != nil {
		return err
	}
	if page.Compare, err = v.compareForm(v.blank("compare")); err != nil {
		return err
	}
	if page.Bill = refused.or(page.Bill); refused != nil {
		page.Live = nil // following it would reload the page, and so send the form again
	}
	if page.Flagged > 0 {
		flagged, err := v.Store.ListInvoices(v.ctx, store.InvoiceSearch{Cycle: c, Flagged: true, Paging: v.paging("flagged", 20)})
		if err != nil {
			return err
		}
		page.Review = listed(v, flagged, "flagged", "flagged")
	}
	if page.Invoices, err = v.Store.ListInvoices(v.ctx, store.InvoiceSearch{Cycle: c, Paging: store.Paging{Limit: 10}}); err != nil {
		return err
	}
	if err := v.addMail(&page); err != nil {
		return err
	}
	return v.show("cycle", page, refused)
}

// addCautions adds what a person would not expect of issuing, or of waiting to.
func (v *visit) addCautions(page *cyclePage) (err error) {
	// The outcome of the run that made the drafts has looked already.
	asked := page.Drafts > 0 && page.Last.Draft && page.Last.Status == store.Done
	if !asked && len(page.Warnings) == 0 && v.user.Can(auth.Admin) {
		if page.FirstCycles, err = v.Store.FirstCycles(v.ctx, page.Cycle); err != nil {
			return err
		}
	}
	if page.Drafts == 0 || v.Schedule.Drafts {
		return nil
	}
	tariffs, err := v.Store.Tariffs(v.ctx)
	for _, t := range tariffs {
		if !t.FirstCycle.IsZero() {
			page.IssuesAt = v.Schedule.Next(time.Now())
		}
	}
	return err
}

func (v *visit) addMail(page *cyclePage) error {
	if on, err := v.Store.MailIsOn(v.ctx); err != nil || !on {
		return err
	}
	counts, err := v.Store.CountMails(v.ctx, page.Cycle)
	if page.Mail = &counts; err != nil || counts.Failed == 0 {
		return err
	}
	failed, err := v.Store.ListMails(v.ctx, page.Cycle, store.DeliveryFailed, v.paging("mail", pageSize))
	page.FailedMail = listed(v, failed, "mail", "failed-mail")
	return err
}

func (v *visit) addRuns(page *cyclePage, c civil.Cycle) error {
	runs, err := v.Store.ListRuns(v.ctx, c, v.paging("before", recentRuns))
	page.Runs = listed(v, runs, "before", "runs")
	for i, run := range runs.Items {
		if run.Status == store.Running {
			page.Live = &runs.Items[i]
		}
	}
	return err
}

// addFindings adds what the last run to take every account found.
func (v *visit) addFindings(page *cyclePage) error {
	id, err := v.Store.LastWholeRun(v.ctx, page.Cycle)
	if err != nil || id == 0 {
		return err
	}
	if page.Last, err = v.Runner.Outcome(v.ctx, id); err != nil {
		return err
	}
	held, err := v.Store.StillHeld(v.ctx, page.Cycle, page.Last.Held)
	if page.Held = pageOf(v, "held", held); err != nil || !page.Last.Draft || page.Drafts == 0 {
		return err
	}
	// The warnings about the whole cycle come last.
	page.Warnings = page.Last.Warnings[max(len(page.Last.Warnings)-5, 0):]
	if page.Last.DateGiven {
		page.Bill.Values.Set("date", page.Last.Date.String())
	}
	return nil
}

// startRun makes drafts or issues invoices.
func (v *visit) startRun() error {
	f := v.sent("bill")
	if f.Get("do") != "issue" {
		return v.start(f, store.RunRequest{Draft: true})
	}
	c, err := v.cycle()
	if err != nil {
		return err
	}
	current, err := v.Store.OldestDraftRun(v.ctx, c)
	if err != nil {
		return err
	}
	// Someone else may have redone the drafts since this user's page showed them.
	seen, _ := strconv.ParseInt(f.Get("seen"), 10, 64)
	seen = min(cmp.Or(seen, current), current)
	since, err := v.Store.ChangesSince(v.ctx, seen)
	if err != nil {
		return err
	}
	date := cmp.Or(parse(f, "date", civil.ParseDate), today())
	drafted, err := v.Store.OtherDraftDate(v.ctx, c, f.Get("account"), date)
	switch {
	case err != nil:
		return err
	case since.Count > 0 && seen != current:
		f.Problems, f.Refused = []string{"Nothing was issued, as the drafts were redone after you opened them. Look at these first."}, true
	case since.Count > 0:
		f.needConsent("nothing was issued; redo the drafts, or tick this")
	case !drafted.IsZero() && !f.Refused:
		f.needConsent(fmt.Sprintf("nothing was issued, as the drafts are dated %s, and payments and late fees may differ on %s; "+
			"enter their date, redo them, or tick this", day(drafted), day(date)))
	}
	return v.start(f, store.RunRequest{})
}

// previewRerun starts a rerun that changes nothing. Its page offers the real one.
func (v *visit) previewRerun() error {
	f := v.sent("rerun")
	if f.Get("reason") == "" {
		f.reject("reason", "say why, for the audit log")
	}
	return v.start(f, store.RunRequest{Rerun: true, Draft: true, Reason: f.Get("reason")})
}

func (v *visit) start(f *form, req store.RunRequest) (err error) {
	if req.Cycle, err = v.cycle(); err != nil {
		return err
	}
	req.Date, req.Account, req.RequestedBy = parse(f, "date", civil.ParseDate), f.Get("account"), v.user.Name
	if f.Refused {
		return v.showCycle(f)
	}
	switch id, err := v.Runner.Start(v.ctx, req); {
	case err == nil && (req.Rerun || req.Account != ""):
		return v.redirect(path("runs", id))
	case err == nil:
		return v.redirect(path("cycles", req.Cycle))
	case f.refuse(err) != nil:
		return err
	}
	return v.showCycle(f)
}
