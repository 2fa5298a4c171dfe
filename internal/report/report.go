// Package report builds the month-end reports as tables, and writes them as text, CSV, XLSX or JSON.
package report

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/store"
)

// Param names a field of Params.
type Param string

// The parameters.
const (
	Cycle  Param = "cycle"
	From   Param = "from"
	To     Param = "to"
	AsOf   Param = "as_of"
	Tariff Param = "tariff"
)

// Params say what a report covers. A zero field takes the report's default.
type Params struct {
	Cycle  civil.Cycle `json:"cycle,omitzero"` // one cycle's invoices; not with From or To
	From   civil.Date  `json:"from,omitzero"`
	To     civil.Date  `json:"to,omitzero"`
	AsOf   civil.Date  `json:"as_of,omitzero"`
	Tariff string      `json:"tariff,omitempty"`
}

// ParseParams reads parameters from text, as a URL's query gives them. Empty ones stay zero.
func ParseParams(get func(name string) string) (p Params, err error) {
	value := func(name Param) string { return strings.TrimSpace(get(string(name))) }
	if s := value(Cycle); s != "" {
		if p.Cycle, err = civil.ParseCycle(s); err != nil {
			return p, fault.Errorf(fault.Invalid, "%s: %w", Cycle, err)
		}
	}
	for i, into := range []*civil.Date{&p.From, &p.To, &p.AsOf} {
		if name := []Param{From, To, AsOf}[i]; value(name) != "" {
			if *into, err = civil.ParseDate(value(name)); err != nil {
				return p, fault.Errorf(fault.Invalid, "%s: %w", name, err)
			}
		}
	}
	p.Tariff = value(Tariff)
	return p, nil
}

// Report is an entry in the catalogue.
type Report struct {
	Name        string  `json:"name"`
	Title       string  `json:"title"`
	Description string  `json:"description"`
	Params      []Param `json:"params"`
	Default     Default `json:"default"`
	build       func(*builder, context.Context) error
}

// Default is what a report covers unless told otherwise.
type Default string

// The defaults.
const (
	LatestCycle Default = "the latest cycle issued"
	LatestMonth Default = "the month of the latest entry"
	AllTime     Default = "everything up to today"
	Today       Default = "today"
)

// Takes reports whether the report has a parameter.
func (r Report) Takes(p Param) bool { return slices.Contains(r.Params, p) }

var (
	cycleOrDays = []Param{Cycle, From, To, Tariff}
	days        = []Param{From, To, Tariff}
	oneDay      = []Param{AsOf, Tariff}
)

// Catalogue lists every report.
var Catalogue = []Report{
	{"register", "Invoice register", "Every invoice, with void ones marked and left out of the totals", cycleOrDays, LatestCycle, (*builder).register},
	{"aging", "Aging", "Each balance, by how long it is past due", oneDay, Today, (*builder).aging},
	{"revenue", "Revenue", "Charges and credits by product and kind of line", cycleOrDays, LatestCycle, (*builder).revenue},
	{"tax", "Tax collected", "Each tax and surcharge billed, with its corrections", cycleOrDays, LatestCycle, (*builder).tax},
	{"deposits", "Deposits held", "Deposits not yet returned, with their interest so far", oneDay, Today, (*builder).deposits},
	{"refunds", "Refunds owed", "Credit balances of closed accounts, with the deadline to pay them back", oneDay, Today, (*builder).refunds},
	{"disconnections", "Disconnection notices", "Accounts due a notice, with the earliest date that the tariff allows", oneDay, Today, (*builder).disconnections},
	{"journal", "Journal", "Debits and credits by general-ledger code", cycleOrDays, LatestMonth, (*builder).journal},
	{"journal-detail", "Journal in detail", "Every entry, as a debit row and a credit row", cycleOrDays, LatestMonth, (*builder).journalDetail},
	{"confirmations", "Confirmations needed", "Accounts that must call to confirm an offer before their next invoice", oneDay, Today, (*builder).confirmations},
	{"offers", "Cost of offers", "What each offer has given in credits and cards", days, AllTime, (*builder).offers},
	{"withheld", "Credits withheld", "Scheduled credits that were not given, and why", cycleOrDays, LatestCycle, (*builder).withheld},
	{"cards", "Prepaid cards", "Each card's value, what has been drawn and what is left", oneDay, Today, (*builder).cards},
}

// Find returns a report by name.
func Find(name string) (Report, error) {
	var names []string
	for _, r := range Catalogue {
		if r.Name == name {
			return r, nil
		}
		names = append(names, r.Name)
	}
	return Report{}, fault.Errorf(fault.NotFound, "there is no report %q; expected one of %s", name, strings.Join(names, ", "))
}

// Check refuses parameters that the report does not take, or that do not go together.
// It is for the command line, and spells them as flags; Build spells them as a URL does.
func (r Report) Check(p Params) error { return r.check(p, Param.asFlag) }

func (r Report) check(p Params, spell func(Param) string) error {
	given := []bool{!p.Cycle.IsZero(), !p.From.IsZero(), !p.To.IsZero(), !p.AsOf.IsZero()}
	for i, param := range []Param{Cycle, From, To, AsOf} {
		if given[i] && !r.Takes(param) {
			return fault.Errorf(fault.Invalid, "the %s report takes %s, not %s", r.Name, r.listParams(spell), spell(param))
		}
	}
	switch {
	case !p.Cycle.IsZero() && (!p.From.IsZero() || !p.To.IsZero()):
		return fault.Errorf(fault.Invalid, "give a cycle or dates, not both")
	case !p.To.IsZero() && p.To < p.From:
		return fault.Errorf(fault.Invalid, "the last day, %s, is before the first, %s", p.To, p.From)
	}
	return nil
}

// ParamWords lists the report's parameters, spelt as flags.
func (r Report) ParamWords() string { return r.listParams(Param.asFlag) }

func (r Report) listParams(spell func(Param) string) string {
	words := make([]string, len(r.Params))
	for i, p := range r.Params {
		words[i] = spell(p)
	}
	return strings.Join(words, ", ")
}

func (p Param) asFlag() string  { return strings.ReplaceAll(string(p), "_", "-") }
func (p Param) asQuery() string { return string(p) }

// builder fills in one table.
type builder struct {
	*Table
	store   *store.Store
	tariffs store.Tariffs
	today   civil.Date
}

// Build makes the named report.
func Build(ctx context.Context, s *store.Store, name string, p Params) (*Table, error) {
	r, err := Find(name)
	if err != nil {
		return nil, err
	}
	if err := r.check(p, Param.asQuery); err != nil {
		return nil, err
	}
	b := &builder{Table: &Table{Name: r.Name, Title: r.Title, Params: p}, store: s, today: civil.DateOf(time.Now())}
	if b.tariffs, err = s.Tariffs(ctx); err != nil {
		return nil, err
	}
	if p.Tariff != "" {
		if _, err := b.tariffs.Find(p.Tariff); err != nil {
			return nil, fault.Errorf(fault.Invalid, "%w", err)
		}
	}
	if err := b.fillIn(ctx, r.Default); err != nil {
		return nil, err
	}
	if err := r.build(b, ctx); err != nil {
		return nil, err
	}
	b.addUp()
	return b.Table, nil
}

// fillIn gives the parameters their defaults.
func (b *builder) fillIn(ctx context.Context, d Default) error {
	p := &b.Params
	switch {
	case d == Today:
		p.AsOf = cmp.Or(p.AsOf, b.today)
	case d == AllTime || !p.From.IsZero() || !p.To.IsZero():
		p.To = cmp.Or(p.To, max(b.today, p.From))
	case p.Cycle.IsZero():
		cycle, posted, err := b.store.Latest(ctx, b.today, p.Tariff)
		if d == LatestCycle {
			p.Cycle = cmp.Or(cycle, b.today.Month()-1)
		} else {
			month := cmp.Or(posted, b.today).Month().Period(1)
			p.From, p.To = month.First, month.Last
		}
		return err
	}
	return nil
}

func (b *builder) books() store.Books {
	p := b.Params
	return store.Books{Cycle: p.Cycle, Days: civil.Span{First: max(p.From, civil.NewDate(1, time.December, 31)), Last: p.To}, Tariff: p.Tariff}
}
