package importer

import (
	"context"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

var taxes = records[billing.Tax]{
	table: store.Taxes,
	columns: []sheet.Column{
		required("name", "tax", "tax name"), stateColumn, cityColumn, zipColumn, required("per", "basis"), required("rate", "tax rate"),
		optional("on", "applies to"), optional("from", "effective", "effective date", "start date"), optional("to", "end date", "until"),
		optional("includes"), optional("interstate_share"), optional("sales_tax"),
	},
	read: readTax,
	key:  func(t billing.Tax) string { return joinKey(t.Ref(), t.From.String()) },
	check: func(c *checker, old, t *billing.Tax) {
		c.notBefore("to", t.To, t.From, "from")
		if old != nil && (!old.Rate.Equal(t.Rate) || old.Per != t.Per || !slices.Equal(old.On, t.On)) {
			c.warn("%s changes for all of its dates: issued invoices stand until their cycle is rerun, which bills the difference. For a new rate, add a row with a later from", t.Name)
		}
	},
	checkAll: checkIncludedTaxes,
}

func readTax(row *sheet.Row) billing.Tax {
	t := billing.Tax{Name: readID(row.Cell("name")), State: readState(row.Cell("state")), City: readID(row.Cell("city")), ZIP: row.Cell("zip").ZIP(),
		From: row.Cell("from").Date(), To: row.Cell("to").Date(), Per: readWord(row.Cell("per"), "", billing.PerCharges, billing.PerLine, billing.PerInvoice),
		Includes: readNames(row.Cell("includes")), InterstateShare: readPercent(row.Cell("interstate_share")), SalesTax: row.Cell("sales_tax").Flag()}
	if row.Cell("sales_tax").Empty() {
		t.SalesTax = strings.Contains(strings.ToLower(t.Name), "sales")
	}
	switch rate := row.Cell("rate"); {
	case t.Per == billing.PerCharges:
		t.Rate = readPercent(rate)
	case strings.Contains(rate.Text(), "%"):
		rate.Reject("dollars, since the tax is not per charges")
	default:
		if t.Rate = rate.Decimal(); t.Rate.IsNegative() || t.Rate.IntPart() > 10_000 {
			rate.Reject("dollars, from 0 to 10000")
		}
	}
	on := row.Cell("on")
	words := strings.ReplaceAll(strings.ToLower(on.Text()), "long distance", "long-distance")
	for text := range strings.FieldsFuncSeq(words, func(r rune) bool { return strings.ContainsRune(" ,;+|", r) }) {
		word, err := call.OneOf(text, "", billing.TaxWords())
		if t.On = append(t.On, word); err != nil {
			on.Reject("words from " + joinWords(billing.TaxWords()))
		}
	}
	return t
}

// checkIncludedTaxes refuses a base that names no tax, or that includes itself.
func checkIncludedTaxes(ctx context.Context, c *checker, changes []change[billing.Tax]) error {
	all, err := store.All(ctx, c.tx, store.Taxes)
	includes := map[string][]string{}
	for _, t := range all {
		includes[strings.ToLower(t.Name)] = append(includes[strings.ToLower(t.Name)], t.Includes...)
	}
	for _, ch := range changes {
		if c.line = ch.line; ch.After == nil {
			continue
		}
		seen := map[string]bool{}
		for queue := slices.Clone(ch.After.Includes); len(queue) > 0; queue = queue[1:] {
			name := strings.ToLower(queue[0])
			if next, exists := includes[name]; !exists || strings.EqualFold(name, ch.After.Name) {
				c.reject("includes", queue[0], "the name of another tax, whose own base does not include this one")
				break
			} else if !seen[name] {
				seen[name], queue = true, append(queue, next...)
			}
		}
	}
	return err
}
