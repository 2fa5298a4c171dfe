package pdf

import (
	"regexp"
	"slices"
	"testing"

	"github.com/billd/billd/internal/billing"
)

// eachBreak moves an invoice's later parts down a page in small steps, by lengthening its first line.
func eachBreak(t *testing.T, s sample, check func(pages [][]shown)) {
	t.Helper()
	for range 75 {
		s.Lines[0].Why += " " + string(slices.Repeat([]byte{'W'}, 55))
		check(s.pages(t))
	}
}

func TestNoTotalOpensAPageAndNoHeadingEndsOne(t *testing.T) {
	amount := regexp.MustCompile(`^-?\$?[\d,]+\.\d\d$`)
	total := regexp.MustCompile(`^(Total|Service total|Subtotal)`)
	heading := regexp.MustCompile(`^(Your charges|Payments|Call detail|Taxes and surcharges|Account charges and credits|Amount|Paid by card)$|^Times are in|^These calls| \| +[ABR]-[\d-]+( \(.*\))?$|, account B-2$`)
	oneLine := joint()
	oneLine.Lines = append(slices.DeleteFunc(oneLine.Lines, func(l billing.Line) bool { return l.Account == "B-2" }),
		billing.Line{Account: "B-2", Kind: billing.Fee, Description: "A fee", Why: "As agreed", Amount: 1_00})
	paidTwice := simple(5)
	paidTwice.Statement.Received = slices.Repeat(paidTwice.Statement.Received, 9)
	for name, s := range map[string]sample{"payments": paidTwice, "joint": joint(), "one line": oneLine, "prepaid": prepaidCard(), "summarized": simple(MaxListedCalls + 1)} {
		t.Run(name, func(t *testing.T) {
			eachBreak(t, s, func(pages [][]shown) {
				checkLayout(t, pages)
				for _, page := range pages[1:] {
					page = page[:len(page)-2] // less the footer
					if last := page[len(page)-1].text; heading.MatchString(last) {
						t.Fatalf("a page ends with %q", last)
					}
					first := slices.IndexFunc(page, func(a shown) bool { return amount.MatchString(a.text) || total.MatchString(a.text) })
					if first >= 0 && total.MatchString(page[first].text) {
						t.Fatalf("a page opens with %q", page[first].text)
					}
				}
			})
		})
	}
}

func TestAJointInvoiceSaysWhoseChargesContinue(t *testing.T) {
	branch := account("B-2", "rrv", slices.Repeat([]string{"mts"}, 12)...)
	branch.Name, branch.BillTo = "Halvorsen Feed", "A-1001"
	pages := bill(1, account("A-1001", "rrv", "mts"), branch).pages(t)
	wantText(t, textOf(pages[2]), "Your charges (continued) Halvorsen Feed, account B-2 Long distance")
	wantNoText(t, textOf(pages...), "Call detail (continued) Halvorsen")
}
