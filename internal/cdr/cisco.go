package cdr

import (
	"slices"
	"strconv"
	"strings"

	"github.com/billd/billd/internal/sheet"
)

var ciscoColumns = []sheet.Column{
	{Name: "dateTimeConnect", Required: true},
	{Name: "duration", Required: true},
	{Name: "callingPartyNumber"},
	{Name: "finalCalledPartyNumber"},
	{Name: "originalCalledPartyNumber"},
	{Name: "dateTimeOrigination"},
	{Name: "pkid"},
	{Name: "globalCallID_callManagerId"},
	{Name: "globalCallID_callId"},
	{Name: "origLegCallIdentifier"},
	{Name: "destLegIdentifier"},
}

func isCisco(source *sheet.Source) bool {
	return hasCell(source, "dateTimeConnect") || hasCell(source, "cdrRecordType")
}

var wordBreaks = strings.NewReplacer(" ", "", "_", "")

func hasCell(source *sheet.Source, text string) bool {
	for _, head := range source.Heads() {
		for _, line := range head.Lines {
			if slices.ContainsFunc(line.Cells, func(cell string) bool { return strings.EqualFold(wordBreaks.Replace(cell), text) }) {
				return true
			}
		}
	}
	return false
}

type ciscoDecoder struct {
	table *sheet.Reader

	connect, duration, from, final, original, origination, pkid sheet.Field
	legs                                                        []sheet.Field
}

func openCisco(source *sheet.Source) (*sheet.Reader, decoder, error) {
	// Call quality files (CMR) arrive in the same folder, and hold no calls.
	if hasCell(source, "numberPacketsSent") && !hasCell(source, "dateTimeConnect") {
		table, err := source.Read(sheet.Layout{Columns: []sheet.Column{{Name: "numberPacketsSent", Required: true}}, OneLine: true})
		return table, qualityDecoder{}, err
	}
	table, err := source.Read(sheet.Layout{Columns: ciscoColumns, OneLine: true})
	if err != nil {
		return nil, nil, err
	}
	field := table.Field
	return table, &ciscoDecoder{
		table: table, connect: field("dateTimeConnect"), duration: field("duration"), from: field("callingPartyNumber"),
		final: field("finalCalledPartyNumber"), original: field("originalCalledPartyNumber"),
		origination: field("dateTimeOrigination"), pkid: field("pkid"),
		legs: []sheet.Field{field("globalCallID_callManagerId"), field("globalCallID_callId"), field("origLegCallIdentifier"), field("destLegIdentifier")},
	}, nil
}

type qualityDecoder struct{}

func (qualityDecoder) decode(*sheet.Row, *Record) verdict { return isQualityReport }

func (d *ciscoDecoder) decode(row *sheet.Row, r *Record) verdict {
	if strings.EqualFold(row.At(d.connect).String(), "INTEGER") {
		return isColumnTypes
	}
	if line := row.Source(); line.Unterminated && d.mayGrow(line) {
		return isHalfWritten
	}
	r.ID, r.From, r.To = row.At(d.pkid).ID(), row.At(d.from).Number(), row.At(d.final).Number()
	if r.To == "" {
		r.To = row.At(d.original).Number()
	}
	r.setSeconds(row.At(d.duration), row.At(d.duration).Seconds())
	if connect := row.At(d.connect); connect.String() != "0" {
		r.setStart(connect.Time())
	} else if r.NotBillable = Unanswered; row.At(d.origination).String() != "0" {
		r.setStart(row.At(d.origination).Time())
	}
	if r.ID == "" && len(row.Problems()) == 0 {
		key := []string{"cisco", r.callID()}
		for _, leg := range d.legs {
			key = append(key, strconv.Itoa(row.At(leg).Int()))
		}
		r.ID = contentID(key...)
	}
	return isRecord
}

// mayGrow reports whether more of a last line could change its record.
func (d *ciscoDecoder) mayGrow(line *sheet.Line) bool {
	header := d.table.Header()
	if line.Fault != "" || len(line.Cells) < len(header) {
		return true
	}
	lastIsRead := !slices.Contains(d.table.Unknown(), header[len(header)-1])
	return lastIsRead && !strings.HasSuffix(line.Raw(), `"`)
}
