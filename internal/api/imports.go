package api

import (
	"context"
	"fmt"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
)

var importParts = parts{
	mainPart:  {doc: "CSV, XLSX or switch files, plain or gzipped", many: true},
	"mapping": {doc: "A mapping file, for any other layout of calls", text: true},
}

func (s *server) importRoutes() {
	handle(s, operation{id: "import-files", route: "POST /v1/imports", role: auth.Finance, upload: importParts.requestBody(),
		summary: "Import files of one kind"}, s.importFiles)
	handle(s, operation{id: "list-imports", route: "GET /v1/imports", role: auth.Viewer, summary: "List imports, newest first"}, s.listImports)
	handle(s, operation{id: "undo-import", route: "POST /v1/imports/{id}/undo", role: auth.Finance,
		summary: "Take back an import that no invoice has used"}, s.undoImport)
	for _, kind := range importer.Kinds {
		if kind != importer.Calls {
			handle(s, operation{id: "record-" + string(kind), route: "POST /v1/" + string(kind), role: auth.Finance, body: recordSchema(kind),
				summary: fmt.Sprintf("Add or update one record, as a row of a file of %s would", kind)}, s.record(kind))
		}
	}
}

// Changing is the parameters of a request that changes facts.
type Changing struct {
	DryRun  bool `query:"dry_run" doc:"Only report what would happen"`
	Correct bool `query:"correct" doc:"Allow a change to what has already been billed"`
}

func (c Changing) options(ctx context.Context) importer.Options {
	return importer.Options{Actor: actor(ctx), DryRun: c.DryRun, Correct: c.Correct}
}

// unlessDry leaves a dry run's key unused, for the request that follows it.
func (i Idempotent) unlessDry(dryRun bool) Idempotent {
	if dryRun {
		return Idempotent{}
	}
	return i
}

// Zoned is the parameter of a request that may hold times with no offset.
type Zoned struct {
	TimeZone string `query:"time_zone" doc:"The zone of times with no offset; the account's by default"`
}

func (z Zoned) setOn(opts *importer.Options) (err error) {
	if z.TimeZone == "" {
		return nil
	}
	if opts.Zone, err = civil.Zone(z.TimeZone); err != nil {
		return invalidf("time_zone: %w", err)
	}
	return nil
}

type importInput struct {
	Idempotent
	Changing
	Zoned
	Kind   importer.Kind `query:"kind" required:"true" doc:"What the files hold"`
	Name   string        `query:"name" doc:"The file's name, when the body is the file alone"`
	Source string        `query:"source" doc:"The name of the switch, if two use the same call ids"`
	Format cdr.Format    `query:"format" doc:"The format of calls; recognised by default"`
}

type importedFiles struct {
	Files []importer.Summary `json:"files"`
}

// unreadFiles is an import of calls in which some file could not be read.
type unreadFiles struct {
	error
	summaries []importer.Summary
}

func (u *unreadFiles) Unwrap() error { return u.error }

func (s *server) importFiles(ctx context.Context, in *importInput) (*replayable[importedFiles], error) {
	kind, err := importer.ParseKind(string(in.Kind))
	if err != nil {
		return nil, err
	}
	opts := in.options(ctx)
	if opts.Source = in.Source; in.Format != "" {
		if opts.Format, err = cdr.ParseFormat(string(in.Format)); err != nil {
			return nil, invalidf("format: %w", err)
		}
	}
	if err := in.setOn(&opts); err != nil {
		return nil, err
	}
	u, err := s.readUpload(ctx, importParts, in.Name)
	if err != nil {
		return nil, err
	}
	defer u.close()
	if len(u.files[mainPart]) == 0 {
		return nil, errNoFile
	}
	if mapping, given := u.texts["mapping"]; given {
		if opts.Mapping, err = cdr.ParseMapping(mapping.name, mapping.data); err != nil {
			return nil, invalidf("%w", err)
		}
	}
	return once(ctx, s, in.unlessDry(in.DryRun), u.digests, func(string) (importedFiles, error) {
		summaries, err := importer.Files(ctx, s.Store, kind, u.files[mainPart], opts)
		if err != nil && summaries != nil {
			err = &unreadFiles{err, summaries}
		}
		return importedFiles{summaries}, err
	})
}

func (s *server) listImports(ctx context.Context, in *struct{ Paging }) (*reply[page[store.Import]], error) {
	return pageOf(s.Store.ListImports(ctx, in.forStore()))
}

func (s *server) undoImport(ctx context.Context, in *struct {
	Idempotent
	ID int32 `path:"id"`
}) (*replayable[store.Import], error) {
	return once(ctx, s, in.Idempotent, none{}, func(string) (store.Import, error) {
		if _, err := importer.Undo(ctx, s.Store, int(in.ID), actor(ctx)); err != nil {
			return store.Import{}, err
		}
		undone, err := s.Store.FindImports(ctx, int(in.ID)+1, 1)
		if err != nil {
			return store.Import{}, err
		}
		return undone[0], nil
	})
}
