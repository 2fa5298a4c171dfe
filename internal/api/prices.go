package api

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/auth"
	"github.com/billd/billd/internal/cycle"
	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/internal/transfer"
	"github.com/billd/billd/internal/turns"
)

const (
	tariffPart = "tariff"
	// mostQuotedTariffs bounds memory, as each tariff holds its own copy of a deck.
	mostQuotedTariffs = 20
)

var quoteParts = parts{
	mainPart:   {doc: "Calls, with tariff, product and time_zone in place of a service"},
	"numbers":  {doc: "A numbering table"},
	tariffPart: {doc: "A tariff file to use beside the stored ones, or in place of the one with its code. It may extend an earlier part", many: true},
	deckPart:   {doc: "Each rate deck that those name, under that file name", many: true},
}

func (s *server) priceRoutes() {
	handle(s, operation{id: "compare", route: "POST /v1/cycles/{cycle}/compare", role: auth.Viewer, upload: tariffParts.requestBody(),
		summary: "Reprice a cycle under a proposed tariff or other plans, writing nothing"}, s.compare)
	handle(s, operation{id: "quote", route: "POST /v1/quote", role: auth.Viewer, upload: quoteParts.requestBody(), produces: []string{transfer.CSV},
		summary: "Price calls under stored or uploaded tariffs, writing nothing. Answers id,amount,explanation"}, s.quote)
}

func (s *server) compare(ctx context.Context, in *struct {
	Cycle   cycleParam `path:"cycle"`
	Tariff  string     `query:"tariff" doc:"In place of a file, the code of a stored tariff"`
	For     string     `query:"for" doc:"The tariff whose accounts to reprice; by default the one that the proposal replaces or extends"`
	Plans   []string   `query:"plan,explode" doc:"NEW for every like plan, or OLD=NEW"`
	Account string     `query:"account"`
}) (*reply[cycle.Comparison], error) {
	p := cycle.Proposal{Cycle: in.Cycle.Cycle, Account: in.Account, For: in.For, Plans: cycle.ReadPlans(in.Plans)}
	var err error
	switch _, p.Tariff, err = s.uploadedTariff(ctx); {
	case err != nil && !errors.Is(err, errNoFile):
		return nil, err
	case p.Tariff != nil && in.Tariff != "":
		return nil, invalidf("give a file or tariff, not both")
	case p.Tariff == nil && in.Tariff == "" && len(in.Plans) == 0:
		return nil, invalidf("there is nothing to compare; give a tariff file, tariff or plan")
	case in.Tariff != "":
		find, err := s.tariffFinder(ctx)
		if err == nil {
			p.Tariff, err = find(in.Tariff)
		}
		if err != nil {
			return nil, err
		}
	}
	return replyWith(turns.Get(ctx, s.Turns.Studies, func() (cycle.Comparison, error) { return cycle.Compare(ctx, s.Store, p) }))
}

func (s *server) tariffFinder(ctx context.Context) (func(code string) (*tariff.Tariff, error), error) {
	stored, err := s.Store.Tariffs(ctx)
	return func(code string) (*tariff.Tariff, error) {
		t, err := stored.Find(code)
		return t.Tariff, err
	}, err
}

// quotedTariffs finds a tariff among the uploaded files, and then among the stored ones.
func (s *server) quotedTariffs(ctx context.Context, files, decks sheet.Files) (func(code string) (*tariff.Tariff, error), error) {
	switch {
	case len(files) > mostQuotedTariffs:
		return nil, invalidf("there are %d tariffs; send at most %d", len(files), mostQuotedTariffs)
	case len(files) == 0 && len(decks) > 0:
		return nil, invalidf("there is a deck but no tariff; send the tariff that names it as the part %q", tariffPart)
	}
	for i, deck := range decks {
		if slices.ContainsFunc(decks[:i], func(f sheet.File) bool { return f.Name == deck.Name }) {
			return nil, invalidf("two decks are named %s; a tariff finds its deck by that name alone, so rename one", deck.Name)
		}
	}
	uploaded, err := importer.ReadTariffs(files, func(file sheet.File, findBase importer.FindBase) (tariff.Source, *tariff.Tariff, error) {
		return importer.ReadTariff(file.Name, file.Content(), transfer.Decks(decks), findBase)
	}, importer.BaseFinder(ctx, s.Store))
	if err != nil {
		return nil, err
	}
	findStored, err := s.tariffFinder(ctx)
	return func(code string) (*tariff.Tariff, error) {
		if t, ok := uploaded[code]; ok {
			return t, nil
		}
		return findStored(code)
	}, err
}

func (s *server) quote(ctx context.Context, _ *none) (*huma.StreamResponse, error) {
	u, err := s.readUpload(ctx, quoteParts, "calls")
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, u.close) // the answer is written after this returns
	if len(u.files[mainPart]) == 0 {
		return nil, errNoFile
	}
	var q explain.Quoter
	if q.Tariff, err = s.quotedTariffs(ctx, u.files[tariffPart], u.files[deckPart]); err != nil {
		return nil, err
	}
	for _, numbers := range u.files["numbers"] {
		if q.Numbers, err = importer.ReadNumbers(numbers); err != nil {
			return nil, invalidf("%w", err)
		}
	}
	calls := u.files[mainPart][0]
	return s.send(ctx)(transfer.Download{Name: "quote.csv", MediaType: transfer.CSV, Subject: calls.Name, Detail: "quote", Write: func(w io.Writer) error {
		return q.Quote(calls, w, func(error) {}) // each row says why it has no price
	}}, nil)
}
