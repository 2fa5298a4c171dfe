package billing

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
)

// wallet returns the account's cards, bought and given, after the draws that history records.
func (f *Facts) wallet(t *tariff.Tariff, enrollments []promotions.Enrollment, history, payerHistory []Past) prepaid.Wallet {
	if len(f.CardLoads)+len(enrollments) == 0 {
		return nil
	}
	var w prepaid.Wallet
	services, place := indexServices(f), map[string]int{}
	for _, load := range f.CardLoads {
		i, issued := place[load.Service]
		if !issued {
			card := &prepaid.Card{ID: load.Service, Service: load.Service}
			if s := services.byID[load.Service]; s != nil {
				if product, err := t.Product(s.Product, load.Date); err == nil && product.Prepaid != nil {
					card.Product, card.Expiry = product.Code, product.Prepaid.Expires
				}
			}
			i, w, place[load.Service] = len(w), append(w, card), len(w)
		}
		w[i].Loads = append(w[i].Loads, prepaid.Load{Date: load.Date, Amount: load.Amount})
		w[i].Printed, w[i].Forfeited = max(w[i].Printed, load.Expires), cmp.Or(w[i].Forfeited, load.Forfeited)
	}
	for _, e := range enrollments {
		grant := e.Offer.Cards
		if grant == nil {
			continue
		}
		if grant.IsZero() {
			w = append(w, f.grantedCards(e.Offer, e.Offer.Code, max(e.Chosen, f.Life().First), promotions.WelcomeCards(grant, f.previousBill()), payerHistory)...)
		}
		for i := range history {
			for _, g := range history[i].Current().Grants {
				if g.Offer == e.Offer.Code {
					w = append(w, f.grantedCards(e.Offer, g.Offer+"-"+history[i].Cycle.String(), history[i].Memo.AsOf, g.Cards, payerHistory)...)
				}
			}
		}
	}
	for i := 0; i < len(history) && len(w) > 0; i++ {
		for _, d := range history[i].Current().Draws {
			w.Replay(d)
		}
	}
	return w
}

func (f *Facts) grantedCards(offer *tariff.Offer, batch string, issued civil.Date, values []money.Cents, payerHistory []Past) []*prepaid.Card {
	var forfeited civil.Date
	if offer.Cards.Forfeit {
		forfeited = f.firstLapse(issued, payerHistory)
	}
	cards := make([]*prepaid.Card, len(values))
	for i, value := range values {
		cards[i] = &prepaid.Card{ID: fmt.Sprintf("%s-%d", batch, i+1), Product: offer.Cards.Product, Offer: offer.Code,
			Loads: []prepaid.Load{{Date: issued, Amount: value}}, Expiry: offer.Cards.Expires, Forfeited: forfeited}
	}
	return cards
}

// firstLapse returns the first day, from a day on, after a service ended or on which a bill was found late. It is zero if there is none.
func (f *Facts) firstLapse(from civil.Date, payerHistory []Past) civil.Date {
	var lapses []civil.Date
	for _, s := range f.Services {
		continues := func(next Service) bool { return next.Number != "" && next.Number == s.Number && next.Start == s.End+1 }
		if s.End >= from && !slices.ContainsFunc(f.Services, continues) {
			lapses = append(lapses, s.End+1)
		}
	}
	for i := range payerHistory {
		memo := payerHistory[i].Current()
		if memo.Bill != nil && memo.AsOf >= from && slices.ContainsFunc(memo.Bill.Judged, func(j Judgement) bool { return j.Late > 0 }) {
			lapses = append(lapses, memo.AsOf)
		}
	}
	if len(lapses) == 0 {
		return 0
	}
	return slices.Min(lapses)
}
