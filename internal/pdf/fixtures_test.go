package pdf

import (
	"bytes"
	"fmt"
	"image"
	imagecolor "image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/prepaid"
	"github.com/billd/billd/internal/promotions"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

var january = civil.NewCycle(2025, time.January)

func day(month time.Month, n int) civil.Date { return civil.NewDate(2025, month, n) }

// sample is what Render takes.
type sample struct {
	*billing.Invoice
	terms  *tariff.Terms
	detail []byte
}

var standard = must.Get(New(""))

func (s sample) render(t testing.TB, r *Renderer) []byte {
	t.Helper()
	file, err := r.Render(s.Invoice, s.terms, s.detail)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func account(id, code string, products ...string) *billing.Facts {
	f := &billing.Facts{Account: billing.Account{ID: id, Name: "Marjorie Halvorsen", Tariff: code, Class: tariff.Business,
		Street: "1420 W Bannock St, Apt 3", City: "Boise", State: "ID", ZIP: "83702", CycleDay: 1}}
	for i, product := range products {
		f.Services = append(f.Services, billing.Service{ID: fmt.Sprintf("%s-%d", id, i+1), Account: id, Product: product,
			Start: day(1, 1), Quantity: 1, Number: call.Number(fmt.Sprintf("208555%04d", 100+i))})
	}
	return f
}

// dialled is the number of a service's nth call.
func dialled(n int) call.Number { return call.Number(fmt.Sprintf("208%07d", 2000000+n)) }

// bill makes January's invoice, with as many calls on each service, spread from 16:00 UTC on January 2.
func bill(calls int, group ...*billing.Facts) sample {
	t := must.Get(tariffs.Load(group[0].Tariff))
	taxes := billing.NewTaxTable([]billing.Tax{
		{Name: "State sales tax", Per: billing.PerCharges, Rate: decimal.RequireFromString("0.06"), SalesTax: true},
		{Name: "Universal service fund", Per: billing.PerInvoice, Rate: decimal.RequireFromString("0.25")},
		{Name: "Relay service surcharge", Per: billing.PerInvoice, Rate: decimal.RequireFromString("0.10")},
	})
	sheet := must.Get(billing.Open(billing.Request{Cycle: january, FirstCycle: january, Date: day(2, 1), Tariff: t, Taxes: taxes}, group))
	start := time.Date(2025, 1, 2, 16, 0, 0, 0, time.UTC)
	for window, facts := range group {
		for n := range calls {
			for _, service := range facts.Services {
				sheet.Add(window, &billing.Call{Source: "switch", ID: fmt.Sprint(service.ID, "/", n), Service: service.ID, Call: call.Call{
					Start: start.Add(28 * 24 * time.Hour / time.Duration(calls) * time.Duration(n)), Seconds: 61 + n*37%600,
					From: "5095550177", To: dialled(n)}})
			}
		}
	}
	result := must.Get(sheet.Close())
	if len(result.Held) > 0 {
		panic(fmt.Sprint(result.Held[0]))
	}
	result.Invoice.Number = t.Latest().Carrier.InvoicePrefix + "-000042"
	return sample{result.Invoice, t.On(day(2, 1)), result.Detail}
}

// withHistory gives an invoice a year of earlier bills, the last one paid.
func (s sample) withHistory() sample {
	for i := range 12 {
		s.Statement.Recent = append(s.Statement.Recent, billing.RecentBill{Cycle: january - civil.Cycle(12-i), Total: s.NewCharges * money.Cents(70+i*37%50) / 100})
	}
	s.PreviousBalance, s.Payments = 48_20, 48_20
	s.Statement.Received = []billing.Receipt{{ID: "P1", Date: day(1, 14), Description: "Payment by check", Amount: 48_20}}
	return s
}

func (s sample) addLine(line billing.Line) {
	line.Account = s.Account
	s.Lines = append(s.Lines, line)
	s.NewCharges += line.Amount
	s.AmountDue += line.Amount
}

func simple(calls int) sample { return bill(calls, account("A-1001", "rrv", "mts")).withHistory() }

func busy() sample {
	f := account("A-1001", "rrv", "mts", "toll-free", "travel-card")
	f.Services[1].Number = "8005550199"
	s := bill(4, f).withHistory()
	for _, kind := range billing.Kinds[4:] {
		if kind != billing.Taxed {
			s.addLine(billing.Line{Kind: kind, Description: "A line of kind " + string(kind), Amount: 1_11, Rule: "2.8.1", Why: "$9.99 × 2 ÷ 9 − $1.11"})
		}
	}
	s.Statement.Disputed = 12_00
	s.Statement.Recent[3].Total = -9_00
	s.Statement.Deposits = []billing.HeldDeposit{{ID: "D1", Account: s.Account, Date: day(1, 2), Amount: 100_00, Interest: 41, Why: "$100.00 × 5% × 30/365"}}
	s.Statement.Offers = []promotions.Outcome{
		{Name: "Every third invoice free", Section: "5.6.1", Invoice: 3, Credit: 21_50, Why: "($20.00 + $23.00) ÷ 2", Next: &promotions.Next{Invoice: 6, Cycle: january + 3}},
		{Name: "Sixth invoice free", Section: "5.6.2", Invoice: 6, WhyNot: "invoice 5 was paid after March 3",
			Next: &promotions.Next{Invoice: 12, Cycle: january + 6, MustConfirm: true, ConfirmBy: day(6, 29)}},
	}
	s.Statement.Cards = []prepaid.State{
		{Card: "C-1", Issued: day(1, 2), Loaded: 20_00, Drawn: 4_50, Left: 15_50, LastDay: day(12, 31), Status: prepaid.Active},
		{Card: "C-2", Issued: day(1, 2), Loaded: 10_00, Drawn: 3_00, Left: 7_00, LastDay: day(1, 20), Status: prepaid.Expired},
	}
	return s
}

func joint() sample {
	branch := account("B-2", "rrv", "mts")
	branch.Name, branch.BillTo, branch.TimeZone = "Halvorsen Feed, Lewiston", "A-1001", "America/Los_Angeles"
	return bill(1, account("A-1001", "rrv", "mts"), branch)
}

func draft() sample {
	s := simple(3)
	s.Status, s.Number, s.Flags = billing.Draft, "", []string{"large swing: $90.00 against a usual $12.00"}
	return s
}

func replacement() sample {
	s := simple(3)
	s.Replaces, s.NewCharges, s.AmountDue = "RRV-000017", 0, 0
	s.Lines = nil
	s.addLine(billing.Line{Kind: billing.Usage, Description: "Calls", Amount: 50_00})
	s.Statement.Since = []billing.Receipt{{Date: day(2, 9), Description: "Payment by card", Amount: 30_25}}
	return s
}

func finalCredit() sample {
	s := simple(3)
	s.addLine(billing.Line{Kind: billing.DepositReturn, Description: "Deposit of March 1, 2024 returned", Amount: -s.AmountDue - 75_40})
	s.Statement.Final, s.Statement.RefundBy = true, day(3, 18)
	return s
}

func prepaidCard() sample {
	f := account("R-7", "red-river", "pennytime")
	for _, service := range f.Services {
		f.CardLoads = append(f.CardLoads, billing.CardLoad{ID: service.ID, Service: service.ID, Account: f.ID, Date: day(1, 1), Amount: 20_00})
	}
	return bill(2, f)
}

const foreignName = "Nguyễn Thị Phương, Łukasz Żółć, Дмитрий Щёголев"

func foreign() sample {
	s := simple(100)
	s.Name = foreignName
	return s
}

// overlong has too much of everything.
func overlong() sample {
	s := busy()
	long := strings.Repeat("Consolidated Intermountain (Łódź) \\ Holdings ", 4)
	terms := *s.terms
	terms.Carrier.Name = long
	s.terms, s.Name, s.Statement.Address.Street = &terms, long, "Building 7, "+strings.Repeat("Long Street ", 6)
	s.Account, s.Number, s.Replaces = strings.Repeat("ACCOUNT", 12), strings.Repeat("N", 60), strings.Repeat("R", 60)
	s.Statement.Services[0].Name = long
	s.Statement.Since = []billing.Receipt{{Date: day(2, 9), Description: long, Amount: 1_00}}
	s.addLine(billing.Line{Kind: billing.Fee, Description: strings.Repeat("W", 300), Amount: money.Max, Why: strings.Repeat(long, 60)})
	for n := range 300 {
		s.addLine(billing.Line{Kind: billing.Adjusted, Description: fmt.Sprint("Adjustment ", n, " ", long[:n%len(long)]), Amount: -1_00})
	}
	return s
}

// folder writes an operator's templates folder.
func folder(t testing.TB, files map[string]string) string {
	t.Helper()
	root := t.TempDir()
	for name, text := range files {
		file := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

// logoImage is signal bars on a clear ground.
func logoImage() image.Image {
	img := image.NewNRGBA(image.Rect(0, 0, 1200, 400))
	for x := range 1200 {
		for y := 320 - x/200*64; y < 400 && x%200 < 150; y++ {
			img.Set(x, y, imagecolor.NRGBA{R: 200, G: uint8(x / 10), B: 30, A: 255})
		}
	}
	return img
}

func branded(t testing.TB) *Renderer {
	var logo bytes.Buffer
	if err := png.Encode(&logo, logoImage()); err != nil {
		t.Fatal(err)
	}
	return must.Get(New(folder(t, map[string]string{
		"invoice/wording.yaml":     "amount_due: Total to pay\n",
		"invoice/brand.yaml":       "color: \"#C8501E\"\nmessages:\n  - \"Thank you, {name}. Pay online at example.com.\"\n",
		"invoice/rrv/brand.yaml":   "logo: logo.png\nremit_to: [Lockbox 12, \"Boise, ID 83701\"]\n",
		"invoice/rrv/wording.yaml": "title: Statement\n",
		"invoice/rrv/logo.png":     logo.String(),
	})))
}

func samples() map[string]sample {
	return map[string]sample{"simple": simple(100), "busy": busy(), "joint": joint(), "draft": draft(), "replacement": replacement(),
		"final": finalCredit(), "prepaid": prepaidCard(), "foreign": foreign(), "overlong": overlong(),
		"10000-calls": simple(10_000), "summarized": simple(MaxListedCalls + 1)}
}
