package sheet

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/billd/billd/internal/must"
)

var testColumns = []Column{
	{Name: "account", Required: true, Synonyms: []string{"account number"}},
	{Name: "name", Required: true, Synonyms: []string{"customer"}},
	{Name: "date"}, {Name: "amount"}, {Name: "start"}, {Name: "seconds"}, {Name: "number", Synonyms: []string{"phone"}},
	{Name: "zip"}, {Name: "rate"}, {Name: "billed_from"}, {Name: "tax_exempt"},
}

const clean = `account,name,date,amount,start,seconds,number,zip,rate,billed_from,tax_exempt
A1,Renée’s Café,2025-01-05,1234.50,2025-01-05 09:30:00,205,2085550142,02134,6.5%,2025-01,yes
A2,Total Wireless,2025-01-20,-12.00,2025-01-20 21:15:00,60,2085550143,83702,2%,2025-02,
`

var cleanRows = []string{
	"A1|Renée’s Café|2025-01-05|1234.50|2025-01-05 09:30:00 true|205|2085550142|02134|0.065 true|2025-01|true",
	"A2|Total Wireless|2025-01-20|-12.00|2025-01-20 21:15:00 true|60|2085550143|83702|0.02 true|2025-02|false",
}

type result struct {
	rows     []string
	lines    []int
	problems []Problem
	reader   *Reader
}

func readAll(data []byte) (result, error) {
	r, err := Open(FromBytes("in.csv", data), testColumns)
	if err != nil {
		return result{}, err
	}
	defer r.Close()
	got := result{reader: r}
	for r.Next() {
		row := r.Row()
		start := row.Cell("start").Time()
		rate, sign := row.Cell("rate").Percent()
		got.rows = append(got.rows, fmt.Sprintf("%s|%s|%s|%s|%s %t|%d|%s|%s|%s %t|%s|%t",
			row.Cell("account").ID(), row.Cell("name").Text(), row.Cell("date").Date(), row.Cell("amount").Money(),
			start.At.Format(time.DateTime), start.Floating, row.Cell("seconds").Seconds(), row.Cell("number").Number(),
			row.Cell("zip").ZIP(), rate, sign, row.Cell("billed_from").Cycle(), row.Cell("tax_exempt").Flag()))
		got.lines = append(got.lines, row.Line)
		got.problems = append(got.problems, row.Problems()...)
	}
	return got, r.Err()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func edit(pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(clean, pairs[i]) {
			panic("the clean file has no " + pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(clean)
}

func encode(e encoding.Encoding, text string) string { return must.Get(e.NewEncoder().String(text)) }

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must.Get(w.Write([]byte(text)))
	w.Close()
	return b.String()
}

// typedWorkbook is the clean file as Excel holds it: numbers with formats, below a title, on a second sheet.
func typedWorkbook(t testing.TB, date1904 bool) string {
	f := excelize.NewFile()
	defer f.Close()
	check(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	check(t, f.SetCellStr("Sheet1", "A1", "Notes"))
	must.Get(f.NewSheet("Data"))
	day := 45658.0 // 2025-01-01
	if date1904 {
		day -= 1462
	}
	header := strings.Split(strings.Split(clean, "\n")[0], ",")
	check(t, f.SetCellStr("Data", "B1", "Accounts"))
	check(t, f.SetSheetRow("Data", "B3", &header))
	check(t, f.SetSheetRow("Data", "B4", &[]any{"A1", "Renée’s Café", day + 4, 1234.5000000000002, day + 4 + 9.5/24, 205.0 / 86400, 2085550142, 2134, 0.065, day, true}))
	check(t, f.SetSheetRow("Data", "B5", &[]any{"A2", "Total Wireless", day + 19, -12, day + 19 + 21.25/24, 60.0 / 86400, 12085550143, 83702, 0.02, day + 31}))
	check(t, f.SetSheetRow("Data", "B7", &[]any{"Total", nil, nil, 1222.5}))
	dollars, elapsed := `"$"#,##0.00_);[Red]\("$"#,##0.00\)`, "[h]:mm:ss"
	for column, style := range map[string]*excelize.Style{
		"D": {NumFmt: 14}, "E": {CustomNumFmt: &dollars}, "F": {NumFmt: 22}, "G": {CustomNumFmt: &elapsed}, "J": {NumFmt: 10}, "K": {NumFmt: 17},
	} {
		check(t, f.SetCellStyle("Data", column+"4", column+"5", must.Get(f.NewStyle(style))))
	}
	return must.Get(f.WriteToBuffer()).String()
}

func savedForms(t testing.TB) map[string]string {
	dates := func(first, second string) string { return edit("2025-01-05,", first+",", "2025-01-20,", second+",") }
	times := func(first, second string) string {
		return edit("2025-01-05 09:30:00", first, "2025-01-20 21:15:00", second)
	}
	return map[string]string{
		"clean":                  clean,
		"XLSX":                   typedWorkbook(t, false),
		"XLSX from 1904":         typedWorkbook(t, true),
		"gzipped XLSX":           gzipped(typedWorkbook(t, false)),
		"gzip":                   gzipped(clean),
		"gzip in two members":    gzipped(clean[:100]) + gzipped(clean[100:]),
		"BOM":                    "\ufeff" + edit("account", `"account"`),
		"UTF-16 LE with tabs":    encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), edit(",", "\t", "\n", "\r\n")),
		"UTF-16 BE":              encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 with no BOM":     encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":           encode(charmap.Windows1252, clean),
		"one stray byte":         edit("Café", "Caf\xe9"),
		"NUL":                    edit("Wireless", "Wire\x00less"),
		"semicolons":             edit(",", ";"),
		"sep line":               "sep=;\n" + edit(",", ";"),
		"tabs":                   edit(",", "\t"),
		"CRLF":                   edit("\n", "\r\n"),
		"CR":                     edit("\n", "\r"),
		"mixed line ends":        edit("yes\n", "yes\r"),
		"no last line end":       strings.TrimSuffix(clean, "\n"),
		"title rows":             "Account list, January,,\n# Exported: 2025-02-01\n\n" + clean,
		"empty rows":             edit("yes\n", "yes\n\n   \n,,,\n") + ",,,,,,,,,,\n\n",
		"totals row":             clean + `Grand Total:,,,"$1,222.50",,0:04:25,,,,,` + "\n",
		"repeated header":        edit("yes\n", "yes\n"+strings.Split(clean, "\n")[0]+"\n"),
		"header case and spaces": edit("account,", " ACCOUNT ,", "billed_from", "Billed From", "tax_exempt", "Tax-Exempt?", "amount", "Amount (USD)"),
		"header on two lines":    edit("billed_from", "\"Billed\nFrom\""),
		"synonyms":               edit("account,", "Account #,", "name", "Customer", "number", "Phone"),
		"quotes and spaces":      edit("A1,", `"A1" , `, "Total Wireless", ` "Total Wireless"`, "A2", "\u00a0A2\u200b"),
		"trailing separators":    edit("\n", ",\n"),
		"the same on rows only":  edit("yes\n", "yes,\n", "02,\n", "02,,\n"),
		"short last row":         edit("2025-02,", "2025-02"),
		"dollars and brackets":   edit("1234.50", `"$1,234.50"`, "-12.00", "(12.00)"),
		"other minus signs":      edit("1234.50", "1.2345E+03", "-12.00", "\u2212$12"),
		"trailing minus":         edit("-12.00", "12.00-"),
		"decimal commas":         edit(",", ";", "1234.50", "1.234,50", "-12.00", "-12,00", "6.5", "6,5"),
		"spaced thousands":       edit(",", ";", "1234.50", "1\u00a0234,5", "-12.00", "-12", "6.5%", "6,5 %"),
		"month first":            dates("1/5/2025", "1/20/25"),
		"day first":              dates("05/01/2025", "20/01/2025"),
		"day first by a time":    edit("2025-01-05,", "5/1/2025,", "2025-01-20 21", "20/1/2025 21"),
		"dotted dates":           dates("05.01.2025", "20.01.2025"),
		"month names":            dates("5-Jan-25", `"Monday, January 20, 2025"`),
		"dates with midnight":    dates("2025-01-05 00:00:00", "20250120"),
		"Excel dates":            dates("45662", "45677"),
		"slashed times":          times("2025/1/5 9:30", "1/20/2025 21:15"),
		"12-hour times":          times("1/5/2025 9:30 AM", "20 Jan 2025 9:15:00\u202fp.m."),
		"Excel times":            times("45662.39583333", "45677.88541667"),
		"clock durations":        edit(",205,", ",0:03:25,", ",60,", ",00:00:59.2,"),
		"fractions of a second":  edit(",205,", ",204.01,", ",60,", ",60.0,"),
		"punctuated numbers":     edit("2085550142", "(208) 555-0142", "2085550143", "+1 208.555.0143"),
		"numbers from floats":    edit("2085550142", "2085550142.0", "2085550143", `"2,085,550,143"`),
		"numbers kept as text":   edit("2085550142", "'2085550142", "02134", `="02134"`),
		"ZIP without its zero":   edit("02134", "2134"),
		"cycles as months":       edit("2025-01,", "Jan-25,", "2025-02,", "2/1/2025,"),
		"flags":                  edit("yes", "TRUE", "2025-02,", "2025-02,No"),
		"exponent, every digit":  edit("2085550142", "2.085550142E+09"),
		"code fence":             "```csv\n" + clean + "```\n\x1a",
		"full-width digits":      edit(",205,", ",２０５,"),
	}
}

func TestSavedFormsReadAsTheCleanFile(t *testing.T) {
	for name, data := range savedForms(t) {
		t.Run(name, func(t *testing.T) {
			got, err := readAll([]byte(data))
			check(t, err)
			if !slices.Equal(got.rows, cleanRows) || got.problems != nil {
				t.Errorf("rows %q\nproblems %v", got.rows, got.problems)
			}
		})
	}
}
