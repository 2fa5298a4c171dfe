package pdf

import (
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/jung-kurt/gofpdf"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// unicodeFont is TrueType fonts, parsed once. gofpdf's own Unicode support parses a font
// again for each document, which takes many times longer than all the rest of an invoice.
type unicodeFont struct {
	fonts  []*sfnt.Font // a character comes from the first that has it
	glyphs sync.Map     // rune to *glyph, nil if they all lack it
}

func (u *unicodeFont) glyph(r rune) *glyph {
	if r >= math.MaxUint16 {
		return nil
	}
	known, ok := u.glyphs.Load(r)
	if !ok {
		known, _ = u.glyphs.LoadOrStore(r, u.load(r))
	}
	return known.(*glyph)
}

func (u *unicodeFont) glyphOrMark(r rune) *glyph {
	if g := u.glyph(r); g != nil {
		return g
	}
	return u.glyph('?')
}

func (u *unicodeFont) load(r rune) *glyph {
	for _, f := range u.fonts {
		if g := loadGlyph(f, r); g != nil {
			return g
		}
	}
	return nil
}

func loadGlyph(f *sfnt.Font, r rune) *glyph {
	index, err := f.GlyphIndex(nil, r)
	if err != nil || index == 0 {
		return nil
	}
	const scale = fixed.Int26_6(unitsPerEm) // so that each 64th of a pixel is one unit
	advance, err := f.GlyphAdvance(nil, index, scale, font.HintingNone)
	if err != nil {
		return nil
	}
	outline, err := f.LoadGlyph(nil, index, scale, nil)
	if err != nil {
		return nil
	}
	return newGlyph(r, int(advance), outline)
}

// subset is the part of the Unicode font that one document uses, as a font of one-byte codes.
// A document that uses more characters than there are codes has several.
type subset struct {
	weight weight
	glyphs []*glyph // from firstCode on
}

const (
	firstCode  = '!'
	subsetSize = 256 - firstCode
)

// encode returns a character's subset and its code there. The space keeps its usual code in all of them.
func (c *canvas) encode(w weight, r rune, current int) (index int, code byte) {
	if r == ' ' && current >= 0 {
		return current, ' '
	}
	g, open := c.faces[w].unicode.glyphOrMark(r), -1
	for i, s := range c.subsets {
		if s.weight != w {
			continue
		}
		if at := slices.Index(s.glyphs, g); at >= 0 {
			return i, byte(firstCode + at)
		}
		if len(s.glyphs) < subsetSize {
			open = i
		}
	}
	if open < 0 {
		open, c.subsets = len(c.subsets), append(c.subsets, subset{weight: w})
	}
	if r == ' ' {
		return open, ' '
	}
	s := &c.subsets[open]
	s.glyphs = append(s.glyphs, g)
	return open, byte(firstCode + len(s.glyphs) - 1)
}

// addTo embeds the subset under a family name. Codes are named uniXXXX, from which readers
// find the glyph.
func (s subset) addTo(f *gofpdf.Fpdf, family string, u *unicodeFont) {
	glyphs := append([]*glyph{u.glyphOrMark(' ')}, s.glyphs...)
	file := trueTypeFile(glyphs)
	tag := []byte("AAAAAA")
	for i, sum := 0, crc32.ChecksumIEEE(file); i < len(tag); i, sum = i+1, sum/26 {
		tag[i] += byte(sum % 26)
	}
	b := fmt.Appendf(make([]byte, 0, 2048), `{"Tp":"TrueType","Name":"%s+%s","File":"%s.ttf","OriginalSize":%d,`, tag, family, family, len(file))
	b = append(b, `"Desc":{"Ascent":928,"Descent":-236,"CapHeight":729,"Flags":32,"StemV":80,`+
		`"FontBBox":{"Xmin":-1000,"Ymin":-500,"Xmax":2000,"Ymax":1300}},"Diff":"32`...)
	for _, g := range glyphs {
		b = append(append(b, " /"...), g.name...)
	}
	b = append(b, `","Cw":[`...)
	for code := range 256 {
		width := 0
		if at := code - ' '; at >= 0 && at < len(glyphs) {
			width = glyphs[at].width
		}
		b = append(strconv.AppendInt(b, int64(width), 10), ',')
	}
	f.AddFontFromBytes(family, "", append(b[:len(b)-1], "]}"...), file)
}
