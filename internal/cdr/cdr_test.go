package cdr

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/sheet"
)

var (
	boise = must.Get(civil.Zone("America/Boise"))
	inUTC = Options{Zone: time.UTC}
)

func sample(name string) string { return string(must.Get(os.ReadFile("testdata/" + name))) }

func tryRead(data string, options Options) ([]Record, *Reader, error) {
	r, err := Open(sheet.FromBytes("calls.csv", []byte(data)), options)
	if err != nil {
		return nil, nil, err
	}
	defer r.Close()
	var records []Record
	for r.Next() {
		records = append(records, *r.Record())
	}
	return records, r, r.Err()
}

func read(t *testing.T, data string, options Options) ([]Record, *Reader) {
	t.Helper()
	records, r, err := tryRead(data, options)
	if err != nil {
		t.Fatal(err)
	}
	return records, r
}

func describe(records []Record) (lines []string) {
	for _, r := range records {
		if r.Problem != nil {
			lines = append(lines, fmt.Sprintf("%d problem", r.Line))
			continue
		}
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%d [%s%s] %s>%s %s %d %s",
			r.Line, r.Service, r.AccountCode, r.From, r.To, r.Start.Format("Jan 2 15:04:05"), r.Seconds, r.NotBillable)))
	}
	return lines
}

func expect(t *testing.T, records []Record, want ...string) {
	t.Helper()
	if got := describe(records); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func ids(records []Record) (ids []string) {
	for _, r := range records {
		ids = append(ids, r.ID)
	}
	return ids
}

func TestAsterisk(t *testing.T) {
	records, r := read(t, sample("Master.csv"), inUTC)
	expect(t, records,
		"1 [] 2085550120>2085550150 Jan 14 23:30:05 60",
		"2 [] 2085550120>2085550151 Jan 14 23:31:09 120",
		"3 [] 2085550120>2085550152 Jan 14 18:00:00 7 unanswered",
		"4 [] 2085550120>2085550152 Jan 14 18:00:07 4 announcement",
		"5 [] 2085550120>2085550153 Jan 14 18:10:04 0 zero seconds",
		"6 [] 2085550120>204 Jan 14 18:20:02 300",
		"7 [] 2085550120>8005550199 Jan 14 18:30:02 300",
		"8 [AST-1] 204>411 Jan 14 18:40:02 40")
	if distinct := slices.Compact(slices.Sorted(slices.Values(ids(records)))); len(distinct) != 8 || r.Format() != Asterisk {
		t.Errorf("format %s, ids %q", r.Format(), distinct)
	}
	if copied, _ := read(t, sample("AST-1.csv"), Options{Zone: boise}); copied[0].ID != records[7].ID {
		t.Error("the account's own file, read in another zone, has another id")
	}
	records, _ = read(t, sample("custom.csv"), Options{Zone: boise})
	expect(t, records, "1 [] 2085550121>2085550154 Jan 15 00:00:02 61")
}

func TestAsteriskVoicemailOnATollFreeNumberCounts(t *testing.T) {
	row := strings.SplitAfter(sample("Master.csv"), "\n")[3]
	records, _ := read(t, strings.Replace(row, "12085550152", "8005550100", 1)+strings.Replace(row, "outbound", "from-trunk", 1), inUTC)
	expect(t, records, "1 [] 2085550120>8005550100 Jan 14 18:00:07 4", "2 [] 2085550120>2085550152 Jan 14 18:00:07 4")
}

func TestAsteriskIDsSurviveSavingAgain(t *testing.T) {
	master := sample("Master.csv")
	want, _ := read(t, master, inUTC)
	rows := must.Get(csv.NewReader(strings.NewReader(must.Get(charmap.Windows1252.NewDecoder().String(master)))).ReadAll())
	saved := func(separator rune, change func([]string) []string) string {
		var b strings.Builder
		w := csv.NewWriter(&b)
		w.Comma, w.UseCRLF = separator, true
		for _, row := range rows {
			must.Get(0, w.Write(change(slices.Clone(row))))
		}
		w.Flush()
		return b.String()
	}
	book := excelize.NewFile()
	for y, row := range rows {
		for x, text := range row {
			cell := must.Get(excelize.CoordinatesToCellName(x+1, y+1))
			if at, err := time.Parse(time.DateTime, text); err == nil {
				must.Get(0, book.SetCellValue("Sheet1", cell, at))
			} else {
				must.Get(0, book.SetCellDefault("Sheet1", cell, text))
			}
		}
	}
	for name, data := range map[string]string{
		"16 columns":   saved(',', func(row []string) []string { return row[:16] }),
		"21 columns":   saved(',', func(row []string) []string { return append(row, "", "1736897400.1", "7") }),
		"semicolons":   saved(';', slices.Clone),
		"with a title": "January calls\n" + master,
		"US dates":     strings.ReplaceAll(master, "2025-01-14", "1/14/2025"),
		"XLSX":         must.Get(book.WriteToBuffer()).String(),
		"cdr_custom": saved(',', func(r []string) []string {
			return slices.Concat(r[4:5], r[1:4], r[5:16], r[:1], r[16:], []string{"7"})
		}),
	} {
		if got, _ := read(t, data, inUTC); !slices.Equal(ids(got), ids(want)) {
			t.Errorf("%s: got %q", name, describe(got))
		}
	}
	got, _ := read(t, regexp.MustCompile(`(\d\d:\d\d):\d\d`).ReplaceAllString(master, "$1"), inUTC)
	if p := got[0].Problem; p == nil || !strings.Contains(p.Error(), "a spreadsheet has dropped them") {
		t.Errorf("without seconds: %v", p)
	}
}

// The sums were worked out with sha256sum. If they change, every stored call is imported again.
func TestIDsAreStable(t *testing.T) {
	own, _ := read(t, "service,start,seconds,to\nS1,2025-01-14T16:00:00Z,60,411\n", Options{})
	switched, _ := read(t, sample("AST-1.csv"), inUTC)
	if own[0].ID != "#Dfk1Aoo8y3fI_yOuZXsY" || switched[0].ID != "#tkzzwbixNjRjdM_Gao0J" {
		t.Errorf("got %s and %s", own[0].ID, switched[0].ID)
	}
}

func TestFreeSWITCH(t *testing.T) {
	for _, name := range []string{`The "Old" Barn`, `Barn"`, `"`, `a","b`, `Barn, "the`, "Ren\xe9e"} {
		records, _ := read(t, strings.Replace(sample("freeswitch.csv"), `The "Old" Barn`, name, 1), Options{Zone: boise})
		expect(t, records,
			"1 [] 2085550122>2085550155 Jan 14 16:00:06 90",
			"2 [] 2085550122>2085550156 Jan 14 16:10:00 0 unanswered",
			"3 [] 2085550122>2085550157 Jan 14 16:20:03 30")
		if records[2].ID != "00000000-0000-4000-8000-000000000003" {
			t.Errorf("id %s", records[2].ID)
		}
	}
}

func TestFreeSWITCHBillsOneLeg(t *testing.T) {
	leg := func(uuid, other, start string) string {
		return fmt.Sprintf(`"Barn","2085550122","2085550155","default","2025-01-14 09:00:%s","2025-01-14 09:00:06","2025-01-14 09:01:36","96","90","NORMAL_CLEARING","%s","%s","","PCMU","PCMU"`+"\n", start, uuid, other)
	}
	a, b := leg("x", "b", "00"), leg("b", "", "01")
	for name, c := range map[string]struct{ data, billed string }{
		"a first":           {a + b, "x"},
		"b first":           {b + a, "x"},
		"naming each other": {leg("b", "x", "01") + a, "x"},
		"and in a tie":      {a + leg("b", "x", "00"), "b"},
		"naming itself":     {leg("x", "x", "00"), "x"},
	} {
		records, _ := read(t, c.data, inUTC)
		if billed := ids(slices.DeleteFunc(records, func(r Record) bool { return r.NotBillable == BLeg })); !slices.Equal(billed, []string{c.billed}) {
			t.Errorf("%s: billed %q", name, billed)
		}
	}
	legs := must.Get(FindLegs([]sheet.File{sheet.FromBytes("a", []byte(a)), sheet.FromBytes("other", []byte(sample("Master.csv")))}))
	if records, _ := read(t, b, Options{Zone: time.UTC, Legs: legs}); records[0].NotBillable != BLeg {
		t.Error("a b-leg in a file of its own was billed")
	}
}

func TestCisco(t *testing.T) {
	records, r := read(t, sample("cisco.csv"), Options{Zone: boise})
	expect(t, records, "3 [] 2085550123>2085550159 Jan 14 16:00:06 125", "4 [] 2085550123>2085550158 Jan 14 16:10:00 0 unanswered")
	if r.Format() != Cisco || r.Skipped() != 1 || records[0].ID != "c0000000-0000-4000-8000-000000000001" {
		t.Errorf("format %s, skipped %d, id %s", r.Format(), r.Skipped(), records[0].ID)
	}
	if records, r := read(t, "\"cdrRecordType\",\"numberPacketsSent\"\nINTEGER,INTEGER\n2,3775\n", Options{}); records != nil || r.Skipped() != 2 {
		t.Errorf("a call quality file: %v", records)
	}
}

func TestAFileCutAnywhereGivesOnlyWholeRecords(t *testing.T) {
	for _, name := range []string{"Master.csv", "custom.csv", "freeswitch.csv", "cisco.csv"} {
		data := sample(name)
		whole, _ := read(t, data, inUTC)
		for cut := range len(data) {
			got, r, err := tryRead(data[:cut], inUTC)
			if err != nil || !slices.Equal(got, whole[:len(got)]) {
				t.Fatalf("%s cut at %d: %q, %v", name, cut, describe(got), err)
			}
			last := strings.Count(data[:cut], "\n") + 1
			inRecord := cut > 0 && data[cut-1] != '\n' && last >= whole[0].Line
			if taken := len(got) > 0 && got[len(got)-1].Line == last; inRecord && taken == r.Waiting() {
				t.Fatalf("%s cut at %d: taken %t, waiting %t", name, cut, taken, r.Waiting())
			}
		}
	}
}

func TestABrokenRowSpoilsOnlyItself(t *testing.T) {
	for _, name := range []string{"Master.csv", "freeswitch.csv"} {
		rows := strings.SplitAfter(sample(name), "\n")
		for _, broken := range []string{rows[1][:70] + "\n", rows[1][:75] + rows[1], strings.TrimSpace(rows[1]) + rows[1]} {
			records, _ := read(t, rows[0]+broken+rows[2], inUTC)
			if len(records) != 3 || records[1].Problem == nil || records[1].Problem.Raw != strings.TrimSpace(broken) || records[1].ID == "" || records[2].Problem != nil {
				t.Errorf("%s: got %q for %s", name, describe(records), broken)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, name := range []string{"Master.csv", "custom.csv", "freeswitch.csv"} {
		_, _, err := tryRead(sample(name), Options{})
		if _, ok := errors.AsType[*ZoneError](err); !ok || !strings.Contains(err.Error(), "--time-zone") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for _, c := range []struct {
		data   string
		format Format
		want   string
	}{
		{"a,b\n1,2\n", Auto, "mapping file"},
		{"start,seconds,to\n", Auto, "no column for service or from"},
		{"service,start,answer,seconds\n", Auto, "both the column start"},
		{sample("Master.csv"), FreeSWITCH, "not in the freeswitch format"},
	} {
		if _, _, err := tryRead(c.data, Options{Format: c.format, Zone: boise}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	for _, format := range append(Formats, Auto) {
		if records, r := read(t, "", Options{Format: format}); records != nil || r.Waiting() {
			t.Errorf("an empty %s file: %v", format, records)
		}
	}
}

func TestOwnColumns(t *testing.T) {
	records, r := read(t, `Call ID,Service,Start Time,Duration,Called Number,Status
c1,S1,2025-01-14T09:00:00-07:00,0:02:05,(208) 555-0142,
c2,S1,2025-01-14 09:00:00,0,411,
c3,S1,,,411,busy
c4,S1,,60,411,
c5,S1,2025-01-14 09:00:00,,411,
c6,S1,2025-01-14 09:00:00,60,2.08555E+09,
c7,S1,2025-01-14 09:00:00,60,n/a,
c8,S1,2025-01-14 09:00:00,9999999,411,
c9,S1,2025-01-14 09:00:00,60,411,perhaps
Total,,,305,,
c10,S1,2025-01-14 09:00:00,60,411`, Options{})
	expect(t, records, "2 [S1] >2085550142 Jan 14 16:00:00 125", "3 [S1] >411 Jan 14 09:00:00 0 zero seconds",
		"4 [S1] >411 Jan 1 00:00:00 0 unanswered", "5 problem", "6 problem", "7 problem", "8 problem", "9 problem", "10 problem",
		"12 [S1] >411 Jan 14 09:00:00 60")
	if records[0].Floating || !records[1].Floating || records[3].ID != "c4" || r.Skipped() != 1 || r.Waiting() {
		t.Errorf("got %+v", records)
	}
}

func TestContentIDOfOwnColumns(t *testing.T) {
	a, _ := read(t, "service,start,seconds,to\nS1,2025-01-14 21:00:00,125,2085550142\nS1,2025-01-14 21:00:01,125,2085550142\n", Options{})
	b, _ := read(t, "To;Date;Time;Seconds;Service\n1-208-555-0142;1/14/25;9:00 PM;0:02:05;S1\n", Options{Zone: boise})
	if a[0].ID != b[0].ID || a[0].ID == a[1].ID {
		t.Errorf("got %q and %q", ids(a), ids(b))
	}
}

func TestClockChanges(t *testing.T) {
	records, _ := read(t, "service,start,seconds\nS,2025-11-02 01:30:00,1\nS,2025-03-09 02:30:00,1\n", Options{Zone: boise})
	expect(t, records, "2 [S] > Nov 2 07:30:00 1", "3 [S] > Mar 9 09:30:00 1")
}

func TestExtraColumns(t *testing.T) {
	data := "tariff,start,seconds,kind,flags,from_lata,to_carrier,expected\nt1,2025-01-14 09:00:00,60,Third Party,payphone relay,652,RBOC,1.00\n"
	r := must.Get(Open(sheet.FromBytes("q", []byte(data)), Options{ExtraColumns: []sheet.Column{{Name: "tariff", Required: true}}}))
	defer r.Close()
	want := call.Call{
		Start: time.Date(2025, 1, 14, 9, 0, 0, 0, time.UTC), Seconds: 60,
		Kind: call.ThirdParty, Flags: call.Payphone | call.Relay, FromLATA: 652, ToCarrier: call.RBOC,
	}
	if !r.Next() || r.Record().Call != want || r.Row().Cell("tariff").Text() != "t1" || !slices.Equal(r.Unknown(), []string{"expected"}) {
		t.Errorf("got %+v", r.Record())
	}
}

func BenchmarkOwnColumns(b *testing.B) {
	const rows = 200_000
	data := bytes.NewBufferString("id,service,start,seconds,to\n")
	first := time.Date(2025, 10, 1, 0, 0, 0, 0, boise)
	for i := range rows {
		fmt.Fprintf(data, "c%d,S%d,%s,%d,20855501%02d\n", i, i%10_000, first.Add(time.Duration(i)*time.Second).Format(time.RFC3339), 1+i%900, i%100)
	}
	benchmark(b, data.Bytes(), rows)
}

func BenchmarkAsterisk(b *testing.B) {
	benchmark(b, bytes.Repeat([]byte(sample("Master.csv")), 5000), 8*5000)
}

func benchmark(b *testing.B, data []byte, rows int) {
	b.ReportAllocs()
	for b.Loop() {
		r, count := must.Get(Open(sheet.FromBytes("calls", data), Options{Zone: boise})), 0
		for r.Next() && r.Record().Problem == nil {
			count++
		}
		if count != rows {
			b.Fatalf("read %d rows: %v", count, r.Err())
		}
	}
	b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
}
