package tariff

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/billd/billd/internal/money"
)

// decode fills v from n by the json tags of its type. A field tagged need must be present.
// It reports every fault rather than stopping at the first.
func (ps *problems) decode(n *node, v reflect.Value, key string) {
	if n.shape == nullNode {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	_, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	want, expected := scalarNode, "a single value"
	switch kind := v.Kind(); {
	case isText:
	case kind == reflect.Struct || kind == reflect.Map:
		want, expected = mapNode, "keys and values"
	case kind == reflect.Slice:
		want, expected = listNode, "a list"
	}
	switch {
	case n.shape != want:
		ps.add(n.Position, "%s: expected %s", key, expected)
	case want == scalarNode:
		if err := decodeScalar(n.text, v); err != nil {
			ps.add(n.Position, "%s: %q: %v", key, n.text, err)
		}
	case want == listNode:
		v.Set(reflect.MakeSlice(v.Type(), len(n.items), len(n.items)))
		for i, item := range n.items {
			if item.shape == nullNode {
				ps.add(item.Position, "%s: an entry is empty", key)
			}
			ps.decode(item, v.Index(i), key)
		}
	case v.Kind() == reflect.Map:
		ps.decodeMap(n, v, key)
	default:
		ps.decodeStruct(n, v, key)
	}
}

func (ps *problems) decodeMap(n *node, v reflect.Value, key string) {
	v.Set(reflect.MakeMap(v.Type()))
	for _, name := range n.keys {
		entry := n.values[name]
		if entry.shape == nullNode {
			continue
		}
		k, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := decodeScalar(name, k); err != nil {
			ps.add(entry.Position, "%s: unknown key %q; %v", key, name, err)
		}
		ps.decode(entry, value, name)
		v.SetMapIndex(k, value)
	}
}

func (ps *problems) decodeStruct(n *node, v reflect.Value, key string) {
	var known []string
	for _, field := range reflect.VisibleFields(v.Type()) {
		name := field.Tag.Get("json")
		if field.Type == reflect.TypeFor[Position]() {
			v.FieldByIndex(field.Index).Set(reflect.ValueOf(n.Position))
		}
		if name == "" || name == "-" {
			continue
		}
		known = append(known, name)
		if value := n.values[name]; value != nil && value.shape != nullNode {
			ps.decode(value, v.FieldByIndex(field.Index), name)
		} else if field.Tag.Get("need") != "" {
			ps.add(n.Position, "%s: expected the key %q", key, name)
		}
	}
	for _, name := range n.keys {
		if !slices.Contains(known, name) {
			ps.add(n.values[name].Position, "%s: unknown key %q; expected one of %s", key, name, list(known))
		}
	}
}

const maxWholeNumber = 100_000

func decodeScalar(text string, v reflect.Value) error {
	if cents, ok := v.Addr().Interface().(*money.Cents); ok {
		n, err := scaled(text, 2, "an amount in dollars, as 15.00")
		*cents = money.Cents(n)
		return err
	}
	if u, ok := v.Addr().Interface().(encoding.TextUnmarshaler); ok {
		return u.UnmarshalText([]byte(text))
	}
	switch v.Kind() {
	case reflect.Bool:
		if !slices.Contains([]string{"true", "yes", "false", "no"}, text) {
			return errors.New("expected true or false")
		}
		v.SetBool(text == "true" || text == "yes")
	case reflect.Int:
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n > maxWholeNumber {
			return fmt.Errorf("expected a whole number from 0 to %d", maxWholeNumber)
		}
		v.SetInt(int64(n))
	default:
		if allowed := choices[v.Type()]; allowed != nil && !slices.Contains(allowed, text) {
			return fmt.Errorf("expected one of %s", list(allowed))
		}
		v.SetString(text)
	}
	return nil
}
