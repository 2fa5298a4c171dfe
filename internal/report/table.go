package report

import (
	"strconv"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Kind is what a column holds.
type Kind string

// The kinds. Accounts and invoices are text that a page can link.
const (
	Text    Kind = "text"
	Account Kind = "account"
	Invoice Kind = "invoice"
	Date    Kind = "date"
	Money   Kind = "money"
	Count   Kind = "count"
)

// IsNumber reports whether cells of this kind line up on the right.
func (k Kind) IsNumber() bool { return k == Money || k == Count }

// Column is one column of a table.
type Column struct {
	Key    string `json:"key"` // its name in CSV and JSON
	Title  string `json:"title"`
	Kind   Kind   `json:"kind"`
	summed bool
}

func column(key, title string, kind Kind) Column { return Column{Key: key, Title: title, Kind: kind} }

func summed(key, title string, kind Kind) Column { return Column{key, title, kind, true} }

// Cell is one value. The zero Cell is empty.
type Cell struct {
	kind   Kind // Text, Date, Money or Count
	text   string
	number int64
}

func text[T ~string](s T) Cell {
	if s == "" {
		return Cell{}
	}
	return Cell{kind: Text, text: string(s)}
}

func date(d civil.Date) Cell {
	if d.IsZero() {
		return Cell{}
	}
	return Cell{kind: Date, number: int64(d)}
}

func cents(amount money.Cents) Cell { return Cell{kind: Money, number: int64(amount)} }

func count(n int) Cell { return Cell{kind: Count, number: int64(n)} }

// Cents returns a cell of money, and zero for any other.
func (c Cell) Cents() money.Cents {
	if c.kind != Money {
		return 0
	}
	return money.Cents(c.number)
}

// String returns the cell as a file has it: -1234.50, 2025-02-01.
func (c Cell) String() string {
	switch c.kind {
	case Date:
		return civil.Date(c.number).String()
	case Money:
		return c.Cents().String()
	case Count:
		return strconv.FormatInt(c.number, 10)
	default:
		return c.text
	}
}

// Row has a cell for each column.
type Row []Cell

// Table is a report that has been built. Write it with a Format.
type Table struct {
	Name    string
	Title   string
	Params  Params // as used, with the defaults filled in
	Notes   []string
	Columns []Column
	Rows    []Row
	Totals  Row // nil if no column has one
}

func (t *Table) add(cells ...Cell) { t.Rows = append(t.Rows, cells) }

func (t *Table) addUp() {
	for i, c := range t.Columns {
		if !c.summed {
			continue
		}
		if t.Totals == nil {
			t.Totals = make(Row, len(t.Columns))
			t.Totals[0] = text("Total")
		}
		t.Totals[i].kind = c.Kind
		for _, row := range t.Rows {
			t.Totals[i].number += row[i].number
		}
	}
}

// Scope says what the table covers, as "Cycle 2025-01, tariff rrv".
func (t *Table) Scope() string {
	var scope string
	p := t.Params
	switch {
	case !p.Cycle.IsZero():
		scope = "Cycle " + p.Cycle.String()
	case !p.AsOf.IsZero():
		scope = "At the end of " + p.AsOf.Long()
	case p.From.IsZero():
		scope = "Up to " + p.To.Long()
	default:
		scope = p.From.Long() + " to " + p.To.Long()
	}
	if p.Tariff != "" {
		scope += ", tariff " + p.Tariff
	}
	return scope
}

// FileName returns a name for the table's file, as register-2025-01.csv.
func (t *Table) FileName(f Format) string {
	name, p := t.Name, t.Params
	for _, part := range []string{p.Tariff, p.Cycle.String(), p.From.String(), p.To.String(), p.AsOf.String()} {
		if part != "" {
			name += "-" + part
		}
	}
	return name + formats[f].ending
}
