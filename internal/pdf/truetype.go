package pdf

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// This file writes the small TrueType font that a PDF embeds, in the tables of the OpenType specification.

const unitsPerEm = 2048

// glyph is one character's outline, without hints.
type glyph struct {
	char          rune
	name          string
	width         int // in thousandths of the size
	advance, left int // in font units
	points, loops int
	data          []byte // its entry in the glyf table
}

// newGlyph returns nil for an outline that TrueType cannot hold.
func newGlyph(r rune, advance int, outline sfnt.Segments) *glyph {
	g := &glyph{char: r, name: fmt.Sprintf("uni%04X", r), advance: advance, width: (advance*1000 + unitsPerEm/2) / unitsPerEm}
	if r == ' ' {
		g.name = "space"
	}
	if len(outline) == 0 {
		return g
	}
	const offCurve, onCurve = 0, 1
	var ends, flags, xs, ys []byte
	var last fixed.Point26_6
	add := func(p fixed.Point26_6, flag byte) {
		flags, xs, ys = append(flags, flag), words(xs, int(p.X-last.X)), words(ys, int(last.Y-p.Y)) // sfnt's y runs down
		last = p
	}
	var start fixed.Point26_6
	for i, segment := range outline {
		end := segment.Args[0]
		switch segment.Op {
		case sfnt.SegmentOpMoveTo:
			if start = end; i > 0 {
				ends = words(ends, len(flags)-1)
			}
		case sfnt.SegmentOpQuadTo:
			add(segment.Args[0], offCurve)
			end = segment.Args[1]
		case sfnt.SegmentOpCubeTo:
			return nil
		}
		isLast := i+1 == len(outline) || outline[i+1].Op == sfnt.SegmentOpMoveTo
		if segment.Op == sfnt.SegmentOpMoveTo || !isLast || end != start { // a loop closes by itself
			add(end, onCurve)
		}
	}
	ends = words(ends, len(flags)-1)
	box := outline.Bounds()
	g.left, g.points, g.loops = int(box.Min.X), len(flags), len(ends)/2
	header := words(nil, g.loops, g.left, int(-box.Max.Y), int(box.Max.X), int(-box.Min.Y))
	g.data = padded(slices.Concat(header, ends, words(nil, 0), flags, xs, ys))
	return g
}

// words appends 16-bit values.
func words(b []byte, values ...int) []byte {
	for _, v := range values {
		b = binary.BigEndian.AppendUint16(b, uint16(v))
	}
	return b
}

func long(b []byte, v int) []byte { return binary.BigEndian.AppendUint32(b, uint32(v)) }

func padded(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }

func checksum(b []byte) (sum uint32) {
	for ; len(b) > 0; b = b[4:] {
		sum += binary.BigEndian.Uint32(b)
	}
	return sum
}

// searchFields returns the searchRange, entrySelector and rangeShift of a list of n entries.
func searchFields(n, entrySize int) []int {
	log := bits.Len(uint(n)) - 1
	return []int{entrySize << log, log, n*entrySize - entrySize<<log}
}

// trueTypeFile returns a font of the glyphs, after an empty .notdef.
func trueTypeFile(glyphs []*glyph) []byte {
	glyphs = slices.Clone(glyphs)
	slices.SortFunc(glyphs, func(a, b *glyph) int { return cmp.Compare(a.char, b.char) })
	count := len(glyphs) + 1
	var size, points, loops, widest int
	for _, g := range glyphs {
		size, points, loops, widest = size+len(g.data), max(points, g.points), max(loops, g.loops), max(widest, g.advance)
	}
	glyf, loca, hmtx := make([]byte, 0, size), make([]byte, 8, 4*count+4), make([]byte, 4, 4*count)
	post := words(append(words(nil, 2, 0), make([]byte, 28)...), count, 0)
	for i, g := range glyphs {
		const standardNames = 258
		glyf = append(glyf, g.data...)
		loca, hmtx, post = long(loca, len(glyf)), words(hmtx, g.advance, g.left), words(post, standardNames+i)
	}
	for _, g := range glyphs {
		post = append(append(post, byte(len(g.name))), g.name...)
	}
	const ascent, descent, xMin, yMin, xMax, yMax = 1901, -483, -2048, -1024, 4096, 2662
	tables := []struct {
		tag  string
		data []byte
	}{
		{"cmap", characterMap(glyphs)},
		{"glyf", glyf},
		{"head", words(nil, 1, 0, 1, 0, 0, 0, 0x5F0F, 0x3CF5, 3, unitsPerEm, 0, 0, 0, 0, 0, 0, 0, 0, xMin, yMin, xMax, yMax, 0, 8, 2, 1, 0)},
		{"hhea", words(nil, 1, 0, ascent, descent, 0, widest, xMin, xMin, xMax, 1, 0, 0, 0, 0, 0, 0, 0, count)},
		{"hmtx", hmtx},
		{"loca", loca},
		{"maxp", words(nil, 1, 0, count, points, loops, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)},
		{"name", words(nil, 0, 1, 18, 3, 1, 0x409, 6, 14, 0, 'I', 'n', 'v', 'o', 'i', 'c', 'e')},
		{"post", post},
	}
	const headerSize, entrySize = 12, 16
	file := make([]byte, headerSize+entrySize*len(tables), size+64*count+512)
	directory := words(words(file[:0], 1, 0, len(tables)), searchFields(len(tables), entrySize)...)
	body, adjustment := file[len(file):], 0
	for _, table := range tables {
		start := len(body)
		body = padded(append(body, table.data...))
		directory = long(long(long(append(directory, table.tag...), int(checksum(body[start:]))), len(file)+start), len(table.data))
		if table.tag == "head" {
			adjustment = len(file) + start + 8
		}
	}
	file = append(directory, body...)
	binary.BigEndian.PutUint32(file[adjustment:], 0xB1B0AFBA-checksum(file))
	return file
}

// characterMap returns a Windows Unicode cmap of format 4, with a segment for each of the sorted glyphs.
func characterMap(glyphs []*glyph) []byte {
	const lastChar = 0xFFFF
	segments := len(glyphs) + 1
	b := words(make([]byte, 0, 28+8*segments), 0, 1, 3, 1, 0, 12, 4, 16+8*segments, 0, 2*segments)
	b = words(b, searchFields(segments, 2)...)
	chars := func() {
		for _, g := range glyphs {
			b = words(b, int(g.char))
		}
		b = words(b, lastChar)
	}
	chars() // where segments end
	b = words(b, 0)
	chars() // where they start
	for i, g := range glyphs {
		b = words(b, i+1-int(g.char))
	}
	return append(words(b, 1), make([]byte, 2*segments)...)
}
