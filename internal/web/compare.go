package web

import (
	"cmp"
	"maps"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/turns"
)

// compareForm proposes other plans, a stored tariff, or both.
type compareForm struct {
	Form           *form
	Plans, Tariffs []option
}

func (v *visit) compareForm(f *form) (compareForm, error) {
	tariffs, err := v.Store.Tariffs(v.ctx)
	var plans []option
	for _, code := range slices.Sorted(maps.Keys(tariffs)) {
		products := tariffs[code].Latest().Products
		for _, plan := range slices.Sorted(maps.Keys(products)) {
			if products[plan].Usage != nil {
				plans = append(plans, option{plan, code + ": " + products[plan].Name})
			}
		}
	}
	return compareForm{f, plans, codes(maps.Keys(tariffs))}, err
}

type comparePage struct {
	Cycle civil.Cycle
	compareForm
	Result *cycle.Comparison     // nil until something is proposed
	Rows   paged[cycle.Compared] // the largest change first
}

func (v *visit) compare() (err error) {
	var page comparePage
	if page.Cycle, err = v.cycle(); err != nil {
		return err
	}
	f := v.sent("compare")
	if page.compareForm, err = v.compareForm(f); err != nil {
		return err
	}
	if len(f.Values) == 0 {
		return v.show("compare", page)
	}
	if result, err := v.reprice(page.Cycle, f); err == nil {
		slices.SortStableFunc(result.Accounts, func(a, b cycle.Compared) int {
			return cmp.Compare(max(b.Change, -b.Change), max(a.Change, -a.Change))
		})
		page.Result, page.Rows = &result, pageOf(v, "rows", result.Accounts)
	} else if f.refuse(err) != nil {
		return err
	}
	return v.show("compare", page, f)
}

func (v *visit) reprice(c civil.Cycle, f *form) (cycle.Comparison, error) {
	p := cycle.Proposal{Cycle: c, Account: f.Get("account"), For: f.Get("for")}
	if plan := f.Get("plan"); plan != "" {
		p.Plans = map[string]string{f.Get("from"): plan}
	}
	if code := f.Get("tariff"); code != "" {
		tariffs, err := v.Store.Tariffs(v.ctx)
		if err != nil {
			return cycle.Comparison{}, err
		}
		stored, err := tariffs.Find(code)
		if p.Tariff = stored.Tariff; err != nil {
			return cycle.Comparison{}, err
		}
	}
	return turns.Get(v.ctx, v.Turns.Studies, func() (cycle.Comparison, error) { return cycle.Compare(v.ctx, v.Store, p) })
}
