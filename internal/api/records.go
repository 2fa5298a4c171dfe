package api

import (
	"context"
	"maps"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
)

const idColumn = "id"

// recordSchema describes a record by its kind's columns. Values are text, as in a file, so that no amount is ever a float.
func recordSchema(kind importer.Kind) *huma.Schema {
	schema := &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{}, AdditionalProperties: false}
	for _, column := range kind.Columns() {
		schema.Properties[column.Name] = &huma.Schema{Type: huma.TypeString}
		if column.Required && column.Name != idColumn {
			schema.Required = append(schema.Required, column.Name)
		}
	}
	return schema
}

type recordInput struct {
	Idempotent
	Changing
	Zoned
	Body map[string]string
}

type recorded struct {
	ID string `json:"id,omitempty" doc:"The record's id, if its kind has one"`
	importer.Summary
}

func (s *server) record(kind importer.Kind) func(context.Context, *recordInput) (*replayable[recorded], error) {
	hasID := slices.ContainsFunc(kind.Columns(), func(c sheet.Column) bool { return c.Name == idColumn })
	return func(ctx context.Context, in *recordInput) (*replayable[recorded], error) {
		opts := in.options(ctx)
		if err := in.setOn(&opts); err != nil {
			return nil, err
		}
		needsID := hasID && in.Body[idColumn] == ""
		if needsID && in.Key == "" && !in.DryRun {
			return nil, invalidf("give the record an id or the request an Idempotency-Key, so that sending it twice cannot record it twice")
		}
		return once(ctx, s, in.unlessDry(in.DryRun), in.Body, func(id string) (recorded, error) {
			values := maps.Clone(in.Body)
			if needsID && in.DryRun {
				values[idColumn] = "dry-run"
			} else if needsID {
				values[idColumn] = id
			}
			summary, err := importer.Record(ctx, s.Store, kind, values, opts)
			return recorded{values[idColumn], summary}, err
		})
	}
}
