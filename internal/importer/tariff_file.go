package importer

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

var deckColumns = []sheet.Column{
	required("prefix", "code", "dial code", "dialing code"), required("price", "rate", "rate per minute", "price per minute"),
	optional("destination", "description", "name", "country"), optional("first", "first increment", "initial"), optional("then", "increment", "subsequent"),
}

// ReadDeck reads a rate deck, saved in any way that an import accepts, as the plain CSV that a tariff stores.
func ReadDeck(file sheet.File) (string, error) {
	reader, err := sheet.Open(file, deckColumns)
	if err != nil {
		return "", err
	}
	defer reader.Close()
	var text bytes.Buffer
	out := csv.NewWriter(&text)
	err = out.Write([]string{"prefix", "price", "destination", "first", "then"})
	for line := 2; err == nil && reader.Next(); line++ {
		row := reader.Row()
		cells := []string{row.Cell("prefix").ID(), row.Cell("price").Decimal().String(), row.Cell("destination").Text(), row.Cell("first").Text(), row.Cell("then").Text()}
		if problems := row.Problems(); len(problems) > 0 {
			return "", problems[0]
		}
		// Blank lines keep each row on its own line number, for the tariff's messages.
		for out.Flush(); line < row.Line; line++ {
			text.WriteByte('\n')
		}
		if err = out.Write(cells); text.Len() > tariff.MaxDeckBytes {
			return "", fmt.Errorf("%s is over the limit of %d MiB for a rate deck", file.Name, tariff.MaxDeckBytes>>20)
		}
	}
	out.Flush()
	return text.String(), errors.Join(err, reader.Err())
}

// FindBase returns the file of a tariff that another extends.
type FindBase = func(code string) (tariff.Source, error)

// ReadTariff reads and checks a tariff file. openDeck finds a deck that it names, and findBase a tariff that it extends.
func ReadTariff(name string, r io.Reader, openDeck func(name string) (sheet.File, error), findBase FindBase) (tariff.Source, *tariff.Tariff, error) {
	// One byte over the limit is enough for the loader to refuse it.
	text, err := io.ReadAll(io.LimitReader(r, tariff.MaxFileBytes+1))
	if err != nil {
		return tariff.Source{}, nil, err
	}
	source, err := tariff.Gather(name, string(text), func(deck string) (string, error) {
		file, err := openDeck(deck)
		if err != nil {
			return "", err
		}
		return ReadDeck(file)
	}, findBase)
	if err != nil {
		return source, nil, invalid(err)
	}
	t, err := tariff.Load(source)
	if err != nil {
		return source, nil, invalid(err)
	}
	return source, t, nil
}

// ReadTariffs reads files in order, and returns their tariffs by code. Each may extend an earlier one, or else one that findBase finds.
func ReadTariffs[File any](files []File, read func(File, FindBase) (tariff.Source, *tariff.Tariff, error), findBase FindBase) (map[string]*tariff.Tariff, error) {
	loaded, sources := map[string]*tariff.Tariff{}, map[string]tariff.Source{}
	for _, file := range files {
		source, t, err := read(file, func(code string) (tariff.Source, error) {
			if source, ok := sources[code]; ok {
				return source, nil
			}
			return findBase(code)
		})
		if err != nil {
			return nil, err
		}
		loaded[t.Code], sources[t.Code] = t, source
	}
	return loaded, nil
}

// BaseFinder returns a findBase for ReadTariff. A shipped code means the shipped file as the database
// first had or last took it, so that a file can extend the tariff whose code it also takes over.
func BaseFinder(ctx context.Context, s *store.Store) FindBase {
	return func(code string) (tariff.Source, error) {
		source, err := s.TariffSource(ctx, code, 0)
		for slices.Contains(tariffs.Codes(), code) && source.Base != nil {
			source = *source.Base
		}
		return source, err
	}
}
