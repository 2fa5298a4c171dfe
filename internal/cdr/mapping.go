package cdr

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/sheet"
)

// MappingSize bounds a mapping file. Aliases are refused, so none can expand past it.
var MappingSize = sheet.Limit{Name: "mapping file size", Max: 16 << 10, Unit: "bytes"}

// Mapping describes a delimited layout that billd does not know or, with no columns, only the switch
// behind one that it does. docs/call-formats.md lists its keys.
type Mapping struct {
	headers   map[string]string // by column, for a file with a header
	positions map[string]int    // from 0, for a file without
	separator byte
	skipLines int
	zone      *time.Location
	dateOrder sheet.DateOrder
	unit      durationUnit
	answered  []string
	appended  bool
	outside   outsidePrefix
	hasLayout bool // false if it leaves the format to be recognised
}

// LoadMapping reads a mapping file.
func LoadMapping(path string) (*Mapping, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, MappingSize.Max+1))
	if err != nil {
		return nil, err
	}
	return ParseMapping(path, data)
}

// ParseMapping reads the YAML of a mapping. Errors start with name and the line.
func ParseMapping(name string, data []byte) (*Mapping, error) {
	m := &Mapping{headers: map[string]string{}, positions: map[string]int{}}
	if err := m.parse(data); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

func (m *Mapping) parse(data []byte) error {
	if err := MappingSize.Check(len(data)); err != nil {
		return err
	}
	file, err := parser.ParseBytes([]byte(strings.TrimPrefix(string(data), "\ufeff")), 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		return fmt.Errorf("line %d: %s", syntax.GetToken().Position.Line, syntax.GetMessage())
	} else if err != nil {
		return err
	}
	if len(file.Docs) != 1 || file.Docs[0].Body == nil {
		return errors.New("line 1: expected one YAML document, with the key columns")
	}
	if err := eachEntry(file.Docs[0].Body, m.set); err != nil {
		return err
	}
	switch {
	case !m.hasLayout && (m.zone != nil || m.outside != ""):
		return nil
	case !m.has("start") || !m.has("seconds"):
		return errors.New("columns must have start and seconds")
	case !m.has("service") && !m.has("from") && !m.has("account_code"):
		return errors.New("columns must have service, from or account_code")
	case m.answered != nil && !m.has("status"):
		return errors.New("answered needs a status among the columns")
	case m.skipLines > 0 && len(m.headers) > 0:
		return errors.New("skip_lines is for columns given by number; a header is found without it")
	}
	return nil
}

func (m *Mapping) has(column string) bool {
	_, numbered := m.positions[column]
	return numbered || m.headers[column] != ""
}

// lineError is an error that already names its line.
type lineError struct{ error }

func errorAt(node ast.Node, err error) error {
	if _, placed := errors.AsType[lineError](err); placed || err == nil {
		return err
	}
	return lineError{fmt.Errorf("line %d: %w", node.GetToken().Position.Line, err)}
}

func eachEntry(node ast.Node, visit func(key string, value ast.Node) error) error {
	entries, ok := node.(*ast.MappingNode)
	if !ok {
		return errorAt(node, errors.New("expected lines of the form key: value"))
	}
	for _, entry := range entries.Values {
		if err := visit(entry.Key.GetToken().Value, entry.Value); err != nil {
			return errorAt(entry.Key, err)
		}
	}
	return nil
}

func scalar(node ast.Node) (string, error) {
	switch node.(type) {
	case *ast.StringNode, *ast.IntegerNode, *ast.BoolNode, *ast.FloatNode:
		return node.GetToken().Value, nil
	}
	return "", errors.New("expected one plain value; put quotes around punctuation")
}

var mappingKeys = []string{"columns", "separator", "skip_lines", "time_zone", "date_order", "duration_unit", "answered", "appended", "outside_prefix"}

func (m *Mapping) set(key string, node ast.Node) error {
	key, err := call.OneOf(key, "key of a mapping", mappingKeys)
	m.hasLayout = m.hasLayout || key != "time_zone" && key != "outside_prefix"
	switch {
	case err != nil:
		return err
	case key == "columns":
		return eachEntry(node, m.setColumn)
	case key == "answered":
		return m.setAnswered(node)
	}
	value, err := scalar(node)
	if err != nil {
		return err
	}
	switch key {
	case "separator":
		if value == "tab" {
			value = "\t"
		}
		if len(value) != 1 || strings.ContainsAny(value, "\"\r\n\x00") {
			return fmt.Errorf(`%q is not a separator; expected one character, as ";", or tab`, value)
		}
		m.separator = value[0]
	case "skip_lines":
		if m.skipLines, err = strconv.Atoi(value); err != nil || m.skipLines < 0 {
			return fmt.Errorf("%q is not a number of lines", value)
		}
	case "time_zone":
		m.zone, err = civil.Zone(value)
	case "date_order":
		value, err = call.OneOf(value, "date order", []string{"month-first", "day-first"})
		if m.dateOrder = sheet.MonthFirst; value == "day-first" {
			m.dateOrder = sheet.DayFirst
		}
	case "duration_unit":
		m.unit, err = call.OneOf(value, "duration unit", durationUnits)
	case "appended":
		value, err = call.OneOf(value, "flag", []string{"true", "false", "yes", "no"})
		m.appended = value == "true" || value == "yes"
	case "outside_prefix":
		m.outside, err = parseOutsidePrefix(value)
	}
	return err
}

func (m *Mapping) setAnswered(node ast.Node) error {
	values := []ast.Node{node}
	if sequence, ok := node.(*ast.SequenceNode); ok && len(sequence.Values) > 0 {
		values = sequence.Values
	}
	for _, value := range values {
		word, err := scalar(value)
		if err != nil {
			return err
		}
		m.answered = append(m.answered, word)
	}
	return nil
}

func (m *Mapping) setColumn(key string, node ast.Node) error {
	var names []string
	for _, column := range Columns {
		names = append(names, column.Name)
	}
	name, err := call.OneOf(key, "column of calls", names)
	if err != nil {
		return err
	}
	value, err := scalar(node)
	if err != nil {
		return err
	}
	if _, numbered := node.(*ast.IntegerNode); numbered {
		number, err := strconv.Atoi(value)
		if err != nil || number < 1 || sheet.ColumnCount.Check(number) != nil {
			return fmt.Errorf("%s is not a column's number; the first is 1", value)
		}
		m.positions[name] = number - 1
	} else {
		for _, other := range names {
			if strings.EqualFold(m.headers[other], value) {
				return fmt.Errorf("%q is empty or is already another column's header", value)
			}
		}
		m.headers[name] = value
	}
	if len(m.positions) > 0 && len(m.headers) > 0 {
		return errors.New("give every column by its header or every column by its number, not some of each")
	}
	return nil
}

// layout gives every column, so that the decoder finds an unmapped one absent.
func (m *Mapping) layout() sheet.Layout {
	layout := sheet.Layout{View: sheet.View{Separator: m.separator}, SkipLines: m.skipLines, DateOrder: m.dateOrder, OneLine: m.appended}
	for _, own := range Columns {
		column := sheet.Column{Name: own.Name, Required: own.Required, OnlySynonyms: len(m.headers) > 0}
		if header := m.headers[own.Name]; header != "" {
			column.Synonyms = []string{header}
		}
		layout.Columns = append(layout.Columns, column)
		if position, ok := m.positions[own.Name]; ok {
			layout.Positions = append(layout.Positions, position)
		} else if len(m.positions) > 0 {
			layout.Positions = append(layout.Positions, -1)
		}
	}
	return layout
}

func openMapped(source *sheet.Source, name string, m *Mapping) (*sheet.Reader, decoder, error) {
	layout := m.layout()
	if layout.Positions != nil {
		width := m.findWidth(source, &layout)
		layout.Mend = func(line *sheet.Line) {
			// With no header, only the usual width shows that a stray separator has moved the cells.
			if line.Fault == "" && len(line.Cells) > width && layout.View.Sheet == "" {
				line.Fault = fmt.Sprintf("%d cells as in the other rows, not %d", width, len(line.Cells))
			}
		}
	}
	table, err := source.Read(layout)
	if err != nil {
		return nil, nil, err
	}
	for _, column := range layout.Columns {
		if header := m.headers[column.Name]; header != "" && table.Has("start") && !table.Has(column.Name) {
			return nil, nil, fmt.Errorf("%s: the header has no column for %s; found %q", name, header, table.Header())
		}
	}
	d := newColumnDecoder(table.Field)
	d.mapping = *m
	return table, d, nil
}

// findWidth returns the usual number of cells in the first rows, and sets the view if the mapping does not.
func (m *Mapping) findWidth(source *sheet.Source, layout *sheet.Layout) (width int) {
	heads := source.Heads()
	if m.separator != 0 && heads[0].View.Sheet == "" {
		heads = []sheet.Head{source.Head(layout.View)}
	}
	layout.View = heads[0].View
	for _, head := range heads {
		var widths []int
		for _, line := range head.Lines {
			if line.Number > m.skipLines {
				widths = append(widths, len(line.Cells))
			}
		}
		if slices.Sort(widths); len(widths) > 0 && widths[len(widths)/2] > width {
			width, layout.View = widths[len(widths)/2], head.View
		}
	}
	if width == 0 {
		return int(sheet.ColumnCount.Max)
	}
	return width
}
