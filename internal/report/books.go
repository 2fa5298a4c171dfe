package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
)

var (
	accountColumn = column("account", "Account", Account)
	nameColumn    = column("name", "Name", Text)
	tariffColumn  = column("tariff", "Tariff", Text)
	codeColumn    = column("code", "Code", Text)
)

func (b *builder) register(ctx context.Context) error {
	// Balances of different cycles include one another, so they add up only within one.
	oneCycle := !b.Params.Cycle.IsZero()
	b.Columns = []Column{column("number", "Number", Invoice), column("cycle", "Cycle", Text), column("date", "Date", Date), column("due", "Due", Date),
		accountColumn, nameColumn, column("status", "Status", Text), {"previous_balance", "Previous", Money, oneCycle}, {"payments", "Payments", Money, oneCycle},
		summed("new_charges", "New charges", Money), {"amount_due", "Amount due", Money, oneCycle}, column("note", "Note", Text)}
	entries, err := b.store.Register(ctx, b.books())
	for _, e := range entries {
		// A void invoice's amounts stay out of the columns, so that a spreadsheet's own sums are right too.
		status, amounts, note := billing.Void, make([]Cell, 4), ""
		switch e.Weight {
		case 0:
			note = fmt.Sprintf("was for %s; replaced by %s", e.NewCharges.Dollars(), e.ReplacedBy)
		case -1:
			amounts[2], note = cents(-e.NewCharges), fmt.Sprintf("reversed on %s; replaced by %s", e.Voided, e.ReplacedBy)
		default:
			status, amounts = billing.Issued, []Cell{cents(e.PreviousBalance), cents(e.Payments), cents(e.NewCharges), cents(e.AmountDue)}
			if e.ReplacedBy != "" {
				note = fmt.Sprintf("voided outside these dates, on %s; replaced by %s", e.Voided, e.ReplacedBy)
			} else if e.Replaces != "" {
				note = "replaces " + e.Replaces
			}
		}
		b.add(text(e.Number), text(e.Cycle.String()), date(e.Date), date(e.Due), text(e.Account), text(e.Name), text(status),
			amounts[0], amounts[1], amounts[2], amounts[3], text(note))
	}
	return err
}

// codeOf asks the journal where a kind of line posts.
func codeOf(kind billing.Kind) journal.Code {
	return journal.ForInvoice(&billing.Invoice{Lines: []billing.Line{{Kind: kind, Amount: 1}}})[0].Credit
}

func isRevenue(code journal.Code) bool { return code[0] == '4' }

func (b *builder) revenue(ctx context.Context) error {
	b.Columns = []Column{tariffColumn, column("product", "Product", Text), codeColumn, column("kind", "Kind", Text),
		summed("charged", "Charged", Money), summed("corrections", "Corrections", Money), summed("total", "Total", Money)}
	b.Notes = []string{"Taxes, returned deposits and their interest are not revenue. Rows with no product belong to the account as a whole."}
	lines, err := b.store.LineTotals(ctx, b.books())
	if err != nil {
		return err
	}
	sales, err := b.store.CardSales(ctx, b.books())
	type source struct {
		tariff, product string
		code            journal.Code
	}
	var sources []source
	charged, corrected := map[source]money.Cents{}, map[source]money.Cents{}
	for _, l := range lines {
		if s := (source{l.Tariff, l.Product, codeOf(l.Kind)}); isRevenue(s.code) {
			sources, charged[s], corrected[s] = append(sources, s), charged[s]+l.Charged, corrected[s]+l.Corrections
		}
	}
	for _, sale := range sales {
		s := source{sale.Tariff, sale.Product, journal.CardSales}
		sources, charged[s] = append(sources, s), sale.Amount
	}
	slices.SortFunc(sources, func(a, b source) int {
		return cmp.Or(cmp.Compare(a.tariff, b.tariff), cmp.Compare(a.product, b.product), cmp.Compare(a.code, b.code))
	})
	for _, s := range slices.Compact(sources) {
		b.add(text(s.tariff), text(s.product), text(s.code), text(s.code.Name()), cents(charged[s]), cents(corrected[s]), cents(charged[s]+corrected[s]))
	}
	return err
}

func (b *builder) tax(ctx context.Context) error {
	b.Columns = []Column{tariffColumn, column("tax", "Tax", Text), summed("billed", "Billed", Money), summed("corrections", "Corrections", Money), summed("total", "Total", Money)}
	lines, err := b.store.LineTotals(ctx, b.books())
	// No tax line has a product, so each tax has one total.
	for _, l := range slices.DeleteFunc(lines, func(l store.LineTotal) bool { return l.Kind != billing.Taxed }) {
		b.add(text(l.Tariff), text(l.Ref), cents(l.Charged), cents(l.Corrections), cents(l.Charged+l.Corrections))
	}
	return err
}

func (b *builder) noteJournalOfCycle() {
	if !b.Params.Cycle.IsZero() {
		b.Notes = []string{"Only this cycle's invoices and voids. Payments and deposits belong to no cycle; give dates to see them."}
	}
}

func (b *builder) journal(ctx context.Context) error {
	b.Columns = []Column{codeColumn, nameColumn, summed("debits", "Debits", Money), summed("credits", "Credits", Money), summed("net", "Net debit", Money)}
	b.noteJournalOfCycle()
	totals, err := b.store.CodeTotals(ctx, b.books())
	for _, t := range totals {
		b.add(text(t.Code), text(t.Code.Name()), cents(t.Debits), cents(t.Credits), cents(t.Debits-t.Credits))
	}
	return err
}

func (b *builder) journalDetail(ctx context.Context) error {
	b.Columns = []Column{column("date", "Date", Date), column("event", "Event", Text), column("ref", "Reference", Text), accountColumn,
		codeColumn, nameColumn, summed("debit", "Debit", Money), summed("credit", "Credit", Money)}
	b.noteJournalOfCycle()
	entries, err := b.store.Entries(ctx, b.books())
	for _, e := range entries {
		b.add(date(e.Date), text(e.Event), text(e.Ref), text(e.Account), text(e.Debit), text(e.Debit.Name()), cents(e.Amount), Cell{})
		b.add(date(e.Date), text(e.Event), text(e.Ref), text(e.Account), text(e.Credit), text(e.Credit.Name()), Cell{}, cents(e.Amount))
	}
	return err
}
