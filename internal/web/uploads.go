package web

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"mime/multipart"
	"slices"
	"time"

	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/transfer"
)

type uploadPage struct {
	Form           *form
	Kinds          []importer.Kind
	Names, Formats []option
}

func (v *visit) uploadPage() error {
	f := v.blank("upload", "kind", string(importer.Calls))
	if kind := v.query("kind"); kind != "" {
		f.Values.Set("kind", kind)
	}
	return v.showUpload(f)
}

func (v *visit) showUpload(f *form) error {
	return v.show("upload", uploadPage{f, importer.Kinds, optionsOf(importer.Kinds), optionsOf(cdr.Formats)}, f)
}

// files returns the files sent in one field.
func (v *visit) files(field string) []*multipart.FileHeader {
	if v.r.MultipartForm == nil {
		return nil
	}
	return v.r.MultipartForm.File[field]
}

// spool copies uploads to where they can be read more than once.
func spool(uploads []*multipart.FileHeader) (files sheet.Files, err error) {
	for _, upload := range uploads {
		var file sheet.File
		content, err := upload.Open()
		if err == nil {
			file, err = sheet.FromStream(transfer.UploadName(upload.Filename), content)
			content.Close()
		}
		if err != nil {
			files.Close()
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// uploadState is what is kept with an upload between its preview and its confirmation.
type uploadState struct {
	Kind      importer.Kind
	Zone      string
	Source    string
	Format    cdr.Format
	Mapping   []byte
	Correct   bool
	Summaries []importer.Summary // of the preview, and then of the import
}

// take imports files, or previews them. A file of calls that cannot be read is an error only if none can.
func (u *uploadState) take(v *visit, files sheet.Files, dryRun bool) (err error) {
	opts := importer.Options{Actor: v.user.Name, DryRun: dryRun, Correct: u.Correct, Source: u.Source, Format: u.Format}
	if u.Zone != "" {
		opts.Zone, err = civil.Zone(u.Zone)
	}
	if err == nil && u.Mapping != nil {
		opts.Mapping, err = cdr.ParseMapping("the mapping", u.Mapping)
	}
	if err != nil {
		return fault.Errorf(fault.Invalid, "%w", err)
	}
	u.Summaries, err = importer.Files(v.ctx, v.Store, u.Kind, files, opts)
	if slices.ContainsFunc(u.Summaries, func(s importer.Summary) bool { return s.Error == "" }) {
		return nil
	}
	return err
}

func (v *visit) previewUpload() error {
	f, uploads := v.sent("upload"), v.files("files")
	state := uploadState{Kind: parse(f, "kind", importer.ParseKind), Format: parse(f, "format", cdr.ParseFormat),
		Zone: f.Get("time_zone"), Source: f.Get("source"), Correct: f.Get("correct") != ""}
	parse(f, "time_zone", civil.Zone)
	if f.Get("kind") == "" {
		f.reject("kind", "say what the file holds")
	}
	if len(uploads) == 0 {
		f.reject("files", "choose a file")
	}
	if f.Refused {
		return v.showUpload(f)
	}
	id, err := v.keepUpload(&state, uploads)
	if err == nil {
		return v.redirect(path("uploads", id))
	} else if f.refuse(err) != nil {
		return err
	}
	return v.showUpload(f)
}

// keepUpload previews files, and stores them so that any replica can take the confirmation.
func (v *visit) keepUpload(state *uploadState, uploads []*multipart.FileHeader) (id string, err error) {
	for _, mapping := range v.files("mapping") {
		content, err := mapping.Open()
		if err != nil {
			return "", err
		}
		defer content.Close()
		if state.Mapping, err = io.ReadAll(io.LimitReader(content, cdr.MappingSize.Max+1)); err != nil {
			return "", err
		}
	}
	files, err := spool(uploads)
	if err != nil {
		return "", err
	}
	defer files.Close()
	if err := state.take(v, files, true); err != nil {
		return "", err
	}
	kept := make([]store.UploadFile, len(uploads))
	for i, upload := range uploads {
		kept[i] = store.UploadFile{Name: files[i].Name, Open: func() (io.ReadCloser, error) { return upload.Open() }}
	}
	encoded, err := json.Marshal(state)
	if err != nil {
		return "", err
	}
	return v.Store.KeepUpload(v.ctx, v.user.Name, encoded, kept)
}

type previewPage struct {
	store.Upload
	uploadState
	Form *form
}

// Changes reports whether importing would store anything.
func (p previewPage) Changes() bool {
	return slices.ContainsFunc(p.Summaries, func(s importer.Summary) bool { return s.Read > s.Duplicate })
}

// Expires returns when an unconfirmed upload is forgotten.
func (p previewPage) Expires() time.Time { return p.At.Add(store.UploadLifetime) }

// Reasons returns a summary's reasons in order.
func (previewPage) Reasons(s importer.Summary) []string { return slices.Sorted(maps.Keys(s.Reasons)) }

func (v *visit) findUpload() (page previewPage, err error) {
	if page.Upload, err = v.Store.FindUpload(v.ctx, v.param("id"), v.user.Name); err != nil {
		return page, err
	}
	page.Form = v.blank("confirm")
	return page, json.Unmarshal(page.State, &page.uploadState)
}

func (v *visit) upload() error {
	page, err := v.findUpload()
	if err != nil {
		return err
	}
	return v.show("preview", page)
}

func (v *visit) confirmUpload() error {
	page, err := v.findUpload()
	if err != nil {
		return err
	}
	state := page.uploadState
	var files sheet.Files
	defer func() { files.Close() }()
	err = v.Store.EachUploadFile(v.ctx, page.ID, func(name string, content io.Reader) error {
		file, err := sheet.FromStream(name, content)
		files = append(files, file)
		return err
	})
	if errors.Is(err, store.ErrUploadTaken) {
		return v.redirect(path("uploads", page.ID))
	} else if err != nil {
		return err
	}
	if err := state.take(v, files, false); err != nil {
		if page.Form.refuse(err) != nil {
			return err
		}
		return v.show("preview", page, page.Form)
	}
	encoded, err := json.Marshal(state)
	if err != nil {
		return err
	}
	stored := slices.ContainsFunc(state.Summaries, func(s importer.Summary) bool { return s.Import != 0 })
	if err := v.Store.FinishUpload(v.ctx, page.ID, encoded, stored); err != nil {
		return err
	}
	return v.redirect(path("uploads", page.ID))
}

func (v *visit) discardUpload() error {
	page, err := v.findUpload()
	if err == nil && page.Imported {
		err = fault.Errorf(fault.Conflict, "this upload has been imported; undo it from the list of imports")
	}
	if err == nil {
		err = v.Store.DiscardUpload(v.ctx, page.ID)
	}
	if err != nil {
		return err
	}
	return v.announce("/imports", notice{"info", "The upload was discarded, and nothing was imported."})
}
