package tariff

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"reflect"
	"regexp"
	"slices"

	"github.com/billd/billd/internal/civil"
)

// Source is everything a tariff is loaded from. It is stored whole, so a stored tariff
// depends on no file and on no other tariff that might change.
type Source struct {
	Name  string            `json:"name"`
	Text  string            `json:"text"`
	Decks map[string]string `json:"decks,omitempty"` // by the name the file uses
	Base  *Source           `json:"base,omitempty"`  // the tariff it extends
}

// Digest identifies a source by its content.
func (s Source) Digest() string {
	h := sha256.New()
	for at := &s; at != nil; at = at.Base {
		fmt.Fprintf(h, "%d:%s", len(at.Text), at.Text)
		for _, name := range sortedKeys(at.Decks) {
			fmt.Fprintf(h, "%d:%s", len(at.Decks[name]), at.Decks[name])
		}
	}
	return hex.EncodeToString(h.Sum(nil))[:16]
}

// Gather builds the Source of a tariff file, asking for the rate decks it names and the tariff it extends.
func Gather(name, text string, readDeck func(name string) (string, error), findBase func(code string) (Source, error)) (Source, error) {
	source := Source{Name: name, Text: text, Decks: map[string]string{}}
	root, err := parse(name, text)
	if err != nil {
		return source, err
	}
	var ps problems
	if extends := root.get("extends"); extends != nil {
		base, err := findBase(extends.text)
		if err != nil {
			ps.add(extends.Position, "extends: %v", err)
		}
		source.Base = &base
	}
	var visit func(n *node)
	visit = func(n *node) {
		if deck := n.get("deck"); deck != nil && deck.shape == scalarNode {
			if source.Decks[deck.text], err = readDeck(deck.text); err != nil {
				ps.add(deck.Position, "deck: %v", err)
			}
		}
		for _, key := range n.keys {
			visit(n.values[key])
		}
		for _, item := range n.items {
			visit(item)
		}
	}
	visit(root)
	return source, ps.err()
}

// layer is a set of keys that applies from a day. A file's top level applies from the start.
type layer struct {
	from civil.Date
	keys *node
}

var codePattern = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,39}$`)

// Load reads and checks a tariff. Its error lists every Problem found.
func Load(source Source) (*Tariff, error) {
	var (
		ps     problems
		t      Tariff
		layers []layer
		decks  = &deckSet{texts: map[string]string{}, parsed: map[string]*Deck{}}
	)
	var chain []*Source
	for s := &source; s != nil; s = s.Base {
		chain = append(chain, s)
	}
	for _, s := range slices.Backward(chain) {
		root, err := parse(s.Name, s.Text)
		if err != nil {
			return nil, err
		}
		t.Code, t.Extends = ps.header(root)
		layers = append(layers, ps.layers(root)...)
		for name, text := range s.Decks {
			decks.texts[name] = text
		}
	}
	if len(ps) > 0 {
		return nil, ps.err()
	}
	var days []civil.Date
	for _, l := range layers {
		days = append(days, l.from)
	}
	slices.Sort(days)
	for _, day := range slices.Compact(days) {
		terms := ps.terms(layers, day)
		if len(ps) > 0 {
			return nil, ps.err()
		}
		ps.prepare(terms, decks)
		t.Revisions = append(t.Revisions, terms)
	}
	ps.checkRevisions(&t)
	if len(ps) > 0 {
		return nil, ps.err()
	}
	return &t, nil
}

func (ps *problems) header(root *node) (code, extends string) {
	if format := root.get("format"); format != nil && format.text != "1" {
		ps.add(format.Position, "format: %q: this billd reads format 1", format.text)
	}
	if n := root.get("code"); n == nil {
		ps.add(root.Position, `expected the key "code"`)
	} else if code = n.text; !codePattern.MatchString(code) {
		ps.add(n.Position, "code: %q: expected lower-case letters, digits and hyphens", code)
	}
	if n := root.get("extends"); n != nil {
		extends = n.text
	}
	return code, extends
}

func (ps *problems) layers(root *node) []layer {
	layers := []layer{{keys: root.without("format", "code", "extends", "revisions")}}
	revisions := root.get("revisions")
	if revisions == nil || revisions.shape == nullNode {
		return layers
	}
	if revisions.shape != listNode {
		ps.add(revisions.Position, "revisions: expected a list")
	}
	for _, revision := range revisions.items {
		effective := revision.get("effective")
		if effective == nil {
			ps.add(revision.Position, `revisions: expected the key "effective"`)
			continue
		}
		from, err := civil.ParseDate(effective.text)
		if err != nil {
			ps.add(effective.Position, "effective: %v", err)
		} else if previous := layers[len(layers)-1].from; from <= previous {
			ps.add(effective.Position, "effective: expected a date after the revision above, %s", previous)
		}
		layers = append(layers, layer{from, revision})
	}
	return layers
}

// terms decodes what is in force on a day.
func (ps *problems) terms(layers []layer, day civil.Date) *Terms {
	var merged *node
	for _, l := range layers {
		if l.from <= day {
			merged = overlay(merged, l.keys)
		}
	}
	if products := merged.get("products"); products != nil && products.shape == mapNode {
		resolved := newMap(products.Position)
		for _, code := range products.keys {
			resolved.set(code, ps.inherit(products, code, nil))
		}
		merged = merged.without()
		merged.set("products", resolved)
	}
	terms := new(Terms)
	ps.decode(merged, reflect.ValueOf(terms).Elem(), "tariff")
	if !day.IsZero() {
		terms.Effective = day
	}
	return terms
}

// inherit returns a product laid over the one it is like.
func (ps *problems) inherit(products *node, code string, through []string) *node {
	product := products.get(code)
	like := product.get("like")
	switch {
	case like == nil || like.shape != scalarNode:
	case products.get(like.text) == nil:
		ps.add(like.Position, "like: there is no product %q", like.text)
	case slices.Contains(through, code):
		ps.add(like.Position, "like: %s is, in the end, like itself", code)
	default:
		return overlay(ps.inherit(products, like.text, append(through, code)), product)
	}
	return product
}
