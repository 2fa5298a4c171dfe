// Package importer turns files into records. A file of calls is taken row by row;
// any other is taken whole or not at all.
package importer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// Kind is a kind of file.
type Kind string

// The kinds.
const (
	Accounts      Kind = "accounts"
	Services      Kind = "services"
	Calls         Kind = "calls"
	Payments      Kind = "payments"
	Refunds       Kind = "refunds"
	Balances      Kind = "balances"
	Deposits      Kind = "deposits"
	Disputes      Kind = "disputes"
	Outages       Kind = "outages"
	Adjustments   Kind = "adjustments"
	Taxes         Kind = "taxes"
	Enrollments   Kind = "enrollments"
	Confirmations Kind = "confirmations"
	Cards         Kind = "cards"
	History       Kind = "history"
	Numbers       Kind = "numbers"
)

// Kinds lists every kind, in an order in which they can be imported.
var Kinds = []Kind{Accounts, Services, Numbers, Calls, Balances, Payments, Refunds, Deposits, Disputes, Outages, Adjustments, Taxes, Enrollments, Confirmations, Cards, History}

// recordKind is a kind that is taken whole.
type recordKind interface {
	header() []sheet.Column
	releases() []billing.HoldReason
	take(ctx context.Context, tx *store.Tx, reader *sheet.Reader, opts Options, summary *Summary) error
	undo(ctx context.Context, tx *store.Tx, id int, changes []byte) error
}

var recordKinds = map[Kind]recordKind{
	Accounts: accounts, Services: services, Numbers: numbers, Balances: balances, Payments: payments, Refunds: refunds,
	Deposits: deposits, Disputes: disputes, Outages: outages, Adjustments: adjustments, Taxes: taxes,
	Enrollments: enrollments, Confirmations: confirmations, Cards: cards, History: history,
}

// ParseKind reads a kind's name.
func ParseKind(name string) (Kind, error) {
	if !slices.Contains(Kinds, Kind(name)) {
		return "", fault.Errorf(fault.Invalid, "%q is not a kind of file; expected one of %s", name, joinWords(Kinds))
	}
	return Kind(name), nil
}

// Columns returns a kind's columns.
func (k Kind) Columns() []sheet.Column {
	if k == Calls {
		return cdr.Columns
	}
	return recordKinds[k].header()
}

// Options say how to import. Source, Format, Mapping and Progress are for calls.
type Options struct {
	Actor   string
	DryRun  bool           // only report
	Correct bool           // allow a change to what has been billed
	Zone    *time.Location // of times with no offset; nil for the account's
	Source  string
	Format  cdr.Format
	Mapping *cdr.Mapping
	// Progress, if not nil, is told now and then how many of a file's calls have been dealt with.
	Progress func(file string, calls int)
}

// Summary is what became of one file.
type Summary struct {
	Import int    `json:"import,omitzero"` // zero if nothing was stored
	Kind   Kind   `json:"kind"`
	File   string `json:"file"`
	Format string `json:"format,omitempty"` // of a file of calls
	store.Counts
	Reasons  map[string]int `json:"reasons,omitempty"`  // the rows not billable or held, by why
	Examples []string       `json:"examples,omitempty"` // the first few rows held
	Released int            `json:"released,omitzero"`  // held calls that it made billable
	Warnings []string       `json:"warnings,omitempty"`
	Error    string         `json:"error,omitempty"` // why none of a file of calls was taken

	listedAs string // of records: among the imports
}

// String prints the counts, as a sum.
func (s Summary) String() string {
	if s.Kind != Calls {
		return fmt.Sprintf("%d read = %d new + %d updated + %d unchanged", s.Read, s.Imported, s.Updated, s.Duplicate)
	}
	text := fmt.Sprintf("%d read = %d imported + %d duplicate + %d not billable + %d held", s.Read, s.Imported, s.Duplicate, s.NotBillable, s.Held)
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(s.Reasons)) {
		reasons = append(reasons, fmt.Sprintf("%d %s", s.Reasons[reason], reason))
	}
	if len(reasons) > 0 {
		text += " (" + strings.Join(reasons, ", ") + ")"
	}
	return text
}

// Refusal lists everything wrong in a file that was not taken.
type Refusal struct{ Problems []sheet.Problem }

func (r *Refusal) Error() string {
	lines := make([]string, len(r.Problems))
	for i, p := range r.Problems {
		lines[i] = p.Error()
	}
	return "nothing was imported:\n" + strings.Join(lines, "\n")
}

// invalid marks an error in reading a file as the file's fault.
func invalid(err error) error { return fault.Errorf(fault.Invalid, "%w", err) }

// Files imports files of one kind in one transaction. A file of calls that cannot be read
// is left out, with the cause in its summary and in the error, and the others are kept.
func Files(ctx context.Context, s *store.Store, kind Kind, files []sheet.File, opts Options) ([]Summary, error) {
	if kind == Calls {
		return importCalls(ctx, s, files, opts)
	}
	var sources []table
	for _, file := range files {
		sources = append(sources, table{file.Name, file.Name, func() (*sheet.Reader, error) { return sheet.Open(file, kind.Columns()) }})
	}
	return importRecords(ctx, s, kind, sources, opts)
}

// Record imports one record, given as text by column, as a form or a request gives it.
func Record(ctx context.Context, s *store.Store, kind Kind, values map[string]string, opts Options) (Summary, error) {
	if kind == Calls {
		return Summary{}, fault.Errorf(fault.Invalid, "calls are imported from files")
	}
	const name = "entered by hand"
	open := func() (*sheet.Reader, error) { return sheet.OneRow(name, values, kind.Columns()) }
	summaries, err := importRecords(ctx, s, kind, []table{{name, name + ": " + gist(values), open}}, opts)
	if err != nil {
		return Summary{}, err
	}
	return summaries[0], nil
}

// gist tells one record from another, in the list of imports and the audit log. It leaves out names and addresses, as the log is for ever.
func gist(values map[string]string) string {
	var parts []string
	for _, column := range []string{"account", "service", "amount", "fee", "rate", "offer", "date", "start", "returned", "closed", "credited", "waives", "npa_nxx", "id"} {
		if value := strings.Join(strings.Fields(values[column]), " "); value != "" {
			parts = append(parts, column+" "+clipTo(maxCodeLength, value))
		}
	}
	return strings.Join(parts, ", ")
}

type table struct {
	name     string // in messages
	listedAs string
	open     func() (*sheet.Reader, error)
}

func importRecords(ctx context.Context, s *store.Store, kind Kind, tables []table, opts Options) ([]Summary, error) {
	k := recordKinds[kind]
	summaries := make([]Summary, len(tables))
	err := s.Change(ctx, store.Change{Actor: opts.Actor, Facts: true, Calls: k.releases() != nil, DryRun: opts.DryRun}, func(tx *store.Tx) (err error) {
		for i, t := range tables {
			summaries[i] = Summary{Kind: kind, File: t.name, listedAs: t.listedAs}
			reader, err := t.open()
			if err != nil {
				return invalid(err)
			}
			if err := errors.Join(k.take(ctx, tx, reader, opts, &summaries[i]), reader.Close()); err != nil {
				return err
			}
		}
		if slices.ContainsFunc(summaries, func(s Summary) bool { return s.Imported+s.Updated > 0 }) {
			summaries[len(summaries)-1].Released, err = retryHeld(ctx, tx, k.releases())
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return summaries, nil
}

// Undo takes back an import that no invoice has used.
func Undo(ctx context.Context, s *store.Store, id int, actor string) (undone store.Import, err error) {
	err = s.Change(ctx, store.Change{Actor: actor, Facts: true, Calls: true}, func(tx *store.Tx) error {
		var changes []byte
		if undone, changes, err = tx.BeginUndo(ctx, id); err != nil {
			return err
		}
		if k := recordKinds[Kind(undone.Kind)]; k != nil {
			err = k.undo(ctx, tx, id, changes)
		} else {
			err = tx.UndoCalls(ctx, id)
		}
		if err == nil {
			_, err = retryHeld(ctx, tx, routingReasons)
		}
		return err
	})
	return undone, err
}

func joinWords[T ~string](words []T) string {
	var text strings.Builder
	for i, word := range words {
		if i > 0 {
			text.WriteString(", ")
		}
		text.WriteString(string(word))
	}
	return text.String()
}
