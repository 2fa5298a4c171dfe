package pdf

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"golang.org/x/image/font/sfnt"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/must"
	"github.com/billd/billd/templates"
)

// checkLayout fails if text leaves the margins, touches other text or enters the footer.
func checkLayout(t *testing.T, pages [][]shown) {
	t.Helper()
	for n, page := range pages {
		footer := 0
		for i, a := range page {
			if a.rotated {
				continue
			}
			if a.x < 41.9 || a.x+a.width > 570.1 || a.y < 36 || a.y > 765 {
				t.Errorf("page %d: %+v is outside the margins", n+1, a)
			}
			if a.y+a.size/5 > 750 {
				footer++
			}
			for _, b := range page[:i] {
				if !b.rotated && a.x < b.x+b.width-0.2 && b.x < a.x+a.width-0.2 && a.y-a.size*0.75 < b.y+b.size/5 && b.y-b.size*0.75 < a.y+a.size/5 {
					t.Errorf("page %d: %+v overprints %+v", n+1, a, b)
				}
			}
		}
		if want := fmt.Sprintf("Page %d of %d", n+1, len(pages)); footer != 2 || page[len(page)-1].text != want {
			t.Errorf("page %d: the footer has %d strings and ends %q; want the carrier and %q", n+1, footer, page[len(page)-1].text, want)
		}
	}
}

func TestNothingOverprints(t *testing.T) {
	for name, s := range samples() {
		t.Run(name, func(t *testing.T) { checkLayout(t, s.pages(t)) })
	}
	t.Run("logo", func(t *testing.T) { checkLayout(t, read(t, overlong().render(t, branded(t))).pages) })
	t.Run("every page break", func(t *testing.T) {
		s := busy()
		for range 60 {
			s.addLine(billing.Line{Kind: billing.Fee, Description: "A fee", Amount: 1})
			checkLayout(t, s.pages(t))
		}
	})
}

// A #10 window is 0.875 to 5.375 inches from the left and 2.5 to 3.625 from the top of the envelope.
// A folded sheet can slide 1 inch across and 0.458 down.
func TestOnlyTheAddressShowsInTheWindow(t *testing.T) {
	for _, s := range []sample{simple(1), overlong()} {
		var seen []shown
		for _, a := range s.pages(t)[0] {
			if a.x < 5.375*72 && a.y > 2.042*72 && a.y-a.size < 3.625*72 {
				seen = append(seen, a)
				if a.x < 0.875*72 || a.x+a.width > 4.375*72 || a.y-a.size < 2.5*72 || a.y > 3.167*72 {
					t.Errorf("%+v can slide out of the window", a)
				}
			}
		}
		want := strings.Join(strings.Fields(s.Name+" "+s.Statement.Address.Street+" Boise, ID 83702"), " ")
		if got := textOf(seen); got != want {
			t.Errorf("the window shows %q, want %q", got, want)
		}
	}
}

func TestEveryCallIsListedUnderRepeatedHeadings(t *testing.T) {
	pages := simple(10_000).pages(t)
	seen := map[string]int{}
	for n, page := range pages {
		for _, s := range page {
			seen[s.text]++
		}
		if n >= 2 {
			wantText(t, textOf(page), "Account A-1001 | Invoice RRV-000042", "Call detail (continued) Long distance | 208-555-0100", "Date Time Number called")
		}
	}
	for n := range 10_000 {
		if number := dialled(n).Pretty(); seen[number] != 1 {
			t.Fatalf("call %d, to %s, appears %d times", n, number, seen[number])
		}
	}
}

func TestNamesSurvive(t *testing.T) {
	for name, want := range map[string]struct {
		text     string
		embedded bool
	}{
		foreignName:          {foreignName, true},
		"Nguye\u0302\u0303n": {"Nguyễn", true},
		"José Müller-O’Neil, €5 − 2 × 3": {"José Müller-O’Neil, €5 - 2 × 3", false},
		`A (b \ c)) Tj (`:                {`A (b \ c)) Tj (`, false},
		`Łoś (b \ c)) Tj (`:              {`Łoś (b \ c)) Tj (`, true},
		"a\x00b\r\nc\u202ed\xff":         {"a b cd?", false},
		"Li 李 🎉\ufe0f {account}":         {"Li ? ? {account}", false},
	} {
		s := simple(1)
		s.Name = name
		file := s.render(t, standard)
		wantText(t, textOf(read(t, file).pages[0]), want.text+" 1420 W Bannock St")
		if got := bytes.Contains(file, []byte("/FontFile2")); got != want.embedded {
			t.Errorf("%q: font embedded = %v, want %v", name, got, want.embedded)
		}
	}
}

func TestEmbeddedGlyphsAreThoseOfTheFont(t *testing.T) {
	var letters []string
	for r := rune(0x100); r < 0x250; r++ { // more than one subset holds
		letters = append(letters, string(r))
	}
	s := simple(1)
	s.addLine(billing.Line{Kind: billing.Fee, Description: strings.Join(letters, " ")})
	doc := read(t, s.render(t, standard))
	wantText(t, textOf(doc.pages...), strings.Join(letters[100:], " "))

	source, checked := must.Get(sfnt.Parse(must.Get(templates.FS.ReadFile("invoice/fonts/regular.ttf")))), 0
	outline := func(f *sfnt.Font, r rune) string {
		index := must.Get(f.GlyphIndex(nil, r))
		text := fmt.Sprint(must.Get(f.GlyphAdvance(nil, index, 2048, 0)))
		for _, segment := range must.Get(f.LoadGlyph(nil, index, 2048, nil)) {
			text += fmt.Sprint(" ", segment.Op, segment.Args[:max(1, segment.Op)]) // a move or line has one point, a curve two
		}
		return text
	}
	for _, font := range doc.fonts {
		if font.file == nil {
			continue
		}
		embedded := must.Get(sfnt.Parse(font.file))
		for _, r := range font.chars {
			if checked++; outline(embedded, r) != outline(source, r) {
				t.Fatalf("the embedded %c is %s, want %s", r, outline(embedded, r), outline(source, r))
			}
		}
	}
	if checked < len(letters) {
		t.Errorf("%d glyphs are embedded, want at least %d", checked, len(letters))
	}
}

func TestAnyTextMakesASoundFile(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string {
		var b []byte
		for range random.IntN(1 << random.IntN(10)) {
			b = append(b, string(rune(random.IntN([]int{0x80, 0x80, 0x500, 0x3000, 0x20000}[random.IntN(5)])))...)
		}
		return string(append(b, byte(random.IntN(256))))
	}
	for range 40 {
		s := busy()
		s.Name, s.Number, s.Replaces, s.Statement.Address.City = text(), text(), text(), text()
		s.Lines[0].Description, s.Lines[0].Why, s.Statement.Services[0].Name, s.Statement.Offers[1].Name = text(), text(), text(), text()
		for _, page := range s.pages(t) {
			for _, a := range page {
				if a.x < 41.9 || a.x+a.width > 570.5 {
					t.Fatalf("%+v is outside the margins", a)
				}
			}
		}
	}
}

func TestTheSameInvoiceGivesTheSameBytes(t *testing.T) {
	r := branded(t)
	var group sync.WaitGroup
	for _, s := range []sample{simple(100), foreign(), overlong(), draft()} {
		first := s.render(t, branded(t))
		for range 3 {
			group.Go(func() {
				var files [][]byte
				for range 5 {
					files = append(files, must.Get(r.Render(s.Invoice, s.terms, s.detail)))
				}
				for _, file := range files {
					if !bytes.Equal(file, first) {
						t.Errorf("the invoice of %.30s came out differently", s.Name)
					}
				}
			})
		}
	}
	group.Wait()
}
