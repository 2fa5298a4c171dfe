package billing

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Difference is one line that a rerun finds should be otherwise.
type Difference struct {
	Account     string      `json:"account"`
	Invoice     string      `json:"invoice"`
	Kind        Kind        `json:"kind"`
	Service     string      `json:"service,omitempty"`
	Description string      `json:"description"`
	Was         money.Cents `json:"was"`
	Now         money.Cents `json:"now"`
}

// DifferenceKinds lists the kinds of Difference: those of lines, and what an invoice takes or gives with no line.
var DifferenceKinds = slices.Concat(Kinds, []Kind{paid, refunded, cardsGiven, cardsDrawn})

// Owed returns how much more the customer owes for it. More money received is less owed, and prepaid cards are owed by no one.
func (d Difference) Owed() money.Cents {
	switch d.Kind {
	case paid, refunded:
		return d.Was - d.Now
	case cardsGiven, cardsDrawn:
		return 0
	}
	return d.Now - d.Was
}

func (p *part) differences(invoice string, before, after *Memo) []Difference {
	was, now := slices.Concat(before.Items, before.cardTotals()), slices.Concat(after.Items, after.cardTotals())
	old, change := amounts{}.add(was, 1), amounts{}.add(now, 1).add(was, -1)
	var found []Difference
	for _, key := range change.keys() {
		if change[key] != 0 {
			found = append(found, Difference{p.ID, invoice, key.Kind, key.Service, p.describeKey(key), old[key], old[key] + change[key]})
		}
	}
	return found
}

// compareWithOriginal turns a rerun's result into nothing, a replacement or a restatement.
func (s *Sheet) compareWithOriginal(result *Result) error {
	original := s.payer().own
	var covered money.Cents // of the original's total, by the accounts that are still on it
	for _, p := range s.parts {
		was := &Memo{}
		if p.own != nil {
			was, covered = p.own.Current(), covered+p.own.Memo.Total()
		}
		result.Differences = append(result.Differences, p.differences(original.Number, was, &p.memo)...)
	}
	switch {
	case len(result.Differences) == 0:
		*result = Result{}
	case original.Memo.Bill == nil:
		return fmt.Errorf("it differs, but was billed on invoice %s of another account; set bill_to as it was for the rerun, or enter an adjustment", original.Number)
	case covered != original.Memo.Bill.Total:
		return fmt.Errorf("it differs, but invoice %s carries an account that is no longer billed to it; set bill_to as it was for the rerun, or enter an adjustment", original.Number)
	case s.restates:
		// The bill keeps its dates and amount due; only its total and its judging are restated.
		bill := *original.Memo.Bill
		bill.Total, bill.Lateness, bill.Backdated = result.Invoice.NewCharges, s.lateness, s.payer().memo.Bill.Backdated
		result.Parts[0].Memo.Bill = &bill
		result.Invoice, result.Detail, result.Restated = nil, nil, true
		return s.followThrough(result)
	case s.Date < original.Memo.Bill.Date:
		return fmt.Errorf("its invoice %s is dated %s, later than the replacement would be", original.Number, original.Memo.Bill.Date)
	}
	return nil
}

// followThrough restates the late fees and credits of later invoices, with their taxes, where they
// rested on what this rerun corrects. Their other lines wait for a rerun of their own cycle.
func (s *Sheet) followThrough(result *Result) error {
	var old, updated Group
	for _, p := range s.parts {
		copied := *p.Facts
		copied.History = slices.Clone(p.History)
		old, updated = append(old, p.Facts), append(updated, &copied)
	}
	updated.restate(result.Parts)
	for _, later := range s.payer().later {
		if later.Memo.Bill == nil {
			continue
		}
		was, err := rederive(s.Request, later.Cycle, old)
		if err != nil {
			return err
		}
		now, err := rederive(s.Request, later.Cycle, updated)
		if err != nil {
			return err
		}
		leaveStale(was, now)
		was.addTaxes()
		now.addTaxes()
		parts, differences := follow(was, now)
		updated.restate(parts)
		result.Parts, result.Differences = append(result.Parts, parts...), append(result.Differences, differences...)
	}
	return nil
}

func (g Group) restate(parts []Part) {
	byID := make(map[string]*Facts, len(g))
	for _, f := range g {
		byID[f.ID] = f
	}
	for _, part := range parts {
		history := byID[part.Account].History
		history[slices.IndexFunc(history, func(past Past) bool { return past.Cycle == part.Cycle })].Restated = &part.Memo
	}
}

// rederive works out again the late fee and credits of an issued invoice.
func rederive(req Request, cycle civil.Cycle, group Group) (*Sheet, error) {
	req.Cycle = cycle
	s, err := newSheet(req, group)
	if err != nil {
		return nil, err
	}
	s.parts = slices.DeleteFunc(s.parts, func(p *part) bool { return p.own == nil })
	for _, p := range s.parts {
		p.memo = *p.own.Current()
		p.memo.Items, p.memo.Grants = slices.DeleteFunc(slices.Clone(p.memo.Items), Item.isDerived), nil
	}
	s.judge()
	s.addFeeAndCredits()
	return s, nil
}

// leaveStale keeps a correction from changing a fee, credit or gift that today's facts would not have given as it was issued,
// such as a credit whose confirmation came in late. A share of it cannot be taken back, so it waits for a rerun of its own cycle.
func leaveStale(was, now *Sheet) {
	if payer := was.payer(); payer.memo.lateFee() != payer.own.Current().lateFee() {
		now.lateness = was.lateness
	}
	for i, p := range now.parts {
		issued, before := p.own.Current(), &was.parts[i].memo
		drift := amounts{}.add(before.Items, 1).add(issued.Items, -1)
		isStale := func(i Item) bool { return i.isDerived() && drift[i.Key] != 0 }
		p.memo.Items = slices.DeleteFunc(p.memo.Items, isStale)
		for _, item := range before.Items {
			if isStale(item) {
				p.memo.Items = append(p.memo.Items, item)
			}
		}
		if !reflect.DeepEqual(before.Grants, issued.Grants) {
			p.memo.Grants = before.Grants
		}
	}
}

// follow applies to an invoice's memos the change between two workings of it.
func follow(was, now *Sheet) (parts []Part, differences []Difference) {
	var total money.Cents
	for i, p := range now.parts {
		memo := *p.own.Current()
		change := amounts{}.add(p.memo.Items, 1).add(was.parts[i].memo.Items, -1)
		memo.Items = slices.Clone(memo.Items)
		for _, key := range change.keys() {
			if change[key] != 0 {
				memo.Items, total = append(memo.Items, Item{Key: key, Amount: change[key]}), total+change[key]
			}
		}
		if !reflect.DeepEqual(p.memo.Grants, was.parts[i].memo.Grants) {
			memo.Grants = p.memo.Grants
		}
		differences = append(differences, p.differences(p.own.Number, p.own.Current(), &memo)...)
		parts = append(parts, Part{p.ID, now.Cycle, p.own.Mark, memo})
	}
	if len(differences) == 0 && reflect.DeepEqual(was.lateness, now.lateness) {
		return nil, nil
	}
	bill := *parts[0].Memo.Bill
	if bill.Total += total; !reflect.DeepEqual(was.lateness, now.lateness) {
		bill.Lateness = now.lateness
	}
	parts[0].Memo.Bill = &bill
	return parts, differences
}

// addCorrections bills the difference between each earlier invoice as issued and as restated.
func (p *part) addCorrections() {
	for _, past := range p.earlier {
		if past.Restated == nil {
			continue
		}
		was, now := correctable(past.Memo.Items, past.Cycle), correctable(past.Restated.Items, past.Cycle)
		all := maps.Clone(was)
		maps.Copy(all, now)
		// A correction that has been billed is taken back if a later rerun restores the original.
		for _, billed := range []amounts{p.before, p.was} {
			for key := range billed {
				if key.Kind == Correction && key.Period == past.Cycle {
					all[key] = 0
				}
			}
		}
		for _, key := range all.keys() {
			p.settle(key, now[key]-was[key], func() Line {
				kind, ref, _ := strings.Cut(key.Ref, " ")
				corrected := Key{Kind: Kind(kind), Service: key.Service, Ref: ref}
				return Line{Corrects: corrected.Kind, Product: p.productCode(key.Service), Ref: corrected.lineRef(),
					Description: fmt.Sprintf("Correction to invoice %s: %s", past.Number, p.describeKey(corrected)),
					Why:         fmt.Sprintf("invoice %s billed %s; a rerun found %s", past.Number, was[key].Dollars(), now[key].Dollars())}
			})
		}
	}
}

// correctable sums an invoice's lines under the keys of the corrections that could be made to them.
func correctable(items []Item, cycle civil.Cycle) amounts {
	sums := amounts{}
	for _, item := range items {
		ref := string(item.Kind)
		if item.Kind == Taxed || item.Kind == Promotion {
			ref += " " + item.Ref
		}
		if item.isLine() && item.Kind != Correction {
			sums[Key{Correction, item.Service, cycle, ref}] += item.Amount
		}
	}
	return sums
}
