package api

import (
	"reflect"

	"github.com/danielgtaylor/huma/v2"
)

// noNullLists makes every nil slice of an answer an empty one, which JSON writes as [].
func noNullLists(_ huma.Context, _ string, body any) (any, error) {
	return withLists(reflect.ValueOf(body)).Interface(), nil
}

// withLists returns a copy, as part of an answer may be shared with other requests.
func withLists(v reflect.Value) reflect.Value {
	switch kind := v.Kind(); {
	case kind == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		out := reflect.MakeSlice(v.Type(), v.Len(), v.Len())
		for i := range v.Len() {
			out.Index(i).Set(withLists(v.Index(i)))
		}
		return out
	case kind == reflect.Map:
		out := reflect.MakeMapWithSize(v.Type(), v.Len())
		for key, value := range v.Seq2() {
			out.SetMapIndex(key, withLists(value))
		}
		return out
	case kind == reflect.Pointer && !v.IsNil():
		out := reflect.New(v.Type().Elem())
		out.Elem().Set(withLists(v.Elem()))
		return out
	case kind == reflect.Struct:
		out := reflect.New(v.Type()).Elem()
		out.Set(v)
		for i := range out.NumField() {
			if field := out.Field(i); field.CanSet() {
				field.Set(withLists(field))
			}
		}
		return out
	}
	return v
}
