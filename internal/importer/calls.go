package importer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

const (
	chunkCalls      = 20_000
	chunkBytes      = 8 << 20 // long rows end a chunk early
	maxCallIDLength = 200
	maxDetailLength = 2000
	maxCodeLength   = maxIDLength * utf8.UTFMax // in bytes; a longer service, code or number can match nothing
)

var errNothingNew = errors.New("nothing new")

func importCalls(ctx context.Context, s *store.Store, files []sheet.File, opts Options) ([]Summary, error) {
	if len(opts.Source) > maxIDLength {
		return nil, fault.Errorf(fault.Invalid, "a source's name is at most %d characters", maxIDLength)
	}
	reading := cdr.Options{Format: opts.Format, Zone: opts.Zone, Mapping: opts.Mapping}
	if len(files) > 1 {
		var err error
		if reading.Legs, err = cdr.FindLegs(files); err != nil {
			return nil, invalid(err)
		}
	}
	summaries := make([]Summary, len(files))
	var unread []error
	err := s.Change(ctx, store.Change{Actor: opts.Actor, Calls: true, DryRun: opts.DryRun}, func(tx *store.Tx) error {
		r, err := newRouter(ctx, tx)
		if err != nil {
			return err
		}
		for i, file := range files {
			l := &loader{tx: tx, opts: opts, Summary: Summary{Kind: Calls, File: file.Name, Reasons: map[string]int{}}}
			switch err := tx.Try(ctx, func() error { return l.load(ctx, file, reading, r) }); {
			case fault.CodeOf(err) == fault.Invalid:
				l.Summary, unread = Summary{Kind: Calls, File: file.Name, Error: err.Error()}, append(unread, err)
			case err != nil && !errors.Is(err, errNothingNew):
				return err
			}
			summaries[i] = l.Summary
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return summaries, errors.Join(unread...)
}

// chunk is some routed calls on their way to the database.
type chunk struct {
	calls   []store.Call
	encoded []byte
}

// load reads and routes on one goroutine while another copies.
func (l *loader) load(ctx context.Context, file sheet.File, reading cdr.Options, r *router) error {
	reader, err := cdr.Open(file, reading)
	if err != nil {
		return invalid(err)
	}
	defer reader.Close()
	if err := l.begin(ctx); err != nil {
		return err
	}
	const inFlight = 3
	full, empty := make(chan *chunk, inFlight), make(chan *chunk, inFlight)
	for range inFlight {
		empty <- &chunk{}
	}
	source := &callSource{reader: reader, router: r, source: l.opts.Source, importID: l.id, free: map[string]int{}}
	group, failed := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(full)
		for more := true; more; {
			select {
			case c := <-empty:
				more = source.fill(c)
				c.encoded = l.tx.EncodeCalls(c.encoded[:0], c.calls)
				full <- c
			case <-failed.Done():
				return failed.Err()
			}
		}
		return nil
	})
	group.Go(func() error {
		for c := range full {
			if err := l.store(ctx, c); err != nil {
				return err
			}
			if l.opts.Progress != nil {
				l.opts.Progress(file.Name, l.Imported+l.Duplicate+l.Held+l.provisional)
			}
			empty <- c
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return err
	}
	if err := reader.Err(); err != nil {
		return invalid(err)
	}
	l.Format, l.Read = string(reader.Format()), source.read
	l.Warnings = l.readingNotes(reader.Unknown(), reader.Notes())
	if reader.Waiting() {
		l.Warnings = append(l.Warnings, "its last line is half written, and waits for the next import")
	}
	for reason, n := range source.free {
		l.Reasons[reason], l.NotBillable = l.Reasons[reason]+n, l.NotBillable+n
	}
	return l.finish(ctx, reader.Format())
}

// callSource turns a file's records into routed calls.
type callSource struct {
	reader   *cdr.Reader
	router   *router
	source   string
	importID int
	read     int
	free     map[string]int // not billable, by why
}

// fill reads the next chunk, and reports whether there may be more.
func (s *callSource) fill(into *chunk) bool {
	into.calls = into.calls[:0]
	for size := 0; len(into.calls) < chunkCalls && size < chunkBytes; {
		if !s.reader.Next() {
			return false
		}
		s.read++
		record := s.reader.Record()
		into.calls = append(into.calls, store.Call{Source: s.source, ID: record.ID, Import: s.importID, Line: record.Line})
		c := &into.calls[len(into.calls)-1]
		if free := s.convert(record, c); free != "" {
			s.free[free]++
			into.calls = into.calls[:len(into.calls)-1]
		}
		size += len(s.reader.Row().Raw())
	}
	return true
}

// convert returns why a record is not billable, if there is no need to store it.
func (s *callSource) convert(record *cdr.Record, c *store.Call) (free string) {
	switch {
	case max(len(record.ID), len(record.BLeg)) > maxCallIDLength:
		c.ID = variantID("", record.ID)
		hold(c, billing.Unreadable, "its id is over the limit of %d characters: %s", maxCallIDLength, clip(s.reader.Row().Raw()))
	case record.Problem != nil:
		c.ID = variantID(record.ID, record.Problem.Raw)
		hold(c, billing.Unreadable, "%s: %s", clip(record.Problem.Error()), clip(record.Problem.Raw))
	case record.NotBillable != "":
		return string(record.NotBillable)
	default:
		if c.Call, c.Floating, c.BLeg = record.Call, record.Floating, record.BLeg; c.Floating {
			c.WallClock = c.Start
		}
		c.Service, c.AccountCode = clipTo(maxCodeLength, record.Service), clipTo(maxCodeLength, record.AccountCode)
		c.From, c.To = clipTo(maxCodeLength, c.From), clipTo(maxCodeLength, c.To)
		if c.Service == "" {
			c.MatchedBy = store.ByNumber
		}
		if free := s.router.route(c); free != "" && !setAside(c, free) {
			return string(free)
		}
	}
	return ""
}

func clip(text string) string { return clipTo(maxDetailLength, text) }

func clipTo[T ~string](most int, text T) T {
	if len(text) > most {
		return T(fmt.Sprintf("%s… (%d bytes)", strings.ToValidUTF8(string(text[:most]), ""), len(text)))
	}
	return text
}
