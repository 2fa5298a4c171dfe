package pdf

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// gofpdf cannot give a font of one-byte codes a ToUnicode map, so the maps follow its output as
// an incremental update (ISO 32000-1, 7.5.6 and 9.10.3).

// toUnicode returns the CMap from the subset's codes to the text that they stand for.
func (s subset) toUnicode() []byte {
	const mostInBlock = 100
	b := append(make([]byte, 0, 400+16*len(s.glyphs)), `/CIDInit /ProcSet findresource begin
12 dict begin
begincmap
/CIDSystemInfo <</Registry (Adobe) /Ordering (UCS) /Supplement 0>> def
/CMapName /Adobe-Identity-UCS def
/CMapType 2 def
1 begincodespacerange
<00> <FF>
endcodespacerange
1 beginbfchar
<20> <0020>
endbfchar
`...)
	code := int(firstCode)
	for block := range slices.Chunk(s.glyphs, mostInBlock) {
		b = append(operand(b, len(block)), "beginbfchar\n"...)
		for _, g := range block {
			b = appendHex(append(b, '<'), code, 2)
			b = append(appendHex(append(b, "> <"...), int(plainLetter(g.char)), 4), ">\n"...)
			code++
		}
		b = append(b, "endbfchar\n"...)
	}
	return append(b, "endcmap\nCMapName currentdict /CMap defineresource pop\nend\nend"...)
}

func appendHex(b []byte, n, digits int) []byte {
	for shift := 4 * (digits - 1); shift >= 0; shift -= 4 {
		b = append(b, "0123456789ABCDEF"[n>>shift&15])
	}
	return b
}

var errUnknownOutput = errors.New("gofpdf's output is not of the expected form")

// addTextMaps appends to a finished file each subset's map, and its font dictionary again with the map named.
func addTextMaps(file []byte, subsets []subset) ([]byte, error) {
	if len(subsets) == 0 {
		return file, nil
	}
	size, rest, _ := bytes.Cut(afterLast(file, "trailer\n<<\n/Size "), []byte("\n"))
	trailer, rest, _ := bytes.Cut(rest, []byte(">>\nstartxref\n"))
	previous, _, found := bytes.Cut(rest, []byte("\n"))
	next, err := strconv.Atoi(string(size))
	if err != nil || !found {
		return nil, errUnknownOutput
	}
	original := file
	var fonts, maps []byte // their cross-references
	for i, s := range subsets {
		at := bytes.LastIndex(original, []byte("+"+subsetFamily(i)+"\n/Subtype /TrueType\n"))
		if at < 0 {
			return nil, errUnknownOutput
		}
		start := at - len(afterLast(original[:at], "endobj\n"))
		font, _, _ := bytes.Cut(original[start:], []byte(">>"))
		number, _, _ := bytes.Cut(font, []byte(" "))
		fonts = fmt.Appendf(fonts, "%s 1\n%010d 00000 n \n", number, len(file))
		file = fmt.Appendf(file, "%s/ToUnicode %d 0 R\n>>\nendobj\n", font, next+i)

		text := s.toUnicode()
		maps = fmt.Appendf(maps, "%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n<</Length %d>>\nstream\n%s\nendstream\nendobj\n", next+i, len(text), text)
	}
	return fmt.Appendf(file, "xref\n0 1\n0000000000 65535 f \n%s%d %d\n%strailer\n<<\n/Size %d\n%s/Prev %s\n>>\nstartxref\n%d\n%%%%EOF\n",
		fonts, next, len(subsets), maps, next+len(subsets), trailer, previous, len(file)), nil
}

// afterLast returns what follows the last mark, or nothing if there is none.
func afterLast(b []byte, mark string) []byte {
	at := bytes.LastIndex(b, []byte(mark))
	if at < 0 {
		return nil
	}
	return b[at+len(mark):]
}
