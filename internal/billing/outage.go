package billing

import (
	"fmt"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

const hoursPerMonth = 720

func (p *part) addOutages() {
	for _, o := range p.Outages {
		day := civil.DateOf(o.End.In(p.zone))
		service, rules, cycle := p.byID[o.Service], p.sheet.Tariff.On(day).Outages, p.cycleOf(day)
		if service == nil || rules == nil || cycle > p.sheet.Cycle || cycle < p.cutOver {
			continue
		}
		elapsed := o.End.Sub(o.Start)
		hours := func(n int) time.Duration { return time.Duration(n) * time.Hour }
		if elapsed < hours(rules.FromHours) || elapsed <= hours(rules.UnaskedOver) && !o.Requested {
			continue
		}
		units := int(elapsed / hours(rules.UnitHours))
		if elapsed%hours(rules.UnitHours)*2 > hours(rules.UnitHours) {
			units++
		}
		product := p.product(service, day)
		if p.sheet.Tariff.On(day).Monthly.KeepInvoicedPrice {
			product = p.chargeFor(service, Key{Kind: Recurring, Service: service.ID, Period: cycle}, p.monthlyPrice(service)).product
		}
		base, _ := p.monthlyPrice(service)(product)
		basis := money.Price(base) + " a month"
		if minimum, has := minimumPrice(service)(product); has && rules.IncludeMinimum &&
			p.usageIn(service.ID, cycle) < p.chargeFor(service, Key{Minimum, service.ID, cycle, refAdvance}, minimumPrice(service)).amount {
			basis = fmt.Sprintf("(%s + the unmet minimum of %s)", basis, money.Price(minimum))
			base = base.Add(minimum)
		}
		credit := money.Share(base, units*rules.UnitHours, hoursPerMonth)
		if credit <= rules.CreditOver {
			continue
		}
		p.settle(Key{Kind: OutageCredit, Service: service.ID, Ref: o.ID}, -credit, func() Line {
			return Line{Product: product.Code, Rule: rules.Section,
				Description: fmt.Sprintf("%s, outage of %s from %s", product.Name, describeElapsed(elapsed), o.Start.In(p.zone).Format("Jan 2")),
				Why:         fmt.Sprintf("%s × %d/%d, counting each %s or major fraction", basis, units*rules.UnitHours, hoursPerMonth, count(rules.UnitHours, "hour"))}
		})
	}
}

func describeElapsed(d time.Duration) string {
	text := count(int(d/time.Hour), "hour")
	if minutes := int(d % time.Hour / time.Minute); minutes > 0 {
		text += " " + count(minutes, "minute")
	}
	return text
}
