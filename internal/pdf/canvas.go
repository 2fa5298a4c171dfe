package pdf

import (
	"strconv"
	"unicode/utf8"
)

// Lengths are whole tenths of a point, from the top left corner of the page.
const (
	point      = 10
	inch       = 72 * point
	pageWidth  = 85 * inch / 10
	pageHeight = 11 * inch
	left       = 420
	right      = pageWidth - left
	fullWidth  = right - left
)

const (
	ink   color = 0x1A1A1A
	muted color = 0x5C6166
	faint color = 0xC4C9CE
	white color = 0xFFFFFF

	noColor = ^color(0)
)

// style is how text is set.
type style struct {
	weight weight
	size   int
	color  color
}

func (s style) leading() int { return s.size * 5 / 4 }

func (s style) colored(c color) style { return style{s.weight, s.size, c} }

// page is one page's operators. Its text is drawn over its shapes, and only what changes between two strings is written.
type page struct {
	shapes, text []byte
	fill, ink    color
	font         fontID
	size, x, y   int
	switches     []fontSwitch
}

// fontID is a weight of Helvetica, or firstSubset plus the index of a subset.
type fontID int

const firstSubset fontID = 2

// canvas composes page content with integer arithmetic, which is several times faster than gofpdf's cells.
type canvas struct {
	faces   *[2]*face
	pages   []*page // those past its length are kept for their buffers
	page    *page
	subsets []subset
}

func (c *canvas) addPage() {
	if n := len(c.pages); n < cap(c.pages) && c.pages[:n+1][n] != nil {
		c.pages = c.pages[:n+1]
	} else {
		c.pages = append(c.pages, &page{})
	}
	c.page = c.pages[len(c.pages)-1]
	*c.page = page{shapes: c.page.shapes[:0], text: c.page.text[:0], fill: noColor, ink: noColor, y: pageHeight}
}

// operand appends a number and a space.
func operand(b []byte, n int) []byte {
	if n < 0 {
		b, n = append(b, '-'), -n
	}
	switch {
	case n < 10:
		return append(b, byte('0'+n), ' ')
	case n < 100:
		return append(b, byte('0'+n/10), byte('0'+n%10), ' ')
	case n < 1000:
		return append(b, byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10), ' ')
	case n < 10000:
		return append(b, byte('0'+n/1000), byte('0'+n/100%10), byte('0'+n/10%10), byte('0'+n%10), ' ')
	}
	return append(strconv.AppendInt(b, int64(n), 10), ' ')
}

func appendColor(b []byte, c color) []byte {
	for _, channel := range c.channels() {
		if n := channel * 1000 / 255; n == 1000 {
			b = append(b, '1', ' ')
		} else {
			b = append(b, '.', byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10), ' ')
		}
	}
	return append(b, "rg\n"...)
}

func (c *canvas) rect(x, y, width, height int, fill color) {
	p := c.page
	if p.fill != fill {
		p.shapes, p.fill = appendColor(p.shapes, fill), fill
	}
	p.shapes = append(operand(operand(operand(operand(p.shapes, x), pageHeight-y-height), width), height), "re f\n"...)
}

func (c *canvas) rule(x, y, width int, fill color) { c.rect(x, y, width, 5, fill) }

// dashes draws a line to cut along.
func (c *canvas) dashes(y int) {
	b := append(c.page.shapes, "q .5 G 5 w [30 25] 0 d 0 "...)
	b = append(operand(b, pageHeight-y), "m "...)
	c.page.shapes = append(operand(operand(b, pageWidth), pageHeight-y), "l S Q\n"...)
}

func (c *canvas) setFont(font fontID, size int) {
	p := c.page
	p.font, p.size = font, size
	if font < firstSubset {
		p.text = append(append(append(p.text, '/'), c.faces[font].resource...), ' ')
		p.text = append(operand(p.text, size), "Tf\n"...)
		return
	}
	p.text = append(p.text, "ET"...)
	p.switches = append(p.switches, fontSwitch{len(p.text), int(font - firstSubset), size})
	p.text, p.x, p.y = append(p.text, "BT\n"...), 0, pageHeight
}

// fontSwitch is a place between two text objects where gofpdf must select a subset, which
// has no name until it is complete.
type fontSwitch struct{ at, subset, size int }

// begin returns the page's text with a string opened at a place, for the caller to close and store.
func (c *canvas) begin(x, y int, font fontID, s style) []byte {
	p := c.page
	if p.font != font || p.size != s.size {
		c.setFont(font, s.size)
	}
	b := p.text
	if p.ink != s.color {
		b, p.ink = appendColor(b, s.color), s.color
	}
	if b = operand(b, x-p.x); y == p.y {
		b = append(b, "0 Td("...)
	} else {
		b = append(operand(b, p.y-y), "Td("...)
	}
	p.x, p.y = x, y
	return b
}

func appendCode(b []byte, code byte) []byte {
	if code == '(' || code == ')' || code == '\\' {
		b = append(b, '\\')
	}
	return append(b, code)
}

// show sets text from x on the baseline y.
func (c *canvas) show(x, y int, s style, t printable) {
	if t.text == "" {
		return
	}
	if t.unicode {
		c.showUnicode(x, y, s, visualOrder(t.text))
		return
	}
	b, done := c.begin(x, y, fontID(s.weight), s), 0
	for i := 0; i < len(t.text); i++ {
		if code := t.text[i]; code >= utf8.RuneSelf || code == '(' || code == ')' || code == '\\' {
			r, size := utf8.DecodeRuneInString(t.text[i:])
			b = appendCode(append(b, t.text[done:i]...), latinCode(r))
			i, done = i+size-1, i+size
		}
	}
	c.page.text = append(append(b, t.text[done:]...), ")Tj\n"...)
}

func (c *canvas) showUnicode(x, y int, s style, text string) {
	p, current, advanced := c.page, -1, 0
	for _, r := range text {
		index, code := c.encode(s.weight, r, current)
		if index != current {
			if current >= 0 {
				p.text = append(p.text, ")Tj\n"...)
			}
			p.text, current = c.begin(x+advanced*s.size/1000, y, firstSubset+fontID(index), s), index
		}
		p.text = appendCode(p.text, code)
		advanced += c.faces[s.weight].advance(r, true)
	}
	p.text = append(p.text, ")Tj\n"...)
}

// figures sets text that billd itself made of digits, letters and separators, and is known to fit.
func (c *canvas) figures(x, y int, s style, a align, text []byte) {
	if a == toRight {
		total, widths := 0, &c.faces[s.weight].widths
		for _, code := range text {
			total += widths[code]
		}
		x -= (total*s.size + 999) / 1000
	}
	c.page.text = append(append(c.begin(x, y, fontID(s.weight), s), text...), ")Tj\n"...)
}

// align says which part of a text is at its x.
type align int

const (
	toLeft align = iota
	centered
	toRight
)

// smallest is the size below which text is cut short rather than shrunk.
const smallest = 50

// label sets one line, shrinking it to a width if need be, and returns the width it took.
func (c *canvas) label(x, y, width int, s style, a align, text string) int {
	if text == "" {
		return 0
	}
	fc := c.faces[s.weight]
	t := fc.prepare(text)
	taken := fc.width(t, s.size)
	if taken > width {
		s.size = max(smallest, s.size*width/taken)
		if fc.width(t, s.size) > width {
			t = shorten(fc, t, s.size, width)
		}
		taken = fc.width(t, s.size)
	}
	c.show(x-taken*int(a)/2, y, s, t)
	return taken
}

// shorten returns as much of t as fits a width with an ellipsis after it.
func shorten(fc *face, t printable, size, width int) printable {
	room := width*1000/size - fc.advance('…', t.unicode)
	for i, r := range t.text {
		if room -= fc.advance(r, t.unicode); room < 0 {
			t.text = t.text[:i]
			break
		}
	}
	t.text += "…"
	return t
}

// block wraps texts, each from a new line, into a box whose top is y. It shrinks them together
// until they fit, and returns the height they took.
func (c *canvas) block(x, y, width, height int, s style, texts ...string) int {
	fc := c.faces[s.weight]
	var room [8]printable
	prepared := room[:0]
	for _, text := range texts {
		if t := fc.prepare(text); t.text != "" {
			prepared = append(prepared, t)
		}
	}
	for ; s.size > smallest; s.size = max(smallest, s.size-5) {
		lines := 0
		for _, t := range prepared {
			lines += fc.countLines(t, s.size, width)
		}
		if lines*s.leading() <= height {
			break
		}
	}
	used := 0
	for i, t := range prepared {
		// Each text keeps at least a line, so that an endless name cannot push out the address.
		limit := height - (len(prepared)-1-i)*s.leading()
		for t.text != "" && used+s.leading() <= height {
			line, rest := fc.cut(t, s.size, width)
			if rest.text != "" && used+2*s.leading() > limit {
				line, rest = shorten(fc, t, s.size, width), printable{}
			}
			c.show(x, y+used+s.size, s, line)
			t, used = rest, used+s.leading()
		}
	}
	return used
}

// watermark sets a word across the page. It must come before the page's other text.
func (c *canvas) watermark(word string) {
	if word == "" {
		return
	}
	const size, longest = 1300, 4400
	p := c.page
	p.text = append(p.text, "ET q .8 .6 -.6 .8 3300 3000 cm BT\n"...)
	c.label(0, pageHeight, longest, style{bold, size, 0xE8E8E8}, centered, word)
	p.text = append(p.text, "ET Q BT\n"...)
	p.ink, p.size, p.x, p.y = noColor, 0, 0, pageHeight
}
