package cdr

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/billd/billd/internal/sheet"
)

var asteriskDisposition = regexp.MustCompile(`(?i)^(ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION|CANCEL|UNKNOWN)$`)

// asteriskCSV is cdr_csv. Settings add uniqueid, userfield, and peeraccount with linkedid and sequence.
var asteriskCSV = switchLayout{
	format: Asterisk,
	names: []string{
		"accountcode", "src", "dst", "dcontext", "clid", "channel", "dstchannel", "lastapp", "lastdata",
		"start", "answer", "end", "duration", "billsec", "disposition", "amaflags",
	},
	widest: 21, startAt: 9, outcome: asteriskDisposition,
}

// asteriskCustom is the order in the sample cdr_custom.conf. Sites add columns after it.
var asteriskCustom = switchLayout{
	format: AsteriskCustom,
	names: []string{
		"clid", "src", "dst", "dcontext", "channel", "dstchannel", "lastapp", "lastdata",
		"start", "answer", "end", "duration", "billsec", "disposition", "amaflags", "accountcode", "uniqueid",
	},
	widest: 28, startAt: 8, outcome: asteriskDisposition,
}

var inboundContext = regexp.MustCompile(`(?i)inbound|incoming|from-(trunk|pstn|did|external)|ext-did`)

type asteriskDecoder struct {
	shape shapeCheck

	accountCode, src, dst, context, channel, dstChannel, lastApp sheet.Field
	start, answer, end, billsec, disposition                     sheet.Field
}

func newAsteriskDecoder(layout *switchLayout, table *sheet.Reader) *asteriskDecoder {
	field := table.Field
	return &asteriskDecoder{
		shape: shapeCheck{layout: layout}, accountCode: field("accountcode"), src: field("src"), dst: field("dst"),
		context: field("dcontext"), channel: field("channel"), dstChannel: field("dstchannel"), lastApp: field("lastapp"),
		start: field("start"), answer: field("answer"), end: field("end"), billsec: field("billsec"), disposition: field("disposition"),
	}
}

func (d *asteriskDecoder) decode(row *sheet.Row, r *Record) verdict {
	if v := d.shape.check(row); v != isRecord || row.Broken() {
		return v
	}
	r.AccountCode, r.From, r.To = row.At(d.accountCode).ID(), row.At(d.src).Number(), row.At(d.dst).Number()
	r.setSeconds(row.At(d.billsec), row.At(d.billsec).Seconds())
	start, answer, end := switchTime(row.At(d.start)), switchTime(row.At(d.answer)), switchTime(row.At(d.end))
	disposition, dstChannel := strings.ToUpper(row.At(d.disposition).String()), row.At(d.dstChannel).String()
	if r.setStart(answer); answer.IsZero() {
		r.setStart(start)
	}
	switch {
	case disposition != "ANSWERED":
		r.NotBillable = Unanswered
	case r.Seconds == 0:
		r.NotBillable = ZeroSeconds
	// A caller who reaches a toll-free number's menu or voicemail has no destination channel either, and that call counts.
	case dstChannel == "" && !r.To.IsTollFree() && !inboundContext.MatchString(row.At(d.context).String()):
		r.NotBillable = Announcement
	case answer.IsZero():
		row.At(d.answer).Reject("the time at which this ANSWERED call was answered")
	}
	if len(row.Problems()) == 0 {
		// Not the uniqueid: legs share it, it may be turned off, and a spreadsheet rounds it.
		// Not the caller's name: its bytes change when the file is saved again.
		r.ID = contentID("asterisk", string(r.From), string(r.To), row.At(d.channel).String(), dstChannel, row.At(d.lastApp).String(),
			timeKey(start), timeKey(answer), timeKey(end), strconv.Itoa(r.Seconds), disposition)
	}
	return isRecord
}
