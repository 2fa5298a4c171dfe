package importer_test

import (
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/importer"
)

const (
	servicesHeader = "service,account,product,number,start"
	byNumberHeader = "id,start,seconds,from,to"
)

func TestOnlyACallDialledToAnOrdinaryLineIsIncoming(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "G,Collect,grand-river", "R,Card,rrv", "C,Bridge,red-river", "N,Toll-free,nosva")
	b.Import(importer.Services, servicesHeader, "G,G,direct-dial,6607480001,2025-01-01", "R,R,travel-card,2083450002,2025-01-01",
		"C,C,conference-250,2083450003,2025-01-01", "N,N,basic-q,8005550100,2025-01-01")
	wantCounts(t, b.Import(importer.Calls, "id,service,start,seconds,from,to,kind",
		"dialled in,G,2025-01-14 10:00,600,5734440000,6607480001,",
		"collect,G,2025-01-14 10:00,600,5734440000,6607480001,collect",
		"collect for whom,,2025-01-14 11:00,600,5734440000,6607480001,collect",
		"card calling home,R,2025-01-14 10:00,3600,2087770000,2083450002,",
		"conference,,2025-01-14 10:00,3600,2087770000,2083450003,",
		"conference by a toll-free number,C,2025-01-15 10:00,600,2087770000,8005550177,",
		"toll-free,,2025-01-14 10:00,60,2087770000,8005550100,"), "5 imported, 0 duplicate, 1 not billable, 1 held")
	b.Run("2025-01")
	wantTotals(t, b, "G", "2025-01", "usage 3.85")                               // 2.35 + 10 × 0.15
	wantTotals(t, b, "R", "2025-01", "usage 15.50, one_time 4.96, minimum 7.94") // 60 × 0.25 + 0.50; installation; February's minimum
	wantTotals(t, b, "C", "2025-01", "usage 21.48")                              // 70 × 0.25 + 2 × 1.99
	wantTotals(t, b, "N", "2025-01", "usage 1.32")                               // 4.8 × 0.275
	b.Verify()
}

func TestACallWithNoPriceDoesNotFallToACardOnItsNumber(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	b.Import(importer.Accounts, "account,name,tariff", "A,Reseller,red-river")
	b.Import(importer.Services, servicesHeader, "P,A,pseudo-cic,2083450001,2025-01-01", "K,A,retail-travel-card,2083450001,2025-01-01")
	wantCounts(t, b.Import(importer.Calls, byNumberHeader, "no LATA,2025-01-14 10:00,600,2083450001,2087770000"), "0 imported, 0 duplicate, 0 not billable, 1 held")
}

func TestACustomersCallToATollFreeServiceOutsideItsDatesIsHeld(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Services, servicesHeader, "T3,A2,toll-free,8005550300,2025-01-20")
	if s := b.Import(importer.Calls, byNumberHeader, "early,2025-01-14 10:00,600,2085550100,8005550300"); s.Reasons["outside-service"] != 1 {
		t.Errorf("%s", s)
	}
}

// onNet are calls between a customer and those who are not customers yet: 10 × 0.404 from 777-0002, and 60 × 0.25 to 800-555-0300.
var onNet = []string{byNumberHeader, "in,2025-01-14 10:00,600,2087770002,2085550100", "out,2025-01-14 12:00,3600,2085550100,8005550300",
	"stranger,2025-01-14 13:00,60,2089990000,2085550100"}

func addNewcomers(b *billtest.Books) importer.Summary {
	b.Import(importer.Accounts, "account,name,tariff", "B,Caller,rrv", "T,Called,rrv")
	return b.Import(importer.Services, servicesHeader+",price", "SB,B,mts,2087770002,2025-01-01,0", "ST,T,toll-free,8005550300,2025-01-01,0")
}

func wantNewcomersBilled(t *testing.T, b *billtest.Books) {
	t.Helper()
	b.Run("2025-01")
	wantTotals(t, b, "B", "2025-01", "usage 4.04")
	wantTotals(t, b, "T", "2025-01", "usage 15.00")
	b.Verify()
}

func TestACallCountedAsFreeIsBilledOnceItsOtherEndIsAService(t *testing.T) {
	b := newBooks(t)
	wantCounts(t, b.Import(importer.Calls, onNet...), "0 imported, 0 duplicate, 3 not billable, 0 held")
	wantCounts(t, b.Import(importer.Calls, onNet...), "0 imported, 3 duplicate, 0 not billable, 0 held")
	if census := b.Verify(); census.Imported != 3 || census.NotBillable != 3 {
		t.Errorf("%+v", census)
	}
	if released := addNewcomers(b).Released; released != 2 {
		t.Errorf("%d calls released, want 2", released)
	}
	wantCounts(t, b.Import(importer.Calls, onNet...), "0 imported, 3 duplicate, 0 not billable, 0 held")
	wantNewcomersBilled(t, b)
}

func TestServicesMayComeInAnyOrderAfterTheirCalls(t *testing.T) {
	t.Parallel()
	b := billtest.New(t)
	wantCounts(t, b.Import(importer.Calls, onNet...), "0 imported, 0 duplicate, 0 not billable, 3 held")
	b.Import(importer.Accounts, "account,name,tariff", "A1,Hardware,rrv")
	b.Import(importer.Services, servicesHeader, "S1,A1,mts,2085550100,2025-01-01")
	b.Import(importer.Calls, onNet...)
	addNewcomers(b)
	wantNewcomersBilled(t, b)
	if held := b.Verify().Held; held != 0 {
		t.Errorf("%d calls are held", held)
	}
}

func TestAFreeCallCanBeCorrectedBeforeItIsClaimed(t *testing.T) {
	for name, test := range map[string]struct{ row, want string }{
		"its length": {"in,2025-01-14 10:00,60,2087770002,2085550100", "usage 0.41"},
		"its caller": {"in,2025-01-14 10:00,600,2089990000,2085550100", ""},
		"its callee": {"in,2025-01-14 10:00,600,2087770002,2089990000", "usage 4.04"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBooks(t)
			b.Import(importer.Calls, onNet...)
			b.Correct(importer.Calls, byNumberHeader, test.row)
			addNewcomers(b)
			b.Run("2025-01")
			if wantTotals(t, b, "B", "2025-01", test.want); b.Verify().Held != 0 {
				t.Error("a call is held")
			}
		})
	}
}

func TestAMistakenNumberKeepsNoCalls(t *testing.T) {
	numbered := func(number string) []string {
		return []string{servicesHeader + ",price", "SB,B,mts," + number + ",2025-01-01,0"}
	}
	for name, mend := range map[string]func(*testing.T, *billtest.Books, int){
		"corrected": func(_ *testing.T, b *billtest.Books, _ int) { b.Correct(importer.Services, numbered("2087770003")...) },
		"undone": func(t *testing.T, b *billtest.Books, id int) {
			billtest.Must(importer.Undo(t.Context(), b.Store, id, "test"))(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBooks(t)
			b.Import(importer.Accounts, "account,name,tariff", "B,Caller,rrv")
			b.Import(importer.Services, numbered("2087770003")...)
			b.Import(importer.Calls, append(onNet[:2:2], "held,2025-01-14 11:00,60,2087770002,2089990000")...)
			mistake := b.Import(importer.Services, numbered("2087770002")...)
			if mistake.Released != 2 {
				t.Fatalf("%d calls released, want 2", mistake.Released)
			}
			mend(t, b, mistake.Import)
			b.Run("2025-01")
			wantTotals(t, b, "B", "2025-01", "")
			if census := b.Verify(); census.Held != 1 || census.NotBillable != 1 {
				t.Errorf("%+v", census)
			}
		})
	}
}

func TestANewNumberClaimsNoFreeCallsOfPeriodsAlreadyBilled(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Accounts, "account,name,tariff", "B,Caller,rrv")
	b.Import(importer.Services, servicesHeader+",price", "SB,B,mts,2087770003,2025-01-01,0")
	b.Import(importer.Calls, append(onNet[:2:2], "since,2025-02-14 10:00,60,2087770002,2085550100")...)
	b.Run("2025-01")
	b.Import(importer.Services, servicesHeader, "SB,B,mts,2087770002,2025-01-01")
	b.Run("2025-02")
	wantTotals(t, b, "B", "2025-02", "usage 0.41")
}

func TestANewTariffVersionClaimsTheCallsThatItMakesBillable(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, onNet[:2]...)
	source, _, err := importer.ReadTariff("rrv.yaml", strings.NewReader("code: rrv\nextends: rrv\nproducts: {mts: {dial_in: true}}\n"), nil, importer.BaseFinder(t.Context(), b.Store))
	billtest.Check(t, err)
	if added := billtest.Must(importer.AddTariff(t.Context(), b.Store, source, importer.Options{Actor: "test"}))(t); added.Released != 1 {
		t.Errorf("%d calls released, want 1", added.Released)
	}
}

func TestAFreeBLegIsNotBilledBesideItsALeg(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Calls, onNet...)
	b.Import(importer.Calls, byNumberHeader, "a-leg,2025-01-14 10:00,600,2087770002,2089990000")
	billtest.Must(b.Connect().Exec(t.Context(), `update calls set b_leg = 'in' where id = 'a-leg'`))(t)
	addNewcomers(b)
	wantNewcomersBilled(t, b)
}

func TestOutagesThatCannotBeMeantAreWarnedOf(t *testing.T) {
	b := newBooks(t)
	b.Import(importer.Services, servicesHeader+",end", "OLD,A1,mts,,2024-01-01,2025-01-20")
	b.Run("2025-01")
	s := b.Import(importer.Outages, "id,service,start,end", "early,OLD,2024-06-10 10:00,2024-06-11 10:00", "late,OLD,2025-01-25 10:00,2025-01-26 10:00",
		"sound,OLD,2025-01-05 10:00,2025-01-06 10:00")
	if len(s.Warnings) != 2 || !strings.Contains(s.Warnings[0], "is not credited") || !strings.Contains(s.Warnings[1], "not within the dates") {
		t.Errorf("%q", s.Warnings)
	}
}
