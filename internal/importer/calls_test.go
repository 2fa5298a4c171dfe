package importer_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

const callsHeader = "id,service,start,seconds,to"

// newBooks has one long-distance line and one toll-free number, on separate accounts.
func newBooks(t *testing.T) *billtest.Books {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "A1,Hardware,rrv", "A2,Motel,rrv")
	b.Import(importer.Services, "service,account,product,number,start", "S1,A1,mts,2085550100,2025-01-01", "T2,A2,toll-free,8005550100,2025-01-01")
	return b
}

func wantCounts(t *testing.T, s importer.Summary, want string) {
	t.Helper()
	if got := fmt.Sprintf("%d imported, %d duplicate, %d not billable, %d held", s.Imported, s.Duplicate, s.NotBillable, s.Held); got != want ||
		s.Read != s.Imported+s.Duplicate+s.NotBillable+s.Held {
		t.Fatalf("%s %q; want %s", s, s.Examples, want)
	}
}

func wantTotals(t *testing.T, b *billtest.Books, account, cycle, want string) {
	t.Helper()
	if got := billtest.Totals(b.Invoice(account, cycle)); got != want {
		t.Errorf("%s %s: %s, want %s", account, cycle, got, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Fatalf("error %v; want it to say %q", err, part)
		}
	}
}

func TestACallFindsItsService(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Services, "service,account,product,number,start,end", "OLD,A1,mts,2085550199,2024-01-01,2024-12-31")
	for i, c := range []struct{ code, from, to, want string }{
		{"S1", "204", "2085550142", "S1"},
		{"unknown", "2085550100", "2085550142", "S1"},
		{"", "2085550100", "8005550100", "T2"},
		{"", "3125550177", "1-800-555-0100", "T2"},
		{"", "2085550100", "8885550177", "to a toll-free number"},
		{"", "3125550177", "2085550100", "incoming"},
		{"S1", "3125550177", "2085550100", "incoming"},
		{"", "2085550100", "711", "emergency or relay"},
		{"", "3125550177", "204", "extension"},
		{"", "3125550177", "8885550177", "no-service"}, // its toll-free service may be still to come
		{"", "2085550199", "2085550142", "outside-service"},
	} {
		id := fmt.Sprint(i)
		s := b.Import(importer.Calls, "id,account_code,start,seconds,from,to", strings.Join([]string{id, c.code, "2025-01-21 10:00:00", "60", c.from, c.to}, ","))
		if stored := billtest.Must(b.Store.FindCall(t.Context(), nil, id))(t); s.Reasons[c.want] != 1 && (s.Imported != 1 || stored[0].Service != c.want) {
			t.Errorf("%+v: %s %+v", c, s, stored)
		}
	}
	b.Verify()
}

func TestALocalLineAndALongDistancePlanShareANumber(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "L1,Hardware,big-river")
	b.Import(importer.Services, "service,account,product,number,start", "LINE,L1,line,2085550100,2020-01-01", "CID,L1,caller-id,2085550100,2020-01-01")
	b.Import(importer.Calls, "start,seconds,from,to", "2025-01-21 10:00:00,60,2085550100,2085550142", "2025-01-21 11:00:00,60,2085550100,9865550142")
	b.Run("2025-01")
	if calls := b.Invoice("L1", "2025-01").Calls; calls != 1 {
		t.Errorf("the line has %d calls, want the local one", calls)
	}
	wantTotals(t, b, "A1", "2025-01", "usage 0.41, recurring 5.92")
}

func TestACallFollowsItsNumberThroughABackDatedChangeOfPlan(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "N1,Dental,nosva")
	b.Import(importer.Services, "service,account,product,number,start", "Q,N1,basic-q,2085550111,2025-01-01")
	b.Import(importer.Calls, "id,service,start,seconds,from", "1,,2025-01-21 10:00:00,60,2085550111", "2,Q,2025-01-22 10:00:00,60,")
	b.Import(importer.Services, "service,account,product,number,start,end", "Q,N1,basic-q,2085550111,2025-01-01,2025-01-15", "C,N1,cairo-2,2085550111,2025-01-16,")
	if o := b.Run("2025-01"); o.HeldCalls != 1 {
		t.Errorf("%d calls held, want the one that names the old service", o.HeldCalls)
	}
	wantTotals(t, b, "N1", "2025-01", "usage 0.24") // 4.8 × $0.049
	b.Verify()
}

func TestAHeldCallIsReadInItsAccountsZoneOnceItHasOne(t *testing.T) {
	b := newBooks(t)
	row := "1,S3,2025-01-21 16:59:00,60,2085550142"
	wantCounts(t, b.Import(importer.Calls, callsHeader, row), "0 imported, 0 duplicate, 0 not billable, 1 held")
	b.Run("2025-01")
	b.Import(importer.Accounts, "account,name,tariff,time_zone", "A3,Garage,rrv,America/Los_Angeles")
	if s := b.Import(importer.Services, "service,account,product,start", "S3,A3,mts,2025-01-01"); s.Released != 1 {
		t.Fatalf("released %d", s.Released)
	}
	wantCounts(t, b.Import(importer.Calls, callsHeader, row), "0 imported, 1 duplicate, 0 not billable, 0 held")
	b.Run("2025-01")
	wantTotals(t, b, "A3", "2025-01", "usage 0.41, recurring 5.92") // the day rate
	b.Verify()
}

func TestTheSameIDWithOtherContent(t *testing.T) {
	b := newBooks(t)
	first, longer := "1,S1,2025-01-21 10:00:00,60,2085550142", "1,S1,2025-01-21 10:00:00,120,2085550142"
	b.Import(importer.Calls, callsHeader, first)
	wantCounts(t, b.Import(importer.Calls, callsHeader, longer), "0 imported, 0 duplicate, 0 not billable, 1 held")
	wantCounts(t, b.Import(importer.Calls, callsHeader, first, longer), "0 imported, 2 duplicate, 0 not billable, 0 held")
	corrected := b.Correct(importer.Calls, callsHeader, longer)
	wantCounts(t, corrected, "1 imported, 0 duplicate, 0 not billable, 0 held")
	wantCounts(t, b.Import(importer.Calls, callsHeader, first, longer), "0 imported, 2 duplicate, 0 not billable, 0 held")
	if census := b.Verify(); census.Waiting != 1 || census.Held != 0 {
		t.Fatalf("%+v", census)
	}
	billtest.Must(importer.Undo(t.Context(), b.Store, corrected.Import, "test"))(t)
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "usage 0.41, recurring 5.92")
	billed := b.Correct(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,180,2085550142")
	if wantCounts(t, billed, "0 imported, 0 duplicate, 0 not billable, 1 held"); !strings.Contains(billed.Examples[0], "RRV-000001 has billed") {
		t.Error(billed.Examples)
	}
	b.Verify()
}

func TestACallCanBeCorrectedBackAndForth(t *testing.T) {
	b := newBooks(t)
	for _, seconds := range []int{60, 120, 60, 120, 60, 180} {
		wantCounts(t, b.Correct(importer.Calls, callsHeader, fmt.Sprintf("1,S1,2025-01-21 10:00:00,%d,2085550142", seconds)), "1 imported, 0 duplicate, 0 not billable, 0 held")
	}
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "usage 1.22, recurring 5.92") // 3 × 0.404, rounded up
	b.Verify()
}

func TestAMendedRowReplacesItsHeldSelf(t *testing.T) {
	b := newBooks(t)
	wantCounts(t, b.Import(importer.Calls, callsHeader, "1,S1,yesterday,60,2085550142", "2,TYPO,2025-01-21 10:00:00,60,2085550142", "3,S1,2025-01-21 11:00:00,60,2085550142"),
		"1 imported, 0 duplicate, 0 not billable, 2 held")
	wantCounts(t, b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 09:00:00,60,2085550142", "2,S1,2025-01-21 10:00:00,60,2085550142", "3,S1,2025-01-21 11:00:00,60,2085550142"),
		"2 imported, 1 duplicate, 0 not billable, 0 held")
	if census := b.Verify(); census.Waiting != 3 || census.Held != 0 {
		t.Fatalf("%+v", census)
	}
}

func TestAGrownFileAddsOnlyWhatIsNew(t *testing.T) {
	b := newBooks(t)
	rows := []string{callsHeader}
	for i := range 45_000 { // more than two chunks
		rows = append(rows, fmt.Sprintf("%d,S1,2025-01-21 10:00:00,60,2085550142", i))
	}
	b.Import(importer.Calls, rows[:25_001]...)
	wantCounts(t, b.Import(importer.Calls, append(rows, rows[44_000])...), "20000 imported, 25001 duplicate, 0 not billable, 0 held")
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "usage 18450.00, recurring 5.92") // 45,000 × $0.41
	b.Verify()
}

func TestABLegImportedApartFromItsCallIsNotBilled(t *testing.T) {
	row := func(uuid, bLeg int) string {
		other := ""
		if bLeg > 0 {
			other = fmt.Sprintf("00000000-0000-4000-8000-%012d", bLeg)
		}
		return fmt.Sprintf(`"Barn","2085550100","12085550155","default","2025-01-14 09:00:00","2025-01-14 09:00:06","2025-01-14 09:01:06","66","60","NORMAL_CLEARING","00000000-0000-4000-8000-%012d","%s","","PCMU","PCMU"`, uuid, other)
	}
	for name, rows := range map[string][2]string{"b-leg first": {row(2, 0), row(1, 2)}, "a-leg first": {row(1, 2), row(2, 0)}} {
		t.Run(name, func(t *testing.T) {
			b := newBooks(t)
			for _, row := range rows {
				billtest.Must(b.Try(importer.Calls, importer.Options{Zone: time.UTC}, row))(t)
			}
			if census := b.Verify(); census.Waiting != 1 || census.NotBillable != 1 {
				t.Fatalf("%+v", census)
			}
		})
	}
}

func TestAFileThatCannotBeReadLeavesTheOthers(t *testing.T) {
	b := newBooks(t)
	summaries, err := importer.Files(t.Context(), b.Store, importer.Calls, []sheet.File{
		sheet.FromBytes("notes.txt", []byte("shopping list\n")), sheet.FromBytes("good.csv", []byte(callsHeader+"\n1,S1,2025-01-21 10:00:00,60,2085550142\n")),
	}, importer.Options{})
	wantError(t, err, "notes.txt")
	if wantCounts(t, summaries[1], "1 imported, 0 duplicate, 0 not billable, 0 held"); b.Verify().Waiting != 1 {
		t.Error("the good file was not kept")
	}
}

func TestCallsBeforeTheCutOverWaitForAnEarlierOne(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,60,2085550142")
	if o := b.Run("2025-02"); o.HeldCalls != 1 {
		t.Fatalf("%d held by the run", o.HeldCalls)
	}
	wantCounts(t, b.Import(importer.Calls, callsHeader, "2,S1,2025-01-22 10:00:00,60,2085550142"), "0 imported, 0 duplicate, 0 not billable, 1 held")
	if s := b.Correct(importer.Accounts, "account,name,tariff,billed_from", "A1,Hardware,rrv,2025-01"); s.Released != 2 {
		t.Fatalf("released %d", s.Released)
	}
	b.Run("2025-03")
	wantTotals(t, b, "A1", "2025-03", "usage 0.82, recurring 8.88, late_fee 0.04") // January, February and April
	b.Verify()
}

func TestPurgingLeavesInvoicesWhole(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Services, "service,account,product,start", "OLD,A1,travel-card,2020-01-01")
	january := "1,OLD,2020-01-21 10:00:00,60,2085550142"
	b.Import(importer.Calls, callsHeader, january, "2,OLD,2020-02-21 10:00:00,60,2085550142")
	b.Run("2020-01")
	b.Run("2020-02")
	_, err := b.Store.PurgeCalls(t.Context(), must.Date(time.Now().AddDate(0, -17, 0).Format(time.DateOnly)), store.Change{})
	wantError(t, err, "18 months")
	if n := billtest.Must(b.Store.PurgeCalls(t.Context(), must.Date("2020-02-01"), store.Change{}))(t); n != 1 {
		t.Fatalf("purged %d", n)
	}
	if blocks := billtest.Must(b.Store.InvoiceCalls(t.Context(), b.Invoice("A1", "2020-01")))(t); blocks[0].Count != 1 {
		t.Errorf("the invoice lists %d calls", blocks[0].Count)
	}
	wantCounts(t, b.Import(importer.Calls, callsHeader, january), "0 imported, 0 duplicate, 0 not billable, 1 held")
	if o := b.Rerun("2020-01", "2020-03-05"); len(o.Held) != 1 || len(o.Changes) != 0 {
		t.Errorf("%+v", o.Report)
	}
	if census := b.Verify(); census.Purged != 1 || census.Billed != 1 {
		t.Errorf("%+v", census)
	}
}

func TestDropFolderWaitsForAFileToSettle(t *testing.T) {
	b := newBooks(t)
	d := &importer.DropFolder{Store: b.Store, Path: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	text := callsHeader + "\n1,S1,2025-01-21 10:00:00,60,2085550142\n"
	for step, want := range []int{0, 1, 1, 2} {
		if step%2 == 0 {
			billtest.Check(t, os.WriteFile(filepath.Join(d.Path, "calls.csv"), []byte(text), 0o600))
			billtest.Check(t, os.WriteFile(filepath.Join(d.Path, "junk.txt"), []byte(text[:9]), 0o600))
			text += "2,S1,2025-01-21 11:00:00,60,2085550142\n"
		}
		if billtest.Check(t, d.Look(t.Context())); b.Verify().Waiting != want {
			t.Fatalf("after look %d: %+v, want %d waiting", step, b.Verify(), want)
		}
	}
}

func TestProgressCountsCallsWhateverBecomesOfThem(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, callsHeader, "old,S1,2025-01-06 10:00,60,2085550199")
	var dealtWith int
	billtest.Must(b.Try(importer.Calls, importer.Options{Progress: func(_ string, calls int) { dealtWith = calls }}, callsHeader,
		"old,S1,2025-01-06 10:00,60,2085550199", "new,S1,2025-01-07 10:00,60,2085550199", "held,S9,2025-01-07 10:00,60,2085550199"))(t)
	if dealtWith != 3 {
		t.Errorf("told of %d calls, want 3", dealtWith)
	}
}
