package web

import (
	"time"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

type overviewPage struct {
	store.Overview
	Latest       *cycleRow
	NextRun      time.Time // zero if the schedule is off
	StopsAtDraft bool
	Chart        chart
	Buckets      []agingBucket
	Largest      int64 // of the buckets, in cents
	Holds        []store.UnbilledHold
}

type agingBucket struct {
	Label  string
	Amount money.Cents
}

// Cents returns the amount for a bar.
func (b agingBucket) Cents() int64 { return int64(b.Amount) }

func (v *visit) overview() error {
	o, err := v.Store.Overview(v.ctx, today())
	if err != nil {
		return err
	}
	a, held := o.Aging, o.Attention.HeldAccounts
	page := overviewPage{Overview: o, NextRun: v.Schedule.Next(time.Now()), StopsAtDraft: v.Schedule.Drafts, Chart: chartOf(o.Months),
		Holds: held[:min(len(held), 3)], Largest: 1, Buckets: []agingBucket{
			{"Not yet due", a.Current}, {"1–30 days late", a.Days30}, {"31–60 days", a.Days60}, {"61–90 days", a.Days90}, {"Over 90 days", a.Older}, {"Disputed", a.Disputed}}}
	for _, b := range page.Buckets {
		page.Largest = max(page.Largest, b.Cents())
	}
	if len(o.Cycles) > 0 {
		page.Latest = &cycleRow{o.Cycles[0]}
	}
	return v.show("overview", page)
}

type auditPage struct {
	paged[store.AuditEntry]
	Search *form
}

func (v *visit) audit() error {
	f := v.sent("search")
	found, err := v.Store.ListAudit(v.ctx, store.AuditSearch{Query: f.Get("q"), Paging: store.Paging{After: v.query("after")}})
	if err != nil {
		return err
	}
	return v.show("audit", auditPage{paged[store.AuditEntry]{found.Items, v.byCursor("after", found.Next, "")}, f})
}
