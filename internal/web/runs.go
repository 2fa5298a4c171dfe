package web

import (
	"net/http"

	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

// runName says what kind of run it is.
func runName(run store.Run) string {
	switch {
	case run.Rerun && run.Draft:
		return "Rerun preview"
	case run.Rerun:
		return "Rerun"
	case run.Draft:
		return "Draft run"
	}
	return "Billing run"
}

type runPage struct {
	cycle.Outcome
	Live                *store.Run
	Differences         paged[store.RerunChange]
	HeldAccounts        paged[store.HeldAccount]
	Notes               paged[string]
	Replaced, Corrected int
	Change              money.Cents        // to what customers owe
	ConfirmedBy         int64              // the rerun that followed this preview
	Since               store.LaterChanges // this preview
	Confirm             *form
}

// CanConfirm reports whether the run is a finished preview with something to do.
func (p runPage) CanConfirm() bool {
	return p.Rerun && p.Draft && p.Status == store.Done && len(p.Changes) > 0 && p.ConfirmedBy == 0
}

func (v *visit) findRun() (store.Run, error) {
	id, err := v.id("id")
	if err != nil {
		return store.Run{}, err
	}
	return v.Store.FindRun(v.ctx, id)
}

func (v *visit) runPage() error { return v.showRun(v.blank("confirm")) }

func (v *visit) showRun(confirm *form) (err error) {
	page := runPage{Confirm: confirm}
	if page.Run, err = v.findRun(); err != nil {
		return err
	}
	v.home = path("runs", page.ID)
	if page.Status == store.Running {
		page.Live = &page.Run
		return v.show("run", page)
	}
	if page.Outcome, err = v.Runner.Outcome(v.ctx, page.ID); err != nil {
		return err
	}
	page.Differences, page.HeldAccounts, page.Notes = pageOf(v, "differences", page.Changes), pageOf(v, "held", page.Held), pageOf(v, "warnings", page.Warnings)
	for _, change := range page.Changes {
		if change.Corrected {
			page.Corrected++
		} else {
			page.Replaced++
		}
		for _, d := range change.Differences {
			page.Change += d.Owed()
		}
	}
	if page.Rerun && page.Draft {
		if page.ConfirmedBy, err = v.Store.ConfirmingRun(v.ctx, page.Run); err != nil {
			return err
		}
		if page.Since, err = v.Store.ChangesSince(v.ctx, page.ID); err != nil {
			return err
		}
	}
	return v.show("run", page, confirm)
}

// runProgress answers the script that follows a run: with its bars, or with nothing once it has ended.
func (v *visit) runProgress() error {
	run, err := v.findRun()
	if err != nil {
		return err
	}
	if run.Status != store.Running {
		v.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	return v.execute(http.StatusOK, "run", "bars", run)
}

// confirmRerun does for real what a preview showed.
func (v *visit) confirmRerun() error {
	preview, err := v.findRun()
	if err != nil {
		return err
	}
	if !preview.Rerun || !preview.Draft || preview.Status != store.Done {
		return fault.Errorf(fault.Conflict, "run %d is not a finished preview of a rerun", preview.ID)
	}
	// Changes are read first, so that a second click cannot find the first one's rerun among them alone.
	since, err := v.Store.ChangesSince(v.ctx, preview.ID)
	if err != nil {
		return err
	}
	id, err := v.Store.ConfirmingRun(v.ctx, preview)
	if err == nil && id == 0 {
		f := v.sent("confirm")
		if since.Count > 0 {
			f.needConsent("nothing was changed; preview it again, or tick this")
		}
		if f.Refused {
			return v.showRun(f)
		}
		req := store.RunRequest{Cycle: preview.Cycle, Account: preview.Account, Rerun: true, Reason: preview.Reason, RequestedBy: v.user.Name}
		if preview.DateGiven {
			req.Date = preview.Date
		}
		id, err = v.Runner.Start(v.ctx, req)
	}
	if err != nil {
		return err
	}
	return v.redirect(path("runs", id))
}

// needConsent refuses a form that acts on a preview which is out of date, unless the user has said to go on.
func (f *form) needConsent(advice string) {
	if f.Get("anyway") == "" {
		f.reject("anyway", advice)
	}
}
