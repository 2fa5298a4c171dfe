package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
	"github.com/billd/billd/tariffs"
)

const deckPart = "deck"

var tariffParts = parts{
	mainPart: {doc: "The tariff file", text: true},
	deckPart: {doc: "Each rate deck that it names, under that file name", many: true},
}

func (s *server) tariffRoutes() {
	handle(s, operation{id: "list-tariffs", route: "GET /v1/tariffs", role: auth.Viewer, summary: "List the tariffs"}, s.listTariffs)
	handle(s, operation{id: "get-tariff", route: "GET /v1/tariffs/{code}", role: auth.Viewer, produces: []string{transfer.YAML},
		summary: "A tariff's file, as the database has it"}, s.getTariff)
	handle(s, operation{id: "get-tariff-schema", route: "GET /v1/tariff-schema", role: auth.Viewer, summary: "The JSON Schema of a tariff file"},
		func(context.Context, *none) (*reply[json.RawMessage], error) {
			return replyWith[json.RawMessage](tariff.Schema())
		})
	handle(s, operation{id: "check-tariff", route: "POST /v1/tariffs/check", role: auth.Admin, upload: tariffParts.requestBody(),
		summary: "Check a tariff file without storing it"}, s.checkTariff)
	handle(s, operation{id: "add-tariff", route: "POST /v1/tariffs", role: auth.Admin, upload: tariffParts.requestBody(),
		summary: "Store a tariff file as the next version of its code"}, s.addTariff)
	handle(s, operation{id: "move-categories", route: "POST /v1/tariffs/{code}/move", role: auth.Admin,
		summary: "Move eligible services up the tariff's rate categories; a preview without apply"}, s.moveCategories)
}

type tariffOutline struct {
	Code      string       `json:"code"`
	Carrier   string       `json:"carrier"`
	Extends   string       `json:"extends,omitempty"`
	Revisions []civil.Date `json:"revisions" doc:"Their effective dates, oldest first"`
	Products  []string     `json:"products"`
	Offers    []string     `json:"offers"`
}

func outlineOf(t *tariff.Tariff) tariffOutline {
	terms := t.Latest()
	o := tariffOutline{Code: t.Code, Carrier: terms.Carrier.Name, Extends: t.Extends,
		Products: slices.Sorted(maps.Keys(terms.Products)), Offers: slices.Sorted(maps.Keys(terms.Offers))}
	for _, revision := range t.Revisions {
		o.Revisions = append(o.Revisions, revision.Effective)
	}
	return o
}

type storedTariff struct {
	Code       string                `json:"code"`
	Version    int                   `json:"version"`
	FirstCycle civil.Cycle           `json:"first_cycle" doc:"The first cycle issued under it; empty if none has been"`
	Outline    tariffOutline         `json:"outline"`
	Versions   []store.TariffVersion `json:"versions"`
}

func (s *server) listTariffs(ctx context.Context, _ *none) (*reply[page[storedTariff]], error) {
	newest, err := s.Store.Tariffs(ctx)
	if err != nil {
		return nil, err
	}
	versions, err := s.Store.TariffVersions(ctx)
	var list []storedTariff
	for _, code := range slices.Sorted(maps.Keys(newest)) {
		t := newest[code]
		own := slices.DeleteFunc(slices.Clone(versions), func(v store.TariffVersion) bool { return v.Code != code })
		list = append(list, storedTariff{code, t.Version, t.FirstCycle, outlineOf(t.Tariff), own})
	}
	return whole(list, err)
}

func (s *server) getTariff(ctx context.Context, in *struct {
	Code    string `path:"code"`
	Version int32  `query:"version" minimum:"1" doc:"An earlier version, as an invoice records it"`
}) (*huma.StreamResponse, error) {
	return s.send(ctx)(transfer.Tariff(ctx, s.Store, in.Code, int(in.Version)))
}

// uploadedTariff reads the request's tariff, or fails with errNoFile. Its decks come only from the request, whatever path it names.
func (s *server) uploadedTariff(ctx context.Context) (tariff.Source, *tariff.Tariff, error) {
	u, err := s.readUpload(ctx, tariffParts, "tariff.yaml")
	if err != nil {
		return tariff.Source{}, nil, err
	}
	defer u.close()
	text, given := u.texts[mainPart]
	if !given {
		return tariff.Source{}, nil, errNoFile
	}
	return importer.ReadTariff(text.name, bytes.NewReader(text.data), transfer.Decks(u.files[deckPart]), importer.BaseFinder(ctx, s.Store))
}

func (s *server) checkTariff(ctx context.Context, _ *none) (*reply[tariffOutline], error) {
	_, t, err := s.uploadedTariff(ctx)
	if err != nil {
		return nil, err
	}
	return replyWith(outlineOf(t), nil)
}

func (s *server) addTariff(ctx context.Context, in *struct {
	Changing
	Shipped string `query:"shipped" doc:"In place of a file, the code of a tariff that this billd ships"`
}) (*reply[importer.AddedTariff], error) {
	source, _, err := s.uploadedTariff(ctx)
	if in.Shipped != "" {
		if !errors.Is(err, errNoFile) {
			return nil, invalidf("give a file or shipped, not both")
		}
		if source, err = tariffs.Source(in.Shipped); err != nil {
			err = invalidf("%w", err)
		}
	}
	if err != nil {
		return nil, err
	}
	return replyWith(turns.Get(ctx, s.Turns.Changes, func() (importer.AddedTariff, error) {
		return importer.AddTariff(ctx, s.Store, source, in.options(ctx))
	}))
}

type moveRequest struct {
	From    civil.Date `json:"from" minLength:"1" doc:"The first day of calls at the new rates"`
	Apply   bool       `json:"apply,omitempty"`
	Correct bool       `json:"correct,omitempty" doc:"Allow a date that invoices have already passed"`
}

func (s *server) moveCategories(ctx context.Context, in *struct {
	Idempotent
	Code string `path:"code"`
	Body moveRequest
}) (*replayable[page[billing.CategoryChange]], error) {
	dryRun := !in.Body.Apply
	return once(ctx, s, in.unlessDry(dryRun), in.Body, func(string) (page[billing.CategoryChange], error) {
		changes, err := importer.MoveCategories(ctx, s.Store, in.Code, in.Body.From, Changing{dryRun, in.Body.Correct}.options(ctx))
		return page[billing.CategoryChange]{Items: changes}, err
	})
}
