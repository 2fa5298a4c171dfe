package demo

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
)

const callsHeader = "id,service,start,seconds,from,to,kind\n"

// habit is how a service is used in a month. Every number is one reserved for fiction.
type habit struct {
	calls, longest int
	areas          []string
}

var (
	idaho    = []string{"986"}
	local    = []string{"208"}
	missouri = []string{"816", "573"}

	habits = map[string]habit{
		"1001-LD": {34, 600, idaho}, "1001-800": {5, 240, idaho}, "1001-CARD": {3, 400, idaho}, "1002-LD": {9, 1500, idaho},
		"2001-LINE": {24, 200, []string{"208", "208", "986"}}, "2002-LINE": {12, 400, local},
		"2003-LINE": {8, 900, local}, "2003-PLUS": {14, 1500, []string{"208", "986", "816"}},
		"3001-LD": {40, 700, missouri}, "3001-800": {22, 400, missouri}, "3002-LD": {10, 1400, missouri},
		"4001-LD": {30, 600, idaho}, "4001-CARD": {6, 700, idaho},
		"5001-LD": {38, 420, idaho}, "5002-LD": {26, 380, idaho}, "5003-LD": {60, 500, idaho}, "5003-CARD": {4, 300, idaho},
	}
)

// monthOfCalls invents the nth month's file of calls. It is the same on every run.
func monthOfCalls(n int, c civil.Cycle, services []billing.Service) string {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	var rows []string
	for _, s := range services {
		h, days := habits[s.ID], s.Span().Overlap(c.Period(1))
		calls := h.calls * days.Days() / 30 * (80 + random.IntN(40)) / 100
		switch {
		case s.ID == "5001-LD" && n == 5: // a quiet month, so that its credit covers every call
			calls /= 2
		case s.ID == "3001-LD" && n == issuedMonths: // something for the drafts to flag
			calls *= 4
		}
		for i := range calls {
			from, to, kind := string(s.Number), fmt.Sprintf("%s55501%02d", h.areas[random.IntN(len(h.areas))], 20+random.IntN(80)), ""
			if s.Number.IsTollFree() {
				from, to = to, from
			} else if i == 20 {
				to, kind = "411", "directory"
			}
			rows = append(rows, fmt.Sprintf("%s,%s %02d:%02d:%02d,%d,%s,%s,%s\n", s.ID, days.First.Add(random.IntN(days.Days())),
				7+random.IntN(14), random.IntN(60), random.IntN(60), 10+random.IntN(h.longest), from, to, kind))
		}
	}
	if n == issuedMonths { // the filing has no price for it, so it is held
		rows = append(rows, fmt.Sprintf("1001-LD,%s 09:41:00,312,2085550101,011442079460123,\n", c.Day(14)))
	}
	start := func(row string) string { return row[strings.Index(row, ","):] }
	slices.SortStableFunc(rows, func(a, b string) int { return strings.Compare(start(a), start(b)) })
	var text strings.Builder
	text.WriteString(callsHeader)
	for i, row := range rows {
		fmt.Fprintf(&text, "%s-%04d,%s", c, i+1, row)
	}
	return text.String()
}
