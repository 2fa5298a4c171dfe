package api

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-chi/chi/v5"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/call"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/importer"
)

func TestNoteOnNoFieldIsAnError(t *testing.T) {
	if _, err := describe(""); err != nil {
		t.Fatal(err)
	}
	document := newServer(Config{}, chi.NewRouter()).api.OpenAPI()
	err := describeFields(document.Components.Schemas, map[reflect.Type]notes{reflect.TypeFor[billing.Line](): {"amount": {}, "colour": {}}})
	if fmt.Sprint(err) != "billing.Line has no field colour" {
		t.Errorf("a stray field: %v", err)
	}
	err = describeRecords(document, map[importer.Kind]map[string]column{importer.Payments: {"amount": {}, "colour": {}}})
	if fmt.Sprint(err) != "payments have no column colour" {
		t.Errorf("a stray column: %v", err)
	}
}

func TestDescriptionsAreThereAndNameRealFields(t *testing.T) {
	var document struct {
		Components struct{ Schemas map[string]*huma.Schema }
		Paths      map[string]map[string]struct {
			OperationID string
			Parameters  []struct{ Name, Description string }
			RequestBody struct {
				Content map[string]struct{ Schema *huma.Schema }
			}
		}
	}
	text, err := describe("")
	if err == nil {
		err = json.Unmarshal(text, &document)
	}
	if err != nil {
		t.Fatal(err)
	}
	schemas := document.Components.Schemas
	whole := []string{"Invoice", "Line", "Statement", "RunDetail", "AccountDetail", "Position", "Summary"}
	for _, methods := range document.Paths {
		for _, op := range methods {
			if strings.HasPrefix(op.OperationID, "record-") {
				schemas[op.OperationID], whole = op.RequestBody.Content[jsonType].Schema, append(whole, op.OperationID)
			}
			for _, p := range op.Parameters {
				if p.Description == "" {
					t.Errorf("%s: the parameter %s has no description", op.OperationID, p.Name)
				}
			}
		}
	}
	for _, name := range whole {
		for field, property := range schemas[name].Properties {
			if property.Description == "" {
				t.Errorf("%s.%s has no description", name, field)
			}
		}
	}
	quoted, names := regexp.MustCompile("`(?:(\\w+)\\.)?([^`]+)`"), map[string]bool{}
	for name, schema := range schemas {
		for field, property := range schema.Properties {
			names[field] = true
			for _, m := range quoted.FindAllStringSubmatch(property.Description, -1) {
				owner := schema
				if m[1] != "" {
					owner = schemas[m[1]]
				}
				if owner == nil || owner.Properties[m[2]] == nil && !slices.Contains(property.Enum, any(m[2])) {
					t.Errorf("%s.%s names %s, which is neither a field nor one of its words", name, field, m[0])
				}
			}
		}
	}
	for name := range commonNotes {
		if !names[name] {
			t.Errorf("no field is named %s", name)
		}
	}
}

// A word added to a package, or a new type of word in an answer, must reach the description.
func TestEnumsAreWhole(t *testing.T) {
	widest := maps.Clone(enums)
	widest[reflect.TypeFor[billing.Kind]()] = differenceKinds
	widest[reflect.TypeFor[cdr.Format]()] = append(wordsOf(cdr.Auto), fieldNotes[reflect.TypeFor[importer.Summary]()]["format"].words...)
	for typ, words := range widest {
		files, err := filepath.Glob("../" + filepath.Base(typ.PkgPath()) + "/*.go")
		if err != nil || len(files) == 0 {
			t.Fatalf("no source for %s: %v", typ, err)
		}
		constant := regexp.MustCompile(`(?m)^\t\w+ +` + typ.Name() + ` += "(.*?)"`)
		for _, file := range files {
			source, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			for _, m := range constant.FindAllStringSubmatch(string(source), -1) {
				if !slices.Contains(words, any(m[1])) {
					t.Errorf("the enum of %s lacks %q", typ, m[1])
				}
			}
		}
	}
	schemas := newServer(Config{}, chi.NewRouter()).api.OpenAPI().Components.Schemas
	open := []reflect.Type{reflect.TypeFor[string](), reflect.TypeFor[call.Number]()}
	for name := range schemas.Map() {
		for owner, field := range fieldsOf(schemas.TypeFromRef(schemaPrefix + name)) {
			typ := field.Type
			if typ.Kind() == reflect.Slice || typ.Kind() == reflect.Pointer {
				typ = typ.Elem()
			}
			if typ.Kind() == reflect.String && enums[typ] == nil && !slices.Contains(open, typ) {
				t.Errorf("%s.%s is a %s, which has no enum", owner, field.Name, typ)
			}
		}
	}
}
