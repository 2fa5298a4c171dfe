package importer_test

import (
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

// twoCalls are made from the number of service S1, in the day period of Boise.
var twoCalls = []string{"id,from,to,start,seconds", "1,2085550100,9865550142,2025-01-10 16:30:00,60", "2,2085550100,9865550142,2025-01-20 16:30:00,120"}

func TestUnbilledCallsFollowTheirNumberToAnotherAccount(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "G,Farm,grand-river")
	b.Import(importer.Calls, twoCalls...)
	b.Import(importer.Services, "service,account,product,number,start,end", "S1,A1,mts,2085550100,2025-01-01,2025-01-15", "G1,G,direct-dial,2085550100,2025-01-16,")
	if o := b.Run("2025-01"); o.NeedsAPerson() {
		t.Errorf("%+v", o.Report)
	}
	wantTotals(t, b, "A1", "2025-01", "usage 0.41, recurring 1.48")
	wantTotals(t, b, "G", "2025-01", "usage 0.30")

	// A billed call stays where it is.
	b.Correct(importer.Services, "service,account,product,start,end", "S1,A1,mts,2025-01-01,2025-01-05", "G1,G,direct-dial,2025-01-06,")
	if census := b.Verify(); census.Billed != 2 {
		t.Errorf("%+v", census)
	}
}

func TestALateNumberingTableGivesALocalCallToTheLocalLine(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "L1,Hardware,big-river")
	b.Import(importer.Services, "service,account,product,number,start", "LINE,L1,line,2085550100,2020-01-01")
	b.Import(importer.Calls, twoCalls...)
	b.Import(importer.Numbers, "npa_nxx,state,rate_center", "208555,ID,Boise", "986555,ID,Boise")
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "recurring 5.92")
	if census := b.Verify(); census.Billed != 2 {
		t.Errorf("%+v", census)
	}
}

func TestTheSameFileChangesNothingAfterItsServicesOrZonesHave(t *testing.T) {
	const unchanged = "0 imported, 2 duplicate, 0 not billable, 0 held"
	b := newBooks(t)
	b.Import(importer.Calls, twoCalls...)
	b.Import(importer.Accounts, "account,name,tariff,time_zone", "A1,Hardware,rrv,America/New_York")
	wantCounts(t, b.Import(importer.Calls, twoCalls...), unchanged)
	// Left as read in Boise, both would be evening calls in New York.
	wantCounts(t, b.Correct(importer.Calls, twoCalls...), "2 imported, 0 duplicate, 0 not billable, 0 held")
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "usage 1.22, recurring 5.92") // 0.41 + 0.81
	b.Import(importer.Services, "service,account,product,number,start", "S1,A1,mts,2085550199,2025-01-01")
	wantCounts(t, b.Import(importer.Calls, twoCalls...), unchanged)
	b.Verify()
}

func TestAnotherCallWithAHeldCallsIDDoesNotReplaceIt(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, callsHeader, "1,S9,2025-01-10 10:00:00,60,2085550142")
	b.Import(importer.Calls, callsHeader, "1,S1,2025-01-10 11:00:00,60,2085550142")
	if census := b.Verify(); census.Held != 2 {
		t.Errorf("%+v", census)
	}
}

func TestALargerAllowanceReleasesCallsThatWerePastIt(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "L1,Hardware,big-river")
	b.Import(importer.Services, "service,account,product,number,start", "L,L1,local-advantage,2085550111,2025-01-01")
	b.Import(importer.Calls, callsHeader, "1,L,2025-01-10 10:00:00,3000,9865550142", "2,L,2025-01-11 10:00:00,3000,9865550142")
	b.Run("2025-01")
	if s := b.Correct(importer.Services, "service,account,product,start,quantity", "L,L1,local-advantage,2025-01-01,2"); s.Released != 1 {
		t.Errorf("released %d", s.Released)
	}
	b.Run("2025-02")
	if census := b.Verify(); census.Billed != 2 { // 100 of 120 minutes
		t.Errorf("%+v", census)
	}
}

func TestAServiceCanBeEndedAfterItsAccountChangesClass(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff,class", "L1,Hardware,big-river,business")
	b.Import(importer.Services, "service,account,product,start", "H,L1,hunting,2025-01-01")
	b.Import(importer.Accounts, "account,name,tariff,class", "L1,Hardware,big-river,residential")
	if s := b.Import(importer.Services, "service,account,product,start,end", "H,L1,hunting,2025-01-01,2025-01-31"); s.Updated != 1 {
		t.Error(s)
	}
}

func TestAHeldCallKeepsOnlyTheStartOfAnOverlongService(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, callsHeader, "1,"+strings.Repeat("x", 60_000)+",2025-01-10 10:00:00,60,2085550142")
	if c := billtest.Must(b.Store.FindCall(t.Context(), nil, "1"))(t)[0]; c.Reason != "no-service" || len(c.Service)+len(c.Detail) > 1000 {
		t.Errorf("%s, in %d bytes", c.Reason, len(c.Service)+len(c.Detail))
	}
}

func TestUndoingACallReleasesTheOneThatConflictedWithIt(t *testing.T) {
	b := newBooks(t)
	wrong := b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,60,2085550142")
	b.Import(importer.Calls, callsHeader, "1,S1,2025-01-21 10:00:00,120,2085550142")
	billtest.Must(importer.Undo(t.Context(), b.Store, wrong.Import, "test"))(t)
	b.Run("2025-01")
	wantTotals(t, b, "A1", "2025-01", "usage 0.81, recurring 5.92") // 2 × $0.404
	b.Verify()
}
