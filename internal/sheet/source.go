package sheet

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// headLines is how far into a file billd looks for its header or format.
const headLines = 50

// Source is an open file whose layout is not yet known. Every pass over it sees the same bytes,
// even while a switch appends to the file or rotates it.
type Source struct {
	name     string
	content  *io.SectionReader
	gzipped  bool
	workbook *workbook
	closers  []io.Closer
	heads    []Head
}

// View is one way to cut a file into cells: a separator, or a workbook's sheet.
type View struct {
	Separator byte
	Sheet     string
}

// Head is the first lines with text in them, under one view.
type Head struct {
	View  View
	Lines []Line
	Err   error // what stopped the reading early, if anything
}

// Line is one row before its cells have names.
type Line struct {
	Number       int
	Cells        []string
	Fault        string // what was expected, when the cells cannot be trusted
	Unterminated bool   // the file ends here with no line end

	raw     string
	legacy  bool   // some bytes were not UTF-8
	numeric []bool // which cells a workbook stores as numbers
}

// Raw returns the line as the file has it, as valid UTF-8.
func (l *Line) Raw() string {
	if l.raw == "" {
		return strings.Join(l.Cells, "\t")
	}
	return l.raw
}

func (l *Line) filled() (n int) {
	for _, cell := range l.Cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// justBegun holds for a last line that has only the empty quoted cells with which a switch starts a row.
func (l *Line) justBegun() bool {
	return l.Unterminated && len(l.Cells) <= 4 && strings.HasPrefix(l.raw, `"`)
}

// scanner yields lines, reusing the memory of the one it is given. It returns io.EOF after the last.
type scanner interface {
	scan(*Line) error
}

// Load opens a file and recognises gzip and XLSX by content.
func Load(file File) (*Source, error) {
	s := &Source{name: file.Name, content: file.content}
	if err := s.load(file); err != nil {
		s.Close()
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	return s, nil
}

func (s *Source) load(file File) error {
	if s.content == nil {
		f, err := os.Open(file.path)
		if err != nil {
			return errors.Unwrap(err)
		}
		s.closers = append(s.closers, f)
		info, err := f.Stat()
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() {
			return errors.New("not a regular file")
		}
		s.content = io.NewSectionReader(f, 0, info.Size())
	}
	s.gzipped = startsWith(io.NewSectionReader(s.content, 0, 2), "\x1f\x8b")
	stream, err := s.bytes()
	if err != nil {
		return err
	}
	magic, _ := stream.Peek(4) // a failure here recurs, and is reported, on the first scan
	switch string(magic) {
	case "\xd0\xcf\x11\xe0":
		return errors.New("this is an old (.xls) or password-protected workbook; save it as XLSX or CSV with no password")
	case "%PDF":
		return errors.New("this is a PDF; expected CSV or XLSX")
	case "PK\x03\x04":
		if s.gzipped {
			unpacked, err := FromStream("gzip", limited(stream, WorkbookSize))
			if err != nil {
				return err
			}
			s.content, s.gzipped, s.closers = unpacked.content, false, append(s.closers, unpacked)
		}
		s.workbook, err = openWorkbook(s.content)
	}
	return err
}

func startsWith(r io.Reader, magic string) bool {
	start := make([]byte, len(magic))
	_, err := io.ReadFull(r, start)
	return err == nil && string(start) == magic
}

// Close releases the file.
func (s *Source) Close() error {
	var err error
	for _, c := range s.closers {
		err = errors.Join(err, c.Close())
	}
	s.closers = nil
	return err
}

func (s *Source) bytes() (*bufio.Reader, error) {
	stream := bufio.NewReader(io.NewSectionReader(s.content, 0, s.content.Size()))
	if !s.gzipped {
		return stream, nil
	}
	unzipped, err := gzip.NewReader(stream)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip: %w", err)
	}
	return bufio.NewReader(limited(unzipped, GzipSize)), nil
}

// decode removes a byte-order mark and turns UTF-16 into UTF-8. Without a mark,
// UTF-16 shows in the zero byte beside each of its first letters.
func decode(stream *bufio.Reader) io.Reader {
	start, _ := stream.Peek(4)
	full := len(start) == 4
	switch {
	case bytes.HasPrefix(start, []byte("\xef\xbb\xbf")):
		_, _ = stream.Discard(3) // cannot fail: they were just peeked
	case bytes.HasPrefix(start, []byte("\xff\xfe")), full && start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(stream)
	case bytes.HasPrefix(start, []byte("\xfe\xff")), full && start[1] != 0 && start[0] == 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(stream)
	}
	return stream
}

func (s *Source) scanner(view View, oneLine bool) (scanner, error) {
	if s.workbook != nil {
		return s.workbook.scanner(view.Sheet)
	}
	stream, err := s.bytes()
	if err != nil {
		return nil, err
	}
	return &textScanner{lines: lineReader{in: decode(stream)}, separator: view.Separator, oneLine: oneLine}, nil
}

// Heads returns the start of the file under each view that might suit it.
func (s *Source) Heads() []Head {
	if s.heads != nil {
		return s.heads
	}
	if s.workbook != nil {
		for _, sheet := range s.workbook.sheets {
			s.heads = append(s.heads, s.Head(View{Sheet: sheet.name}))
		}
		return s.heads
	}
	for _, separator := range []byte(",;\t|") {
		s.heads = append(s.heads, s.Head(View{Separator: separator}))
	}
	return s.heads
}

// Head returns the start of the file under one view.
func (s *Source) Head(view View) Head {
	head := Head{View: view}
	lines, err := s.scanner(view, false)
	for err == nil && len(head.Lines) < headLines {
		var line Line
		if err = lines.scan(&line); err == nil && (line.filled() > 0 || line.Fault != "" || line.justBegun()) {
			head.Lines = append(head.Lines, line)
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		head.Err = fmt.Errorf("%s: %w", s.name, err)
	}
	return head
}
