package tariff_test

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/internal/tariff"
)

var update = flag.Bool("update", false, "write tariffs/tariff.schema.json")

const (
	schemaFile = "../../tariffs/tariff.schema.json"
	formatPage = "../../docs/tariff-format.md"
)

func TestThePublishedSchemaIsCurrent(t *testing.T) {
	current := must.Get(tariff.Schema())
	if *update {
		if err := os.WriteFile(schemaFile, current, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(must.Get(os.ReadFile(schemaFile)), current) {
		t.Error("the schema has changed; run go test ./internal/tariff -update")
	}
}

func validate(text string) error {
	schema := must.Get(jsonschema.NewCompiler().Compile(schemaFile))
	return schema.Validate(must.Get(jsonschema.UnmarshalJSON(bytes.NewReader(must.Get(yaml.YAMLToJSON([]byte(text)))))))
}

func TestTheShippedFilesFitTheSchema(t *testing.T) {
	files := append(must.Get(filepath.Glob("../../tariffs/*.yaml")), "../../docs/examples/lakeshore.yaml")
	equal(t, len(files), "6")
	for _, file := range files {
		if err := validate(string(must.Get(os.ReadFile(file)))); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestTheSchemaAgreesWithTheLoader(t *testing.T) {
	for added, valid := range map[string]bool{
		"  b: {name: B, montly: {}}":              false,
		"  b: {name: B, monthly: {price: -1}}":    false,
		"  b: {name: B, class: government}":       false,
		"deposits: {rate: 0.09}":                  false,
		"  b: {name: B, monthly: {price: $1.50}}": true,
		"  b: {like: plan, usage: null}":          true,
		"  b: null":                               true,
	} {
		_, err := load(small+added, "")
		if schemaErr := validate(small + added); (err == nil) != valid || (schemaErr == nil) != valid {
			t.Errorf("%s: the loader says %v, and the schema %v", added, err, schemaErr)
		}
	}
}

func TestTheReferencePage(t *testing.T) {
	page := string(must.Get(os.ReadFile(formatPage)))
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1)
	if len(examples) == 0 {
		t.Fatal("it has no example")
	}
	for _, example := range examples {
		_, err := load(example[1], "")
		equal(t, err, "<nil>")
		equal(t, validate(example[1]), "<nil>")
	}

	words := regexp.MustCompile(`[a-z_]+`).FindAllString(strings.Join(regexp.MustCompile("`[^`\n]+`").FindAllString(page, -1), " "), -1)
	schema := must.Get(jsonschema.UnmarshalJSON(bytes.NewReader(must.Get(tariff.Schema())))).(map[string]any)
	for name, definition := range schema["$defs"].(map[string]any) {
		keys, _ := definition.(map[string]any)["properties"].(map[string]any)
		for key := range keys {
			if !slices.Contains(words, key) {
				t.Errorf("it does not describe the key %s of %s", key, name)
			}
		}
	}
}
