package web

import (
	"mime/multipart"
	"slices"

	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
)

type tariffRow struct {
	store.Tariff
	Versions []store.TariffVersion // newest first
}

type tariffsPage struct {
	Tariffs []tariffRow
	Form    *form
}

func (v *visit) tariffs() error { return v.showTariffs(v.blank("tariff")) }

func (v *visit) showTariffs(f *form) error {
	versions, err := v.Store.TariffVersions(v.ctx)
	if err != nil {
		return err
	}
	newest, err := v.Store.Tariffs(v.ctx)
	if err != nil {
		return err
	}
	var rows []tariffRow
	for _, version := range versions {
		if version.Version == 1 {
			rows = append(rows, tariffRow{Tariff: newest[version.Code]})
		}
		row := &rows[len(rows)-1]
		row.Versions = slices.Insert(row.Versions, 0, version)
	}
	return v.show("tariffs", tariffsPage{rows, f}, f)
}

func (v *visit) addTariff() error {
	f := v.sent("tariff")
	files := v.files("file")
	if len(files) != 1 {
		f.reject("file", "choose one tariff file")
		return v.showTariffs(f)
	}
	opts := importer.Options{Actor: v.user.Name, Correct: f.Get("correct") != "", DryRun: f.Get("do") != "add"}
	switch added, err := v.storeTariff(files[0], opts); {
	case err == nil && added.Unchanged:
		return v.done("/tariffs", "Version %d of %s is already this file.", added.Version, added.Code)
	case err == nil && opts.DryRun:
		return v.done("/tariffs", "The file is valid, and would become version %d of %s. Nothing was stored.", added.Version, added.Code)
	case err == nil:
		return v.done("/tariffs", "Added version %d of %s. %s can now be billed.", added.Version, added.Code, count(added.Released, "held call"))
	case f.refuse(err) != nil:
		return err
	}
	return v.showTariffs(f)
}

func (v *visit) storeTariff(upload *multipart.FileHeader, opts importer.Options) (importer.AddedTariff, error) {
	decks, err := spool(v.files("decks"))
	if err != nil {
		return importer.AddedTariff{}, err
	}
	defer decks.Close()
	file, err := upload.Open()
	if err != nil {
		return importer.AddedTariff{}, err
	}
	defer file.Close()
	source, _, err := importer.ReadTariff(transfer.UploadName(upload.Filename), file, transfer.Decks(decks), importer.BaseFinder(v.ctx, v.Store))
	if err != nil {
		return importer.AddedTariff{}, err
	}
	return importer.AddTariff(v.ctx, v.Store, source, opts)
}
