package sheet

import (
	"fmt"
	"io"
)

// Limit is a bound on input, well above real use.
type Limit struct {
	Name string
	Max  int64
	Unit string
}

// The limits. docs/spreadsheets.md lists them.
var (
	LineLength   = Limit{"line length", 1 << 20, "bytes"}
	ColumnCount  = Limit{"columns", 1024, "columns"}
	FieldSize    = Limit{"field size", 64 << 10, "bytes"}
	GzipSize     = Limit{"expanded gzip size", 16 << 30, "bytes"}
	StreamSize   = Limit{"stream size", 16 << 30, "bytes"}
	WorkbookSize = Limit{"expanded XLSX size", 1 << 30, "bytes"}
	WorkbookText = Limit{"XLSX shared text size", 128 << 20, "bytes"}
)

// LimitError refuses a file that is past a limit.
type LimitError struct{ Limit Limit }

func (e *LimitError) Error() string {
	return fmt.Sprintf("over the limit on %s (%d %s)", e.Limit.Name, e.Limit.Max, e.Limit.Unit)
}

// Check returns a *LimitError if n is past the limit.
func (l Limit) Check(n int) error {
	if int64(n) > l.Max {
		return &LimitError{l}
	}
	return nil
}

// limitedReader fails past its limit, where io.LimitReader would end as if the input were complete.
type limitedReader struct {
	io.Reader
	limit Limit
	count int64
}

func limited(r io.Reader, limit Limit) *limitedReader { return &limitedReader{Reader: r, limit: limit} }

func (r *limitedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if r.count += int64(n); r.count > r.limit.Max {
		return 0, &LimitError{r.limit}
	}
	return n, err
}
