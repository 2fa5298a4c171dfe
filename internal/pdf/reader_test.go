package pdf

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"

	"github.com/billd/billd/internal/must"
)

// This file reads PDFs back, as a viewer would: by the cross-reference table and the page operators.

// shown is a string on a page, in points from the top left.
type shown struct {
	text              string
	copied            string // by the ToUnicode map, if its font is embedded
	x, y, width, size float64
	rotated           bool
}

type readFont struct {
	chars  map[byte]rune // the glyphs drawn; nil for Windows-1252
	copied map[byte]rune // the ToUnicode map
	widths map[byte]int
	file   []byte
}

type readPDF struct {
	pages [][]shown
	fonts map[string]readFont
}

func find(pattern string, in []byte) string {
	if match := regexp.MustCompile(pattern).FindSubmatch(in); match != nil {
		return string(match[1])
	}
	return ""
}

func whole(s string) int { return must.Get(strconv.Atoi(s)) }

// readObjects finds each object in the newest cross-reference section that lists it.
func readObjects(t testing.TB, file []byte) map[string][]byte {
	t.Helper()
	objects, size := map[string][]byte{}, 0
	for at := find(`startxref\n(\d+)\n%%EOF\n$`, file[len(file)-40:]); at != ""; {
		section, _, _ := bytes.Cut(file[whole(at):], []byte("startxref"))
		table, trailer, _ := strings.Cut(strings.TrimPrefix(string(section), "xref\n"), "trailer")
		size = max(size, whole(find(`/Size (\d+)\n/Root \d+`, []byte(trailer))))
		n := 0
		for line := range strings.Lines(table) {
			fields := strings.Fields(line)
			if len(fields) == 2 {
				n = whole(fields[0])
				continue
			}
			if name := strconv.Itoa(n); fields[2] == "n" && objects[name] == nil {
				object, ok := bytes.CutPrefix(file[whole(fields[0]):], []byte(name+" 0 obj\n"))
				if !ok || len(line) != 20 {
					t.Fatalf("object %d is not where the cross-reference table says", n)
				}
				objects[name] = object
			}
			n++
		}
		at = find(`/Prev (\d+)`, []byte(trailer))
	}
	if size != len(objects)+1 {
		t.Fatalf("the trailer's size is %d, for %d objects", size, len(objects))
	}
	return objects
}

func read(t testing.TB, file []byte) readPDF {
	t.Helper()
	objects := readObjects(t, file)
	dictionary := func(n string) []byte { return objects[n][:bytes.Index(objects[n], []byte("endobj"))] }
	stream := func(n string) []byte {
		head, data, _ := bytes.Cut(objects[n], []byte("stream\n"))
		length := whole(find(`/Length (\d+)`, head))
		if !bytes.HasPrefix(data[length:], []byte("\nendstream")) {
			t.Fatalf("stream %s has the wrong length", n)
		}
		return data[:length]
	}
	doc := readPDF{fonts: map[string]readFont{}}
	for _, entry := range regexp.MustCompile(`(/F\w+) (\d+) 0 R`).FindAllStringSubmatch(string(dictionary("2")), -1) {
		object, font := dictionary(entry[2]), readFont{widths: map[byte]int{}}
		if encoding := find(`/Encoding (\d+)`, object); encoding != "" {
			font.chars = map[byte]rune{' ': ' '}
			for i, name := range regexp.MustCompile(`/uni(\w{4})`).FindAllSubmatch(dictionary(encoding), -1) {
				font.chars[byte(33+i)] = rune(must.Get(strconv.ParseInt(string(name[1]), 16, 32)))
			}
			if text := find(`/ToUnicode (\d+)`, object); text != "" {
				font.copied = readCMap(t, stream(text))
			}
			for i, width := range strings.Fields(find(`\[(.*)\]`, dictionary(find(`/Widths (\d+)`, object)))) {
				font.widths[byte(32+i)] = whole(width)
			}
			font.file = stream(find(`/FontFile2 (\d+)`, dictionary(find(`/FontDescriptor (\d+)`, object))))
		} else {
			f := newPDF()
			f.SetFont("Helvetica", find(`/Helvetica-(B)`, object), 10)
			for code := 32; code < 256; code++ {
				font.widths[byte(code)] = f.GetStringSymbolWidth(string([]byte{byte(code)}))
			}
		}
		doc.fonts[entry[1]] = font
	}
	for _, kid := range regexp.MustCompile(`(\d+) 0 R`).FindAllStringSubmatch(string(dictionary("1")), -1) {
		doc.pages = append(doc.pages, doc.interpret(t, stream(find(`/Contents (\d+)`, dictionary(kid[1])))))
	}
	return doc
}

func readCMap(t testing.TB, cmap []byte) map[byte]rune {
	chars := map[byte]rune{}
	for _, block := range regexp.MustCompile(`(?s)(\d+) beginbfchar(.*?)endbfchar`).FindAllStringSubmatch(string(cmap), -1) {
		pairs := regexp.MustCompile(`<(\w\w)> <(\w{4})>`).FindAllStringSubmatch(block[2], -1)
		if len(pairs) != whole(block[1]) || len(pairs) > 100 {
			t.Fatalf("a block of %s characters has %d, and may have 100", block[1], len(pairs))
		}
		for _, pair := range pairs {
			chars[byte(must.Get(strconv.ParseUint(pair[1], 16, 8)))] = rune(must.Get(strconv.ParseUint(pair[2], 16, 16)))
		}
	}
	return chars
}

func (doc readPDF) interpret(t testing.TB, content []byte) (page []shown) {
	var (
		operands   []string
		codes      []byte
		font       readFont
		x, y, size float64
		depth      int
		inText     bool
	)
	tenths := func(i int) float64 { return must.Get(strconv.ParseFloat(operands[i], 64)) / 10 }
	for len(content) > 0 {
		if content[0] == '(' {
			i := 1
			for codes = nil; content[i] != ')'; i++ {
				if content[i] == '(' || content[i] < ' ' {
					t.Fatalf("a string holds a bare %q", content[i])
				}
				if content[i] == '\\' {
					i++
				}
				codes = append(codes, content[i])
			}
			content = content[i+1:]
			continue
		}
		end := bytes.IndexAny(content, " \n(")
		token := string(content[:end])
		content = content[max(end, 1):]
		if token == "" || strings.ContainsAny(token[:1], "-.0123456789/[") {
			operands = append(operands, strings.Fields(token)...)
			continue
		}
		switch token {
		case "q":
			depth++
		case "Q":
			depth--
		case "BT", "ET":
			if inText == (token == "BT") {
				t.Fatalf("%s is out of place", token)
			}
			inText, x, y = !inText, 0, 0
		case "Tf":
			var ok bool
			if font, ok = doc.fonts[operands[0]]; !ok {
				t.Fatalf("there is no font %s", operands[0])
			}
			size = tenths(1)
		case "Td":
			x, y = x+tenths(0), y+tenths(1)
		case "Tj":
			s := shown{x: x, y: 792 - y, size: size, rotated: depth > 1}
			for _, code := range codes {
				r := charmap.Windows1252.DecodeByte(code)
				if font.chars != nil {
					r = font.chars[code]
					s.copied += string(font.copied[code])
				}
				s.text, s.width = s.text+string(r), s.width+float64(font.widths[code])*size/1000
			}
			page = append(page, s)
		case "cm", "rg", "re", "f", "G", "g", "w", "d", "m", "l", "S", "J", "j", "Do":
		default:
			t.Fatalf("unknown operator %q", token)
		}
		operands = operands[:0]
	}
	if depth != 0 || inText {
		t.Fatal("a page ends inside q or BT")
	}
	return page
}

// textOf joins a page's strings with spaces, which also rejoins wrapped lines.
func textOf(pages ...[]shown) string {
	var texts []string
	for _, page := range pages {
		for _, s := range page {
			texts = append(texts, s.text)
		}
	}
	return strings.Join(strings.Fields(strings.Join(texts, " ")), " ")
}

func (s sample) pages(t testing.TB) [][]shown { return read(t, s.render(t, standard)).pages }

func wantText(t testing.TB, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from: %.3000s", want, text)
		}
	}
}

func wantNoText(t testing.TB, text string, unwanted ...string) {
	t.Helper()
	for _, s := range unwanted {
		if strings.Contains(text, s) {
			t.Errorf("%q should not be in: %.3000s", s, text)
		}
	}
}
