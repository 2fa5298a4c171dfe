package pdf

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jung-kurt/gofpdf"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

type weight uint8

const (
	regular weight = iota
	bold
)

// face is one weight of type. Text that Windows-1252 can spell is set in Helvetica, which every
// PDF reader has; other text is set in the Unicode font, which the PDF must carry.
type face struct {
	core       string // the name of the Helvetica
	definition []byte // for gofpdf, without the widths that it would parse again for each document
	resource   string
	widths     [256]int // in thousandths of the size, by Windows-1252 code
	unicode    *unicodeFont
}

func newFace(name, gofpdfStyle string, font *unicodeFont) (*face, error) {
	fc := &face{core: name, unicode: font, definition: fmt.Appendf(nil, `{"Tp":"Core","Name":%q}`, name)}
	f := newPDF()
	f.SetFont("Helvetica", gofpdfStyle, 10)
	for code := ' '; code < 256; code++ {
		fc.widths[code] = f.GetStringSymbolWidth(string([]byte{byte(code)}))
	}
	if err := f.Error(); err != nil {
		return nil, err
	}

	// gofpdf names a font's resource by a hash that it shows only in its output.
	f = newPDF()
	fc.addTo(f)
	f.AddPage()
	f.SetFont(name, "", 10)
	var out bytes.Buffer
	if err := f.Output(&out); err != nil {
		return nil, err
	}
	_, after, found := strings.Cut(out.String(), "BT /")
	if !found {
		return nil, errors.New("gofpdf did not name its font")
	}
	fc.resource, _, _ = strings.Cut(after, " ")
	return fc, nil
}

func (fc *face) addTo(f *gofpdf.Fpdf) { f.AddFontFromBytes(fc.core, "", fc.definition, nil) }

// printable is text with nothing in it that its face cannot print.
type printable struct {
	text    string
	unicode bool // it needs the Unicode font
}

func isPlain(s string) bool {
	for i := range len(s) {
		if s[i]-' ' > '~'-' ' {
			return false
		}
	}
	return true
}

// prepare composes accents, joins Arabic, turns controls into spaces, and puts "?" for what no font has.
func (fc *face) prepare(s string) printable {
	if isPlain(s) {
		return printable{text: s}
	}
	var p printable
	p.text = strings.Map(func(r rune) rune {
		switch {
		case r >= ' ' && r <= '~':
			return r
		case r == '\u2212', r >= '\u2010' && r <= '\u2012':
			return '-'
		case unicode.IsControl(r), unicode.IsSpace(r):
			return ' '
		case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
			return -1
		}
		if _, ok := charmap.Windows1252.EncodeRune(r); ok && r != utf8.RuneError {
			return r
		}
		if r == utf8.RuneError || fc.unicode.glyph(r) == nil {
			return '?'
		}
		p.unicode = true
		return r
	}, joinArabic(norm.NFC.String(s), fc.unicode))
	return p
}

// lacks returns the first character of s that would print as "?".
func (fc *face) lacks(s string) (missing rune, found bool) {
	if isPlain(s) {
		return 0, false
	}
	for _, r := range norm.NFC.String(s) {
		if r != '?' && fc.prepare(string(r)).text == "?" {
			return r, true
		}
	}
	return 0, false
}

func latinCode(r rune) byte {
	if r < utf8.RuneSelf {
		return byte(r)
	}
	code, _ := charmap.Windows1252.EncodeRune(r)
	return code
}

// advance returns a character's width in thousandths of the size.
func (fc *face) advance(r rune, inUnicode bool) int {
	if inUnicode {
		return fc.unicode.glyphOrMark(r).width
	}
	return fc.widths[latinCode(r)]
}

func (fc *face) width(p printable, size int) int {
	total := 0
	for _, r := range p.text {
		if r < utf8.RuneSelf && !p.unicode {
			total += fc.widths[r]
		} else {
			total += fc.advance(r, p.unicode)
		}
	}
	return (total*size + 999) / 1000
}

// cut returns the first line of p at a width, and the rest. It breaks at a space if it can,
// and always takes a character.
func (fc *face) cut(p printable, size, width int) (line, rest printable) {
	room, space := width*1000/size, 0
	for i, r := range p.text {
		if r == ' ' {
			space = i
		}
		if r < utf8.RuneSelf && !p.unicode {
			room -= fc.widths[r]
		} else {
			room -= fc.advance(r, p.unicode)
		}
		if room < 0 && i > 0 {
			if space > 0 {
				i = space
			}
			return printable{strings.TrimRight(p.text[:i], " "), p.unicode}, printable{strings.TrimLeft(p.text[i:], " "), p.unicode}
		}
	}
	return p, printable{}
}

func (fc *face) countLines(p printable, size, width int) int {
	lines := 0
	for ; p.text != ""; lines++ {
		_, p = fc.cut(p, size, width)
	}
	return lines
}
