package sheet

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const blockSize = 32 << 10

// textLine is one physical line, as valid UTF-8 with no NUL and no line end.
type textLine struct {
	text                 string
	number               int
	legacy, unterminated bool
}

// lineReader splits text at LF, CRLF or CR. Lines are slices of one string a block, so they cost no allocation.
type lineReader struct {
	in      io.Reader
	block   []byte
	rest    string
	hasCR   bool // in rest
	clean   bool // rest is valid UTF-8 with no NUL
	afterCR bool
	number  int
	err     error
}

func (r *lineReader) next() (textLine, error) {
	for {
		if r.afterCR && r.rest != "" {
			r.rest, r.afterCR = strings.TrimPrefix(r.rest, "\n"), false
		}
		end := r.lineEnd()
		line := textLine{text: r.rest, number: r.number + 1, unterminated: end < 0}
		if end >= 0 {
			line.text = r.rest[:end]
		}
		if err := LineLength.Check(len(line.text)); err != nil {
			return textLine{}, fmt.Errorf("line %d: %w", line.number, err)
		}
		switch {
		case end >= 0:
			r.rest, r.afterCR = r.rest[end+1:], r.rest[end] == '\r'
		case r.err == nil:
			r.fill()
			continue
		case !errors.Is(r.err, io.EOF):
			return textLine{}, fmt.Errorf("line %d: cannot read on: %w", line.number, r.err)
		case r.rest == "":
			return textLine{}, io.EOF
		default:
			r.rest = ""
		}
		r.number++
		if !r.clean {
			line.text, line.legacy = repairText(line.text)
		}
		return line, nil
	}
}

func (r *lineReader) lineEnd() int {
	if !r.hasCR {
		return strings.IndexByte(r.rest, '\n')
	}
	for i := range len(r.rest) {
		if c := r.rest[i]; c == '\n' || c == '\r' {
			return i
		}
	}
	return -1
}

func (r *lineReader) fill() {
	size := len(r.rest)
	r.block = slices.Grow(append(r.block[:0], r.rest...), blockSize)[:size+blockSize]
	// Not io.ReadFull: it reports a short last block with the error that gzip uses for a cut file.
	for size < len(r.block) && r.err == nil {
		var n int
		n, r.err = r.in.Read(r.block[size:])
		size += n
	}
	r.rest = string(r.block[:size])
	r.hasCR = strings.IndexByte(r.rest, '\r') >= 0
	r.clean = strings.IndexByte(r.rest, 0) < 0 && utf8.ValidString(r.rest)
}

// repairText drops NULs and reads each byte that is not UTF-8 as Windows-1252.
func repairText(s string) (text string, legacy bool) {
	s = strings.ReplaceAll(s, "\x00", "")
	if utf8.ValidString(s) {
		return s, false
	}
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String(), true
}
