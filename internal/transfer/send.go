package transfer

import (
	"bufio"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"strings"
	"unicode"

	"github.com/billd/billd/internal/store"
)

// Send records a download in the audit log, and then streams it. It returns an error only while
// nothing has been sent, so the caller can still answer with one.
func (d Download) Send(w http.ResponseWriter, r *http.Request, s *store.Store, actor string, log *slog.Logger) error {
	w.Header().Set("Content-Type", d.MediaType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": safeFileName(d.Name)}))
	if r.Method == http.MethodHead {
		return nil
	}
	sent := &watchedWriter{Writer: w}
	buffered := bufio.NewWriterSize(sent, 64<<10)
	err := s.Audit(r.Context(), actor, "download", d.Subject, d.Detail)
	if err == nil {
		err = d.Write(buffered)
	}
	if err == nil {
		err = buffered.Flush()
	}
	switch {
	case err == nil:
	case sent.begun:
		// Only a broken connection keeps the client from taking part of a file for the whole.
		log.Warn("download cut short", "file", d.Name, "error", err)
		panic(http.ErrAbortHandler)
	default:
		w.Header().Del("Content-Disposition")
	}
	return err
}

type watchedWriter struct {
	io.Writer
	begun bool
}

func (w *watchedWriter) Write(data []byte) (int, error) {
	w.begun = true
	return w.Writer.Write(data)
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
