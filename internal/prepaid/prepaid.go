// Package prepaid keeps the balances of prepaid cards.
package prepaid

import (
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/tariff"
)

// Card is one prepaid card.
type Card struct {
	ID        string
	Product   string
	Service   string // empty for a card from an offer, which any of the account's services on Product may use
	Offer     string
	Loads     []Load         // its issue, then its recharges, oldest first
	Printed   civil.Date     // the last day printed on it, if any
	Expiry    *tariff.Expiry // nil if it does not expire by rule
	Forfeited civil.Date     // the first day on which it is cancelled, if any
	Drawn     money.Cents
	FirstUse  civil.Date
}

// Load is value put on a card.
type Load struct {
	Date   civil.Date
	Amount money.Cents
}

// Draw is value taken from a card, from a first day on.
type Draw struct {
	Card   string      `json:"card"`
	Amount money.Cents `json:"amount"`
	First  civil.Date  `json:"first"`
}

// Status is where a card stands.
type Status string

// The statuses.
const (
	Active    Status = "active"
	UsedUp    Status = "used up"
	Expired   Status = "expired"
	Forfeited Status = "forfeited"
)

// State is a card on one day.
type State struct {
	Card    string      `json:"card"`
	Product string      `json:"product"`
	Offer   string      `json:"offer,omitempty"`
	Issued  civil.Date  `json:"issued"`
	Loaded  money.Cents `json:"loaded"`
	Drawn   money.Cents `json:"drawn"`
	Left    money.Cents `json:"left"` // lost, unless the card is active
	LastDay civil.Date  `json:"last_day,omitzero"`
	Status  Status      `json:"status"`
}

// On returns the card's state on a day.
func (c *Card) On(day civil.Date) State {
	s := State{Card: c.ID, Product: c.Product, Offer: c.Offer, Issued: c.Loads[0].Date, Drawn: c.Drawn, LastDay: c.Printed, Status: Active}
	recharged := s.Issued
	for _, load := range c.Loads {
		if load.Date <= day {
			s.Loaded, recharged = s.Loaded+load.Amount, load.Date
		}
	}
	s.Left = max(0, s.Loaded-s.Drawn)
	switch e := c.Expiry; {
	case e == nil || !c.Printed.IsZero():
	case !e.FromFirstUse:
		s.LastDay = e.After(s.Issued, 1) - 1
	case !c.FirstUse.IsZero():
		s.LastDay = e.After(max(c.FirstUse, recharged), 1) - 1
	}
	switch {
	case s.Left == 0:
		s.Status = UsedUp
	case !c.Forfeited.IsZero() && day >= c.Forfeited:
		s.Status = Forfeited
	case !s.LastDay.IsZero() && day > s.LastDay:
		s.Status = Expired
	}
	return s
}

// Wallet is an account's cards.
type Wallet []*Card

// Replay applies a draw made earlier.
func (w Wallet) Replay(d Draw) {
	for _, c := range w {
		if c.ID == d.Card {
			c.Drawn += d.Amount
			if c.FirstUse.IsZero() || d.First < c.FirstUse {
				c.FirstUse = d.First
			}
		}
	}
}

// Pay pays for a call from the cards that its service may use, soonest to expire first.
// If together they hold too little it draws nothing, and returns what they do hold.
func (w Wallet) Pay(service, product string, day civil.Date, amount money.Cents) (draws []Draw, available money.Cents) {
	var usable []State
	for _, c := range w {
		if c.Service == service || c.Service == "" && c.Product == product {
			if s := c.On(day); s.Status == Active {
				if s.LastDay.IsZero() {
					s.LastDay = civil.Forever
				}
				usable, available = append(usable, s), available+s.Left
			}
		}
	}
	if available < amount {
		return nil, available
	}
	slices.SortStableFunc(usable, func(a, b State) int { return a.LastDay.Sub(b.LastDay) })
	for _, s := range usable {
		if d := (Draw{s.Card, min(amount, s.Left), day}); d.Amount > 0 {
			w.Replay(d)
			draws, amount = append(draws, d), amount-d.Amount
		}
	}
	return draws, available
}

// On returns the state of each card issued by a day.
func (w Wallet) On(day civil.Date) []State {
	var states []State
	for _, c := range w {
		if c.Loads[0].Date <= day {
			states = append(states, c.On(day))
		}
	}
	return states
}
