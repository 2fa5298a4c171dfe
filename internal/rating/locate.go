package rating

import (
	"cmp"
	"math/big"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/tariff"
)

// Exchange is one NPA-NXX of a numbering table. Zero values mean "not given".
type Exchange struct {
	Code       string // six digits
	State      string
	RateCenter string
	LATA       int
	Carrier    call.CarrierClass
	Mobile     bool
	V, H       int
}

// Numbers is a numbering table, by NPA-NXX. It may be nil.
type Numbers map[string]Exchange

// Call is a call with all that its price can depend on.
type Call struct {
	call.Call
	Jurisdiction call.Jurisdiction
	Miles        int // UnknownMiles if either end has no V&H
	ToCenter     string
	ToState      string
}

// UnknownMiles is the mileage of a call whose ends cannot both be placed.
const UnknownMiles = -1

// Locate completes a call from the numbering table. What the record says itself is kept.
// own is the service's number, and home the state whose intrastate calls the tariff prices.
func (n Numbers) Locate(c call.Call, product *tariff.Product, own call.Number, home string) Call {
	from, to := c.From, c.To
	switch {
	case product.TollFree && (to == "" || to.IsTollFree() || to.IsShort()):
		to = own
	case !product.TollFree && !product.Card && !from.IsNANP():
		from = own
	}
	if to.IsSevenDigit() && from.IsNANP() {
		to = from[:3] + to
	}
	a, b := n[from.Exchange()], n[to.Exchange()]
	c.FromLATA, c.FromCarrier = cmp.Or(c.FromLATA, a.LATA), cmp.Or(c.FromCarrier, a.Carrier)
	c.ToLATA, c.ToCarrier = cmp.Or(c.ToLATA, b.LATA), cmp.Or(c.ToCarrier, b.Carrier)
	if b.Mobile {
		c.Flags |= call.Mobile
	}
	if (c.Kind == call.Direct || c.Kind == call.Local) && !product.TollFree && c.To.IsDirectory() {
		c.Kind = call.Directory
	}
	located := Call{Call: c, Jurisdiction: call.Intrastate, Miles: UnknownMiles, ToCenter: b.RateCenter, ToState: b.State}
	if a.V != 0 && b.V != 0 {
		located.Miles = Miles(a.V, a.H, b.V, b.H)
	}
	home = cmp.Or(home, a.State)
	switch {
	case to.IsInternational() || from.IsInternational():
		located.Jurisdiction = call.International
	case c.Kind == call.Local:
		located.Jurisdiction = call.InArea
	case home != "" && (cmp.Or(a.State, home) != home || cmp.Or(b.State, home) != home):
		located.Jurisdiction = call.Interstate
	case product.Local && c.Kind != call.Direct,
		c.To.IsSevenDigit() && b.RateCenter == "",
		from.IsNANP() && from.Exchange() == to.Exchange(),
		a.RateCenter != "" && a.RateCenter == b.RateCenter:
		located.Jurisdiction = call.InArea
	}
	return located
}

// Miles is the airline distance between two V&H points, rounded up after the division and again after the root.
func Miles(v1, h1, v2, h2 int) int {
	dv, dh := int64(v1-v2), int64(h1-h2)
	square := (dv*dv + dh*dh + 9) / 10
	root := new(big.Int).Sqrt(big.NewInt(square)).Int64()
	if root*root < square {
		root++
	}
	return int(root)
}

// Free is why a call is not billed at all.
type Free string

// The calls that no tariff bills.
const (
	Unanswered  Free = "unanswered"
	Emergency   Free = "emergency or relay"
	Extension   Free = "extension"
	TollFreeOut Free = "to a toll-free number"
	Incoming    Free = "incoming"
)

// WhyFree says why a call is not billed, or nothing if it is. product is nil, and own empty,
// when the call has no service.
func WhyFree(c *call.Call, product *tariff.Product, own call.Number) Free {
	switch {
	case c.Seconds == 0:
		return Unanswered
	case c.To == "911" || c.To == "711":
		return Emergency
	case product != nil && (product.TollFree || product.DialIn):
		return ""
	case c.To.IsShort() && (c.Kind == call.Direct || c.Kind == call.Local):
		return Extension
	case c.To.IsTollFree() && c.To != own:
		return TollFreeOut
	}
	return ""
}
