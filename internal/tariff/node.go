package tariff

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

// Limits on a tariff file, far above any filing's needs.
const (
	MaxFileBytes = 1 << 20
	maxValues    = 200_000 // after aliases are expanded
	maxDepth     = 64
)

// Position is a place in a tariff file.
type Position struct {
	File string `json:"-"`
	Line int    `json:"-"`
}

// Problem is one fault in a tariff file.
type Problem struct {
	Position
	Cause string
}

func (p Problem) Error() string { return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Cause) }

// problems collects faults, so that one check reports them all.
type problems []error

func (ps *problems) add(at Position, format string, args ...any) {
	// Every revision repeats the faults of the terms it inherits.
	if p := error(Problem{at, fmt.Sprintf(format, args...)}); !slices.Contains(*ps, p) {
		*ps = append(*ps, p)
	}
}

func (ps problems) err() error { return errors.Join(ps...) }

type shape int

const (
	nullNode shape = iota
	scalarNode
	listNode
	mapNode
)

// node is a YAML value that remembers where it was written, so that files can be
// laid over one another and a fault still be traced to its line.
type node struct {
	Position
	shape  shape
	text   string
	items  []*node
	keys   []string
	values map[string]*node
}

func (n *node) get(key string) *node {
	if n == nil {
		return nil
	}
	return n.values[key]
}

func (n *node) set(key string, value *node) {
	if n.values[key] == nil {
		n.keys = append(n.keys, key)
	}
	n.values[key] = value
}

func newMap(at Position) *node {
	return &node{Position: at, shape: mapNode, values: map[string]*node{}}
}

// without returns a map with some keys left out.
func (n *node) without(keys ...string) *node {
	rest := newMap(n.Position)
	for _, key := range n.keys {
		if !slices.Contains(keys, key) {
			rest.set(key, n.values[key])
		}
	}
	return rest
}

// overlay lays top over base: maps merge key by key, and anything else replaces.
func overlay(base, top *node) *node {
	if base == nil || base.shape != mapNode || top.shape != mapNode {
		return top
	}
	merged := base.without()
	merged.Position = top.Position
	for _, key := range top.keys {
		merged.set(key, overlay(base.values[key], top.values[key]))
	}
	return merged
}

func parse(name, text string) (*node, error) {
	start := Position{name, 1}
	if len(text) > MaxFileBytes {
		return nil, Problem{start, "the file is over the limit of 1 MiB; put long price lists in a rate deck"}
	}
	if line := tooDeep(text); line > 0 {
		return nil, Problem{Position{name, line}, fmt.Sprintf("nested over the limit of %d levels", maxDepth)}
	}
	parsed, err := parser.ParseBytes([]byte(strings.TrimPrefix(text, "\ufeff")), 0)
	if fault, ok := errors.AsType[yaml.Error](err); ok {
		return nil, Problem{Position{name, fault.GetToken().Position.Line}, fault.GetMessage()}
	} else if err != nil {
		return nil, Problem{start, err.Error()}
	}
	docs := slices.DeleteFunc(parsed.Docs, func(d *ast.DocumentNode) bool { return d.Body == nil })
	if len(docs) != 1 {
		return nil, Problem{start, "expected one YAML document with the tariff's keys"}
	}
	c := converter{file: name, anchors: map[string]anchor{}}
	root, err := c.convert(docs[0].Body)
	if err == nil && root.shape != mapNode {
		err = Problem{start, "expected keys such as code, carrier and products"}
	}
	return root, err
}

// tooDeep returns the line on which brackets or lists nest past the limit, or 0. The parser's work grows with the square of the depth.
func tooDeep(text string) int {
	number, depth := 0, 0
	for line := range strings.Lines(text) {
		number++
		if deepList.MatchString(line) {
			return number
		}
		for _, r := range line {
			switch r {
			case '[', '{':
				if depth++; depth > maxDepth {
					return number
				}
			case ']', '}':
				depth = max(0, depth-1)
			}
		}
	}
	return 0
}

var deepList = regexp.MustCompile(fmt.Sprintf(`^\s*([-?]\s+){%d}`, maxDepth+1))

type converter struct {
	file    string
	anchors map[string]anchor
	count   int
}

// anchor is a value that aliases can repeat, and how many values it holds.
type anchor struct {
	value *node
	count int
}

func (c *converter) add(values int, at Position) error {
	if c.count += values; c.count > maxValues {
		return Problem{at, fmt.Sprintf("the file expands to over the limit of %d values", maxValues)}
	}
	return nil
}

func (c *converter) convert(from ast.Node) (*node, error) {
	at := Position{c.file, from.GetToken().Position.Line}
	if err := c.add(1, at); err != nil {
		return nil, err
	}
	switch v := from.(type) {
	case *ast.AnchorNode:
		before := c.count
		n, err := c.convert(v.Value)
		c.anchors[v.Name.GetToken().Value] = anchor{n, c.count - before}
		return n, err
	case *ast.AliasNode:
		target := c.anchors[v.Value.GetToken().Value]
		if target.value == nil {
			return nil, Problem{at, "the alias has no anchor above it"}
		}
		repeated := *target.value
		return &repeated, c.add(target.count, at)
	case *ast.MappingNode:
		return c.convertMap(at, v.Values)
	case *ast.MappingValueNode:
		return c.convertMap(at, []*ast.MappingValueNode{v})
	case *ast.SequenceNode:
		n := &node{Position: at, shape: listNode}
		for _, value := range v.Values {
			item, err := c.convert(value)
			if err != nil {
				return nil, err
			}
			n.items = append(n.items, item)
		}
		return n, nil
	case *ast.NullNode:
		return &node{Position: at}, nil
	case *ast.LiteralNode:
		return &node{Position: at, shape: scalarNode, text: strings.TrimSpace(v.Value.Value)}, nil
	case ast.ScalarNode:
		// The token keeps the digits as written: section 5.10 is not 5.1, and no price passes through a float.
		return &node{Position: at, shape: scalarNode, text: v.GetToken().Value}, nil
	}
	return nil, Problem{at, "expected a plain value, a list or keys"}
}

func (c *converter) convertMap(at Position, pairs []*ast.MappingValueNode) (*node, error) {
	n := newMap(at)
	for _, pair := range pairs {
		value, err := c.convert(pair.Value)
		if err != nil {
			return nil, err
		}
		value.Line = pair.Key.GetToken().Position.Line
		n.set(pair.Key.GetToken().Value, value)
	}
	return n, nil
}
