package importer

import (
	"encoding"
	"reflect"
	"slices"
	"strings"

	"github.com/billd/billd/internal/tariff"
)

// wording is the keys of a tariff whose values change no amount.
var wording = []string{"name", "filing", "address", "remit_to", "phone", "regulator", "invoice_prefix",
	"section", "minimum_section", "waiver_section", "effective", "group_as", "like",
	"disconnection", "dispute_days", "refund_days", "cap_months", "promotions", "categories"}

// openEnded is the keys that can gain a value without changing anything already billed.
var openEnded = []string{"products", "offers", "fees", "kinds", "jurisdictions", "deck", "deposits"}

// reprices names a key that would change an amount billed under one tariff's terms if another's
// took their place, or nothing if there is none.
func reprices(was, now *tariff.Terms) string {
	return strings.Join(differingKey(nil, reflect.ValueOf(was), reflect.ValueOf(now)), ".")
}

func differingKey(path []string, was, now reflect.Value) []string {
	if len(path) > 0 && was.IsZero() && slices.Contains(openEnded, path[len(path)-1]) {
		return nil
	}
	if was.Kind() == reflect.Pointer && !was.IsNil() && !now.IsNil() {
		was, now = was.Elem(), now.Elem()
	}
	switch _, isText := reflect.New(was.Type()).Interface().(encoding.TextUnmarshaler); {
	case isText:
	case was.Kind() == reflect.Struct:
		for _, field := range reflect.VisibleFields(was.Type()) {
			if old := was.FieldByIndex(field.Index); field.Type == reflect.TypeFor[*tariff.Deck]() && !old.IsNil() &&
				!reflect.DeepEqual(old.Interface(), now.FieldByIndex(field.Index).Interface()) {
				return append(path, "deck")
			}
			if key := field.Tag.Get("json"); key != "" && key != "-" && !slices.Contains(wording, key) {
				if found := differingKey(append(path, key), was.FieldByIndex(field.Index), now.FieldByIndex(field.Index)); found != nil {
					return found
				}
			}
		}
		return nil
	case was.Kind() == reflect.Map && (was.Len() == now.Len() || slices.Contains(openEnded, path[len(path)-1])):
		keys := was.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
		for _, key := range keys {
			other := now.MapIndex(key)
			if !other.IsValid() {
				return append(path, key.String())
			}
			if found := differingKey(append(path, key.String()), was.MapIndex(key), other); found != nil {
				return found
			}
		}
		return nil
	case was.Kind() == reflect.Slice && was.Len() == now.Len():
		for i := range was.Len() {
			if found := differingKey(path, was.Index(i), now.Index(i)); found != nil {
				return found
			}
		}
		return nil
	}
	if holiday, ok := was.Interface().(tariff.Holiday); ok && holiday.String() == now.Interface().(tariff.Holiday).String() ||
		reflect.DeepEqual(was.Interface(), now.Interface()) {
		return nil
	}
	return path
}
