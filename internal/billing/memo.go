package billing

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/prepaid"
)

// Past is an account's part in one issued invoice.
type Past struct {
	Cycle    civil.Cycle
	Number   string
	Mark     Mark
	Memo     Memo  // as issued
	Restated *Memo // as a rerun found it should have been, if that differs
}

// Current returns the memo as it now stands.
func (p *Past) Current() *Memo { return cmp.Or(p.Restated, &p.Memo) }

// numbers returns the invoice's number, and those of any that it replaced.
func (p *Past) numbers() []string {
	if p.Memo.Bill == nil {
		return []string{p.Number}
	}
	return append(slices.Clone(p.Memo.Bill.Replaces), p.Number)
}

// Mark says which calls an account has been billed for, without touching each call:
// those answered before Until whose arrival number is at most Arrival.
type Mark struct {
	Until   time.Time
	Arrival int64
	// For calls answered before Since the limit is Earlier instead. The two limits differ only on a
	// replacement, which takes in its own period's late calls and leaves those of earlier periods.
	Since   time.Time
	Earlier int64
}

// Window is the calls that an invoice takes for one account: those within To and not within From.
type Window struct {
	Account  string
	From, To Mark // From is zero on an account's first invoice
}

// Memo is what later invoices need to know of an account's part in an invoice. It is stored as JSON.
type Memo struct {
	AsOf      civil.Date     `json:"as_of"` // facts dated before this day were taken
	CutOver   civil.Cycle    `json:"cut_over"`
	Closed    bool           `json:"closed,omitzero"`
	Calls     int            `json:"calls,omitzero"`
	FirstCall civil.Date     `json:"first_call,omitzero"`
	Eligible  money.Cents    `json:"eligible,omitzero"`
	Card      money.Cents    `json:"card,omitzero"`
	Items     []Item         `json:"items,omitempty"`
	Tallies   []Tally        `json:"tallies,omitempty"`
	Grants    []Grant        `json:"grants,omitempty"`
	Draws     []prepaid.Draw `json:"draws,omitempty"`
	Bill      *Bill          `json:"bill,omitempty"` // on the payer's part only
}

// Key names one thing that can be billed.
type Key struct {
	Kind    Kind        `json:"k"`
	Service string      `json:"s,omitempty"`
	Period  civil.Cycle `json:"p,omitzero"`
	Ref     string      `json:"r,omitempty"`
}

// Payments and refunds are not lines, but are taken once in the same way.
const (
	paid     Kind = "payment"
	refunded Kind = "refund"
)

// A rerun reports a change to prepaid cards under these, though no line shows it.
const (
	cardsGiven Kind = "cards_given"
	cardsDrawn Kind = "cards_drawn"
)

// PaymentKey is the key under which an invoice takes a payment.
func PaymentKey(id string) Key { return Key{Kind: paid, Ref: id} }

// RefundKey is the key under which an invoice takes a refund.
func RefundKey(id string) Key { return Key{Kind: refunded, Ref: id} }

func (k Key) isLine() bool { return k.Kind != paid && k.Kind != refunded }

// selfCorrects reports whether every invoice works out again what is owed under k.
// The other keys belong to one invoice, and only a rerun revisits them.
func (k Key) selfCorrects() bool { return k.Kind != Usage && !k.isDerived() }

// isDerived reports whether k is worked out from an invoice's other lines and its history.
func (k Key) isDerived() bool {
	return k.Kind == Taxed || k.Kind == LateFee || k.Kind == Promotion && k.Period.IsZero()
}

// lineRef returns the Ref of a line billed under k: a tax without its place, or an offer without what it discounts.
func (k Key) lineRef() string {
	if k.Kind == Promotion {
		offer, _, _ := strings.Cut(k.Ref, " ")
		return offer
	}
	return taxName(k.Ref)
}

func (k Key) compare(o Key) int {
	return cmp.Or(cmp.Compare(slices.Index(Kinds, k.Kind), slices.Index(Kinds, o.Kind)), cmp.Compare(k.Kind, o.Kind),
		cmp.Compare(k.Service, o.Service), cmp.Compare(k.Period, o.Period), cmp.Compare(k.Ref, o.Ref))
}

// Item is an amount billed under a key.
type Item struct {
	Key
	Amount   money.Cents `json:"a"`
	Revision civil.Date  `json:"rev,omitzero"` // the terms that priced it, where a period keeps its invoiced price
}

// amounts is money by key.
type amounts map[Key]money.Cents

func (a amounts) add(items []Item, sign money.Cents) amounts {
	for _, item := range items {
		a[item.Key] += sign * item.Amount
	}
	return a
}

func (a amounts) keys() []Key { return slices.SortedFunc(maps.Keys(a), Key.compare) }

// Total returns the sum of the lines that the memo records.
func (m *Memo) Total() money.Cents {
	var total money.Cents
	for _, item := range m.Items {
		if item.isLine() {
			total += item.Amount
		}
	}
	return total
}

func (m *Memo) lateFee() (fee money.Cents) {
	for _, item := range m.Items {
		if item.Kind == LateFee {
			fee += item.Amount
		}
	}
	return fee
}

// cardTotals returns the value of the prepaid cards given with the invoice, and what its calls drew from cards.
func (m *Memo) cardTotals() []Item {
	given, drawn := Item{Key: Key{Kind: cardsGiven}}, Item{Key: Key{Kind: cardsDrawn}}
	for _, grant := range m.Grants {
		for _, value := range grant.Cards {
			given.Amount += value
		}
	}
	for _, draw := range m.Draws {
		drawn.Amount += draw.Amount
	}
	return []Item{given, drawn}
}

// Tally is what one service's calls of one period came to, where later invoices need more than their price.
type Tally struct {
	Service  string        `json:"service"`
	Period   civil.Cycle   `json:"period"`
	Included int           `json:"included,omitzero"`  // minutes
	Recourse []money.Cents `json:"recourse,omitempty"` // the extra they would cost at each recourse price
}

// Grant is prepaid cards given with an invoice.
type Grant struct {
	Offer string        `json:"offer"`
	Cards []money.Cents `json:"cards"`
}

// Bill is an invoice as something to be paid.
type Bill struct {
	Date       civil.Date  `json:"date"`
	Due        civil.Date  `json:"due"`
	LastTimely civil.Date  `json:"timely"`
	Total      money.Cents `json:"total"`
	AmountDue  money.Cents `json:"amount_due"`
	// Backdated is the part of Total that counts against earlier bills instead:
	// dispute credits, and corrections of overbilling.
	Backdated money.Cents `json:"backdated,omitzero"`
	Replaces  []string    `json:"replaces,omitempty"` // the void invoices that it stands in for
	Lateness
}

// Lateness is how an invoice judged earlier bills.
type Lateness struct {
	Judged    []Judgement `json:"judged,omitempty"`
	FeeBase   money.Cents `json:"fee_base,omitzero"`    // what its late fee was charged on
	Disputes  []string    `json:"disputes,omitempty"`   // those it counted as paid
	TakenBack []Judgement `json:"taken_back,omitempty"` // earlier invoices' fee bases that a dispute's credit cancelled
}

// Judgement is the late part of one cycle's bill.
type Judgement struct {
	Cycle civil.Cycle `json:"cycle"`
	Late  money.Cents `json:"late,omitzero"`
}

// HasTaken reports whether issued invoices have billed anything under keys that match.
func (f *Facts) HasTaken(match func(Key) bool) (invoice string, taken bool) {
	for _, past := range f.History {
		if slices.ContainsFunc(past.Current().Items, func(i Item) bool { return match(i.Key) }) {
			return past.Number, true
		}
	}
	return "", false
}
