package tariff

import (
	"encoding/json"
	"reflect"

	"github.com/invopop/jsonschema"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/money"
)

// Schema returns a JSON Schema of the tariff file, for editors. It requires only the code,
// because a revision or an extension gives just the keys that change.
func Schema() ([]byte, error) {
	reflector := jsonschema.Reflector{
		Anonymous: true, ExpandedStruct: true, RequiredFromJSONSchemaTags: true,
		Mapper: scalarSchema,
		LookupComment: func(t reflect.Type, name string) string {
			if name == "" {
				return ""
			}
			field, _ := t.FieldByName(name)
			return field.Tag.Get("doc")
		},
	}
	schema := reflector.Reflect(&file{})
	allowRemoval(schema)
	for _, definition := range schema.Definitions {
		allowRemoval(definition)
	}
	schema.Title, schema.Required = "billd tariff", []string{"code"}
	text, err := json.MarshalIndent(schema, "", "  ")
	return append(text, '\n'), err
}

// allowRemoval lets an object's keys be null, which is how a file takes away what it inherits.
func allowRemoval(object *jsonschema.Schema) {
	orNull := func(s *jsonschema.Schema) *jsonschema.Schema {
		either := &jsonschema.Schema{Description: s.Description, AnyOf: []*jsonschema.Schema{s, {Type: "null"}}}
		s.Description = ""
		return either
	}
	for key := object.Properties.Oldest(); key != nil; key = key.Next() {
		if entries := key.Value.AdditionalProperties; entries != nil {
			key.Value.AdditionalProperties = orNull(entries)
		}
		key.Value = orNull(key.Value)
	}
}

func scalarSchema(t reflect.Type) *jsonschema.Schema {
	if allowed := choices[t]; allowed != nil {
		schema := &jsonschema.Schema{Type: "string"}
		for _, word := range allowed {
			schema.Enum = append(schema.Enum, word)
		}
		return schema
	}
	switch t {
	case reflect.TypeFor[Price]():
		return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{{Type: "number", Minimum: "0"}, {Type: "string", Pattern: `^\$?[0-9.]+$`}}}
	case reflect.TypeFor[Factor](), reflect.TypeFor[money.Cents]():
		return &jsonschema.Schema{Type: "number", Minimum: "0"}
	case reflect.TypeFor[int]():
		return &jsonschema.Schema{Type: "integer", Minimum: "0"}
	case reflect.TypeFor[string]():
		// YAML reads a section such as 4.2 as a number.
		return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{{Type: "string"}, {Type: "number"}}}
	case reflect.TypeFor[Percent]():
		return &jsonschema.Schema{Type: "string", Pattern: `^[0-9.]+ ?%$`}
	case reflect.TypeFor[civil.Date]():
		return &jsonschema.Schema{Type: "string", Format: "date"}
	case reflect.TypeFor[Hours]():
		return &jsonschema.Schema{Type: "string", Pattern: hoursPattern.String()}
	case reflect.TypeFor[Holiday]():
		return &jsonschema.Schema{Type: "string"}
	}
	return nil
}
