package report_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/report"
	"github.com/billd/billd/internal/store"
)

func try(t *testing.T, b *billtest.Books, request string) (*report.Table, error) {
	t.Helper()
	name, query, _ := strings.Cut(request, "?")
	params, err := report.ParseParams(billtest.Must(url.ParseQuery(query))(t).Get)
	if err != nil {
		return nil, err
	}
	return report.Build(t.Context(), b.Store, name, params)
}

func build(t *testing.T, b *billtest.Books, request string) *report.Table {
	t.Helper()
	return billtest.Must(try(t, b, request))(t)
}

func cell(table *report.Table, row report.Row, key string) report.Cell {
	return row[slices.IndexFunc(table.Columns, func(c report.Column) bool { return c.Key == key })]
}

// expect compares some columns of a report's rows, and then of its totals.
func expect(t *testing.T, b *billtest.Books, request, keys string, want ...string) {
	t.Helper()
	table := build(t, b, request)
	var got []string
	for _, row := range append(table.Rows, table.Totals) {
		if row != nil {
			var texts []string
			for key := range strings.FieldsSeq(keys) {
				texts = append(texts, cell(table, row, key).String())
			}
			got = append(got, strings.Join(texts, "|"))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n%s\nwant:\n%s", request, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// quarter is three cycles with a 10% tax in Idaho. Every service is carried over, so each invoice bills one month.
//
//	     Feb 1                    Mar 1                    Apr 1
//	B1   20 + 2 tax               22                       22 + 0.66 late fee     never pays
//	B2   20, disputed             20, replaced on Mar 5    20                     never pays
//	                              by 20.50
//	R1   1.22 + 2.96 + 0.42 tax   2.96 + 0.30              3.26 − 0.18 − 0.02     pays; its call is found to be 1.04
//	R2   −50 deposit − 0.16                                                       closed; 50 × 3.65% × 31/365
func quarter(t *testing.T) *billtest.Books {
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,state", "B1,Ada,big-river,ID", "B2,Ben,big-river,WA", "R1,Cy,rrv,ID", "R2,Di,rrv,WA")
	b.Import(importer.Services, "service,account,product,start,end,number",
		"SB1,B1,line,2024-01-01,,2085550101", "SB2,B2,line,2024-01-01,,2085550102", "SR1,R1,mts,2024-01-01,,2085550103", "SR2,R2,mts,2024-01-01,2025-01-31,2085550104")
	b.Import(importer.Taxes, "name,state,per,rate", "State tax,ID,charges,10%")
	b.Import(importer.Deposits, "id,account,date,amount,rate", "D1,R1,2025-01-01,100,3.65%", "D2,R2,2025-01-01,50,3.65%")
	b.Import(importer.Calls, "id,service,start,seconds,to", "c1,SR1,2025-01-15T16:30:00-07:00,180,2085559999")
	b.Run("2025-01")
	b.Import(importer.Payments, "id,account,date,amount", "P1,R1,2025-02-10,4.60", "P2,R1,2025-03-10,3.26")
	b.Import(importer.Disputes, "id,account,date,amount", "X1,B2,2025-02-05,20")
	b.Run("2025-02")
	b.Import(importer.Calls, "id,service,start,seconds,to", "c2,SB2,2025-02-12 10:00:00,60,411")
	b.Rerun("2025-02", "2025-03-05")
	b.Correct(importer.Accounts, "account,name,tariff,time_zone", "R1,Cy,rrv,America/New_York")
	b.Rerun("2025-01", "2025-03-06")
	b.Run("2025-03")
	b.Verify()
	return b
}

func TestMonthEnd(t *testing.T) {
	t.Parallel()
	b := quarter(t)
	t.Run("register", func(t *testing.T) {
		const keys = "number status new_charges note"
		expect(t, b, "register?cycle=2025-02", keys, "BIG-000003|issued|22.00|", "BIG-000004|void||was for $20.00; replaced by BIG-000005",
			"BIG-000005|issued|20.50|replaces BIG-000004", "RRV-000003|issued|3.26|", "Total||45.76|")
		expect(t, b, "register?from=2025-03-01&to=2025-03-04&tariff=big-river", keys, "BIG-000003|issued|22.00|",
			"BIG-000004|issued|20.00|voided outside these dates, on 2025-03-05; replaced by BIG-000005", "Total||42.00|")
		expect(t, b, "register?from=2025-03-05&to=2025-03-31", keys, "BIG-000004|void|-20.00|reversed on 2025-03-05; replaced by BIG-000005",
			"BIG-000005|issued|20.50|replaces BIG-000004", "Total||0.50|")
		expect(t, b, "register?tariff=rrv", "number previous_balance payments amount_due", "RRV-000004|3.26|3.26|3.06", "Total|3.26|3.26|3.06")
	})
	t.Run("revenue and tax", func(t *testing.T) {
		expect(t, b, "revenue", "tariff product code charged corrections total", "big-river||4400|0.66|0.00|0.66", "big-river|line|4100|40.00|0.00|40.00",
			"rrv|mts|4000|0.00|-0.18|-0.18", "rrv|mts|4100|2.96|0.00|2.96", "Total|||43.62|-0.18|43.44")
		expect(t, b, "tax?cycle=2025-03", "tariff tax billed corrections total", "big-river|State tax|2.00|0.00|2.00", "rrv|State tax|0.30|-0.02|0.28", "Total||2.30|-0.02|2.28")
	})
	t.Run("journal", func(t *testing.T) {
		expect(t, b, "journal?from=2025-02-01&to=2025-02-28", "code debits credits", "1000|4.60|0.00", "1200|46.60|54.76", "2100|50.00|0.00", "2200|0.00|2.42",
			"4000|0.00|1.22", "4100|0.00|42.96", "6100|0.16|0.00", "Total|101.36|101.36")
		expect(t, b, "journal-detail?from=2025-02-10&to=2025-02-10", "date event ref code debit credit",
			"2025-02-10|payment|P1|1000|4.60|", "2025-02-10|payment|P1|1200||4.60", "Total||||4.60|4.60")
		if got := build(t, b, "journal").Scope(); got != "April 1, 2025 to April 30, 2025" {
			t.Errorf("by default the journal covers %s", got)
		}
	})
	t.Run("aging", func(t *testing.T) {
		const keys = "account current days_1_30 days_31_60 days_61_90 days_over_90 disputed credit balance"
		expect(t, b, "aging?as_of=2025-04-10", keys, "B1|22.66|22.00|22.00|0.00|0.00|0.00|0.00|66.66", "B2|20.00|20.50|0.00|0.00|0.00|20.00|0.00|60.50",
			"R1|3.06|0.00|0.00|0.00|0.00|0.00|0.00|3.06", "R2|0.00|0.00|0.00|0.00|0.00|0.00|-50.16|-50.16", "Total|45.72|42.50|22.00|0.00|0.00|20.00|-50.16|80.06")
		// Before its void, B2's first February invoice stood.
		expect(t, b, "aging?as_of=2025-03-03&tariff=big-river", "account current days_1_30 disputed", "B1|22.00|22.00|0.00", "B2|20.00|0.00|20.00", "Total|42.00|22.00|20.00")
		// B1's first bill was due on February 24.
		for day, want := range map[string]string{"02-24": "current", "02-25": "days_1_30", "03-26": "days_1_30", "03-27": "days_31_60",
			"04-25": "days_31_60", "04-26": "days_61_90", "05-25": "days_61_90", "05-26": "days_over_90"} {
			table, oldest := build(t, b, "aging?as_of=2025-"+day), ""
			for _, key := range strings.Fields(keys)[1:6] {
				if cell(table, table.Rows[0], key).Cents() != 0 {
					oldest = key
				}
			}
			if oldest != want {
				t.Errorf("on %s the oldest bill is in %s, want %s", day, oldest, want)
			}
		}
	})
	t.Run("deposits and refunds", func(t *testing.T) {
		expect(t, b, "deposits?as_of=2025-01-31", "account amount interest total", "R1|100.00|0.30|100.30", "R2|50.00|0.15|50.15", "Total|150.00|0.45|150.45")
		expect(t, b, "deposits?as_of=2025-03-31", "account amount interest", "R1|100.00|0.89", "Total|100.00|0.89")
		expect(t, b, "refunds?as_of=2025-03-18", "account owed refund_by note", "R2|50.16|2025-03-18|", "Total|50.16||")
		expect(t, b, "refunds?as_of=2025-03-19", "account note", "R2|past the deadline", "Total|")
	})
	t.Run("disconnections", func(t *testing.T) {
		const keys = "account oldest_invoice overdue disputed earliest section"
		expect(t, b, "disconnections?as_of=2025-03-03", keys, "Total||0.00|0.00||")
		expect(t, b, "disconnections?as_of=2025-03-10", keys, "B1|BIG-000001|22.00|0.00|2025-03-20|2.12", "Total||22.00|0.00||")
		// Ten days on is a Friday, which no business day follows.
		expect(t, b, "disconnections?as_of=2025-04-08", keys, "B1|BIG-000001|44.00|0.00|2025-04-21|2.12", "B2|BIG-000005|20.50|20.00|2025-04-21|2.12", "Total||64.50|20.00||")
	})
	t.Run("ties", func(t *testing.T) {
		for _, scope := range []string{"cycle=2025-01", "cycle=2025-02", "cycle=2025-03", "from=2025-02-01&to=2025-02-28", "from=2025-03-01&to=2025-03-04",
			"from=2025-03-05&to=2025-03-31", "from=2025-04-01&to=2025-04-30&tariff=rrv", "to=2025-12-31"} {
			tieToJournal(t, b, scope)
		}
		for _, day := range []string{"2025-01-31", "2025-02-28", "2025-03-04", "2025-03-31", "2025-04-30"} {
			posted := postings(t, b, "to="+day)
			if got := total(t, b, "aging?as_of="+day, "balance"); got != posted["1200"] {
				t.Errorf("on %s aging has %s, and the journal %s", day, got, posted["1200"])
			}
			if got := total(t, b, "deposits?as_of="+day, "amount"); got != -posted["2100"] {
				t.Errorf("on %s deposits are %s, and in the journal %s", day, got, -posted["2100"])
			}
		}
	})
	t.Run("overview", func(t *testing.T) {
		aging := billtest.Must(b.Store.Overview(t.Context(), must.Date("2025-04-10")))(t).Aging
		if want := (store.Aged{Current: 4572, Days30: 4250, Days60: 2200, Disputed: 2000, Credit: -5016, Balance: 8006}); aging.Aged != want || aging.Accounts != 4 {
			t.Errorf("the overview has %+v, want the report's %+v", aging, want)
		}
	})
}

func total(t *testing.T, b *billtest.Books, request, key string) money.Cents {
	t.Helper()
	table := build(t, b, request)
	return cell(table, table.Totals, key).Cents()
}

// postings returns each code's net debit.
func postings(t *testing.T, b *billtest.Books, scope string) map[string]money.Cents {
	t.Helper()
	table, net := build(t, b, "journal?"+scope), map[string]money.Cents{}
	for _, row := range table.Rows {
		net[cell(table, row, "code").String()] = cell(table, row, "net").Cents()
	}
	return net
}

func tieToJournal(t *testing.T, b *billtest.Books, scope string) {
	t.Helper()
	left := postings(t, b, scope)
	if len(left) == 0 {
		t.Fatalf("%s: the journal is empty", scope)
	}
	revenue := build(t, b, "revenue?"+scope)
	for _, row := range revenue.Rows {
		left[cell(revenue, row, "code").String()] += cell(revenue, row, "total").Cents()
	}
	left["2200"] += total(t, b, "tax?"+scope, "total")
	for code, amount := range left {
		if (code[0] == '4' || code == "2200") && amount != 0 {
			t.Errorf("%s: the reports and code %s differ by %s", scope, code, amount)
		}
	}
	var invoiced money.Cents
	detail := build(t, b, "journal-detail?"+scope)
	for _, row := range detail.Rows {
		if event := cell(detail, row, "event").String(); cell(detail, row, "code").String() == "1200" && (event == "invoice" || event == "void") {
			invoiced += cell(detail, row, "debit").Cents() - cell(detail, row, "credit").Cents()
		}
	}
	if got := total(t, b, "register?"+scope, "new_charges"); got != invoiced {
		t.Errorf("%s: the register has %s, and the journal %s", scope, got, invoiced)
	}
}

func TestWhoIsNotDueANoticeOrARefund(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "closed,A,rrv", "credited,B,rrv", "late,C,rrv", "opening,D,rrv", "overpaid,E,rrv", "returned,F,rrv")
	b.Import(importer.Services, "service,account,product,start,end", "1,closed,mts,2024-01-01,2025-02-28", "2,credited,mts,2024-01-01,",
		"3,late,mts,2024-01-01,", "4,opening,mts,2024-01-01,", "5,overpaid,mts,2024-01-01,", "6,returned,mts,2024-01-01,")
	b.Import(importer.Balances, "account,date,amount", "opening,2024-11-01,10")
	b.Run("2025-01") // 2.96 each
	b.Import(importer.Disputes, "id,account,date,amount,closed,credited", "X,credited,2025-02-05,1.00,2025-02-15,1.00")
	b.Import(importer.Payments, "id,account,date,amount,returned", "P1,credited,2025-02-10,1.96,", "P2,overpaid,2025-02-10,100,",
		"P3,opening,2025-02-10,4,", "P4,returned,2025-02-10,2.96,2025-03-02")
	b.Run("2025-02")

	// RRV 2.8.3: unpaid for 30 days, then five days' notice.
	expect(t, b, "disconnections?as_of=2025-03-03", "account overdue", "opening|6.00", "Total|6.00")
	expect(t, b, "disconnections?as_of=2025-03-04", "account overdue earliest", "late|2.96|2025-03-09", "opening|8.96|2025-03-09", "returned|2.96|2025-03-09", "Total|14.88|")
	expect(t, b, "refunds?as_of=2025-03-04", "account owed", "Total|0.00")

	// Aging is worked out in SQL, and must settle bills as billing does.
	for day := must.Date("2025-01-31"); day < must.Date("2025-03-25"); day++ {
		table := build(t, b, "aging?as_of="+day.String())
		billtest.Check(t, b.Store.EachGroup(t.Context(), func(group billing.Group, tariff store.Tariff) error {
			position, err := billing.PositionOn(day, group, tariff.Tariff)
			var got, want [3]money.Cents // the balance, what is current and what is past due
			want[0] = position.Balance
			for _, bill := range position.Unpaid {
				if bill.Due >= day {
					want[1] += bill.Unpaid
				} else {
					want[2] += bill.Unpaid
				}
			}
			if i := slices.IndexFunc(table.Rows, func(r report.Row) bool { return r[0].String() == group[0].ID }); i >= 0 {
				row := table.Rows[i]
				got = [3]money.Cents{row[9].Cents(), row[2].Cents(), row[3].Cents() + row[4].Cents() + row[5].Cents() + row[6].Cents()}
			}
			if got != want {
				t.Errorf("%s on %s: aging has %v, and billing %v", group[0].ID, day, got, want)
			}
			return err
		}))
	}
}

func TestOffersAndCards(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff,standing", "N1,A,nosva,new", "N2,B,nosva,new", "N3,C,nosva,new", "N4,D,nosva,new")
	b.Import(importer.Services, "service,account,product,start,number", "S1,N1,basic-q,2025-01-01,2085550101", "S2,N2,basic-q,2025-01-01,2085550102",
		"S3,N3,basic-q,2025-01-01,2085550103", "S4,N4,debit-card,2025-01-01,")
	b.Import(importer.Enrollments, "account,offer,date", "N1,every-third-free,2025-01-01", "N2,first-third-cards,2025-01-01", "N3,free-6-9-13-19-22-26,2025-01-01")
	b.Import(importer.Cards, "id,service,date,amount,expires", "L1,S4,2025-01-02,10,2025-03-31")
	// A minute on Basic Q is $1.32, of which 33% is $0.44. Two on the debit card are $0.62.
	b.Import(importer.Calls, "id,service,start,seconds,to", "1,S1,2025-01-15 10:00:00,60,2085559999", "2,S2,2025-01-15 10:00:00,60,2085559999",
		"3,S4,2025-01-15 10:00:00,120,2085559999", "4,S1,2025-03-12 10:00:00,60,2085559999")
	for _, cycle := range []string{"2025-01", "2025-02", "2025-03", "2025-04", "2025-05"} {
		b.Run(cycle)
	}

	const costs = "offer accounts credits credited cards card_value cost"
	expect(t, b, "offers", costs, "every-third-free|1|2|0.88|0|0.00|0.88", "first-third-cards|1|0|0.00|1|50.00|50.00", "free-6-9-13-19-22-26|1|0|0.00|0|0.00|0.00", "||2|0.88|1|50.00|50.88")
	expect(t, b, "offers?from=2025-04-01&to=2025-04-30", "credited cards", "0.44|0", "0.00|0", "0.00|0", "0.44|0")
	if got, posted := total(t, b, "offers", "credited"), postings(t, b, "to=2025-12-31")["4800"]; got != posted {
		t.Errorf("offers credited %s, and the journal has %s", got, posted)
	}
	tieToJournal(t, b, "from=2025-01-01&to=2025-02-28")

	expect(t, b, "withheld?cycle=2025-01", "account")
	expect(t, b, "withheld?cycle=2025-02", "account offer invoice_count", "N1|every-third-free|2")
	if table := build(t, b, "withheld?cycle=2025-02"); !strings.Contains(cell(table, table.Rows[0], "why_not").String(), "eligible charges") {
		t.Errorf("why not: %s", cell(table, table.Rows[0], "why_not"))
	}

	const calls = "account telephone invoice_count cycle confirm_by"
	expect(t, b, "confirmations?as_of=2025-04-15", calls)
	expect(t, b, "confirmations?as_of=2025-05-15", calls, "N3|208-555-0103|6|2025-06|2025-05-30")
	b.Import(importer.Confirmations, "account,offer,date", "N1,every-third-free,2025-06-20")
	expect(t, b, "confirmations?as_of=2025-06-15", calls, "N1|208-555-0101|6|2025-06|")
	expect(t, b, "confirmations?as_of=2025-06-20", calls)

	const cards = "account status loaded drawn lapsed left"
	expect(t, b, "cards?as_of=2025-03-31", cards, "N2|active|50.00|0.00|0.00|50.00", "N4|active|10.00|0.62|0.00|9.38", "Total||60.00|0.62|0.00|59.38")
	expect(t, b, "cards?as_of=2025-04-01", cards, "N2|active|50.00|0.00|0.00|50.00", "N4|expired|10.00|0.62|9.38|0.00", "Total||60.00|0.62|9.38|50.00")
}

func TestEmptyBooksAndBadRequests(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	for _, r := range report.Catalogue {
		table := build(t, b, r.Name)
		for _, format := range []report.Format{report.Aligned, report.CSV, report.XLSX, report.JSON} {
			var out strings.Builder
			if err := table.Write(&out, format); err != nil || out.Len() == 0 || len(table.Rows) > 0 {
				t.Errorf("%s as %s: %d rows, %d bytes, %v", r.Name, format, len(table.Rows), out.Len(), err)
			}
		}
	}
	err := billtest.Must(report.Find("aging"))(t).Check(report.Params{Cycle: 1})
	if want := "the aging report takes as-of, tariff, not cycle"; err == nil || err.Error() != want {
		t.Errorf("for the command line: %v, want %s", err, want)
	}
	for request, want := range map[string]string{
		"profit":                            `there is no report "profit"; expected one of register, aging`,
		"aging?cycle=2025-01":               "the aging report takes as_of, tariff, not cycle",
		"tax?as_of=2025-01-31":              "takes cycle, from, to, tariff, not as_of",
		"aging?as_of=soon":                  "as_of: ",
		"tax?cycle=2025-01&to=2025-01-31":   "give a cycle or dates, not both",
		"tax?from=2025-02-01&to=2025-01-31": "the last day, 2025-01-31, is before the first, 2025-02-01",
		"tax?tariff=none":                   `there is no tariff "none"`,
	} {
		if _, err := try(t, b, request); err == nil || !strings.Contains(err.Error(), want) || fault.CodeOf(err) == fault.Internal {
			t.Errorf("%s: %v, want %s", request, err, want)
		}
	}
}
