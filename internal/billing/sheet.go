package billing

import (
	"errors"
	"fmt"
	"slices"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/rating"
	"github.com/billd/billd/internal/tariff"
)

// Mode is why an invoice is being worked out.
type Mode int

// The modes.
const (
	Issue   Mode = iota // a new invoice
	Preview             // a draft, which need not wait for its period to end
	Rerun               // an issued invoice again, from today's facts
	WhatIf              // a cycle's own charges, for comparing tariffs or plans
)

// Request is what every account in a run shares.
type Request struct {
	Mode       Mode
	Cycle      civil.Cycle
	Date       civil.Date
	Arrival    int64 // the newest calls to take
	Tariff     *tariff.Tariff
	FirstCycle civil.Cycle // the first ever issued under the tariff
	Taxes      *TaxTable
	Numbers    rating.Numbers
}

// Open's reasons for having no invoice to make. Any other error holds the account for a person.
var (
	ErrNotEnded    = errors.New("its period has not ended")
	ErrNothingToDo = errors.New("it has no invoice to make in this cycle")
)

// Sheet is one invoice being worked out. Open it, Add the calls in its Windows, and Close it.
type Sheet struct {
	Request
	asOf     civil.Date    // facts dated before this day are taken
	terms    *tariff.Terms // in force on that day
	period   civil.Span
	parts    []*part // the payer first
	allEnded bool    // the group has had services, and none outlasts the period
	restates bool    // later invoices exist, so this one cannot be replaced
	ledger   *ledger
	judged   map[civil.Cycle]money.Cents // the late part of every bill judged so far
	lateness Lateness
	lateWhy  []string
	held     []Hold
	warnings []string
	Statement
}

// Open starts the invoice of a group.
func Open(req Request, group Group) (*Sheet, error) {
	s, err := newSheet(req, group)
	if err != nil {
		return nil, err
	}
	payer := s.payer()
	switch isNew := req.Mode == Issue || req.Mode == Preview; {
	case isNew && payer.own != nil:
		return nil, fmt.Errorf("%w, as invoice %s has billed it", ErrNothingToDo, payer.own.Number)
	case isNew && payer.isBeforeCutOver() && len(s.parts) == 1:
		return nil, fmt.Errorf("%w, which is before its cut-over, %s", ErrNothingToDo, payer.cutOver)
	case isNew && len(payer.later) > 0:
		return nil, fmt.Errorf("%w, as invoice %s has billed a later one", ErrNothingToDo, payer.later[0].Number)
	case req.Mode == Rerun && payer.own == nil, !slices.ContainsFunc(s.parts, func(p *part) bool { return !p.dormant }):
		return nil, ErrNothingToDo
	case req.Mode == Issue && req.Date <= s.period.Last:
		return nil, ErrNotEnded
	case isNew:
		err = s.checkOrder()
	}
	return s, err
}

func newSheet(req Request, group Group) (*Sheet, error) {
	s := &Sheet{Request: req, asOf: req.Date, period: req.Cycle.Period(group[0].CycleDay)}
	var lastDay civil.Date
	for _, facts := range group {
		lastDay = max(lastDay, facts.Life().Last)
		p, err := newPart(s, facts)
		if err != nil {
			return nil, err
		}
		s.parts = append(s.parts, p)
	}
	s.allEnded = !lastDay.IsZero() && lastDay <= s.period.Last
	original := s.payer().own
	if original != nil {
		s.asOf = original.Memo.AsOf
	}
	s.terms = req.Tariff.On(s.asOf)
	isOnOriginal := func(p *part) bool { return p.own != nil && original != nil && p.own.Number == original.Number }
	s.restates = req.Mode == WhatIf && original != nil ||
		slices.ContainsFunc(s.parts, func(p *part) bool { return isOnOriginal(p) && len(p.later) > 0 })
	for _, p := range s.parts {
		billedElsewhere := !isOnOriginal(p) && (p.own != nil || len(p.later) > 0 || s.restates)
		p.dormant = billedElsewhere || p.isBeforeCutOver()
	}
	s.parts = slices.DeleteFunc(s.parts, func(p *part) bool { return p.dormant && p != s.payer() })
	for _, p := range s.parts {
		if err := p.prepare(); err != nil {
			return nil, fmt.Errorf("account %s: %w", p.ID, err)
		}
	}
	s.ledger = newLedger(s.payer().Facts, s.payer().earlier, s.asOf)
	return s, nil
}

func (s *Sheet) payer() *part { return s.parts[0] }

// checkOrder holds an account that would skip a cycle or go back in time.
func (s *Sheet) checkOrder() error {
	var payerLast civil.Cycle
	if earlier := s.payer().earlier; len(earlier) > 0 {
		payerLast = earlier[len(earlier)-1].Cycle
	}
	for _, p := range s.parts {
		if p.dormant {
			continue
		}
		if len(p.earlier) == 0 {
			life := p.life
			if from := max(p.cutOver, civil.CycleOf(life.First, p.CycleDay)); !life.First.IsZero() && from < s.Cycle && life.Last >= from.Day(p.CycleDay) {
				s.warn("the first invoice of account %s reaches back to %s; if another system billed those months, set billed_from", p.ID, from)
			}
			continue
		}
		last := p.earlier[len(p.earlier)-1]
		for cycle := last.Cycle + 1; cycle < s.Cycle; cycle++ {
			switch {
			case !p.hasServiceIn(cycle.Period(p.CycleDay)):
			case cycle <= payerLast: // that cycle can no longer be run
				s.warn("account %s was not on the invoice of %s for %s, so this one bills that period too", p.ID, s.payer().ID, cycle)
			default:
				return fmt.Errorf("cycle %s has not been billed for account %s; run it first", cycle, p.ID)
			}
		}
		if s.Mode == Issue && s.Date < last.Memo.AsOf {
			return fmt.Errorf("its invoice %s is dated %s, later than this one would be", last.Number, last.Memo.AsOf)
		}
	}
	return nil
}

func (s *Sheet) warn(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

// Windows returns the calls to Add, for each account that has any.
func (s *Sheet) Windows() []Window {
	var windows []Window
	for _, p := range s.parts {
		if !p.dormant {
			windows = append(windows, p.window())
		}
	}
	return windows
}

// Add prices a call of the account in the nth window. Each account's calls must come in order of time.
func (s *Sheet) Add(window int, c *Call) {
	if s.payer().dormant {
		window++
	}
	s.parts[window].addCall(c)
}

// Result is a closed Sheet.
type Result struct {
	Invoice  *Invoice // nil if there is none to issue
	Detail   []byte   // its calls; see ReadDetail
	Parts    []Part   // to record with Invoice, or in place of what is recorded if Restated is set
	Held     []Hold
	Warnings []string
	Unplaced int // calls taken to stay within the state for want of a numbering table, where that bears on the bill

	Differences []Difference // on a rerun: from what stands now
	Restated    bool         // on a rerun: the differences go on the next invoice
}

// Part is one account's record of one cycle.
type Part struct {
	Account string
	Cycle   civil.Cycle
	Mark    Mark
	Memo    Memo
}

// Close finishes the invoice.
func (s *Sheet) Close() (*Result, error) {
	s.judge()
	for _, p := range s.parts {
		if err := p.addCharges(); err != nil {
			return nil, fmt.Errorf("account %s: %w", p.ID, err)
		}
	}
	// A joined account with nothing to bill stays off the invoice, and its facts wait.
	s.parts = slices.DeleteFunc(s.parts, func(p *part) bool { return p != s.payer() && !p.isBillable() })
	result := &Result{Held: s.held}
	if !slices.ContainsFunc(s.parts, (*part).isBillable) {
		return result, nil
	}
	s.addFeeAndCredits()
	s.addTaxes()
	result.Invoice, result.Warnings = s.invoice(), s.warnings
	for _, p := range s.parts {
		result.Detail = p.appendDetail(result.Detail)
		if len(s.Numbers) == 0 && p.memo.Calls > 0 && p.tellsInterstateApart() {
			result.Unplaced += p.memo.Calls
		}
		result.Parts = append(result.Parts, Part{p.ID, s.Cycle, p.window().To, p.memo})
	}
	if s.Mode == Rerun {
		return result, s.compareWithOriginal(result)
	}
	return result, nil
}

// addFeeAndCredits adds the lines that follow from the others and from history.
func (s *Sheet) addFeeAndCredits() {
	s.addLateFee()
	for _, p := range s.parts {
		if !p.dormant {
			p.addCredits()
		}
	}
}

func (s *Sheet) addTaxes() {
	for _, p := range s.parts {
		if p.isActive() {
			p.addTaxes()
		}
	}
}
