package billing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

// Call is an imported call that has found its service.
type Call struct {
	Source, ID string
	Service    string
	ByNumber   bool // it was matched by telephone number, so it follows the number through a change of plan
	call.Call
}

// HoldReason is why a call waits for a person.
type HoldReason string

// The reasons.
const (
	Unreadable     HoldReason = "unreadable"
	Conflict       HoldReason = "conflict"
	NoService      HoldReason = "no-service"
	OutsideService HoldReason = "outside-service"
	NoPrice        HoldReason = "no-price"
	BeforeCutOver  HoldReason = "before-cut-over"
	TooOld         HoldReason = "too-old"
	PastAllowance  HoldReason = "past-allowance"
	NoBalance      HoldReason = "no-balance"
)

// HoldReasons lists every reason.
var HoldReasons = []HoldReason{Unreadable, Conflict, NoService, OutsideService, NoPrice, BeforeCutOver, TooOld, PastAllowance, NoBalance}

// Hold is a call that cannot be billed.
type Hold struct {
	Source, ID string
	Account    string
	Reason     HoldReason
	Detail     string
}

// usage adds up an account's calls as they stream past.
type usage struct {
	clock     *civil.Clock
	byService map[string]*serviceUsage
	included  map[tallyKey]int // minutes that other invoices have counted; see includedElsewhere
	drawn     map[string]int   // each card's place in the memo's Draws
}

// serviceUsage adds up the calls of one service.
type serviceUsage struct {
	today   *serviceDay // of its last call
	totals  []*usageTotal
	tallies []*Tally
	cards   prepaid.Wallet // those that may pay for its calls
	detail  detailWriter
}

type tallyKey struct {
	service string
	period  civil.Cycle
}

// serviceDay is all that the calls of one service on one day share.
type serviceDay struct {
	*serviceUsage
	service   *Service
	day       civil.Date
	cycle     civil.Cycle
	plan      rating.Plan
	guarantee *rating.Plan // the plan at the prices a term guarantees, if they differ
	tally     *Tally
	allowance int // included minutes left before this invoice's calls
}

type usageTotal struct {
	key            Key
	product        *tariff.Product
	calls, seconds int
	included       int
	amount         money.Cents
}

func (p *part) hold(c *Call, reason HoldReason, format string, args ...any) {
	p.sheet.held = append(p.sheet.held, Hold{c.Source, c.ID, p.ID, reason, fmt.Sprintf(format, args...)})
}

func (p *part) addCall(c *Call) {
	day := p.clock.Day(c.Start)
	var t *serviceDay
	if u := p.byService[c.Service]; u != nil && u.today.day == day {
		t = u.today
	} else if t = p.serviceDay(c, day); t == nil {
		return
	}
	plan, product := &t.plan, t.plan.Product
	rated := RatedCall{Source: c.Source, ID: c.ID, Product: product.Code,
		Call: p.sheet.Numbers.Locate(c.Call, product, t.service.Number, plan.Terms.Carrier.State)}
	plan.Included = max(0, t.allowance-t.tally.Included)
	result, err := plan.Price(&rated.Call)
	if t.guarantee != nil {
		t.guarantee.Included = plan.Included
		if guaranteed, failed := t.guarantee.Price(&rated.Call); failed == nil && (err != nil || guaranteed.Amount < result.Amount) {
			plan, result, err = t.guarantee, guaranteed, nil
		}
	}
	switch {
	case errors.Is(err, rating.ErrAllowanceUsed):
		p.hold(c, PastAllowance, "%v", err)
		return
	case err != nil:
		p.hold(c, NoPrice, "%v", err)
		return
	case product.Prepaid == nil:
		p.charge(t, &rated.Call, result)
	case !p.drawDown(c, t, result.Amount):
		return
	}
	p.memo.Calls++
	p.memo.FirstCall = cmp.Or(p.memo.FirstCall, day)
	rated.Amount, rated.Billed, rated.Period, rated.Included = result.Amount, result.Seconds, result.Period, result.Included
	rated.Destination, rated.Revision, rated.Waiver = result.Destination, plan.Terms.Effective, plan.Waiver
	t.detail.write(&rated)
}

// serviceDay finds the service and prices for a call, or holds it.
func (p *part) serviceDay(c *Call, day civil.Date) *serviceDay {
	s := p.sheet
	service := p.byID[c.Service]
	if service == nil {
		p.hold(c, NoService, "account %s has no service %s", p.ID, c.Service)
		return nil
	}
	if !service.Span().Contains(day) {
		if service = p.successor(service, day); service == nil || !c.ByNumber {
			p.hold(c, OutsideService, "service %s was not in service on %s", c.Service, day)
			return nil
		}
	}
	cycle := s.Cycle
	if !s.period.Contains(day) {
		cycle = p.cycleOf(day)
	}
	if cycle < p.cutOver {
		p.hold(c, BeforeCutOver, "it is from before %s, the account's first cycle here", p.cutOver)
		return nil
	}
	pricedOn := PricedOn(s.Tariff, day, p.CycleDay)
	terms := s.Tariff.On(pricedOn)
	if months := terms.Calls.BackBillMonths; months > 0 && day < s.asOf.AddMonths(-months) {
		p.hold(c, TooOld, "the tariff back-bills for %d months at most", months)
		return nil
	}
	product, err := s.Tariff.Product(p.productOn(service, day), pricedOn)
	if err != nil {
		p.hold(c, NoPrice, "%v", err)
		return nil
	}
	u := p.usageOf(service.ID)
	t := &serviceDay{serviceUsage: u, service: service, day: day, cycle: cycle, tally: u.tallyOf(service.ID, cycle),
		plan: rating.Plan{Terms: terms, Product: product, Clock: p.clock}}
	u.today = t
	if product.Usage != nil && product.Usage.IncludedMinutes > 0 {
		t.allowance = product.Usage.IncludedMinutes*service.Quantity - p.includedElsewhere(service.ID, cycle)
	}
	if len(p.enrollments) > 0 {
		t.plan.Waiver = promotions.Waiver(p.forOffers().AsOf(cycle), p.enrollments, service.ID, product)
	}
	if guaranteed := p.guaranteedTerms(day); guaranteed != nil && guaranteed != terms && guaranteed.Products[product.Code] != nil {
		t.guarantee = &rating.Plan{Terms: guaranteed, Product: guaranteed.Products[product.Code], Clock: p.clock, Waiver: t.plan.Waiver}
	}
	return t
}

// PricedOn returns the day whose prices a call made on the given day takes.
func PricedOn(t *tariff.Tariff, day civil.Date, cycleDay int) civil.Date {
	if t.On(day).Calls.CycleStartPrices {
		return civil.CycleOf(day, cycleDay).Day(cycleDay)
	}
	return day
}

// successor returns the account's service that had another's number on a day: one of its own sort, else the one that an import would choose.
func (p *part) successor(of *Service, day civil.Date) (best *Service) {
	rank := func(s *Service) int {
		if own := p.product(s, day).Rank(); own != p.product(of, day).Rank() {
			return own
		}
		return -1
	}
	for _, s := range p.byNumber[of.Number] {
		if s.Span().Contains(day) && p.product(s, day).Usage != nil && (best == nil || rank(s) < rank(best)) {
			best = s
		}
	}
	return best
}

func (p *part) usageOf(service string) *serviceUsage {
	if p.byService == nil {
		p.byService, p.drawn = map[string]*serviceUsage{}, map[string]int{}
	}
	u := p.byService[service]
	if u == nil {
		u = &serviceUsage{}
		for _, card := range p.wallet {
			if card.Service == service || card.Service == "" {
				u.cards = append(u.cards, card)
			}
		}
		p.byService[service] = u
	}
	return u
}

func (u *serviceUsage) tallyOf(service string, cycle civil.Cycle) *Tally {
	for _, t := range u.tallies {
		if t.Period == cycle {
			return t
		}
	}
	u.tallies = append(u.tallies, &Tally{Service: service, Period: cycle})
	return u.tallies[len(u.tallies)-1]
}

// includedElsewhere returns the included minutes of a service and period that other invoices have counted.
func (p *part) includedElsewhere(service string, cycle civil.Cycle) int {
	if p.included == nil {
		p.included = map[tallyKey]int{}
		for _, past := range slices.Concat(p.earlier, p.later) {
			for _, t := range past.Current().Tallies {
				p.included[tallyKey{t.Service, t.Period}] += t.Included
			}
		}
	}
	return p.included[tallyKey{service, cycle}]
}

// otherTallies yields what the account's other invoices counted for a period.
func (p *part) otherTallies(cycle civil.Cycle) func(func(Tally) bool) {
	return func(yield func(Tally) bool) {
		for _, past := range slices.Concat(p.earlier, p.later) {
			for _, t := range past.Current().Tallies {
				if t.Period == cycle && !yield(t) {
					return
				}
			}
		}
	}
}

func (p *part) charge(t *serviceDay, c *rating.Call, result rating.Result) {
	product := t.plan.Product
	key := Key{Kind: Usage, Service: t.service.ID, Period: t.cycle}
	if j := c.Jurisdiction; j != call.Intrastate && (j != call.InArea || product.Local) {
		key.Ref = string(j)
	}
	i := len(t.totals) - 1
	for i >= 0 && (t.totals[i].key != key || t.totals[i].product.Code != product.Code) {
		i--
	}
	if i < 0 {
		i, t.totals = len(t.totals), append(t.totals, &usageTotal{key: key, product: product})
	}
	total := t.totals[i]
	total.calls++
	total.seconds += result.Seconds
	total.included += result.Included
	total.amount += result.Amount
	t.tally.Included += result.Included
	if c.Kind == call.Directory {
		return
	}
	forTime := max(0, result.Amount-money.Cents(result.PerCall/(tariff.PriceScale/100)))
	if product.Card {
		p.memo.Card += forTime
	} else {
		p.memo.Eligible += forTime
	}
	p.tallyRecourse(t, result)
}

// drawDown pays for a call from the account's cards, or holds it.
func (p *part) drawDown(c *Call, t *serviceDay, amount money.Cents) bool {
	draws, available := t.cards.Pay(t.service.ID, t.plan.Product.Code, t.day, amount)
	if available < amount && t.day < p.sheet.period.First {
		// A call from an earlier period may be paid from a recharge since.
		draws, available = t.cards.Pay(t.service.ID, t.plan.Product.Code, p.sheet.period.Last, amount)
	}
	if available < amount {
		p.hold(c, NoBalance, "it costs %s, and the prepaid cards of service %s held %s on %s", amount.Dollars(), t.service.ID, available.Dollars(), t.day)
		return false
	}
	for _, d := range draws {
		if i, used := p.drawn[d.Card]; used {
			p.memo.Draws[i].Amount += d.Amount
		} else {
			p.drawn[d.Card], p.memo.Draws = len(p.memo.Draws), append(p.memo.Draws, d)
		}
	}
	return true
}

func (p *part) addUsage() {
	var totals []*usageTotal
	var tallies []*Tally
	for _, service := range p.Services {
		if u := p.byService[service.ID]; u != nil {
			totals, tallies = append(totals, u.totals...), append(tallies, u.tallies...)
		}
	}
	slices.SortStableFunc(totals, func(a, b *usageTotal) int { return a.key.compare(b.key) })
	for _, t := range totals {
		what := "call"
		if t.key.Ref != "" {
			what = t.key.Ref + " call"
		}
		description := t.product.Name + ", " + count(t.calls, what)
		if t.key.Period != p.sheet.Cycle {
			description += " from " + p.describePeriod(t.key.Period)
		}
		if t.included > 0 {
			description += ", " + count(t.included, "included minute")
		}
		p.record(t.key, t.amount, Line{Description: description, Product: t.product.Code, Rule: t.product.Section,
			Why: fmt.Sprintf("the sum of %s, %s billed, each priced and rounded by itself", count(t.calls, "call"), describeMinutes(t.seconds))})
	}
	for _, t := range tallies {
		if t.Included > 0 || len(t.Recourse) > 0 {
			p.memo.Tallies = append(p.memo.Tallies, *t)
		}
	}
}

// usageIn returns what a service's calls of a period have cost, on this and every other invoice.
func (p *part) usageIn(service string, cycle civil.Cycle) money.Cents {
	var total money.Cents
	for _, ref := range []call.Jurisdiction{"", call.InArea, call.Interstate, call.International} {
		key := Key{Usage, service, cycle, string(ref)}
		total += p.before[key] + p.after[key]
	}
	if u := p.byService[service]; u != nil {
		for _, t := range u.totals {
			if t.key.Period == cycle {
				total += t.amount
			}
		}
	}
	return total
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// describeMinutes prints seconds as minutes, to the tenth that call detail shows.
func describeMinutes(seconds int) string {
	tenths := (seconds + 3) / 6
	if tenths%10 == 0 {
		return count(tenths/10, "minute")
	}
	return fmt.Sprintf("%d.%d minutes", tenths/10, tenths%10)
}

func (p *part) describePeriod(cycle civil.Cycle) string {
	if p.CycleDay != 1 {
		return cycle.Period(p.CycleDay).String()
	}
	if near := cycle - p.sheet.Cycle; near < -6 {
		return cycle.Long()
	}
	return cycle.Day(1).Format("January")
}

// tellsInterstateApart reports whether any of the account's prices or taxes differs for a call that leaves the state.
func (p *part) tellsInterstateApart() bool {
	period := p.sheet.period
	for i := range p.Services {
		s := &p.Services[i]
		if usage := p.product(s, period.Last).Usage; usage != nil && usage.Jurisdictions[call.Interstate] != nil && s.Span().Overlap(period).Days() > 0 {
			return true
		}
	}
	return slices.ContainsFunc(p.sheet.Taxes.inForce(p.Account, period.Last+1), (*Tax).tellsInterstateApart)
}
