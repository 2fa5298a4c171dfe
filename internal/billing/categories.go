package billing

import (
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
)

// CategoryChange is what a bulk change of rate categories does to one service.
type CategoryChange struct {
	PlanMove
	WhyNot string `json:"why_not,omitempty"` // set if the service stays where it is
}

// ChangeCategories moves an account's eligible services up the tariff's ladder, for calls from a day on.
// cutOver is the first cycle issued under the tariff.
func ChangeCategories(f *Facts, t *tariff.Tariff, from civil.Date, cutOver civil.Cycle) ([]CategoryChange, error) {
	rule := t.On(from).Categories
	if rule == nil {
		return nil, fmt.Errorf("tariff %s has no rate categories", t.Code)
	}
	enrollments, err := f.enrollments(t, from+1)
	if err != nil {
		return nil, err
	}
	if len(f.History) > 0 {
		cutOver = f.History[0].Memo.CutOver
	}
	// A term whose first call has not been billed yet is taken to run from the start of service.
	firstCall := f.firstCall(f.Life().First, cutOver, 0)
	if firstCall.IsZero() {
		firstCall = f.Life().First
	}
	bound := ""
	for _, c := range promotions.Commitments(enrollments, firstCall) {
		if term, _ := c.On(from); term.Days() > 0 {
			bound = fmt.Sprintf("its %s runs to %s", c.Offer.Name, term.Last)
		}
	}
	var changes []CategoryChange
	for _, s := range f.Services {
		product := s.ProductOn(from, f.PlanMoves)
		rung := slices.Index(rule.Ladder, product)
		if rung < 0 || s.Span().Last < from {
			continue
		}
		c := CategoryChange{PlanMove: PlanMove{s.ID, from, f.ID, product, rule.Ladder[min(rung+rule.Steps, len(rule.Ladder)-1)]}}
		began, changed := f.planHistory(s)
		switch cutOff := from.AddMonths(-rule.InServiceMonths); {
		case c.To == c.From:
			c.WhyNot = "it is in the top category"
		case began > cutOff:
			c.WhyNot = fmt.Sprintf("it began on %s, after %s", began, cutOff)
		case bound != "":
			c.WhyNot = bound
		case changed >= (civil.CycleOf(from, f.CycleDay) - civil.Cycle(rule.QuietInvoices)).Day(f.CycleDay):
			c.WhyNot = fmt.Sprintf("its category changed on %s, within the last %d invoices", changed, rule.QuietInvoices)
		}
		if c.WhyNot != "" {
			c.To = c.From
		}
		changes = append(changes, c)
	}
	return changes, nil
}

// planHistory returns when a service began, through any changes of plan, and when its plan last changed.
func (f *Facts) planHistory(s Service) (began, changed civil.Date) {
	for {
		for _, m := range f.PlanMoves {
			if m.Service == s.ID {
				changed = max(changed, m.Date)
			}
		}
		i := slices.IndexFunc(f.Services, func(o Service) bool { return o.Number != "" && o.Number == s.Number && o.End == s.Start-1 })
		if i < 0 {
			return s.Start, changed
		}
		if f.Services[i].ProductOn(s.Start, f.PlanMoves) != s.Product {
			changed = max(changed, s.Start)
		}
		s = f.Services[i]
	}
}
