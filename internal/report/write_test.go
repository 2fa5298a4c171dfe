package report

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/billd/billd/internal/civil"
)

func written(t *testing.T, f Format) *bytes.Buffer {
	t.Helper()
	table := &Table{Name: "sample", Title: "Sample", Params: Params{Cycle: civil.NewCycle(2025, time.January)}, Notes: []string{"A note."},
		Columns: []Column{accountColumn, nameColumn, column("date", "Date", Date), summed("amount", "Amount", Money), column("n", "N", Count)}}
	table.add(text("007"), text("=1+1"), date(civil.NewDate(2025, time.February, 1)), cents(-123456), count(3))
	table.add(text("-8"), text("東京\nÉ"), Cell{}, cents(10), count(12))
	table.addUp()
	var out bytes.Buffer
	if err := table.Write(&out, f); err != nil {
		t.Fatal(err)
	}
	return &out
}

func TestTextFormats(t *testing.T) {
	for format, want := range map[Format]string{
		Aligned: `Sample. Cycle 2025-01.

Account  Name    Date          Amount   N
-------  ------  ----------  --------  --
007      =1+1    2025-02-01  -1234.56   3
-8       東京 É                  0.10  12
-------  ------  ----------  --------  --
Total                        -1234.46

A note.
`,
		CSV: "account,name,date,amount,n\n007,'=1+1,2025-02-01,-1234.56,3\n'-8,\"東京\nÉ\",,0.10,12\n",
		JSON: `"rows":[{"account":"007","amount":"-1234.56","date":"2025-02-01","n":3,"name":"=1+1"},` +
			`{"account":"-8","amount":"0.10","date":null,"n":12,"name":"東京\nÉ"}],"totals":{"amount":"-1234.46"}}` + "\n",
	} {
		if got := written(t, format).String(); !strings.HasSuffix(got, want) {
			t.Errorf("%s:\n%s\nwant it to end:\n%s", format, got, want)
		}
	}
}

func TestWorkbookCellsKeepTheirTypes(t *testing.T) {
	file, err := excelize.OpenReader(written(t, XLSX))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for name, want := range map[string]struct {
		raw, shown string
		isText     bool
	}{
		"A3": {"Account", "Account", true}, "A4": {"007", "007", true}, "B4": {"=1+1", "=1+1", true}, "A5": {"-8", "-8", true},
		"C4": {"45689", "2025-02-01", false}, "D4": {"-1234.56", "-1,234.56", false}, "D5": {"0.1", "0.10", false}, "D6": {"-1234.46", "-1,234.46", false},
	} {
		raw, _ := file.GetCellValue("Sample", name, excelize.Options{RawCellValue: true})
		shown, _ := file.GetCellValue("Sample", name)
		kind, _ := file.GetCellType("Sample", name)
		formula, _ := file.GetCellFormula("Sample", name)
		if raw != want.raw || shown != want.shown || (kind == excelize.CellTypeInlineString) != want.isText || formula != "" {
			t.Errorf("%s is %q, shown as %q, of type %d, with formula %q; want %+v", name, raw, shown, kind, formula, want)
		}
	}
	if panes, err := file.GetPanes("Sample"); err != nil || !panes.Freeze || panes.YSplit != 3 {
		t.Errorf("panes = %+v, %v; want the header frozen", panes, err)
	}
	if width, err := file.GetColWidth("Sample", "C"); err != nil || width != 14 {
		t.Errorf("the dates' column is %v wide, %v; want ten and a margin of four", width, err)
	}
}
