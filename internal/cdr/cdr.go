// Package cdr reads call records as switches and spreadsheets write them.
package cdr

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/sheet"
)

// Record is one row of a file of calls. It is exactly one of: unreadable (Problem), NotBillable, or a call.
type Record struct {
	Line        int
	ID          string // the file's, or "#" and a hash of the content
	Service     string // as a service column names it
	AccountCode string // as a switch gives it
	call.Call
	Floating    bool // Start is a wall-clock reading held as UTC: neither the text nor Options.Zone gave an offset
	NotBillable NotBillable
	BLeg        string // the ID of this call's other leg, if the switch names one
	Problem     *Problem
}

// NotBillable is why a row costs nothing whatever its service. It is empty for a billable call.
type NotBillable string

// The reasons.
const (
	Unanswered   NotBillable = "unanswered"
	ZeroSeconds  NotBillable = "zero seconds"
	Announcement NotBillable = "announcement"
	BLeg         NotBillable = "b-leg"
)

// Problem is why a row cannot be read.
type Problem struct {
	Raw    string // the row as the file has it
	Causes []sheet.Problem
}

// Error prints the causes, without the file and line.
func (p *Problem) Error() string {
	causes := make([]string, len(p.Causes))
	for i, cause := range p.Causes {
		causes[i] = cause.Cause()
	}
	return strings.Join(causes, ". ")
}

// Format names a layout of call records.
type Format string

// The formats. Auto recognises any but Mapped.
const (
	Auto           Format = ""
	Billd          Format = "billd"
	Asterisk       Format = "asterisk"
	AsteriskCustom Format = "asterisk-custom"
	FreeSWITCH     Format = "freeswitch"
	Cisco          Format = "cisco"
	Mapped         Format = "mapping"
)

// Formats lists the formats that can be asked for by name.
var Formats = []Format{Billd, Asterisk, AsteriskCustom, FreeSWITCH, Cisco}

// ParseFormat reads a format's name; empty text and "auto" are Auto.
func ParseFormat(s string) (Format, error) {
	if s == "" || strings.EqualFold(s, "auto") {
		return Auto, nil
	}
	return call.OneOf(s, "format of call records", Formats)
}

// Options says what a file does not. The zero value reads any known format that has its own zone or needs none.
type Options struct {
	Format  Format
	Zone    *time.Location // of times with no offset; overrides a mapping's
	Mapping *Mapping       // if it has columns, overrides Format
	// ExtraColumns are read through Reader.Row. They make the file one of billd's own
	// columns, and lift the need for a service or from column.
	ExtraColumns []sheet.Column
	// Legs, from FindLegs, lets a FreeSWITCH b-leg be known by an a-leg in another file.
	Legs *Legs
}

// ZoneError refuses a switch's file whose times have no zone, when none was given.
type ZoneError struct {
	File   string
	Format Format
}

func (e *ZoneError) Error() string {
	return fmt.Sprintf("%s: times in the %s format carry no zone; give the switch's with --time-zone, as America/Chicago or UTC", e.File, e.Format)
}

// contentID hashes values to 120 bits. IDs are stored, so what goes into one must never change.
func contentID(values ...string) string {
	content := make([]byte, 0, 256)
	for _, value := range values {
		content = append(append(content, value...), 0)
	}
	sum := sha256.Sum256(content)
	id := [21]byte{'#'}
	base64.RawURLEncoding.Encode(id[1:], sum[:15])
	return string(id[:])
}
