package api

import (
	"bufio"
	"context"
	"io"
	"mime"
	"net/http"
	"strings"
	"unicode"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
)

// The media types.
const (
	jsonType = "application/json"
	pdfType  = "application/pdf"
	zipType  = "application/zip"
	csvType  = "text/csv; charset=utf-8"
	yamlType = "application/yaml"
	xlsxType = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
)

// download is a file to send.
type download struct {
	name, mediaType string
	subject, detail string // for the audit log
	write           func(io.Writer) error
}

// send records a download in the audit log, and then streams it.
func (s *server) send(ctx context.Context, d download) (*huma.StreamResponse, error) {
	if err := s.Store.Audit(ctx, actor(ctx), "download", d.subject, d.detail); err != nil {
		return nil, err
	}
	return &huma.StreamResponse{Body: func(hc huma.Context) {
		_, w := humachi.Unwrap(hc)
		w.Header().Set("Content-Type", d.mediaType)
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": safeFileName(d.name)}))
		sent := &watchedWriter{Writer: w}
		buffered := bufio.NewWriterSize(sent, 64<<10)
		err := d.write(buffered)
		if err == nil {
			err = buffered.Flush()
		}
		if err == nil || sent.failed {
			return
		}
		p := s.problemOf(ctx, err)
		if sent.begun {
			// Only a broken connection keeps the client from taking part of a file for the whole.
			s.Log.WarnContext(ctx, "download cut short", "file", d.name, "cause", p.Detail)
			panic(http.ErrAbortHandler)
		}
		w.Header().Del("Content-Disposition")
		p.write(w)
	}}, nil
}

type watchedWriter struct {
	io.Writer
	begun, failed bool
}

func (w *watchedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	w.begun, w.failed = true, err != nil
	return n, err
}

// safeFileName leaves nothing in a name that a file system, a shell or a header could take for more than a name.
func safeFileName(name string) string {
	return strings.TrimLeft(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_.", r) {
			return r
		}
		return '_'
	}, name), ".-")
}

func writeBytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}
