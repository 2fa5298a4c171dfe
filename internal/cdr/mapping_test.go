package cdr

import (
	"strings"
	"testing"

	"github.com/billd/billd/internal/must"
)

const byHeader = `columns:
  id: Seq
  from: Orig
  to: Term
  start: Day
  time: Connect
  seconds: Mins
  status: Result
duration_unit: minutes
date_order: day-first
time_zone: America/Boise
answered: [OK, 16]
`

const byNumber = `separator: "^"
skip_lines: 1
appended: true
duration_unit: m:ss
columns: {service: 1, start: 3, seconds: 2}
`

func mapped(yaml string) Options {
	return Options{Mapping: must.Get(ParseMapping("m.yaml", []byte(yaml)))}
}

func TestMappingByHeader(t *testing.T) {
	// The file's own "start" and "service" are not what the mapping means.
	records, _ := read(t, "Seq|Orig|Term|Day|Connect|Mins|Result|start|service\n"+
		"1|2085550120|411|02/01/2025|09:00:00|2.1|ok|x|y\n2|2085550120|411|||0|17|x|y\n", mapped(byHeader))
	expect(t, records, "2 [] 2085550120>411 Jan 2 16:00:00 126", "3 [] 2085550120>411 Jan 1 00:00:00 0 unanswered")
	if _, _, err := tryRead("Seq|Orig|Day|Connect|Mins|Result\n", mapped(byHeader)); err == nil || !strings.Contains(err.Error(), "no column for Term") {
		t.Errorf("got %v", err)
	}
}

func TestMappingByNumber(t *testing.T) {
	records, r := read(t, "HDR^1\nS1^3:25^1736870400\nS^1^1736870400^1736870400\nS2^0:10^1736870400\nS1^3:25^17368", mapped(byNumber))
	expect(t, records, "2 [S1] > Jan 14 16:00:00 205", "3 problem", "4 [S2] > Jan 14 16:00:00 10")
	if !r.Waiting() || r.Skipped() != 1 {
		t.Errorf("waiting %t, skipped %d", r.Waiting(), r.Skipped())
	}
}

func TestMappingErrors(t *testing.T) {
	for want, yaml := range map[string]string{
		`line 2: "colums" is not a key`:        "separator: tab\ncolums: {}\n",
		`line 3: "length" is not a column`:     "columns:\n  start: 1\n  length: 2\n",
		"line 3: give every column by":         "columns:\n  start: 1\n  seconds: Secs\n",
		"line 2: 0 is not a column's number":   "columns:\n  start: 0\n",
		`line 1: "Mars" is not a time zone`:    "time_zone: Mars\n",
		"line 2: mapping key":                  "separator: tab\nseparator: tab\n",
		"line 1: expected one plain value":     "separator: &a [x]\n",
		"line 1: expected one YAML document":   "",
		`line 1: "1" is not an outside-line`:   "outside_prefix: 1\n",
		"columns must have start and":          "outside_prefix: 9\nduration_unit: minutes\n",
		"columns must have start and seconds":  "columns: {start: 1}\n",
		"over the limit on mapping file size ": strings.Repeat("#\n", 9000),
	} {
		if _, err := ParseMapping("m.yaml", []byte(yaml)); err == nil || !strings.HasPrefix(err.Error(), "m.yaml: "+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOutsidePrefix(t *testing.T) {
	for dialled, want := range map[string]string{
		"912085550150": "2085550150", "92085550150": "2085550150", "95550150": "5550150",
		"9011442079460123": "+442079460123", "9411": "411", "91411": "411",
		"9865550150": "9865550150", "9550150": "9550150", "911": "911", "9204": "9204", "+912085550150": "+912085550150",
	} {
		file := strings.ReplaceAll(sample("Master.csv"), "2085550150", dialled)
		file = strings.ReplaceAll(file, `"1`+dialled, `"`+dialled)
		plain, _ := read(t, file, inUTC)
		records, r := read(t, file, mapped("outside_prefix: 9\ntime_zone: America/Boise\n"))
		expect(t, records[:1], "1 [] 2085550120>"+want+" Jan 15 06:30:05 60")
		if r.Format() != Asterisk || records[0].ID != plain[0].ID {
			t.Errorf("%s: format %s, id %s against %s without the prefix", dialled, r.Format(), records[0].ID, plain[0].ID)
		}
	}
}
