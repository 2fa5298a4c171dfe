package report

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/store"
)

var (
	offerColumn   = column("offer", "Offer", Text)
	sectionColumn = column("section", "Section", Text)
)

func (b *builder) confirmations(ctx context.Context) error {
	b.Columns = []Column{accountColumn, nameColumn, column("telephone", "Telephone", Text), column("email", "Email", Text), offerColumn, sectionColumn,
		column("invoice_count", "For invoice", Count), column("cycle", "Cycle", Text), column("confirm_by", "Confirm by", Date)}
	b.Notes = []string{"With no date to confirm by, the customer must call before the day of that cycle's invoice."}
	day := b.Params.AsOf
	return b.eachWith(ctx, store.HoldingOffers, day, func(s standing) {
		for _, o := range s.Offers {
			if o.Next == nil || !o.Next.MustConfirm {
				continue
			}
			// A deadline can fall before the next invoice even though the credit is on a later one.
			f := s.account(o.Account)
			if by := o.Next.ConfirmBy; o.Next.Cycle == o.Coming || !by.IsZero() && by <= o.Coming.Period(f.CycleDay).Last {
				b.add(text(f.ID), text(f.Name), text(s.telephone(f.ID, day)), text(f.Email), text(o.Offer), text(o.Section),
					count(o.Next.Invoice), text(o.Next.Cycle.String()), date(by))
			}
		}
	})
}

type offerKey struct{ tariff, offer string }

type offerCost struct {
	name                string
	accounts            map[string]bool
	credits, cards      int
	credited, cardValue money.Cents
	drawn               money.Cents
}

func (b *builder) offers(ctx context.Context) error {
	b.Columns = []Column{tariffColumn, offerColumn, nameColumn, column("accounts", "Accounts", Count), summed("credits", "Credits", Count),
		summed("credited", "Credited", Money), summed("cards", "Cards", Count), summed("card_value", "Card value", Money),
		summed("cards_drawn", "Cards drawn", Money), summed("cost", "Cost", Money)}
	b.Notes = []string{"Cost is credits plus the face value of cards. An offer that changes the price of calls has no line of its own, and shows no cost."}
	costs := map[offerKey]*offerCost{}
	of := func(tariff, offer string) *offerCost {
		key := offerKey{tariff, offer}
		if costs[key] == nil {
			costs[key] = &offerCost{accounts: map[string]bool{}}
		}
		return costs[key]
	}
	books := b.books()
	lines, err := b.store.LineTotals(ctx, books)
	if err != nil {
		return err
	}
	for _, l := range lines {
		if l.Kind == billing.Promotion {
			offer, _, _ := strings.Cut(l.Ref, " ") // a correction also names the charges that were discounted
			cost := of(l.Tariff, offer)
			cost.credits, cost.credited = cost.credits+l.Lines, cost.credited-l.Charged-l.Corrections
		}
	}
	err = b.eachWith(ctx, store.HoldingOffers, books.Days.Last, func(s standing) {
		for _, o := range s.Offers {
			cost := of(s.tariff.Code, o.Offer)
			cost.name, cost.accounts[o.Account] = o.Name, true
		}
		for _, card := range s.Cards {
			if card.Offer != "" && books.Days.Contains(card.Issued) {
				cost := of(s.tariff.Code, card.Offer)
				cost.cards, cost.cardValue, cost.drawn = cost.cards+1, cost.cardValue+card.Loaded, cost.drawn+card.Drawn
			}
		}
	})
	for _, key := range slices.SortedFunc(maps.Keys(costs), func(a, b offerKey) int { return cmp.Or(cmp.Compare(a.tariff, b.tariff), cmp.Compare(a.offer, b.offer)) }) {
		c := costs[key]
		b.add(text(key.tariff), text(key.offer), text(c.name), count(len(c.accounts)), count(c.credits), cents(c.credited),
			count(c.cards), cents(c.cardValue), cents(c.drawn), cents(c.credited+c.cardValue))
	}
	return err
}

func (b *builder) withheld(ctx context.Context) error {
	b.Columns = []Column{column("number", "Number", Invoice), column("cycle", "Cycle", Text), accountColumn, nameColumn, offerColumn, sectionColumn,
		column("invoice_count", "Invoice", Count), column("why_not", "Why not", Text)}
	credits, err := b.store.WithheldCredits(ctx, b.books())
	for _, c := range credits {
		b.add(text(c.Invoice), text(c.Cycle.String()), text(c.Account), text(c.Name), text(c.Offer), text(c.Section), count(c.Nth), text(c.Why))
	}
	return err
}

func (b *builder) cards(ctx context.Context) error {
	b.Columns = []Column{accountColumn, nameColumn, column("card", "Card", Text), column("product", "Product", Text), offerColumn, column("issued", "Issued", Date),
		column("last_day", "Last day", Date), column("status", "Status", Text),
		summed("loaded", "Loaded", Money), summed("drawn", "Drawn", Money), summed("lapsed", "Lapsed", Money), summed("left", "Left", Money)}
	b.Notes = []string{"Calls draw a card down when their cycle is billed. Lapsed is what was left on a card that expired or was forfeited."}
	return b.eachWith(ctx, store.HoldingCards, b.Params.AsOf, func(s standing) {
		for _, c := range s.Cards {
			var lapsed money.Cents
			if c.Status != prepaid.Active {
				lapsed = c.Left
			}
			b.add(text(c.Account), text(s.account(c.Account).Name), text(c.Card), text(c.Product), text(c.Offer), date(c.Issued), date(c.LastDay), text(c.Status),
				cents(c.Loaded), cents(c.Drawn), cents(lapsed), cents(c.Left-lapsed))
		}
	})
}
