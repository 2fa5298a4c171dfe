package pdf

import (
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/must"
)

// addressee returns the name in the envelope's window.
func addressee(t *testing.T, r *Renderer, name string) shown {
	t.Helper()
	s := simple(1)
	s.Name = name
	page := read(t, s.render(t, r)).pages[0]
	return page[slices.IndexFunc(page, func(a shown) bool { return a.x == addressLeft/point })]
}

func reversed(s string) string {
	text := []rune(s)
	slices.Reverse(text)
	return string(text)
}

func TestEmbeddedTextHasAUnicodeMap(t *testing.T) {
	if got := addressee(t, standard, foreignName).copied; got != foreignName {
		t.Errorf("the name is copied as %q", got)
	}
	s := overlong()                        // which has both weights
	for r := rune(0x100); r < 0x250; r++ { // more than one subset holds
		s.Lines[0].Description += string(r) + " "
	}
	embedded := 0
	for _, font := range read(t, s.render(t, branded(t))).fonts {
		embedded += min(1, len(font.chars))
		for code, r := range font.chars {
			if font.copied[code] != r {
				t.Fatalf("%q is copied as %q", r, font.copied[code])
			}
		}
	}
	if embedded != 3 {
		t.Errorf("%d fonts are embedded, want two regular and a bold", embedded)
	}
}

// fontOf returns a font with only some characters, each drawn as a letter of the built-in font.
func fontOf(chars string, letter rune) string {
	var glyphs []*glyph
	for _, r := range chars {
		g := *standard.faces[regular].unicode.glyph(letter)
		g.char = r
		glyphs = append(glyphs, &g)
	}
	return string(trueTypeFile(glyphs))
}

func TestAddedFontsSupplyWhatTheBuiltInOnesLack(t *testing.T) {
	r := must.Get(New(folder(t, map[string]string{
		"invoice/fonts/chinese.ttf": fontOf("王明Ł", 'W'),
		"invoice/fonts/korean.TTF":  fontOf("김王", 'i'),
		"invoice/fonts/regular.ttf": fontOf("Ж", 'm'),
		"invoice/fonts/LICENSE.txt": "not a font",
	})))
	const name = "王明 김 Łoś Ж"
	if got := addressee(t, r, name); got.text != name || got.copied != name {
		t.Errorf("the name is %+v", got)
	}
	builtIn := standard.faces[regular].unicode
	for char, drawnAs := range map[rune]rune{'王': 'W', '김': 'i', 'Ł': 'Ł', 'Ж': 'm'} {
		if !slices.Equal(r.faces[regular].unicode.glyph(char).data, builtIn.glyph(drawnAs).data) {
			t.Errorf("%c comes from the wrong font", char)
		}
	}
	s := joint()
	s.Statement.Accounts[1].Name = name
	wantText(t, textOf(read(t, s.render(t, r)).pages...), name+", account B-2 Long distance") // in bold
}

func TestADraftWarnsOfANameThatCannotPrint(t *testing.T) {
	s := joint()
	s.Statement.Address.City, s.Statement.Accounts[1].Name = "서울", "王明"
	wantNoText(t, textOf(s.pages(t)...), "no font")
	s.Status = billing.Draft
	wantText(t, textOf(s.pages(t)...), `account A-1001 prints with "?" because no font has the character U+C11C`,
		`account B-2 prints with "?" because no font has the character U+738B`)

	s.Name = "Who? Łoś محمد"
	r := must.Get(New(folder(t, map[string]string{"invoice/fonts/more.ttf": fontOf("서울王明", 'W')})))
	wantNoText(t, textOf(read(t, s.render(t, r)).pages...), "no font")
}

// Capitals stand for Hebrew letters, so that the cases read the same in any editor.
func TestRightToLeftTextIsOrdered(t *testing.T) {
	hebrew := func(s string) string {
		return strings.Map(func(r rune) rune {
			if r >= 'A' && r <= 'Z' {
				return 0x5D0 + r - 'A'
			}
			return r
		}, s)
	}
	for typed, drawn := range map[string]string{
		"DAVID COHEN":           "NEHOC DIVAD",
		"COHEN LTD.":            ".DTL NEHOC",
		"12 HERZL, APT 3-10":    "3-10 TPA ,LZREH 12",
		"COHEN, account 1001":   "NEHOC, account 1001",
		"acme 7 COHEN 25% inc.": "acme 7 25% NEHOC inc.",
		"COHEN (HAIFA) ltd":     "(AFIAH) NEHOC ltd",
		"COHEN (DAVID cohen)":   "NEHOC (DIVAD cohen)",
		"acme (COHEN)":          "acme (NEHOC)",
	} {
		if got := addressee(t, standard, hebrew(typed)).text; got != hebrew(drawn) {
			t.Errorf("%s is drawn as %+q, want %s", typed, got, drawn)
		}
	}
}

// The forms are from Unicode's charts of Arabic Presentation Forms, in the order they are read.
func TestArabicLettersAreJoined(t *testing.T) {
	for typed, forms := range map[string]string{
		"محمد":            "\uFEE3\uFEA4\uFEE4\uFEAA",       // initial, medial, medial, final
		"داود":            "\uFEA9\uFE8D\uFEED\uFEA9",       // none joins the next
		"علاء":            "\uFECB\uFEFC\uFE80",             // lam and alef are one glyph, and hamza joins nothing
		"لا ب":            "\uFEFB \uFE8F",                  // a space parts letters
		"ب\u064Eب":        "\uFE91\u064E\uFE90",             // a vowel does not
		"گل\u200Cها":      "\uFB94\uFEDE\uFEEB\uFE8E",       // a non-joiner does
		"ب\u0640\u0640لی": "\uFE91\u0640\u0640\uFEE0\uFBFD", // a stroke joins both ways
	} {
		if got := reversed(addressee(t, standard, typed).text); got != forms {
			t.Errorf("%s is drawn as %+q, want %+q", typed, got, forms)
		}
	}
	if got := reversed(addressee(t, standard, "محمد").copied); got != "محمد" {
		t.Errorf("the name is copied as %+q, not as plain letters", got)
	}
}
