package importer

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/journal"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// records describes one kind of record. Only the first four fields are required.
type records[T any] struct {
	table   store.Table[T]
	columns []sheet.Column
	read    func(*sheet.Row) T // the checks that need nothing but the row
	key     func(T) string

	refers func(T) references
	// check tests a record against what is stored, and fills in what follows from that. old is nil for a new one.
	check func(c *checker, old, record *T)
	// checkAll runs once the file's records are stored.
	checkAll func(ctx context.Context, c *checker, changes []change[T]) error
	// takenBy names an invoice that has used a record. Without it, any invoice since the import counts.
	takenBy func(c *checker, record T) string
	post    func(T) []journal.Entry
	retries []billing.HoldReason // the held calls that such a record may release
	// repeats lets a key appear again with other values; the first stands.
	repeats bool
}

// references names what a record points to.
type references struct {
	accounts []string
	service  string
}

// change is one record before and after an import. Before is nil for a new one.
type change[T any] struct {
	Before *T `json:"before,omitempty"`
	After  *T `json:"after"`
	line   int
}

func (k records[T]) header() []sheet.Column         { return k.columns }
func (k records[T]) releases() []billing.HoldReason { return k.retries }

func (k records[T]) take(ctx context.Context, tx *store.Tx, reader *sheet.Reader, opts Options, summary *Summary) error {
	c := &checker{tx: tx, opts: opts, summary: summary}
	changes := k.readAll(c, reader)
	if err := reader.Err(); err != nil {
		return invalid(err)
	}
	summary.Warnings = append(summary.readingNotes(reader.Unknown(), reader.Notes()), summary.Warnings...)
	if err := k.findStored(ctx, c, changes); err != nil {
		return err
	}
	kept := k.absentFields(reader)
	changes = slices.DeleteFunc(changes, func(ch change[T]) bool {
		if ch.Before != nil {
			for _, field := range kept {
				reflect.ValueOf(ch.After).Elem().Field(field).Set(reflect.ValueOf(ch.Before).Elem().Field(field))
			}
		}
		if c.line = ch.line; k.check != nil {
			k.check(c, ch.Before, ch.After)
		}
		switch {
		case ch.Before == nil:
			summary.Imported++
		case sameJSON(ch.Before, ch.After):
			summary.Duplicate++
			return true
		default:
			summary.Updated++
			k.warnOfMove(c, ch)
		}
		return false
	})
	if len(c.problems) == 0 && len(changes) > 0 {
		if err := k.apply(ctx, c, changes); err != nil {
			return err
		}
	}
	if err := c.refusal(); err != nil || len(changes) == 0 {
		return err
	}
	return k.record(ctx, c, changes)
}

// warnOfMove points out a record that changes account, which is as likely to be an id used twice.
func (k records[T]) warnOfMove(c *checker, ch change[T]) {
	if k.refers == nil {
		return
	}
	was, now := k.refers(*ch.Before).accounts, k.refers(*ch.After).accounts
	if len(was) > 0 && len(now) > 0 && was[0] != now[0] {
		c.warn("%s moves from account %s to %s; if these are two records, undo this import and give each its own id", k.key(*ch.After), was[0], now[0])
	}
}

func (s *Summary) readingNotes(unknown, notes []string) []string {
	for i, note := range notes {
		notes[i] = strings.TrimPrefix(note, s.File+": ")
	}
	if s.Read == 0 {
		notes = append(notes, "it has no rows")
	}
	if len(unknown) > 0 {
		notes = append(notes, fmt.Sprintf("ignored the columns %q", unknown))
	}
	return notes
}

// readAll reads every row that has no fault of its own, and notes those that have.
func (k records[T]) readAll(c *checker, reader *sheet.Reader) []change[T] {
	var changes []change[T]
	seen := map[string]int{}
	for reader.Next() {
		row := reader.Row()
		c.summary.Read++
		record := k.read(row)
		if problems := row.Problems(); len(problems) > 0 {
			c.problems = append(c.problems, problems...)
			continue
		}
		first, repeated := seen[k.key(record)]
		switch c.line = row.Line; {
		case !repeated:
			seen[k.key(record)], changes = len(changes), append(changes, change[T]{After: &record, line: row.Line})
		case k.repeats || sameJSON(changes[first].After, &record):
			c.summary.Duplicate++
		default:
			c.reject(k.columns[0].Name, row.Cell(k.columns[0].Name).String(), "each record once, but line %d gives this one other values", changes[first].line)
		}
	}
	return changes
}

// findStored sets each change's Before, and loads all that either side refers to.
func (k records[T]) findStored(ctx context.Context, c *checker, changes []change[T]) error {
	stored, err := k.stored(ctx, c.tx, changes)
	if err != nil {
		return err
	}
	for i, ch := range changes {
		changes[i].Before = stored[k.key(*ch.After)]
	}
	return k.loadReferences(ctx, c, changes)
}

func (k records[T]) stored(ctx context.Context, tx *store.Tx, changes []change[T]) (map[string]*T, error) {
	wanted := make([]T, len(changes))
	for i, ch := range changes {
		wanted[i] = *ch.After
	}
	found, err := store.Find(ctx, tx, k.table, wanted)
	byKey := make(map[string]*T, len(found))
	for i, record := range found {
		byKey[k.key(record)] = &found[i]
	}
	return byKey, err
}

func (k records[T]) loadReferences(ctx context.Context, c *checker, changes []change[T]) error {
	if k.refers == nil {
		return nil
	}
	var all []references
	for _, ch := range changes {
		if all = append(all, k.refers(*ch.After)); ch.Before != nil {
			all = append(all, k.refers(*ch.Before))
		}
	}
	return c.load(ctx, all)
}

// absentFields returns the fields whose columns the file lacks. An update leaves them as they are.
func (k records[T]) absentFields(reader *sheet.Reader) []int {
	var absent []int
	for i, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		name := strings.ReplaceAll(cmp.Or(field.Tag.Get("json"), field.Name), "_", "")
		if slices.ContainsFunc(k.columns, func(c sheet.Column) bool {
			return strings.EqualFold(strings.ReplaceAll(c.Name, "_", ""), name) && !reader.Has(c.Name)
		}) {
			absent = append(absent, i)
		}
	}
	return absent
}

// sameJSON compares by value, which == and reflect do not for decimals and times.
func sameJSON[T any](a, b *T) bool {
	x, errX := json.Marshal(a)
	y, errY := json.Marshal(b)
	return errX == nil && errY == nil && bytes.Equal(x, y)
}

// apply makes each change, removing the record if After is nil, and posts the difference to the journal.
func (k records[T]) apply(ctx context.Context, c *checker, changes []change[T]) error {
	var saved, removed []T
	var entries []journal.Entry
	posted := func(record *T) []journal.Entry {
		if record == nil || k.post == nil {
			return nil
		}
		return k.post(*record)
	}
	for _, ch := range changes {
		if ch.After != nil {
			saved = append(saved, *ch.After)
		} else {
			removed = append(removed, *ch.Before)
		}
		entries = append(entries, journal.Change(posted(ch.Before), posted(ch.After))...)
	}
	if err := store.Save(ctx, c.tx, k.table, saved); err != nil {
		return err
	}
	if len(removed) > 0 {
		if err := store.Delete(ctx, c.tx, k.table, removed); err != nil {
			return err
		}
	}
	if err := c.tx.Post(ctx, entries); err != nil || k.checkAll == nil {
		return err
	}
	return k.checkAll(ctx, c, changes)
}

func (k records[T]) record(ctx context.Context, c *checker, changes []change[T]) error {
	id, err := c.tx.BeginImport(ctx, string(c.summary.Kind), c.summary.listedAs, "")
	if err != nil {
		return err
	}
	undo, err := json.Marshal(changes)
	if err != nil {
		return err
	}
	if !c.opts.DryRun {
		c.summary.Import = id
	}
	return c.tx.FinishImport(ctx, id, c.summary.Counts, undo, time.Time{})
}

func (k records[T]) undo(ctx context.Context, tx *store.Tx, id int, recorded []byte) error {
	var changes []change[T]
	if err := json.Unmarshal(recorded, &changes); err != nil {
		return fmt.Errorf("read the record of import %d: %w", id, err)
	}
	c := &checker{tx: tx, undoing: true, summary: &Summary{File: fmt.Sprintf("undoing import %d", id)}}
	stored, err := k.stored(ctx, tx, changes)
	if err != nil {
		return err
	}
	if err := k.loadReferences(ctx, c, changes); err != nil {
		return err
	}
	since, err := tx.InvoicedSince(ctx, id)
	if err != nil {
		return err
	}
	for i, ch := range changes {
		name := strings.TrimSpace(strings.ReplaceAll(k.key(*ch.After), keySeparator, " "))
		if !sameJSON(stored[k.key(*ch.After)], ch.After) {
			return fault.Errorf(fault.Conflict, "import %d cannot be undone: a later import changed %s; undo that one first", id, name)
		}
		if invoice := k.usedBy(c, ch, since); invoice != "" {
			return fault.Errorf(fault.Conflict, "import %d cannot be undone: invoice %s has used %s", id, invoice, name)
		}
		changes[i] = change[T]{Before: ch.After, After: ch.Before}
	}
	if err := k.apply(ctx, c, changes); err != nil {
		return err
	}
	return c.refusal()
}

// usedBy names an invoice, among those made since an import, that rests on one of its changes.
func (k records[T]) usedBy(c *checker, ch change[T], since map[string]store.Invoiced) string {
	if k.takenBy != nil && ch.Before == nil {
		return k.takenBy(c, *ch.After)
	}
	if k.refers == nil { // a table that every invoice consults
		for _, invoice := range since {
			return invoice.Number
		}
		return ""
	}
	for _, account := range k.refers(*ch.After).accounts {
		if invoice, ok := since[account]; ok {
			return invoice.Number
		}
	}
	return ""
}

const keySeparator = "\t"

func joinKey(parts ...string) string { return strings.Join(parts, keySeparator) }
