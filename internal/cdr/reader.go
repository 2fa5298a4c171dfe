package cdr

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/sheet"
)

// Reader yields the records of one file:
//
//	for r.Next() {
//		record := r.Record()
//	}
//	err := r.Err()
type Reader struct {
	format  Format
	zone    *time.Location
	outside outsidePrefix
	source  *sheet.Source
	table   *sheet.Reader // nil if the file holds only the start of its first line
	decoder decoder
	record  Record
	waiting bool
}

// decoder is one format's reading of a row.
type decoder interface {
	// decode fills record, with Start as written, and leaves what is wrong on the row.
	decode(row *sheet.Row, record *Record) verdict
}

// verdict is what a line turned out to be. Its text is the reason given for skipping one.
type verdict string

const (
	isRecord        verdict = ""
	isHalfWritten   verdict = "half-written"
	isHeading       verdict = "heading"
	isColumnTypes   verdict = "column types"
	isQualityReport verdict = "call quality report"
)

// Open recognises a file's format, unless options give it. An empty file has no records.
func Open(file sheet.File, options Options) (*Reader, error) {
	source, err := sheet.Load(file)
	if err != nil {
		return nil, err
	}
	r := &Reader{format: options.Format, zone: options.Zone, source: source}
	if err := r.open(file.Name, options); err != nil {
		source.Close()
		return nil, err
	}
	return r, nil
}

func (r *Reader) open(name string, options Options) (err error) {
	if m := options.Mapping; m != nil {
		r.zone, r.outside = cmp.Or(r.zone, m.zone), m.outside
	}
	switch {
	case options.Mapping != nil && options.Mapping.hasLayout:
		r.format = Mapped
		r.table, r.decoder, err = openMapped(r.source, name, options.Mapping)
		return err
	case r.format == Auto && len(options.ExtraColumns) > 0:
		r.format = Billd
	}
	layout, view := recognise(r.source, r.format)
	switch {
	case layout != nil:
		if r.format = layout.format; r.zone == nil {
			return &ZoneError{name, r.format}
		}
		r.table, r.decoder, err = layout.open(r.source, view, options.Legs)
		return err
	case r.format == Cisco || r.format == Auto && isCisco(r.source):
		r.format = Cisco
		r.table, r.decoder, err = openCisco(r.source)
		if r.waiting = err != nil && isFirstLineUnfinished(r.source); r.waiting {
			return nil
		}
		return err
	case r.format != Auto && r.format != Billd:
		if r.waiting = isFirstLineUnfinished(r.source); r.waiting || isEmpty(r.source) {
			return nil
		}
		return errors.Join(r.source.Heads()[0].Err, fmt.Errorf("%s: its first rows are not in the %s format", name, r.format))
	}
	asked := r.format
	r.format = Billd
	r.table, r.decoder, err = openColumns(r.source, name, options.ExtraColumns)
	if header, ok := errors.AsType[*sheet.HeaderError](err); ok && asked == Auto {
		if r.waiting = header.Matched < 2 && isFirstLineUnfinished(r.source); r.waiting {
			return nil
		}
		return fmt.Errorf("%w. Nor is it from Asterisk, FreeSWITCH or Cisco; describe any other layout in a mapping file", err)
	}
	return err
}

func isEmpty(source *sheet.Source) bool {
	for _, head := range source.Heads() {
		if head.Err != nil || len(head.Lines) > 0 {
			return false
		}
	}
	return true
}

// isFirstLineUnfinished holds for a file that a switch has only begun. Every known switch starts with a quote.
func isFirstLineUnfinished(source *sheet.Source) bool {
	lines := source.Heads()[0].Lines
	return len(lines) == 1 && lines[0].Unterminated && strings.HasPrefix(lines[0].Raw(), `"`)
}

// Next moves to the next record. It returns false at the end, or when Err has a cause.
func (r *Reader) Next() bool {
	for r.table != nil && r.table.Next() {
		row, record := r.table.Row(), &r.record
		*record = Record{Line: row.Line}
		switch v := r.decoder.decode(row, record); v {
		case isHalfWritten:
			r.waiting = true
		case isRecord:
			r.finish(row, record)
			return r.table.Err() == nil
		default:
			r.table.Skip(string(v))
		}
	}
	return false
}

func (r *Reader) finish(row *sheet.Row, record *Record) {
	if problems := row.Problems(); len(problems) > 0 {
		record.Problem, record.NotBillable = &Problem{row.Raw(), problems}, ""
		if record.ID == "" || row.Broken() {
			record.ID = contentID("unreadable", row.Raw())
		}
	} else if record.NotBillable == "" && record.Seconds == 0 {
		record.NotBillable = ZeroSeconds
	}
	// After the id is made, so that a file read with and without the prefix holds the same calls.
	record.To = r.outside.remove(record.To)
	if record.Floating && r.zone != nil {
		record.Start, record.Floating = sheet.Time{At: record.Start, Floating: true}.In(r.zone).UTC(), false
	}
}

// Record returns the current record, which the next call of Next overwrites.
// Its strings stay valid, but share memory with the rows around them.
func (r *Reader) Record() *Record { return &r.record }

// Row returns the current record's row, for Options.ExtraColumns.
// Problems with those cells go on the row, not on the record.
func (r *Reader) Row() *sheet.Row { return r.table.Row() }

// Err returns what stopped the reading, or nil if the file was read to its end.
func (r *Reader) Err() error {
	if r.table == nil {
		return nil
	}
	return r.table.Err()
}

// Close releases the file.
func (r *Reader) Close() error { return r.source.Close() }

// Format returns the format that was given or recognised.
func (r *Reader) Format() Format { return r.format }

// Waiting reports, after the last record, whether a half-written last line was left for next time.
func (r *Reader) Waiting() bool { return r.waiting }

// Unknown returns the headers that were ignored in a file of billd's own columns.
func (r *Reader) Unknown() []string {
	if r.table == nil || r.format != Billd {
		return nil
	}
	return r.table.Unknown()
}

// Skipped counts the lines so far that have text but are not calls: titles, headings and totals.
func (r *Reader) Skipped() int {
	if r.table == nil {
		return 0
	}
	count, _ := r.table.Skipped()
	return count
}

// Notes says, after the last record, what a person should know about how the file was read.
func (r *Reader) Notes() []string {
	if r.table == nil {
		return nil
	}
	return r.table.Notes()
}

func (r *Record) setStart(t sheet.Time) { r.Start, r.Floating = t.At, t.Floating }

// setSeconds refuses a length that no call has.
func (r *Record) setSeconds(cell sheet.Cell, seconds int) {
	if seconds < 0 || seconds > call.MaxSeconds {
		cell.Reject("a duration of at most 31 days")
		return
	}
	r.Seconds = seconds
}

// timeKey spells a time for contentID, before any zone is applied.
func timeKey(t sheet.Time) string {
	if t.Floating {
		return "wall " + strconv.FormatInt(t.At.Unix(), 10)
	}
	return strconv.FormatInt(t.At.Unix(), 10)
}

// callID identifies a row by the call that it describes.
func (r *Record) callID() string {
	return contentID("call", r.Service, r.AccountCode, timeKey(sheet.Time{At: r.Start, Floating: r.Floating}), strconv.Itoa(r.Seconds),
		string(r.From), string(r.To), string(r.Kind), strconv.Itoa(int(r.Flags)),
		strconv.Itoa(r.FromLATA), strconv.Itoa(r.ToLATA), string(r.FromCarrier), string(r.ToCarrier))
}
