package tariff

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// MaxDeckBytes bounds a rate deck: room for over a million rows.
const MaxDeckBytes = 64 << 20

// Deck prices calls by the longest prefix of the dialled number, country code first.
type Deck struct {
	rows    map[string]*DeckRow
	longest int
}

// DeckRow is one prefix's price. Zero increments mean the leg's own.
type DeckRow struct {
	Prefix, Destination string
	Price               Price
	First, Then         int
}

// Find returns the row with the longest prefix of digits, or nil.
func (d *Deck) Find(digits string) *DeckRow {
	for n := min(len(digits), d.longest); n > 0; n-- {
		if row := d.rows[digits[:n]]; row != nil {
			return row
		}
	}
	return nil
}

// deckSet parses each deck once, however many products and revisions name it.
type deckSet struct {
	texts  map[string]string
	parsed map[string]*Deck
}

var (
	deckColumns   = []string{"prefix", "price", "destination", "first", "then"}
	deckSynonyms  = map[string]string{"rate": "price", "code": "prefix", "description": "destination", "name": "destination"}
	prefixPattern = regexp.MustCompile(`^\d{1,15}$`)
)

func (ps *problems) deck(decks *deckSet, name string) *Deck {
	if decks.parsed[name] == nil {
		decks.parsed[name] = ps.parseDeck(name, decks.texts[name])
	}
	return decks.parsed[name]
}

func (ps *problems) parseDeck(name, text string) *Deck {
	const mostProblems = 50
	deck := &Deck{rows: map[string]*DeckRow{}}
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(text, "\ufeff")))
	header, _ := reader.Read()
	for i, title := range header {
		header[i] = strings.ToLower(strings.TrimSpace(title))
		if column, ok := deckSynonyms[header[i]]; ok {
			header[i] = column
		}
	}
	if !slices.Contains(header, "prefix") || !slices.Contains(header, "price") {
		ps.add(Position{name, 1}, "expected a header with prefix and price; the columns are %s", list(deckColumns))
		return deck
	}
	for len(*ps) < mostProblems {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			ps.add(Position{name, fault.StartLine}, "%v", fault.Err)
			continue
		}
		line, _ := reader.FieldPos(0)
		row := ps.deckRow(Position{name, line}, func(column string) string {
			if i := slices.Index(header, column); i >= 0 {
				return strings.TrimSpace(cells[i])
			}
			return ""
		})
		if deck.rows[row.Prefix] != nil {
			ps.add(Position{name, line}, "prefix %s is listed twice", row.Prefix)
		}
		deck.rows[row.Prefix], deck.longest = row, max(deck.longest, len(row.Prefix))
	}
	return deck
}

func (ps *problems) deckRow(at Position, cell func(column string) string) *DeckRow {
	row := &DeckRow{Prefix: strings.TrimPrefix(cell("prefix"), "+"), Destination: cell("destination")}
	if !prefixPattern.MatchString(row.Prefix) {
		ps.add(at, "prefix: %q: expected digits, country code first, as 44 or 1208", cell("prefix"))
	}
	if err := row.Price.UnmarshalText([]byte(cell("price"))); err != nil {
		ps.add(at, "price: %q: %v", cell("price"), err)
	}
	ps.checkRate(at, &row.Price)
	seconds := func(column string) int {
		n, err := strconv.Atoi(cell(column))
		if cell(column) != "" && (err != nil || n < 1 || n > maxWholeNumber) {
			ps.add(at, "%s: %q: expected a number of seconds", column, cell(column))
		}
		return n
	}
	row.First, row.Then = seconds("first"), seconds("then")
	return row
}
