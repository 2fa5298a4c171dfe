package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-chi/chi/v5"
	"github.com/shopspring/decimal"

	"github.com/billd/billd/internal/report"
)

const schemaPrefix = "#/components/schemas/"

func newDescription(version string) *huma.OpenAPI {
	schemas := huma.NewMapRegistry(schemaPrefix, schemaName)
	schemas.RegisterTypeAlias(reflect.TypeFor[decimal.NullDecimal](), reflect.TypeFor[*string]())
	schemas.RegisterTypeAlias(reflect.TypeFor[report.Cell](), reflect.TypeFor[json.RawMessage]())
	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info: &huma.Info{Title: "billd", Version: cmp.Or(version, "unknown"),
			Description: "Money is a decimal string, as 12.30; a date is as 2025-02-01, and a cycle as 2025-01. A date or cycle that is not set is empty. " +
				"A list in an answer is never null. A payer is an account that gets an invoice, which may also carry other accounts."},
		Components: &huma.Components{Schemas: schemas, SecuritySchemes: map[string]*huma.SecurityScheme{
			securityScheme: {Type: "http", Scheme: "bearer", Description: "From billd token create"},
		}},
	}
}

// schemaName adds its package to a type whose name alone is vague, or is also another's.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name := huma.DefaultSchemaNamer(t, hint)
	if pkg := path.Base(t.PkgPath()); slices.Contains([]string{"sheet", "promotions", "prepaid", "report"}, pkg) && !strings.EqualFold(pkg, name) {
		return strings.ToUpper(pkg[:1]) + pkg[1:] + name
	}
	return name
}

// describe returns the OpenAPI document. huma checks requests against the schemas that it makes, so this
// works on a second set of routes that serves nothing: no enum or pattern added here can refuse a request.
func describe(version string) ([]byte, error) {
	s := newServer(Config{Version: version}, chi.NewRouter())
	document := s.api.OpenAPI()
	schemas := document.Components.Schemas
	document.Paths["/v1/reports/{name}"].Get.Responses["200"].Content[jsonType].Schema = schemas.Schema(reflect.TypeFor[report.Document](), true, "")
	for _, item := range document.Paths {
		for _, op := range []*huma.Operation{item.Get, item.Post, item.Put, item.Delete} {
			if op != nil {
				describeParameters(op, s.inputs[op.OperationID])
			}
		}
	}
	if err := errors.Join(describeFields(schemas, fieldNotes), describeRecords(document, recordNotes)); err != nil {
		return nil, err
	}
	return json.Marshal(document)
}

func describeParameters(op *huma.Operation, input reflect.Type) {
	for _, field := range reflect.VisibleFields(input) {
		for _, p := range op.Parameters {
			if field.Tag.Get(p.In) == p.Name || strings.HasPrefix(field.Tag.Get(p.In), p.Name+",") {
				describeValue(p.Schema, field.Type, false)
				p.Description = cmp.Or(p.Description, parameterNotes[p.In+" "+p.Name])
			}
		}
	}
}

// describeFields gives each field the form of its Go type, and its note. A note that no field takes is an error.
func describeFields(schemas huma.Registry, all map[reflect.Type]notes) error {
	type key struct {
		owner reflect.Type
		name  string
	}
	used := map[key]bool{}
	for name, schema := range schemas.Map() {
		for owner, field := range fieldsOf(schemas.TypeFromRef(schemaPrefix + name)) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if property := schema.Properties[name]; property != nil {
				n := all[owner][name]
				used[key{owner, name}] = true
				property.Description = cmp.Or(n.text, property.Description, commonNotes[name])
				property.Enum = append(property.Enum, n.words...)
				describeValue(property, field.Type, n.mayBeEmpty)
			}
		}
	}
	var stray []error
	for owner, fields := range all {
		for name := range fields {
			if !used[key{owner, name}] {
				stray = append(stray, fmt.Errorf("%s has no field %s", owner, name))
			}
		}
	}
	return errors.Join(stray...)
}

// fieldsOf yields a struct's fields and those that it embeds, each with the type that declares it.
func fieldsOf(t reflect.Type) iter.Seq2[reflect.Type, reflect.StructField] {
	return func(yield func(reflect.Type, reflect.StructField) bool) {
		for _, field := range reflect.VisibleFields(t) {
			owner := t
			if depth := len(field.Index); depth > 1 {
				owner = t.FieldByIndex(field.Index[:depth-1]).Type
			}
			if !field.Anonymous && !yield(owner, field) {
				return
			}
		}
	}
}

// describeValue adds what follows from a Go type: an enum, or a format, pattern and example.
func describeValue(s *huma.Schema, t reflect.Type, mayBeEmpty bool) {
	switch t.Kind() {
	case reflect.Pointer:
		describeValue(s, t.Elem(), mayBeEmpty)
	case reflect.Slice:
		s.Nullable = false // see noNullLists
		describeValue(s.Items, t.Elem(), mayBeEmpty)
	case reflect.Map:
		describeValue(s.AdditionalProperties.(*huma.Schema), t.Elem(), mayBeEmpty)
	}
	if words, closed := enums[t]; closed && s.Enum == nil {
		if s.Enum = words; mayBeEmpty {
			s.Enum = append([]any{""}, words...)
		}
	}
	if f, known := forms[t]; known {
		s.Format, s.Pattern, s.Examples = f.format, "^"+f.pattern+"$", []any{f.example}
		if mayBeEmpty { // under the format date, a generated client would fail to read ""
			s.Format, s.Pattern = f.format+"-or-empty", "^("+f.pattern+")?$"
		}
	}
}
