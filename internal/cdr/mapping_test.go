package cdr

import (
	"strings"
	"testing"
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

func mapped(yaml string) Options { return Options{Mapping: must(ParseMapping("m.yaml", []byte(yaml)))} }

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
		"columns must have start and seconds":  "columns: {start: 1}\n",
		"over the limit on mapping file size ": strings.Repeat("#\n", 9000),
	} {
		if _, err := ParseMapping("m.yaml", []byte(yaml)); err == nil || !strings.HasPrefix(err.Error(), "m.yaml: "+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
