package cdr

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/sheet"
)

// Columns are billd's own columns for calls. A mapping file uses the same names.
var Columns = []sheet.Column{
	{Name: "id", Synonyms: []string{"call id", "record id", "cdr id", "uuid"}},
	{Name: "start", Required: true, Synonyms: []string{
		"start time", "start date", "started", "answer", "answered at", "answer time", "connect time", "call start", "call date", "date", "date time", "timestamp",
	}},
	{Name: "time", Synonyms: []string{"time of day"}},
	{Name: "seconds", Required: true, Synonyms: []string{
		"secs", "duration", "call duration", "duration seconds", "duration sec", "duration s", "billsec", "billable seconds", "billed seconds",
	}},
	{Name: "service", Synonyms: []string{"service id", "service number"}},
	{Name: "account_code"},
	{Name: "from", Synonyms: []string{"from number", "calling", "calling number", "calling party", "caller", "caller id", "src", "ani", "originating number"}},
	{Name: "to", Synonyms: []string{
		"to number", "called", "called number", "number called", "called party", "dialed", "dialled", "dialed number", "dialled number",
		"number dialed", "destination", "destination number", "dst", "dnis", "terminating number",
	}},
	{Name: "kind", Synonyms: []string{"call kind", "call type"}},
	{Name: "flags", Synonyms: []string{"call flags"}},
	{Name: "from_lata", Synonyms: []string{"originating lata"}},
	{Name: "to_lata", Synonyms: []string{"terminating lata"}},
	{Name: "from_carrier", Synonyms: []string{"originating carrier"}},
	{Name: "to_carrier", Synonyms: []string{"terminating carrier"}},
	{Name: "status", Synonyms: []string{"disposition", "call status"}},
}

// Words of a status column. Any other is a problem, so that no call is dropped or billed on a guess.
var (
	answeredWords   = []string{"answered", "completed", "connected"}
	unansweredWords = []string{"no answer", "no-answer", "noanswer", "unanswered", "missed", "busy", "failed", "congestion", "cancel", "canceled", "cancelled"}
)

// columnDecoder reads billd's own columns, under their own headers or a mapping's.
type columnDecoder struct {
	id, start, clock, seconds, service, accountCode, from, to, kind, flags sheet.Field
	fromLATA, toLATA, fromCarrier, toCarrier, status                       sheet.Field

	mapping Mapping // zero for billd's own layout
}

func openColumns(source *sheet.Source, name string, extra []sheet.Column) (*sheet.Reader, decoder, error) {
	table, err := source.Read(sheet.Layout{Columns: slices.Concat(Columns, extra)})
	if err != nil {
		return nil, nil, err
	}
	if len(extra) == 0 && table.Has("start") && !slices.ContainsFunc([]string{"service", "from", "account_code"}, table.Has) {
		return nil, nil, fmt.Errorf("%s: the header has no column for service or from; found %q", name, table.Header())
	}
	return table, newColumnDecoder(table.Field), nil
}

func newColumnDecoder(field func(name string) sheet.Field) *columnDecoder {
	return &columnDecoder{
		id: field("id"), start: field("start"), clock: field("time"), seconds: field("seconds"),
		service: field("service"), accountCode: field("account_code"), from: field("from"), to: field("to"),
		kind: field("kind"), flags: field("flags"), fromLATA: field("from_lata"), toLATA: field("to_lata"),
		fromCarrier: field("from_carrier"), toCarrier: field("to_carrier"), status: field("status"),
	}
}

func (d *columnDecoder) decode(row *sheet.Row, r *Record) verdict {
	if d.mapping.appended && row.Source().Unterminated {
		return isHalfWritten
	}
	r.ID, r.Service, r.To = row.At(d.id).ID(), row.At(d.service).ID(), row.At(d.to).Number()
	// Text such as "n/a" has few digits, so it would pass for an extension and never be billed.
	if !r.To.IsNANP() && strings.ContainsFunc(string(r.To), unicode.IsLetter) {
		row.At(d.to).Reject("a telephone number")
	}
	if d.from.Present() {
		r.From = row.At(d.from).Number()
	}
	if d.accountCode.Present() {
		r.AccountCode = row.At(d.accountCode).ID()
	}
	if d.status.Present() && !d.wasAnswered(row.At(d.status)) {
		r.NotBillable = Unanswered
	}
	if seconds := row.At(d.seconds); !seconds.Empty() || r.NotBillable == "" {
		r.setSeconds(seconds, d.mapping.unit.seconds(seconds))
	}
	if start := row.At(d.start); start.Empty() && (r.Seconds == 0 || r.NotBillable != "") {
		r.NotBillable = Unanswered
	} else if d.clock.Present() {
		r.setStart(start.Joined(row.At(d.clock)).Time())
	} else {
		r.setStart(start.Time())
	}
	d.decodeCircumstances(row, r)
	if r.ID == "" && len(row.Problems()) == 0 {
		r.ID = r.callID()
	}
	return isRecord
}

func (d *columnDecoder) wasAnswered(cell sheet.Cell) bool {
	is := func(word string) bool { return strings.EqualFold(word, cell.String()) }
	if d.mapping.answered != nil {
		return slices.ContainsFunc(d.mapping.answered, is)
	}
	if slices.ContainsFunc(unansweredWords, is) {
		return false
	}
	if !cell.Empty() && !slices.ContainsFunc(answeredWords, is) {
		cell.Reject("answered, no answer, busy or failed")
	}
	return true
}

func (d *columnDecoder) decodeCircumstances(row *sheet.Row, r *Record) {
	if d.kind.Present() {
		r.Kind = parseCell(row.At(d.kind), call.ParseKind, expectedKind)
	}
	if d.flags.Present() {
		r.Flags = parseCell(row.At(d.flags), call.ParseFlags, expectedFlags)
	}
	if d.fromLATA.Present() || d.toLATA.Present() {
		r.FromLATA, r.ToLATA = readLATA(row.At(d.fromLATA)), readLATA(row.At(d.toLATA))
	}
	if d.fromCarrier.Present() || d.toCarrier.Present() {
		r.FromCarrier = parseCell(row.At(d.fromCarrier), call.ParseCarrierClass, expectedCarrier)
		r.ToCarrier = parseCell(row.At(d.toCarrier), call.ParseCarrierClass, expectedCarrier)
	}
}

var (
	expectedKind    = "nothing or one of " + list(call.Kinds)
	expectedFlags   = "any of " + list(call.FlagNames)
	expectedCarrier = "one of " + list(call.CarrierClasses)
)

func list[T ~string](words []T) string {
	names := make([]string, len(words))
	for i, word := range words {
		names[i] = string(word)
	}
	return strings.Join(names, ", ")
}

func parseCell[T any](cell sheet.Cell, parse func(string) (T, error), expected string) T {
	value, err := parse(cell.Text())
	if err != nil {
		cell.Reject(expected)
	}
	return value
}

func readLATA(cell sheet.Cell) int {
	lata := cell.Int()
	if lata < 0 || lata > 99999 {
		cell.Reject("a LATA of up to five digits")
		return 0
	}
	return lata
}
