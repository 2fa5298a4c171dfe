package daemon

import (
	"io"
	"net/http"
	"slices"
	"time"
)

// minRate is the slowest, in bytes a second, that a client may go on sending or taking a body.
const minRate = 8 << 10

// allowance is how much longer a client may keep billd waiting. Waiting spends it and bytes earn it
// back, so a transfer of any length can finish, while one that stalls or trickles cannot.
type allowance struct{ left, most time.Duration }

func (a *allowance) deadline() time.Time { return time.Now().Add(a.left) }

func (a *allowance) settle(began time.Time, bytes int) {
	a.left = min(a.most, a.left-time.Since(began)+time.Duration(bytes)*time.Second/minRate)
}

// A deadline cannot be set only on a connection that is closed, which the next read or write reports.

type pacedBody struct {
	io.ReadCloser
	allowance
	control *http.ResponseController
	ended   bool
}

// paceBody sets a deadline at once, as net/http itself waits for a body that the handler leaves unread.
func paceBody(body io.ReadCloser, control *http.ResponseController, patience time.Duration) *pacedBody {
	b := &pacedBody{ReadCloser: body, allowance: allowance{patience, patience}, control: control}
	_ = control.SetReadDeadline(b.deadline())
	return b
}

func (b *pacedBody) Read(into []byte) (int, error) {
	if b.ended {
		return 0, io.EOF
	}
	began := time.Now()
	_ = b.control.SetReadDeadline(b.deadline())
	n, err := b.ReadCloser.Read(into)
	b.settle(began, n)
	if b.ended = err == io.EOF; b.ended {
		_ = b.control.SetReadDeadline(time.Time{}) // or it would cancel the work that follows
	}
	return n, err
}

// pacedWriter also notes the status, for the log.
type pacedWriter struct {
	http.ResponseWriter
	allowance
	control *http.ResponseController
	status  int
}

func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *pacedWriter) WriteHeader(status int) {
	if w.status == 0 {
		w.status = status
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *pacedWriter) Write(data []byte) (written int, err error) {
	for chunk := range slices.Chunk(data, 32<<10) {
		n, err := w.paced(func() (int, error) { return w.ResponseWriter.Write(chunk) })
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (w *pacedWriter) FlushError() error {
	_, err := w.paced(func() (int, error) { return 0, w.control.Flush() })
	return err
}

func (w *pacedWriter) Flush() { _ = w.FlushError() }

// paced leaves no deadline between writes, as the time that billd takes is not the client's fault.
func (w *pacedWriter) paced(write func() (int, error)) (int, error) {
	if w.status == 0 {
		w.status = http.StatusOK
	}
	began := time.Now()
	_ = w.control.SetWriteDeadline(w.deadline())
	n, err := write()
	if w.settle(began, n); err == nil {
		_ = w.control.SetWriteDeadline(time.Time{})
	}
	return n, err
}

// finish bounds what net/http still has to send once the handler returns.
func (w *pacedWriter) finish() { _ = w.control.SetWriteDeadline(time.Now().Add(2 * w.most)) }
