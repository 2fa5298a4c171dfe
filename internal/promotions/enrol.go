package promotions

import (
	"fmt"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/tariff"
)

// Customer is what decides whether an account may enrol.
type Customer struct {
	Standing tariff.Standing // empty if not recorded
	Class    tariff.Class
	Began    civil.Date // zero if it has no service yet
	Products []string   // of the services it has from the day of choosing on
}

// newFor is how long after its first service an account with no recorded standing still counts as new.
const newFor = 31

// CheckEnrollment returns why a customer may not make an enrollment beside its others, naming the section.
func CheckEnrollment(e Enrollment, c Customer, others []Enrollment) error {
	offer := e.Offer
	refuse := func(by *tariff.Offer, format string, args ...any) error {
		return fmt.Errorf("%s (section %s)", fmt.Sprintf(format, args...), by.Section)
	}
	standing := c.Standing
	if standing == "" && (c.Began.IsZero() || e.Chosen <= c.Began.Add(newFor)) {
		standing = tariff.New
	}
	switch {
	case len(offer.Standing) > 0 && !slices.Contains(offer.Standing, standing) && !replacesTerm(e, others):
		var allowed []string
		for _, s := range offer.Standing {
			allowed = append(allowed, string(s))
		}
		return refuse(offer, "%s is for %s customers, and the account's standing is %q", offer.Code, strings.Join(allowed, " or "), c.Standing)
	case offer.Class != "" && offer.Class != c.Class:
		return refuse(offer, "%s is for %s customers, and the account is %s", offer.Code, offer.Class, c.Class)
	case e.Chosen < offer.From:
		return refuse(offer, "%s cannot be chosen before %s", offer.Code, offer.From)
	case !offer.To.IsZero() && e.Chosen > offer.To:
		return refuse(offer, "%s cannot be chosen after %s", offer.Code, offer.To)
	case offer.Rating != nil && offer.Rating.OneService && e.Service == "":
		return refuse(offer, "%s applies to one service; name it in the service column", offer.Code)
	}
	for _, product := range c.Products {
		if slices.Contains(offer.NotWithProducts, product) {
			return refuse(offer, "%s does not combine with the %s plan", offer.Code, product)
		}
	}
	for _, other := range others {
		for _, by := range [][2]*tariff.Offer{{offer, other.Offer}, {other.Offer, offer}} {
			if by[0].Forbids(by[1]) {
				return refuse(by[0], "%s does not combine with %s", offer.Code, other.Offer.Code)
			}
		}
		if other.Offer.Code == offer.Code && offer.Rating == nil && !replacesTerm(e, others) {
			return refuse(offer, "%s is given once for each customer, and the account has it already", offer.Code)
		}
	}
	return nil
}

// replacesTerm reports whether e is a term that releases one the account has. Its customer is by then no longer new.
func replacesTerm(e Enrollment, others []Enrollment) bool {
	return e.Offer.Term != nil && slices.ContainsFunc(others, func(old Enrollment) bool {
		return old.Offer.Term != nil && old.Chosen <= e.Chosen && releases(e.Offer.Term, old.Offer.Term, e.Chosen)
	})
}

// NeedsPreviousBill reports whether an offer is worked out from the bill of the previous carrier.
func NeedsPreviousBill(o *tariff.Offer) bool {
	return o.Term != nil || o.Cards != nil && o.Cards.IsZero() ||
		slices.ContainsFunc(o.Credits, func(c tariff.Credit) bool { return c.Of == tariff.PreviousBill })
}
