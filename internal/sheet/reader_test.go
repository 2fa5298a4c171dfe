package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"

	"github.com/billd/billd/internal/must"
)

// rezip rewrites one part of a workbook.
func rezip(workbook, part string, change func(string) string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, f := range must.Get(zip.NewReader(strings.NewReader(workbook), int64(len(workbook)))).File {
		content := string(must.Get(io.ReadAll(must.Get(f.Open()))))
		if f.Name == part {
			content = change(content)
		}
		must.Get(io.WriteString(must.Get(w.Create(f.Name)), content))
	}
	w.Close()
	return b.String()
}

const dataSheet = "xl/worksheets/sheet2.xml"

func TestRefusedFiles(t *testing.T) {
	twoTables := excelize.NewFile()
	must.Get(twoTables.NewSheet("More"))
	for _, name := range twoTables.GetSheetList() {
		check(t, twoTables.SetSheetRow(name, "A1", &[]string{"account", "name"}))
	}
	lines := strings.SplitAfter(clean, "\n")
	for want, data := range map[string]string{
		`line 1: the header has no column for name; found "account", "nom"`:   "account,nom\nA1,x\n",
		`"name" and "Customer" are both the column name`:                      "account,name,Customer\n",
		`"1/20/2025" on line 3 has the month first but "13/1/2025" on line 2`: edit("2025-01-05,", "13/1/2025,", "2025-01-20,", "1/20/2025,"),
		`on line 2 has a decimal point but "-12,00" on line 3`:                edit("-12.00", `"-12,00"`),
		"line 1 looks like data but is above the header on line 2":            lines[1] + lines[0] + lines[2],
		"line 3 is a second header with other columns":                        "account,name\nA1,x\nname,account\ny,A2\n",
		`the sheets "Sheet1" and "More"`:                                      must.Get(twoTables.WriteToBuffer()).String(),
		"cannot read on: unexpected EOF":                                      gzipped(clean)[:len(gzipped(clean))-9],
		"save it as XLSX or CSV":                                              "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
		"damaged XLSX":                                                        typedWorkbook(t, false)[:900],
		"row 5 of the workbook": rezip(typedWorkbook(t, false), dataSheet, func(s string) string {
			return s[:strings.Index(s, `<row r="5"`)]
		}),
	} {
		if _, err := readAll([]byte(data)); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "in.csv: ") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	var huge bytes.Buffer
	w := zip.NewWriter(&huge)
	must.Get(w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: uint64(WorkbookSize.Max) + 1}))
	check(t, w.Close())
	for limit, data := range map[Limit]string{
		LineLength:   gzipped(clean + strings.Repeat("x", 2<<20)),
		ColumnCount:  clean + strings.Repeat("x,", 1024) + "x\n",
		FieldSize:    clean + "A3," + strings.Repeat("x", 64<<10+1) + "\n",
		WorkbookSize: huge.String(),
		workbookRow: rezip(typedWorkbook(t, false), dataSheet, func(s string) string {
			return strings.Replace(s, "</row>", strings.Repeat(" ", 5<<20)+"</row>", 1)
		}),
	} {
		_, err := readAll([]byte(data))
		if past, ok := errors.AsType[*LimitError](err); !ok || past.Limit != limit || !strings.Contains(err.Error(), limit.Name) {
			t.Errorf("%s: got %v", limit.Name, err)
		}
	}
	if got, err := readAll([]byte(clean + "A3," + strings.Repeat("x", 64<<10) + "\n")); err != nil || len(got.rows) != 3 {
		t.Errorf("a field at the limit: %d rows, %v", len(got.rows), err)
	}
}

func TestExpandedGzipLimit(t *testing.T) {
	defer func(was Limit) { GzipSize = was }(GzipSize)
	GzipSize.Max = 100_000
	if _, err := readAll([]byte(gzipped(clean + strings.Repeat("\n", 100_000)))); err == nil || !strings.Contains(err.Error(), "expanded gzip size") {
		t.Errorf("got %v", err)
	}
}

func TestEveryRowIsAccountedFor(t *testing.T) {
	const header = "account,name,amount,zip\n"
	for name, c := range map[string]struct {
		body       string
		lines, bad []int
		skipped    int
	}{
		"unclosed quote":           {"A1,\"Bob,1,\nA2,Al,2,\nA3,Jo,3,\n", []int{2, 3, 4}, []int{2}, 0},
		"two stray quotes":         {"A1,\"Bob,1,\nA2,Al,2,\nA3,Jo\",3,\n", []int{2, 3, 4}, []int{2}, 0},
		"stray quotes, spaced":     {"A1, \"Bob, 1, \nA2, Jo\", 3, \n", []int{2, 3}, []int{2}, 0},
		"stray quotes, short rows": {"A1,\"Bob\nA2,Jo\"\n", []int{2, 3}, []int{2}, 0},
		"unclosed, then quoted":    {"A1,\"Bob,1,\nA2,\"Al\",2,\n", []int{2, 3}, []int{2}, 0},
		"text after a quote":       {"A1,\"Bob\" Jr,1,\nA2,Al,2,\n", []int{2, 3}, []int{2}, 0},
		"a name on two lines":      {"A1,\"Bob, Jr\r\nc/o Al\",1,\r\nA2,Al,2,\r\n", []int{2, 4}, nil, 0},
		"an inch mark":             {"A1,Bob 5\",1,\n", []int{2}, nil, 0},
		"an extra cell":            {"A1,Bob,1,83702,x\n", []int{2}, []int{2}, 0},
		"an unquoted thousand":     {"A1,Bob,1,234,\nA2,Al,2,\n", []int{2, 3}, []int{2}, 0},
		"an account named Total":   {"Total,Total Wireless,5,\nA2,Total,,\nTotal,1800,5,\n", []int{2, 3, 4}, nil, 0},
		"a name that is missing":   {"Total Wireless,,5,\n", []int{2}, []int{2}, 0},
		"totals":                   {"A1,Bob,5,\nSubtotal,,5,\n,TOTAL (1 row),$5.00,\n", []int{2}, nil, 2},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := readAll([]byte(header + c.body))
			check(t, err)
			var bad []int
			for _, p := range got.problems {
				bad = append(bad, p.Line)
			}
			if skipped, _ := got.reader.Skipped(); !slices.Equal(got.lines, c.lines) || !slices.Equal(bad, c.bad) || skipped != c.skipped {
				t.Errorf("lines %v, skipped %d, problems %v", got.lines, skipped, got.problems)
			}
		})
	}
}

func TestLineEndsAcrossBlocks(t *testing.T) {
	// Seven-byte rows put a block's end at every place in a row, including between CR and LF and inside é.
	const rows = blockSize + 10
	got, err := readAll([]byte("account,name\r\n" + strings.Repeat("AB,é\r\n", rows)))
	check(t, err)
	if len(got.rows) != rows || got.lines[rows-1] != rows+1 || len(slices.Compact(got.rows)) != 1 {
		t.Errorf("%d rows, the last on line %d", len(got.rows), got.lines[len(got.lines)-1])
	}
}

func TestRefusedValues(t *testing.T) {
	for _, c := range []struct{ column, value, cause string }{
		{"number", "2.08555E+09", "a spreadsheet has destroyed"},
		{"number", "2,08555E+09", "a spreadsheet has destroyed"},
		{"amount", "12.3456", "whole cents"},
		{"amount", "1.234", "for decimals or thousands"},
		{"amount", "1,23,4", "an amount"},
		{"amount", "(5", "an amount"},
		{"amount", "5%", "an amount"},
		{"amount", "€5", "an amount"},
		{"amount", "NaN", "an amount"},
		{"amount", "1e12", "at most $1,000,000,000.00"},
		{"amount", "#DIV/0!", "a spreadsheet's error"},
		{"date", "2025-02-29", "a date"},
		{"date", "2025", "a date"},
		{"date", "05.01.2025", "whether the day or the month is first"},
		{"start", "2025-01-05", "no time of day"},
		{"start", "2025-01-05 24:00:00", "a date and time"},
		{"start", "2025-01-05 13:00 PM", "a date and time"},
		{"start", "2025-01-05 10:00 XST", "a date and time"},
		{"seconds", "3:25", "could be minutes and seconds"},
		{"seconds", "-5", "a duration"},
		{"zip", "K1A 0B1", "a ZIP code"},
		{"billed_from", "2025-01-15", "a cycle"},
		{"billed_from", "2025-13", "a cycle"},
		{"tax_exempt", "maybe", "yes or no"},
	} {
		got, err := readAll([]byte("account;name;" + c.column + "\nA1;Bob;" + c.value + "\n"))
		check(t, err)
		if p := got.problems; len(p) != 1 || p[0].Line != 2 || p[0].Column != c.column || p[0].Value != c.value || !strings.Contains(p[0].Expected, c.cause) {
			t.Errorf("%s %q: got %v, want %s", c.column, c.value, p, c.cause)
		}
	}
}

func TestEveryProblemOfARowIsListed(t *testing.T) {
	got, err := readAll([]byte("account,name,date\n1.23457E+15,,soon\nA2," + encode(charmap.Windows1251, "Иванов") + ",\n"))
	check(t, err)
	var messages []string
	for _, p := range got.problems {
		messages = append(messages, p.Error())
	}
	want := []string{
		`in.csv: line 2: account is "1.23457E+15"; expected ` + expectedIntact,
		`in.csv: line 2: name is empty; expected a value`,
		`in.csv: line 2: date is "soon"; expected a date, as 2025-01-31`,
		`in.csv: line 3: name is "Èâàíîâ"; expected text in UTF-8, UTF-16 or Windows-1252; save the file as CSV UTF-8`,
	}
	if !slices.Equal(messages, want) {
		t.Errorf("got %q", messages)
	}
}

func TestSpellingIsDecidedForTheWholeFile(t *testing.T) {
	got, err := readAll([]byte("account;name;date;amount\n" + strings.Repeat("A;B;2/1/2025;1.500\n", 5000) + "A;B;13/1/2025;0,5\n"))
	check(t, err)
	if !strings.HasPrefix(got.rows[0], "A|B|2025-01-02|1500.00|") || len(got.reader.Notes()) != 2 {
		t.Errorf("got %s, notes %q", got.rows[0], got.reader.Notes())
	}
	got, err = readAll([]byte("account,name,date,amount\nA,B,2/1/2025,\"1,500\"\n"))
	check(t, err)
	if !strings.HasPrefix(got.rows[0], "A|B|2025-02-01|1500.00|") {
		t.Errorf("with no proof: got %s", got.rows[0])
	}
}

func TestOffsets(t *testing.T) {
	for _, text := range []string{
		"2025-01-05T16:30:00Z", "2025-01-05T09:30:00-07:00", "2025-01-05 22:00:00+0530", "2025-01-05 09:30:00.25-07",
		"1/5/2025 4:30 PM UTC", "1736094600", "1736094600000", "20250105T163000Z",
	} {
		got, err := readAll([]byte("account,name,start\nA,B," + text))
		check(t, err)
		if !strings.Contains(got.rows[0], "|2025-01-05 16:30:00 false|") {
			t.Errorf("%s: got %s, %v", text, got.rows[0], got.problems)
		}
	}
}

func TestAbsentAndUnknownColumns(t *testing.T) {
	got, err := readAll([]byte("Remarks,account,name,zip\nx,A1,Bob,\n"))
	check(t, err)
	if r := got.reader; !r.Has("zip") || r.Has("date") || !slices.Equal(r.Unknown(), []string{"Remarks"}) {
		t.Errorf("zip %t, date %t, unknown %q", r.Has("zip"), r.Has("date"), r.Unknown())
	}
	if got, err := readAll(nil); err != nil || got.rows != nil {
		t.Errorf("an empty file: %v, %v", got.rows, err)
	}
}

func TestOneRow(t *testing.T) {
	r := must.Get(OneRow("form", map[string]string{"account": " Total\x00 ", "amount": "$1,234.50", "date": "1/5/2025", "seconds": "12.0"}, testColumns))
	if !r.Next() {
		t.Fatal("no row")
	}
	row := r.Row()
	if row.Cell("account").Text() != "Total" || row.Cell("amount").Money() != 123450 || row.Cell("date").Date().String() != "2025-01-05" || row.Cell("seconds").Int() != 12 {
		t.Errorf("misread: %v", row.Problems())
	}
	row.Cell("name").Text()
	if p := row.Problems(); len(p) != 1 || p[0].Error() != "form: name is empty; expected a value" || r.Has("zip") || r.Next() {
		t.Errorf("got %v", p)
	}
}

func TestExpand(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"b.csv", "a/z.csv", ".hidden", ".git/x", "~$b.xlsx"} {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(clean), 0o600))
	}
	check(t, os.Symlink(dir, filepath.Join(dir, "a", "loop")))
	files := must.Get(Expand([]string{dir, "-"}, strings.NewReader(gzipped(clean))))
	defer files.Close()
	var names []string
	for _, file := range files {
		names = append(names, strings.TrimPrefix(filepath.ToSlash(file.Name), filepath.ToSlash(dir)))
		for range 2 {
			r := must.Get(Open(file, testColumns))
			if !r.Next() || r.Row().Cell("account").Text() != "A1" {
				t.Errorf("%s: %v", file.Name, r.Err())
			}
			r.Close()
		}
	}
	if !slices.Equal(names, []string{"/a/z.csv", "/b.csv", "standard input"}) {
		t.Errorf("got %q", names)
	}
	if _, err := Expand([]string{filepath.Join(dir, "none")}, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing path: %v", err)
	}
}
