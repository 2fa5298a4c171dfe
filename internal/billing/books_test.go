package billing_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

func day(text string) civil.Date    { return must.Date(text) }
func cycle(text string) civil.Cycle { return must.Cycle(text) }
func usd(text string) money.Cents   { return must.Get(money.Parse(text)) }

// tester is a testing.T or a rapid.T.
type tester interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// books plays the store's part for one payer: it keeps facts, calls and issued invoices in memory.
type books struct {
	*billing.Facts // the payer's, account A
	t              tester
	group          billing.Group
	tariff         *tariff.Tariff
	taxes          []billing.Tax
	numbers        rating.Numbers
	calls          []*billing.Call // in order of arrival
	firstCycle     civil.Cycle
	invoices       []*billing.Invoice // without void ones
	numbered       int
	last           *billing.Result
}

var shipped = func() map[string]*tariff.Tariff {
	all := map[string]*tariff.Tariff{}
	for _, code := range tariffs.Codes() {
		all[code] = must.Get(tariffs.Load(code))
	}
	return all
}()

func newBooks(t tester, code string) *books {
	b := &books{t: t, tariff: shipped[code]}
	b.Facts = b.join("A")
	return b
}

// extended returns a shipped tariff with some YAML laid over it.
func extended(code, changes string) *tariff.Tariff {
	base := must.Get(tariffs.Source(code))
	return must.Get(tariff.Load(tariff.Source{Name: "own.yaml", Text: "code: own\nextends: " + code + "\n" + changes, Base: &base}))
}

// join adds an account to the payer's invoice.
func (b *books) join(id string) *billing.Facts {
	f := &billing.Facts{Account: billing.Account{ID: id, Name: "Customer " + id, Class: tariff.Residential, CycleDay: 1}}
	if b.Facts != nil {
		f.BillTo = b.ID
	}
	b.group = append(b.group, f)
	return f
}

// subscribe adds a service. The pointer is good until the account gets another.
func subscribe(f *billing.Facts, id, product, start string) *billing.Service {
	f.Services = append(f.Services, billing.Service{ID: id, Account: f.ID, Product: product, Start: day(start), Quantity: 1})
	return &f.Services[len(f.Services)-1]
}

func (b *books) serve(id, product, start string) *billing.Service {
	return subscribe(b.Facts, id, product, start)
}

// at reads a time on the payer's clock. A date alone means 10:00.
func (b *books) at(text string) time.Time {
	if len(text) == len(time.DateOnly) {
		text += " 10:00"
	}
	return must.Get(time.ParseInLocation("2006-01-02 15:04", text, must.Get(b.Zone(b.tariff))))
}

func (b *books) call(service, when string, seconds int) *billing.Call {
	c := &billing.Call{Source: "switch", ID: fmt.Sprint(len(b.calls) + 1), Service: service, Call: call.Call{Start: b.at(when), Seconds: seconds}}
	b.calls = append(b.calls, c)
	return c
}

func (b *books) pay(date, amount string) *billing.Payment {
	b.Payments = append(b.Payments, billing.Payment{ID: fmt.Sprint("P", len(b.Payments)+1), Date: day(date), Amount: usd(amount)})
	return &b.Payments[len(b.Payments)-1]
}

// settle pays an invoice in full on its own date.
func (b *books) settle(inv *billing.Invoice) *billing.Invoice {
	if inv.AmountDue > 0 {
		b.pay(inv.Date.String(), inv.AmountDue.String())
	}
	return inv
}

func (b *books) adjust(date, amount string) {
	b.Adjustments = append(b.Adjustments, billing.Adjustment{ID: fmt.Sprint("J", len(b.Adjustments)+1), Date: day(date), Amount: usd(amount)})
}

func (b *books) enrol(offer, date string) *billing.Enrollment {
	b.Enrollments = append(b.Enrollments, billing.Enrollment{Offer: offer, Date: day(date)})
	return &b.Enrollments[len(b.Enrollments)-1]
}

// work works an invoice out, and records nothing.
func (b *books) work(mode billing.Mode, c civil.Cycle, date civil.Date) (*billing.Result, error) {
	sheet, err := billing.Open(billing.Request{Mode: mode, Cycle: c, Date: date, Arrival: int64(len(b.calls)), Tariff: b.tariff,
		FirstCycle: b.firstCycle, Taxes: billing.NewTaxTable(b.taxes), Numbers: b.numbers}, b.group)
	if err != nil {
		return nil, err
	}
	for n, w := range sheet.Windows() {
		var calls []*billing.Call
		for i, c := range b.calls {
			within := func(m billing.Mark) bool {
				return c.Start.Before(m.Until) && int64(i) < m.Arrival && (!c.Start.Before(m.Since) || int64(i) < m.Earlier)
			}
			isOwn := slices.ContainsFunc(b.account(w.Account).Services, func(s billing.Service) bool { return s.ID == c.Service })
			if isOwn && within(w.To) && !within(w.From) {
				calls = append(calls, c)
			}
		}
		slices.SortStableFunc(calls, func(x, y *billing.Call) int { return x.Start.Compare(y.Start) })
		for _, c := range calls {
			sheet.Add(n, c)
		}
	}
	return sheet.Close()
}

func (b *books) account(id string) *billing.Facts {
	return b.group[slices.IndexFunc(b.group, func(f *billing.Facts) bool { return f.ID == id })]
}

// try works an invoice out and records the result.
func (b *books) try(mode billing.Mode, c civil.Cycle, date civil.Date) (*billing.Result, error) {
	b.t.Helper()
	result, err := b.work(mode, c, date)
	if err != nil {
		return nil, err
	}
	b.last = result
	inv := result.Invoice
	if inv != nil {
		b.numbered++
		inv.Number, b.firstCycle = fmt.Sprint("N", b.numbered), cmp.Or(b.firstCycle, c)
		b.invoices = slices.DeleteFunc(b.invoices, func(old *billing.Invoice) bool { return old.Number == inv.Replaces })
		b.checkAddsUp(inv)
		b.invoices = append(b.invoices, inv)
	}
	for _, part := range result.Parts {
		var memo billing.Memo
		if err := json.Unmarshal(must.Get(json.Marshal(part.Memo)), &memo); err != nil {
			return nil, err
		}
		f := b.account(part.Account)
		isSame := func(p billing.Past) bool { return p.Cycle == part.Cycle }
		if result.Restated {
			f.History[slices.IndexFunc(f.History, isSame)].Restated = &memo
		} else {
			f.History = append(slices.DeleteFunc(f.History, isSame), billing.Past{Cycle: part.Cycle, Number: inv.Number, Mark: part.Mark, Memo: memo})
		}
	}
	return result, nil
}

// checkAddsUp checks what must hold of every invoice.
func (b *books) checkAddsUp(inv *billing.Invoice) {
	b.t.Helper()
	var lines, received money.Cents
	for _, line := range inv.Lines {
		if lines += line.Amount; line.Description == "" || line.Why == "" {
			b.t.Errorf("%s has a line that does not explain itself: %+v", inv.Cycle, line)
		}
	}
	for _, r := range inv.Statement.Received {
		received += r.Amount
	}
	if lines != inv.NewCharges || received != inv.Payments || inv.AmountDue != inv.PreviousBalance-received+lines {
		b.t.Errorf("%s does not add up: %+v", inv.Cycle, inv)
	}
	if n := len(b.invoices); n > 0 && inv.PreviousBalance != b.invoices[n-1].AmountDue {
		b.t.Errorf("%s brings forward %s, not the last invoice's %s", inv.Cycle, inv.PreviousBalance, b.invoices[n-1].AmountDue)
	}
}

// run issues a cycle's invoice, if it has one, on the day after its period.
func (b *books) run(c string) *billing.Invoice {
	b.t.Helper()
	return b.runOn(c, (cycle(c) + 1).Day(b.CycleDay).String())
}

func (b *books) runOn(c, date string) *billing.Invoice {
	b.t.Helper()
	result, err := b.try(billing.Issue, cycle(c), day(date))
	if err != nil {
		b.t.Fatalf("run %s: %v", c, err)
	}
	return result.Invoice
}

func (b *books) rerun(c, date string) *billing.Result {
	b.t.Helper()
	result, err := b.try(billing.Rerun, cycle(c), day(date))
	if err != nil {
		b.t.Fatalf("rerun %s: %v", c, err)
	}
	return result
}

func sumOf(kind billing.Kind, invoices ...*billing.Invoice) (total money.Cents) {
	for _, inv := range invoices {
		for _, line := range inv.Lines {
			if line.Kind == kind {
				total += line.Amount
			}
		}
	}
	return total
}

// expect checks an invoice's lines summed by kind, written as "usage 1.22, recurring 4.05".
func (b *books) expect(inv *billing.Invoice, want string) *billing.Invoice {
	b.t.Helper()
	got := "no invoice"
	if inv != nil {
		var sums []string
		for _, kind := range billing.Kinds {
			if total := sumOf(kind, inv); total != 0 {
				sums = append(sums, fmt.Sprint(kind, " ", total))
			}
		}
		got = cmp.Or(strings.Join(sums, ", "), "zero")
	}
	if got != want {
		b.t.Errorf("billed %q, want %q", got, want)
	}
	return inv
}

// expectHeld checks the calls that the last run held, written as "2 no-price, 5 too-old".
func (b *books) expectHeld(want string) {
	b.t.Helper()
	var held []string
	for _, h := range b.last.Held {
		held = append(held, h.ID+" "+string(h.Reason))
	}
	equal(b.t, strings.Join(held, ", "), want)
}

// equal compares a value as it prints.
func equal(t tester, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("got  %s\nwant %s", text, want)
	}
}

func mentions(t tester, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); !strings.Contains(text, want) {
		t.Errorf("%q does not mention %q", text, want)
	}
}
