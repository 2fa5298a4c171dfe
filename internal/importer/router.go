package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// router finds each call's service, and holds at once a call that a run could not bill.
type router struct {
	byID     map[string]*route
	byNumber map[call.Number][]*route
	numbers  rating.Numbers
}

// route is a service with what routing needs of its account.
type route struct {
	billing.Service
	*routeAccount
	product *tariff.Product // as at its start
	moves   []billing.PlanMove
}

type routeAccount struct {
	tariff   *tariff.Tariff
	clock    *civil.Clock
	cycleDay int
	cutOver  civil.Cycle // zero if not yet known
	firstDay civil.Date  // of cutOver
	purged   time.Time
}

func newRouter(ctx context.Context, tx *store.Tx) (*router, error) {
	accounts, err := routeAccounts(ctx, tx)
	if err != nil {
		return nil, err
	}
	services, err := store.All(ctx, tx, store.Services)
	if err != nil {
		return nil, err
	}
	r := &router{byID: make(map[string]*route, len(services)), byNumber: make(map[call.Number][]*route, len(services))}
	for _, s := range services {
		to := &route{Service: s, routeAccount: accounts[s.Account]}
		if to.product, err = to.tariff.Product(s.Product, s.Start); err != nil {
			to.product = &tariff.Product{} // its calls are held for want of a price
		}
		if r.byID[s.ID] = to; s.Number != "" {
			r.byNumber[s.Number] = append(r.byNumber[s.Number], to)
		}
	}
	for _, routes := range r.byNumber {
		slices.SortFunc(routes, func(a, b *route) int { return cmp.Or(a.product.Rank()-b.product.Rank(), cmp.Compare(a.ID, b.ID)) })
	}
	moves, err := store.All(ctx, tx, store.PlanMoves)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(moves, func(a, b billing.PlanMove) int { return a.Date.Sub(b.Date) })
	for _, m := range moves {
		r.byID[m.Service].moves = append(r.byID[m.Service].moves, m)
	}
	r.numbers, err = tx.Numbers(ctx)
	return r, err
}

func routeAccounts(ctx context.Context, tx *store.Tx) (map[string]*routeAccount, error) {
	all, err := store.All(ctx, tx, store.Accounts)
	if err != nil {
		return nil, err
	}
	cutOvers, err := tx.CutOvers(ctx)
	if err != nil {
		return nil, err
	}
	billed := make(map[string]store.CutOver, len(cutOvers))
	for _, c := range cutOvers {
		billed[c.Account] = c
	}
	accounts, clocks := make(map[string]*routeAccount, len(all)), map[*time.Location]*civil.Clock{}
	for _, a := range all {
		t := tx.Tariffs[a.Tariff]
		zone, err := a.Zone(t.Tariff)
		if err != nil {
			return nil, fmt.Errorf("account %s: %w", a.ID, err)
		}
		if clocks[zone] == nil {
			clocks[zone] = civil.NewClock(zone)
		}
		account := &routeAccount{tariff: t.Tariff, clock: clocks[zone], cycleDay: a.CycleDay, cutOver: cmp.Or(a.BilledFrom, billed[a.ID].First, t.FirstCycle)}
		if !account.cutOver.IsZero() {
			account.firstDay = account.cutOver.Day(a.CycleDay)
		}
		if purged := billed[a.ID].Purged; purged != nil {
			account.purged = *purged
		}
		accounts[a.ID] = account
	}
	return accounts, nil
}

// paysForCallsIn reports whether dialling the service's number is a use of it. A plan can carry a toll-free number too.
func (r *route) paysForCallsIn() bool {
	return r.product.TollFree || r.product.DialIn || r.Number.IsTollFree() && r.product.Usage != nil && !r.product.Card
}

// isCallIn reports whether a call is one dialled to an ordinary line from elsewhere, which costs the line nothing.
func (r *route) isCallIn(c *store.Call) bool {
	return c.To != "" && c.To == r.Number && c.From != r.Number && (c.Kind == call.Direct || c.Kind == call.Local) && !r.product.Card && !r.paysForCallsIn()
}

// start returns when a call began, reading a wall clock in the account's zone.
func (r *route) start(c *store.Call) time.Time {
	if !c.WallClock.IsZero() {
		return civil.InZone(c.WallClock, r.clock.Zone()).UTC()
	}
	return c.Start
}

func (r *route) serves(c *store.Call) bool { return r.Span().Contains(r.clock.Day(r.start(c))) }

// route sets a call's service and state. If the call is not to be billed at all, it returns why.
func (r *router) route(c *store.Call) rating.Free {
	pastAllowance := c.Reason == billing.PastAllowance
	c.Account, c.State, c.Reason, c.Detail = "", store.Billable, "", ""
	candidates, outside := r.match(c)
	if len(candidates) == 0 {
		return r.unmatched(c, outside)
	}
	first := candidates[0]
	switch free := rating.WhyFree(&c.Call, first.product, first.Number); {
	case free == rating.TollFreeOut && outside != nil && outside.Number == c.To:
		return r.unmatched(c, outside)
	case free != "":
		return free
	case c.From != "" && first.isCallIn(c):
		return rating.Incoming
	}
	chosen := first
	reason, detail := r.check(c, first, pastAllowance)
	for _, other := range candidates[1:] {
		switch otherReason, _ := r.check(c, other, pastAllowance); {
		case otherReason != "", other.product.Card && !first.product.Card: // dialling from a line is no use of its card
		case reason != "":
			chosen, reason, detail = other, "", ""
		case other.product.Rank() == chosen.product.Rank() && other.Account != chosen.Account:
			hold(c, billing.NoService, "services %s and %s of different accounts both have this number", chosen.ID, other.ID)
			return ""
		}
	}
	c.Account, c.Service, c.Start, c.Floating = chosen.Account, chosen.ID, chosen.start(c), false
	if reason != "" {
		hold(c, reason, "%s", detail)
	}
	return ""
}

func hold(c *store.Call, reason billing.HoldReason, format string, args ...any) {
	c.State, c.Reason, c.Detail = store.Held, reason, fmt.Sprintf(format, args...)
}

// match returns the services that could carry a call on its day, best first, and
// failing that one that could on another day. It sets how the call was matched.
func (r *router) match(c *store.Call) (candidates []*route, outside *route) {
	consider := func(to *route) {
		if to.serves(c) {
			candidates = append(candidates, to)
		} else if outside == nil {
			outside = to
		}
	}
	if c.MatchedBy == store.Named {
		if to := r.byID[c.Service]; to != nil {
			consider(to)
		}
		return candidates, outside
	}
	c.Service, c.MatchedBy = "", store.ByNumber
	if to := r.byID[c.AccountCode]; to != nil {
		if consider(to); candidates != nil {
			c.MatchedBy = store.ByCode
			return candidates, nil
		}
	}
	for _, to := range r.byNumber[c.To] {
		if to.paysForCallsIn() {
			consider(to)
		}
	}
	if candidates != nil {
		return candidates, nil
	}
	for _, to := range r.byNumber[c.From] {
		if !to.product.TollFree {
			consider(to)
		}
	}
	return candidates, outside
}

func (r *router) unmatched(c *store.Call, outside *route) rating.Free {
	free := rating.WhyFree(&c.Call, nil, "")
	switch {
	case free == rating.Unanswered || free == rating.Emergency:
		return free
	case outside != nil:
		if free = rating.WhyFree(&c.Call, outside.product, outside.Number); free != "" {
			return free
		}
		c.Account = outside.Account
		hold(c, billing.OutsideService, "service %s was not in service on %s", outside.ID, outside.clock.Day(outside.start(c)))
	case c.MatchedBy == store.Named:
		hold(c, billing.NoService, "there is no service %q", c.Service)
	case free == rating.Extension:
		return free
	case slices.ContainsFunc(r.byNumber[c.To], func(to *route) bool { return to.serves(c) && to.isCallIn(c) }):
		return rating.Incoming
	default:
		// This includes a call to a toll-free number, which may be one that has yet to be imported.
		hold(c, billing.NoService, "%s", describeUnmatched(c))
	}
	return ""
}

func describeUnmatched(c *store.Call) string {
	text := fmt.Sprintf("no service matches a call from %q to %q", c.From, c.To)
	if c.AccountCode != "" {
		text += fmt.Sprintf(" with the account code %q", c.AccountCode)
	}
	return text
}

// check says why a service cannot bill a call, or nothing if it can.
func (r *router) check(c *store.Call, to *route, pastAllowance bool) (billing.HoldReason, string) {
	placed := c.Call
	placed.Start = to.start(c)
	day := to.clock.Day(placed.Start)
	switch {
	case day < to.firstDay:
		return billing.BeforeCutOver, fmt.Sprintf("it is from before %s, the account's first cycle here", to.cutOver)
	case placed.Start.Before(to.purged):
		return billing.TooOld, "the calls of its period have been purged, so billd cannot tell whether it was billed"
	}
	pricedOn := billing.PricedOn(to.tariff, day, to.cycleDay)
	product, err := to.tariff.Product(to.ProductOn(day, to.moves), pricedOn)
	if err != nil {
		return billing.NoPrice, err.Error()
	}
	plan := rating.Plan{Terms: to.tariff.On(pricedOn), Product: product, Clock: to.clock}
	if product.Usage != nil && !pastAllowance {
		plan.Included = product.Usage.IncludedMinutes * to.Quantity
	}
	located := r.numbers.Locate(placed, product, to.Number, plan.Terms.Carrier.State)
	switch _, err := plan.Price(&located); {
	case errors.Is(err, rating.ErrAllowanceUsed):
		return billing.PastAllowance, err.Error()
	case err != nil:
		return billing.NoPrice, err.Error()
	}
	return "", ""
}
