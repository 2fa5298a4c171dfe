package pdf

import (
	"strconv"

	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
)

// This file draws what a customer holds apart from the balance: offers, deposits and cards.

func (d *document) drawOffers() {
	w, started := d.words, false
	for _, o := range d.inv.Statement.Offers {
		hasNext := o.Next != nil && !d.inv.Statement.Final
		if o.Why == "" && o.WhyNot == "" && !hasNext {
			continue
		}
		if !started {
			d.startSection(d.say(w.Offers))
			started = true
		}
		d.startGroup(d.forAccount(d.say(w.OfferHeading, o.Name, strconv.Itoa(o.Invoice)), o.Account))
		var cards money.Cents
		for _, value := range o.Cards {
			cards += value
		}
		switch {
		case o.WhyNot != "":
			d.note(body, d.say(w.OfferWhyNot, o.WhyNot))
		case cards > 0:
			d.note(body, d.say(w.OfferCards, cards.Dollars(), o.Why))
		case o.Credit != 0:
			d.note(body, d.say(w.OfferCredit, o.Credit.Dollars(), o.Why))
		case o.Why != "":
			d.note(body, d.say(w.OfferNothing, o.Why))
		}
		if hasNext {
			d.note(body, d.nextCredit(o.Next))
		}
		if o.Section != "" {
			d.note(fine, d.say(w.TariffSection, o.Section))
		}
		d.y += 50
	}
}

func (d *document) nextCredit(next *promotions.Next) string {
	w := d.words
	us, action := d.say(w.CallUs), d.say(w.OfferNoCall)
	if d.terms.Carrier.Phone != "" {
		us = d.say(w.CallUsAt)
	}
	switch {
	case next.MustConfirm && next.ConfirmBy.IsZero():
		action = d.say(w.OfferMustCall, us)
	case next.MustConfirm:
		action = d.say(w.OfferMustCallBy, us, next.ConfirmBy.Long())
	}
	return join(" ", d.say(w.OfferNext, strconv.Itoa(next.Invoice), next.Cycle.Long()), action)
}

func (d *document) drawDeposits() {
	w, deposits := d.words, d.inv.Statement.Deposits
	if len(deposits) == 0 {
		return
	}
	d.startSection(d.say(w.Deposits))
	d.note(fine, d.say(w.DepositsNote))
	for _, held := range deposits {
		d.row(strong, d.forAccount(d.say(w.DepositLine, held.Date.Long()), held.Account), held.Amount, "")
		d.row(body, d.say(w.DepositInterest), held.Interest, capitalize(held.Why))
	}
}

func (d *document) drawCards() {
	w, cards := d.words, d.inv.Statement.Cards
	if len(cards) == 0 {
		return
	}
	d.startSection(d.say(w.Cards))
	d.note(fine, d.say(w.CardsNote))
	for _, card := range cards {
		var state string
		var usable money.Cents
		switch {
		case card.Status == prepaid.UsedUp:
			state = d.say(w.CardUsedUp)
		case card.Status == prepaid.Expired:
			state = d.say(w.CardExpired, card.LastDay.Long(), card.Left.Dollars())
		case card.Status == prepaid.Forfeited:
			state = d.say(w.CardForfeited, card.Left.Dollars())
		case card.LastDay.IsZero():
			state, usable = d.say(w.CardActive), card.Left
		default:
			state, usable = d.say(w.CardActiveUntil, card.LastDay.Long()), card.Left
		}
		d.row(body, join(". ", d.say(w.CardLine, card.Card, shortDate(card.Issued)), state), usable,
			d.say(w.CardUse, card.Loaded.Dollars(), card.Drawn.Dollars()))
	}
}
