package web

import (
	"slices"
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
	// A run of a mistyped month bills nothing, and must not stay on top until that month comes.
	if i := slices.IndexFunc(o.Cycles, func(c store.CycleState) bool { return c.Running || c.Drafts+c.Issued > 0 }); i >= 0 {
		page.Latest = &cycleRow{o.Cycles[i]}
	}
	return v.show("overview", page)
}
