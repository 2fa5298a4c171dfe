package tariff

import (
	"cmp"
	"slices"

	"github.com/billd/billd/internal/civil"
)

func (ps *problems) prepareOffers(t *Terms) {
	var discounts []*Offer
	for _, code := range sortedKeys(t.Offers) {
		o := t.Offers[code]
		o.Code = code
		if !codePattern.MatchString(code) || slices.Contains(shapeNames, code) {
			ps.add(o.Position, "offer %q: expected a code of lower-case letters, digits and hyphens, other than %s", code, list(shapeNames))
		}
		if len(o.shapes()) != 1 {
			ps.add(o.Position, "%s: expected exactly one of %s", code, list(shapeNames))
		}
		if !o.To.IsZero() && o.To < o.From {
			ps.add(o.Position, "%s: to is before from", code)
		}
		ps.checkProducts(t, o.Position, slices.Concat(o.Products, o.NotWithProducts)...)
		for _, other := range o.Excludes {
			if t.Offers[other] == nil && !slices.Contains(shapeNames, other) {
				ps.add(o.Position, "excludes: %q: expected another offer or one of %s", other, list(shapeNames))
			}
		}
		for _, credit := range o.Credits {
			if credit.IsZero() == (credit.AfterDays == 0) {
				ps.add(credit.Position, "credits: expected invoices or every, or else after_days")
			}
		}
		if o.Cards != nil {
			ps.checkCards(t, o.Cards)
		}
		if o.Rating != nil {
			ps.checkRate(o.Position, &o.Rating.LeastPrice)
		}
		if o.Term != nil && o.Term.IsZero() {
			ps.add(o.Term.Position, "term: expected days or months")
		}
		if d := o.Discount; d != nil {
			d.Months = cmp.Or(d.Months, 1)
			if (d.Percent == nil) == (d.Amount == 0) {
				ps.add(d.Position, "discount: expected either percent or amount")
			}
			discounts = append(discounts, o)
		}
	}
	if t.Promotions != nil {
		ps.checkPromotionLimit(t.Promotions, discounts)
	}
	if r := t.Recourse; r != nil {
		if len(r.Prices) == 0 || r.Prices[len(r.Prices)-1].UpToDay != 0 {
			ps.add(r.Position, "prices: expected a last row with no up_to_day")
		}
		ps.checkRate(r.Position, &r.CardPrice)
		for _, row := range r.Prices {
			ps.checkRate(r.Position, &row.Price)
		}
	}
}

func (ps *problems) checkCards(t *Terms, g *CardGrant) {
	if ps.checkProducts(t, g.Position, g.Product) && t.Products[g.Product].Prepaid == nil {
		ps.add(g.Position, "product: %s is not prepaid", g.Product)
	}
	ps.checkExpiry(g.Position, g.Expires)
	ways := 0
	for _, given := range []bool{!g.IsZero(), g.ForEach > 0, g.Times > 0, len(g.Tiers) > 0} {
		if given {
			ways++
		}
	}
	if ways != 1 || (g.Value == 0) != (len(g.Tiers) > 0) {
		ps.add(g.Position, "cards: expected tiers, or a value with one of invoices, for_each or times")
	}
}

func (ps *problems) checkExpiry(at Position, e *Expiry) {
	if e != nil && e.IsZero() {
		ps.add(at, "expires: expected days or months")
	}
}

func (ps *problems) checkPromotionLimit(limit *PromotionLimit, discounts []*Offer) {
	for _, o := range discounts {
		if o.From.IsZero() || o.To.IsZero() {
			ps.add(o.Position, "%s: expected from and to, as section %s limits how long a promotion runs", o.Code, limit.Section)
			return
		}
		last := limit.After(o.From, 1) - 1
		if o.To > last {
			ps.add(o.Position, "%s: section %s lets a promotion from %s run to %s at the latest", o.Code, limit.Section, o.From, last)
			return
		}
		if most := limit.Months + limit.Days/30; o.Discount.Months > most {
			ps.add(o.Discount.Position, "months: section %s lets a promotion last at most %d", limit.Section, most)
		}
	}
	if !limit.PerYear {
		return
	}
	// The fullest twelve months always begin on the first day of some promotion.
	for _, o := range discounts {
		days := 0
		for day, end := o.From, o.From.AddMonths(12); day < end; day++ {
			if slices.ContainsFunc(discounts, func(d *Offer) bool { return civil.Span{First: d.From, Last: d.To}.Contains(day) }) {
				days++
			}
		}
		if most := limit.After(o.From, 1).Sub(o.From); days > most {
			ps.add(o.Position, "promotions run for %d days in the twelve months from %s; section %s allows %d", days, o.From, limit.Section, most)
		}
	}
}
