package billing_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
)

func (b *books) load(date, amount string) *billing.CardLoad {
	b.CardLoads = append(b.CardLoads, billing.CardLoad{ID: date, Service: "S", Date: day(date), Amount: usd(amount)})
	return &b.CardLoads[len(b.CardLoads)-1]
}

// cards lists what is left on each card, as "4.00 active".
func (b *books) cards(date string) string {
	var cards []string
	for _, c := range b.position(date).Cards {
		cards = append(cards, fmt.Sprint(c.Left, " ", c.Status))
	}
	return strings.Join(cards, ", ")
}

// amchoice returns an account with a $5 card at ten cents a minute.
func amchoice(t *testing.T) *books {
	b := newBooks(t, "red-river")
	b.serve("S", "amchoice", "2025-01-01")
	b.load("2025-01-01", "5")
	return b
}

func TestACardPaysForItsCallsUntilItIsEmpty(t *testing.T) {
	b := amchoice(t)
	b.call("S", "2025-01-06", 40*60)
	b.call("S", "2025-01-07", 11*60) // 1.10, with 1.00 left
	b.load("2025-01-20", "2")
	b.call("S", "2025-01-21", 25*60)
	inv := b.expect(b.run("2025-01"), "zero")
	b.expectHeld("2 no-balance")
	equal(t, b.last.Held[0].Detail, "it costs $1.10, and the prepaid cards of service S held $1.00 on 2025-01-07")
	equal(t, inv.Statement.Cards[0].Left, "0.50")

	equal(t, b.rerun("2025-01", "2025-02-02").Differences, "[]")
	b.call("S", "2025-02-03", 5*60)
	b.run("2025-02")
	b.expectHeld("")
	equal(t, b.cards("2025-03-01"), "0.00 used up")
}

func TestACardExpiresAYearAfterItsFirstUseOrLastRecharge(t *testing.T) {
	b := amchoice(t)
	equal(t, b.cards("2030-01-01"), "5.00 active")
	b.call("S", "2025-01-06", 600)
	b.run("2025-01")
	equal(t, b.cards("2026-01-05"), "4.00 active")
	equal(t, b.cards("2026-01-06"), "4.00 expired")
	b.load("2025-06-01", "1")
	equal(t, b.cards("2026-05-31"), "5.00 active")
	equal(t, b.cards("2026-06-01"), "5.00 expired")
}

func TestAPrintedDateOrAForfeitEndsACard(t *testing.T) {
	for status, end := range map[string]func(*billing.CardLoad){
		"expired":   func(l *billing.CardLoad) { l.Expires = day("2025-01-10") },
		"forfeited": func(l *billing.CardLoad) { l.Forfeited = day("2025-01-11") },
	} {
		b := amchoice(t)
		end(&b.CardLoads[0])
		b.call("S", "2025-01-10", 600)
		b.call("S", "2025-01-11", 600)
		b.run("2025-01")
		b.expectHeld("2 no-balance")
		equal(t, b.cards("2025-02-01"), "4.00 "+status)
	}
}

func TestCardsForTheFirstAndThirdInvoices(t *testing.T) {
	b := enrolled(t, "first-third-cards")
	b.serve("CARD", "debit-card", "2025-01-01")
	b.months(95) // 125.40, as in the example of 5.6.8
	equal(t, b.outcome().Cards, "[50.00 50.00 50.00]")
	b.call("CARD", "2025-02-03", 200*60) // 61.20, from two cards
	b.settle(b.expect(b.month(1), "usage 1.32"))
	b.months(1, 1)
	equal(t, b.cards("2025-05-01"), "0.00 used up, 38.80 active, 50.00 active, 50.00 active")
}

func TestCenturyCards(t *testing.T) {
	century := func() *books {
		b := enrolled(t, "century-card")
		b.PreviousBill = new(usd("1965"))
		b.serve("CARD", "century-card", "2025-01-01")
		b.call("CARD", "2025-01-06", 61) // 2 × 0.75
		return b
	}
	b := century()
	b.months(1, 1)
	equal(t, b.cards("2025-06-30"), "98.50 active, 100.00 active")
	equal(t, b.cards("2025-07-01"), "98.50 expired, 100.00 expired")
	b.Services[0].End = day("2025-03-10")
	equal(t, b.cards("2025-03-11"), "98.50 forfeited, 100.00 forfeited")

	b = century()
	b.month(1)
	b.month(0)
	b.month(0) // finds the first bill late
	equal(t, b.cards("2025-03-31"), "98.50 active, 100.00 active")
	equal(t, b.cards("2025-04-01"), "98.50 forfeited, 100.00 forfeited")
}

func TestARerunSeesACardAsItThenWas(t *testing.T) {
	b := amchoice(t)
	b.call("S", "2025-01-06", 40*60)
	b.run("2025-01")
	b.load("2025-02-01", "10")
	b.call("S", "2025-02-03", 100*60)
	b.run("2025-02")
	b.adjust("2025-01-10", "3")
	equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 adjustment 0.00 to 3.00")
	b.expectHeld("")
	equal(t, b.cards("2025-03-02"), "1.00 active") // 5 − 4 + 10 − 10

	b.Services[0].Product = "nickeltime" // 40 × 0.049 + 33 × 0.035 + 0.05 = 3.165, rounded down
	equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 cards_drawn 4.00 to 3.16")
	equal(t, b.cards("2025-03-02"), "1.84 active")
	b.expect(b.run("2025-03"), "correction 3.00")
}

func TestARerunGivesCardsThatWereMissed(t *testing.T) {
	b := enrolled(t)
	b.months(1, 1)
	b.enrol("first-third-cards", "2025-01-01")
	equal(t, differences(b.rerun("2025-01", "2025-03-02")), "N1 cards_given 0.00 to 50.00")
	equal(t, b.cards("2025-03-02"), "50.00 active")
}
