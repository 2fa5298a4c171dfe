package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
)

// Proposal is another way to price a cycle: a tariff, other plans, or both.
type Proposal struct {
	Cycle   civil.Cycle
	Account string         // empty for all
	Tariff  *tariff.Tariff // takes the place of the tariff with its code, or else of the one it extends
	For     string         // the tariff whose accounts to reprice, if not that
	// Plans maps a product to the one that replaces it. The empty key stands for every plan that carries calls.
	Plans map[string]string
}

// ReadPlans reads a proposal's plans, each written OLD=NEW, or NEW alone for every like plan.
func ReadPlans(written []string) map[string]string {
	plans := map[string]string{}
	for _, plan := range written {
		if from, to, paired := strings.Cut(plan, "="); paired {
			plans[from] = to
		} else {
			plans[""] = plan
		}
	}
	return plans
}

// Comparison is what a proposal would change.
type Comparison struct {
	Accounts []Compared  `json:"accounts"`
	Current  money.Cents `json:"current"` // of the accounts that could be priced
	Proposed money.Cents `json:"proposed"`
	Change   money.Cents `json:"change"`
}

// Compared is one payer's new charges, as they are and as proposed.
type Compared struct {
	Account  string      `json:"account"`
	Name     string      `json:"name"`
	Current  money.Cents `json:"current"`
	Proposed money.Cents `json:"proposed"`
	Change   money.Cents `json:"change"`
	Note     string      `json:"note,omitempty"`
	Failed   bool        `json:"failed,omitzero"` // the proposal cannot price it; Note says why
}

// Compare reprices a cycle under a proposal. It writes nothing.
func Compare(ctx context.Context, s *store.Store, p Proposal) (Comparison, error) {
	total := Comparison{Accounts: []Compared{}}
	if err := p.resolve(ctx, s); err != nil {
		return total, err
	}
	// Payers with an invoice for the cycle, then those still to get one.
	req := store.RunRequest{Cycle: p.Cycle, Account: p.Account, Date: max(civil.DateOf(time.Now()), (p.Cycle + 1).Day(31))}
	payers, err := s.Payers(ctx, req)
	if err != nil {
		return total, err
	}
	req.Rerun = true
	invoiced, err := s.Payers(ctx, req)
	if err != nil {
		return total, err
	}
	for some := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(append(payers, invoiced...)))), BatchSize) {
		if err := s.Study(ctx, req, some, func(b *store.Batch) error { return p.compare(ctx, b, &total) }); err != nil {
			return total, err
		}
	}
	return total, nil
}

func (p *Proposal) resolve(ctx context.Context, s *store.Store) error {
	tariffs, err := s.Tariffs(ctx)
	switch {
	case err != nil:
		return err
	case p.Tariff == nil && len(p.Plans) == 0:
		return fault.Errorf(fault.Invalid, "there is nothing to compare; propose a tariff or a plan")
	case p.For != "":
		_, err = tariffs.Find(p.For)
		return err
	case p.Tariff == nil:
		for from, to := range p.Plans {
			for _, code := range []string{cmp.Or(from, to), to} {
				if !slices.ContainsFunc(slices.Collect(maps.Values(tariffs)), func(t store.Tariff) bool { _, err := t.Product(code, 0); return err == nil }) {
					return fault.Errorf(fault.Invalid, "no tariff has a product %q", code)
				}
			}
		}
		return nil
	}
	for _, code := range []string{p.Tariff.Code, p.Tariff.Extends} {
		if t, ok := tariffs[code]; ok && (p.For == "" || tariffs[p.For].FirstCycle.IsZero() && !t.FirstCycle.IsZero()) {
			p.For = code
		}
	}
	if p.For == "" {
		return fault.Errorf(fault.Invalid, "no account is on tariff %s; say which tariff's accounts to reprice", p.Tariff.Code)
	}
	return nil
}

// worked is one pricing of one payer.
type worked struct {
	result *billing.Result
	err    error
}

func (p *Proposal) compare(ctx context.Context, b *store.Batch, total *Comparison) error {
	var sheets []openSheet
	var groups []billing.Group
	outcomes := map[*billing.Sheet]*worked{}
	var pairs [][2]*worked
	for _, group := range b.Groups {
		if slices.ContainsFunc(group[0].History, func(past billing.Past) bool { return past.Cycle == p.Cycle && past.Memo.Bill == nil }) {
			continue // it is priced with the payer that it had then
		}
		current := b.Tariffs[group[0].Tariff]
		proposed := current
		if p.Tariff != nil {
			proposed.Tariff = p.Tariff
		}
		changed, concerned := p.changePlans(group, current.Tariff, proposed.Tariff)
		if p.For != "" && p.For != current.Code || !concerned && p.Tariff == nil {
			continue
		}
		var pair [2]*worked
		for i, side := range []struct {
			tariff store.Tariff
			group  billing.Group
		}{{current, group}, {proposed, changed}} {
			req := request(b, billing.WhatIf, side.tariff)
			req.Date = p.Cycle.Period(group[0].CycleDay).Last + 1
			sheet, err := billing.Open(req, side.group)
			if pair[i] = (&worked{err: err}); err == nil {
				sheets, outcomes[sheet] = append(sheets, openSheet{sheet, side.group}), pair[i]
			}
		}
		groups, pairs = append(groups, group), append(pairs, pair)
	}
	err := feed(ctx, b, sheets, nil, func(sheet openSheet, result *billing.Result, err error) error {
		if result != nil {
			result.Detail = nil
		}
		*outcomes[sheet.Sheet] = worked{result, err}
		return nil
	})
	for i, pair := range pairs {
		total.add(groups[i][0], p.Cycle, *pair[0], *pair[1])
	}
	return err
}

// changePlans returns a group with its services on the proposed plans, and whether the proposal concerns any.
func (p *Proposal) changePlans(group billing.Group, current, proposed *tariff.Tariff) (changed billing.Group, concerned bool) {
	for _, f := range group {
		copied := *f
		copied.Services = slices.Clone(f.Services)
		day := p.Cycle.Period(f.CycleDay).Last
		replaced := map[string]bool{}
		for i, s := range f.Services {
			code := s.ProductOn(day, f.PlanMoves)
			to, named := p.Plans[code]
			if !named {
				was, _ := current.Product(code, day)
				now, _ := proposed.Product(p.Plans[""], day)
				if to = p.Plans[""]; was == nil || now == nil || was.Usage == nil || was.Card != now.Card || was.TollFree != now.TollFree || (was.Prepaid == nil) != (now.Prepaid == nil) {
					continue
				}
			}
			copied.Services[i].Product, replaced[s.ID], concerned = to, true, true
		}
		copied.PlanMoves = slices.DeleteFunc(slices.Clone(f.PlanMoves), func(m billing.PlanMove) bool { return replaced[m.Service] })
		changed = append(changed, &copied)
	}
	return changed, concerned
}

func (c *Comparison) add(payer *billing.Facts, cycle civil.Cycle, current, proposed worked) {
	if errors.Is(current.err, billing.ErrNothingToDo) || current.err == nil && current.result.Invoice == nil {
		return
	}
	row := Compared{Account: payer.ID, Name: payer.Name}
	if err := cmp.Or(current.err, proposed.err); err != nil || proposed.result.Invoice == nil {
		row.Failed, row.Note = true, fmt.Sprint(cmp.Or(err, billing.ErrNothingToDo))
		c.Accounts = append(c.Accounts, row)
		return
	}
	// Both sides are worked from today's facts, so that the change is the proposal's alone.
	row.Current = current.result.Invoice.NewCharges
	row.Change = proposed.result.Invoice.NewCharges - row.Current
	for _, past := range payer.History {
		if past.Cycle == cycle && past.Memo.Bill != nil {
			row.Current = past.Current().Bill.Total
		}
	}
	row.Proposed = row.Current + row.Change
	if lost := len(proposed.result.Held) - len(current.result.Held); lost > 0 {
		row.Note = fmt.Sprintf("%d of its calls would be held: %s", lost, proposed.result.Held[0].Detail)
	}
	c.Accounts = append(c.Accounts, row)
	c.Current, c.Proposed, c.Change = c.Current+row.Current, c.Proposed+row.Proposed, c.Change+row.Change
}
