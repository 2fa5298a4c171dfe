package cdr

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/billd/billd/internal/call"
)

func checkRecords(t *testing.T, data string, options Options) {
	records, _, _ := tryRead(data, options)
	for _, r := range records {
		text := r.ID + r.Service + r.AccountCode + string(r.From) + string(r.To)
		if r.Problem != nil {
			text += r.Problem.Raw + r.Problem.Error()
		}
		billable := r.Problem == nil && r.NotBillable == ""
		if r.ID == "" || !utf8.ValidString(text) || strings.Contains(text, "\x00") ||
			billable && (r.Start.IsZero() || r.Seconds < 1 || r.Seconds > call.MaxSeconds) {
			t.Errorf("got %+v", r)
		}
	}
}

func FuzzCalls(f *testing.F) {
	for _, name := range []string{"Master.csv", "custom.csv", "freeswitch.csv", "cisco.csv"} {
		f.Add(sample(name))
	}
	f.Add("id,service,start,seconds,to,kind,flags\nc1,S1,1/5/2025 9:30,0:03:25,411,person,relay\n")
	f.Fuzz(func(t *testing.T, data string) { checkRecords(t, data, Options{Zone: boise}) })
}

func FuzzMapping(f *testing.F) {
	f.Add(byHeader, "Seq|Orig|Term|Day|Connect|Mins|Result\n1|204|411|02/01/2025|09:00:00|2.1|ok\n")
	f.Add(byNumber, "HDR\nS1^3:25^1736870400\n")
	f.Fuzz(func(t *testing.T, yaml, data string) {
		if m, err := ParseMapping("m.yaml", []byte(yaml)); err == nil {
			checkRecords(t, data, Options{Mapping: m})
		}
	})
}
