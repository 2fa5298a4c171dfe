package api

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/internal/transfer"
)

const (
	maxParts = 1000
	mainPart = "file"
)

// part describes the parts of an upload that have one name.
type part struct {
	doc  string
	many bool
	text bool // one small text, held in memory
}

// parts describes an upload. A body that is not multipart is taken as its one "file".
type parts map[string]part

func (p parts) requestBody() *huma.RequestBody {
	form := &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{}}
	for name, part := range p {
		schema := &huma.Schema{Type: huma.TypeString, Format: "binary"}
		if part.many {
			schema = &huma.Schema{Type: huma.TypeArray, Items: schema}
		}
		schema.Description, form.Properties[name] = part.doc, schema
	}
	content := binaryContent("application/octet-stream")
	content["multipart/form-data"] = &huma.MediaType{Schema: form}
	return &huma.RequestBody{Description: "A form of files, or the one file alone", Content: content}
}

// upload is the files of a request. They are spooled to nameless temporary files, so no name in it is ever a path.
type upload struct {
	files   map[string]sheet.Files
	texts   map[string]namedText
	digests [][]byte // of each part, in order
}

type namedText struct {
	name string
	data []byte
}

func (u *upload) close() {
	for _, files := range u.files {
		files.Close()
	}
}

// readUpload reads a request's files. name is for a body that is one file alone. Close the result.
func (s *server) readUpload(ctx context.Context, want parts, name string) (*upload, error) {
	r := requestOf(ctx)
	u := &upload{files: map[string]sheet.Files{}, texts: map[string]namedText{}}
	err := error(&http.MaxBytesError{Limit: s.MaxUpload})
	if r.ContentLength <= s.MaxUpload {
		r.Body = http.MaxBytesReader(nil, r.Body, s.MaxUpload)
		err = u.read(r, want, name)
	}
	if err == nil {
		return u, nil
	}
	u.close()
	tooLarge, isTooLarge := errors.AsType[*http.MaxBytesError](err)
	_, isDisk := errors.AsType[*fs.PathError](err)
	switch {
	case isTooLarge:
		return nil, newProblem(http.StatusRequestEntityTooLarge, fmt.Sprintf("the upload is over the limit of %d bytes", tooLarge.Limit))
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, newProblem(http.StatusRequestTimeout, "the upload was too slow")
	case isDisk:
		return nil, err
	}
	return nil, invalidf("the upload cannot be read: %w", err)
}

func (u *upload) read(r *http.Request, want parts, name string) error {
	form, err := r.MultipartReader()
	switch {
	case errors.Is(err, http.ErrNotMultipart) && r.ContentLength == 0:
		return nil
	case errors.Is(err, http.ErrNotMultipart):
		return u.add(want, mainPart, name, r.Body)
	case err != nil:
		return err
	}
	for {
		next, err := form.NextPart()
		if err == io.EOF { //nolint:errorlint // a form that is cut short wraps io.EOF
			return nil
		} else if err != nil {
			return err
		}
		if err := u.add(want, next.FormName(), next.FileName(), next); err != nil {
			return err
		}
	}
}

func (u *upload) add(want parts, field, name string, content io.Reader) error {
	part, known := want[field]
	_, hasText := u.texts[field]
	switch {
	case !known:
		return fmt.Errorf("it has a part %q; expected %s", field, strings.Join(slices.Sorted(maps.Keys(want)), " or "))
	case !part.many && (hasText || len(u.files[field]) > 0):
		return fmt.Errorf("it has the part %q twice", field)
	case len(u.digests) == maxParts:
		return fmt.Errorf("it has more than %d parts", maxParts)
	}
	name = transfer.UploadName(name)
	sum := sha256.New()
	content = io.TeeReader(content, sum)
	if part.text {
		var text bytes.Buffer
		if _, err := text.ReadFrom(http.MaxBytesReader(nil, io.NopCloser(content), tariff.MaxFileBytes)); err != nil {
			return err
		}
		u.texts[field] = namedText{name, text.Bytes()}
	} else {
		file, err := sheet.FromStream(name, content)
		if err != nil {
			return err
		}
		u.files[field] = append(u.files[field], file)
	}
	u.digests = append(u.digests, hashOf(field, name, string(sum.Sum(nil))))
	return nil
}

var errNoFile = invalidf("there is no file; send one as the body, or as the part %q of a multipart form", mainPart)
