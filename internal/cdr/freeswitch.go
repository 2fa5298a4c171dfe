package cdr

import (
	"regexp"
	"slices"
	"strings"

	"github.com/billd/billd/internal/sheet"
)

const (
	freeSWITCHStart = 4
	freeSWITCHUUID  = 10
)

// freeSWITCH is mod_cdr_csv's default template, "example". The "snom" template adds columns after it.
var freeSWITCH = switchLayout{
	format: FreeSWITCH,
	names: []string{
		"caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp", "answer_stamp", "end_stamp",
		"duration", "billsec", "hangup_cause", "uuid", "bleg_uuid", "accountcode", "read_codec",
	},
	widest: 24, startAt: freeSWITCHStart, outcome: regexp.MustCompile(`^[A-Z][A-Z_]+$`), mend: mendFreeSWITCH,
}

var freeSWITCHStamps = regexp.MustCompile(`","\d{4}-\d\d-\d\d \d\d:\d\d:\d\d","[^"]*","\d{4}-\d\d-\d\d \d\d:\d\d:\d\d","`)

// mendFreeSWITCH cuts a line again when its caller's name holds quotes, which FreeSWITCH does not escape.
// The three stamps are the anchor: three plain cells come before them, and the name is all the rest.
func mendFreeSWITCH(line *sheet.Line) {
	if line.Fault == "" && len(line.Cells) > freeSWITCHStart+2 && isStamp(line.Cells[freeSWITCHStart]) && isStamp(line.Cells[freeSWITCHStart+2]) {
		return
	}
	raw := line.Raw()
	// Two anchors are two rows run together, as after a crash.
	anchors := freeSWITCHStamps.FindAllStringIndex(raw, 2)
	if len(anchors) != 1 || !strings.HasSuffix(raw, `"`) || len(raw) == anchors[0][1] {
		return
	}
	const between = `","`
	before := strings.Split(raw[:anchors[0][0]], between)
	after := strings.Split(strings.ReplaceAll(raw[anchors[0][0]+len(between):len(raw)-1], `", "`, between), between)
	if name := len(before) - (freeSWITCHStart - 1); name > 0 && !slices.ContainsFunc(before[:name], isWholeStamp) {
		line.Cells, line.Fault = slices.Concat([]string{strings.Join(before[:name], between)}, before[name:], after), ""
	}
}

func isWholeStamp(s string) bool { return strings.Count(s, ":") == 2 && isStamp(s) }

type freeSWITCHDecoder struct {
	shape shapeCheck
	legs  *Legs

	from, to, start, answer, billsec, uuid, bleg, accountCode sheet.Field
}

func newFreeSWITCHDecoder(table *sheet.Reader, legs *Legs) *freeSWITCHDecoder {
	field := table.Field
	return &freeSWITCHDecoder{
		shape: shapeCheck{layout: &freeSWITCH}, legs: legs, from: field("caller_id_number"), to: field("destination_number"),
		start: field("start_stamp"), answer: field("answer_stamp"), billsec: field("billsec"),
		uuid: field("uuid"), bleg: field("bleg_uuid"), accountCode: field("accountcode"),
	}
}

func (d *freeSWITCHDecoder) decode(row *sheet.Row, r *Record) verdict {
	if v := d.shape.check(row); v != isRecord || row.Broken() {
		return v
	}
	r.ID, r.AccountCode = row.At(d.uuid).ID(), row.At(d.accountCode).ID()
	r.From, r.To = row.At(d.from).Number(), row.At(d.to).Number()
	r.setSeconds(row.At(d.billsec), row.At(d.billsec).Seconds())
	if answer := row.At(d.answer); answer.Empty() {
		r.setStart(switchTime(row.At(d.start)))
		r.NotBillable = Unanswered
	} else {
		r.setStart(switchTime(answer))
	}
	other := row.At(d.bleg).String()
	if d.legs.isBLeg(r.ID, other) {
		r.NotBillable = BLeg
	} else if other != r.ID {
		r.BLeg = other
	}
	if r.ID == "" && len(row.Problems()) == 0 {
		r.ID = r.callID()
	}
	return isRecord
}
