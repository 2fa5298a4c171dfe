package importer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/store"
)

const mostExamples = 5

// loader stores one file's calls, each once.
type loader struct {
	Summary
	tx          *store.Tx
	opts        Options
	id          int
	lastCall    time.Time
	provisional int                     // of those not billable
	lookFirst   bool                    // the last chunk had calls already stored, so this one probably has too
	unreadable  map[string][]store.Call // held rows of this source, by the id they gave
}

func (l *loader) begin(ctx context.Context) (err error) {
	if l.id, err = l.tx.BeginImport(ctx, string(Calls), l.File, l.opts.Source); err != nil {
		return err
	}
	l.unreadable = map[string][]store.Call{}
	return l.tx.EachHeld(ctx, []billing.HoldReason{billing.Unreadable}, func(calls []store.Call) ([]store.Call, error) {
		for _, c := range calls {
			if id := c.ID[:len(c.ID)-store.VariantSuffix]; c.Source == l.opts.Source && !madeFromContent(id) {
				l.unreadable[id] = append(l.unreadable[id], store.Call{Source: c.Source, ID: c.ID})
			}
		}
		return nil, nil
	})
}

// store copies a chunk. Most files are all new, so it tries that before looking anything up.
func (l *loader) store(ctx context.Context, c *chunk) error {
	if !l.lookFirst {
		if err := l.copy(ctx, c.calls, c.encoded); !errors.Is(err, store.ErrKnownCall) {
			return err
		}
	}
	known, err := l.find(ctx, c.calls, func(c store.Call) string { return c.ID })
	if err != nil {
		return err
	}
	var fresh, differing []store.Call
	for i, call := range c.calls {
		switch old := known[call.ID]; {
		case old == nil:
			known[call.ID], fresh = &c.calls[i], append(fresh, call)
		case sameContent(old, &call) && (!l.opts.Correct || !rezoned(old, &call)):
			l.Duplicate++
		default:
			differing = append(differing, call)
		}
	}
	l.lookFirst = len(fresh) < len(c.calls)
	second, err := l.resolve(ctx, differing, known)
	if err != nil {
		return err
	}
	fresh = append(fresh, second...)
	return l.copy(ctx, fresh, l.tx.EncodeCalls(nil, fresh))
}

func (l *loader) find(ctx context.Context, calls []store.Call, id func(store.Call) string) (map[string]*store.Call, error) {
	ids := make([]string, len(calls))
	for i, c := range calls {
		ids[i] = id(c)
	}
	found, err := l.tx.FindCalls(ctx, l.opts.Source, ids)
	known := make(map[string]*store.Call, len(calls))
	for i, c := range found {
		known[c.ID] = &found[i]
	}
	return known, err
}

// resolve decides what to store for calls whose ids are taken by other content: each replaces
// the stored call, or is held as a conflict under an id of its own.
func (l *loader) resolve(ctx context.Context, differing []store.Call, known map[string]*store.Call) ([]store.Call, error) {
	if len(differing) == 0 {
		return nil, nil
	}
	ownID := func(c store.Call) string { return variantID(c.ID, content(&c)) }
	variants, err := l.find(ctx, differing, ownID)
	if err != nil {
		return nil, err
	}
	olds := make([]store.Call, len(differing))
	for i, c := range differing {
		olds[i] = *known[c.ID]
	}
	retired, err := l.find(ctx, olds, ownID)
	if err != nil {
		return nil, err
	}
	var second []store.Call
	for i, c := range differing {
		old, seen := known[c.ID], variants[ownID(c)]
		// A held or provisional call that comes back with its service or number mended is the same call.
		mended := seen == nil && (old.State == store.Held || old.Reason == store.Provisional) && old.Seconds == c.Seconds && mayStartTogether(old, &c)
		replaces, advice := old.Import != l.id && (mended || l.opts.Correct), "if it is another call, import it with its own --source; if it mends that one, with --correct"
		if madeFromContent(c.ID) {
			advice = "it is the same row read another way, as in another time zone; if this reading is right, import it with --correct"
		}
		if replaces {
			invoice, err := l.tx.BilledOn(ctx, *old)
			if err != nil {
				return nil, err
			}
			if invoice != "" {
				replaces, advice = false, "invoice "+invoice+" has billed that one, so settle any difference by an adjustment"
			}
		}
		switch {
		case replaces:
			if seen != nil {
				err = l.tx.Supersede(ctx, *seen, variantID(c.ID, fmt.Sprint(content(&c), l.id)), l.id)
			}
			resting := ownID(*old)
			if retired[resting] != nil {
				resting = variantID(c.ID, fmt.Sprint(content(old), l.id))
			}
			if err = errors.Join(err, l.tx.Supersede(ctx, *old, resting, l.id)); err != nil {
				return nil, err
			}
			known[c.ID], second = &differing[i], append(second, c)
		case seen != nil:
			l.Duplicate++
		default:
			hold(&c, billing.Conflict, "call %s came before with other content (import %d, line %d); %s", c.ID, old.Import, old.Line, advice)
			c.ID = ownID(c)
			variants[c.ID], second = &differing[i], append(second, c)
		}
	}
	return second, nil
}

func madeFromContent(id string) bool { return strings.HasPrefix(id, "#") }

func sameContent(a, b *store.Call) bool {
	timeless := a.Call
	timeless.Start = b.Start
	return timeless == b.Call && sameStart(a, b) && a.AccountCode == b.AccountCode &&
		(a.MatchedBy != store.Named || b.MatchedBy != store.Named || a.Service == b.Service)
}

// sameStart compares two starts as their files wrote them, since the zone that a row is read in can change between imports.
func sameStart(a, b *store.Call) bool {
	return !a.WallClock.IsZero() && a.WallClock.Equal(b.WallClock) || a.Floating == b.Floating && a.Start.Equal(b.Start)
}

// rezoned reports whether a row comes again after its account's zone has changed.
func rezoned(a, b *store.Call) bool { return !a.Floating && !b.Floating && !a.Start.Equal(b.Start) }

// mayStartTogether is sameStart, allowing any zone for a start that has none yet.
func mayStartTogether(a, b *store.Call) bool {
	const furthestZone = 14 * time.Hour
	apart := a.Start.Sub(b.Start).Abs()
	return sameStart(a, b) || a.Floating != b.Floating && a.WallClock.IsZero() != b.WallClock.IsZero() && apart <= furthestZone && apart%(15*time.Minute) == 0
}

// content spells out what sameContent compares.
func content(c *store.Call) string {
	named := ""
	if c.MatchedBy == store.Named {
		named = c.Service
	}
	return fmt.Sprintf("%d %t %d %q %q %q %q %q %d %d %d %s %s", cmp.Or(c.WallClock, c.Start).Unix(), c.WallClock.IsZero(), c.Seconds, named, c.AccountCode,
		c.From, c.To, c.Kind, c.Flags, c.FromLATA, c.ToLATA, c.FromCarrier, c.ToCarrier)
}

// variantID is the id under which a second row with an id is stored.
func variantID(id, content string) string {
	sum := sha256.Sum256([]byte(content))
	return id + "~" + hex.EncodeToString(sum[:])[:store.VariantSuffix-1]
}

func (l *loader) copy(ctx context.Context, calls []store.Call, encoded []byte) error {
	if len(calls) == 0 {
		return nil
	}
	if err := l.tx.CopyCalls(ctx, calls, encoded); err != nil {
		return err
	}
	for i := range calls {
		c := &calls[i]
		if c.Start.After(l.lastCall) {
			l.lastCall = c.Start
		}
		switch c.State {
		case store.Billable:
			l.Imported++
		case store.NotBillable:
			l.provisional, l.NotBillable, l.Reasons[c.Detail] = l.provisional+1, l.NotBillable+1, l.Reasons[c.Detail]+1
		default:
			if l.Held, l.Reasons[string(c.Reason)] = l.Held+1, l.Reasons[string(c.Reason)]+1; len(l.Examples) < mostExamples {
				l.Examples = append(l.Examples, fmt.Sprintf("%s: line %d: held: %s", l.File, c.Line, c.Detail))
			}
		}
		for _, unreadable := range l.unreadable[c.ID] {
			if err := l.tx.Supersede(ctx, unreadable, unreadable.ID, l.id); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *loader) finish(ctx context.Context, format cdr.Format) error {
	if format == cdr.FreeSWITCH && l.Imported+l.Held+l.provisional > 0 {
		billable, held, err := l.tx.SetAsideBLegs(ctx, l.id)
		if err != nil {
			return err
		}
		if n := billable + held; n > 0 {
			l.Imported, l.Held, l.NotBillable = l.Imported-billable, l.Held-held, l.NotBillable+n
			l.Reasons[string(cdr.BLeg)] += n
		}
	}
	if l.Imported+l.Held+l.provisional == 0 && (l.Duplicate > 0 || l.Read == 0) {
		return errNothingNew
	}
	if !l.opts.DryRun {
		l.Import = l.id
	}
	if err := l.tx.NoteProvisional(ctx, l.id, l.provisional); err != nil {
		return err
	}
	return l.tx.FinishImport(ctx, l.id, l.Counts, nil, l.lastCall)
}
