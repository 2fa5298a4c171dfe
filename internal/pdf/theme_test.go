package pdf

import (
	"bytes"
	"image/jpeg"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/billd/billd/internal/must"
)

func TestTheBuiltInWordingHasEveryKey(t *testing.T) {
	words := reflect.ValueOf(standard.theme.words)
	for key, field := range wordingFields {
		if words.FieldByIndex(field.Index).IsZero() {
			t.Errorf("%s has no %s", wordingFile, key)
		}
	}
}

func TestOverridesApplyInLayers(t *testing.T) {
	r := branded(t)
	own, other := simple(1).render(t, r), prepaidCard().render(t, r)
	wantText(t, textOf(read(t, own).pages[0]), "Statement", "Total to pay $7.48", "Previous balance", "Lockbox 12 Boise, ID 83701", "Thank you, Marjorie Halvorsen.")
	text := textOf(read(t, other).pages[0])
	wantText(t, text, "Total to pay $0.35", "Thank you", "Send payment to Red River Networks LLC 201 Robert S. Kerr")
	wantNoText(t, text, "Statement", "Lockbox")
	if image := []byte("/Subtype /Image"); bytes.Count(own, image) != 1 || bytes.Contains(other, image) {
		t.Error("the logo should be on its own tariff's invoice, and on no other")
	}
	if !bytes.Contains(other, []byte(".784 .313 .117 rg")) {
		t.Error("#C8501E is not used")
	}
}

func TestOtherWaysToWriteAnOverride(t *testing.T) {
	var logo bytes.Buffer
	if err := jpeg.Encode(&logo, logoImage(), nil); err != nil {
		t.Fatal(err)
	}
	r := must.Get(New(folder(t, map[string]string{
		"invoice/wording.yaml":   "\ufeff# saved on Windows\r\nwatermark_draft: Черновик\r\nregulator: \"\"\r\nsummary: >\r\n  Two\r\n  lines {{x}\r\n",
		"invoice/brand.yaml":     "logo: art/logo.jpg\nmessages: [\"" + strings.Repeat("Long news. ", 900) + "The end.\"]",
		"invoice/art/logo.jpg":   logo.String(),
		"invoice/rrv/brand.yaml": "# nothing yet\n",
	})))
	file := draft().render(t, r)
	pages := read(t, file).pages
	checkLayout(t, pages)
	wantText(t, textOf(pages...), "Черновик", "Two lines {x}", "More about your bill News for you Long news.", "The end.")
	wantNoText(t, textOf(pages...), "Public Utilities")
	if !bytes.Contains(file, []byte("/DCTDecode")) {
		t.Error("the JPEG is missing")
	}
}

func TestALogoNeedsNoSetting(t *testing.T) {
	var logo bytes.Buffer
	if err := jpeg.Encode(&logo, logoImage(), nil); err != nil {
		t.Fatal(err)
	}
	r := must.Get(New(folder(t, map[string]string{
		"invoice/logo.jpg":             logo.String(),
		"invoice/red-river/logo.jpg":   logo.String(),
		"invoice/red-river/brand.yaml": `logo: ""`,
	})))
	if image := []byte("/Subtype /Image"); !bytes.Contains(simple(1).render(t, r), image) || bytes.Contains(prepaidCard().render(t, r), image) {
		t.Error("logo.jpg should print unless brand.yaml turns it off")
	}
}

func TestABadOverrideNamesFileLineAndCause(t *testing.T) {
	for _, c := range []struct{ file, text, want string }{
		{"invoice/wording.yaml", "title: Bill\namount_dew: Pay\n", ":2: amount_dew: there is no such key"},
		{"invoice/rrv/wording.yaml", "\n\npay_by: Pay by {day}\n", ":3: pay_by: there is no placeholder {day}"},
		{"invoice/wording.yaml", "pay_by: \"Pay by {date\"\n", ":1: pay_by: a { is not closed"},
		{"invoice/wording.yaml", "title: [a]\n", ":1: title: expected text"},
		{"invoice/wording.yaml", "title: a\ntitle: b\n", ":2: mapping key \"title\" already defined"},
		{"invoice/wording.yaml", "title: a\nsummary: \"b\n", ":2: could not find end"},
		{"invoice/wording.yaml", "just words\n", ":1: expected lines of the form key: value"},
		{"invoice/wording.yaml", "title: a\nsummary: R\xe9sum\xe9\n", ":2: this is not UTF-8"},
		{"invoice/brand.yaml", "color: #123456\n", ":1: color: expected # and six hex digits in quotes"},
		{"invoice/brand.yaml", "colour: \"#123456\"\n", ":1: colour: there is no such key"},
		{"invoice/brand.yaml", "logo: gone.png\n", ":1: logo: open invoice/gone.png: no such file"},
		{"invoice/brand.yaml", "logo: brand.yaml\n", "is not a PNG or JPEG"},
		{"invoice/brand.yaml", "logo: ../../logo.png\n", ":1: logo: the file must be inside"},
		{"invoice/brand.yaml", "remit_to: Box 1\n", ":1: remit_to: expected a list"},
		{"invoice/brand.yaml", "remit_to: [a, b, c, d, e, f]\n", ":1: remit_to: it has 6 lines"},
		{"invoice/brand.yaml", "messages: [a, \"{b}\"]\n", ":1: messages: item 2: there is no placeholder {b}"},
		{"invoice/brand.yml", "", ": billd reads only"},
		{"brand.yaml", "", ": it belongs in"},
		{"rrv/brand.yaml", "", "/invoice/rrv"},
		{"invoice/logo.png", "not an image", " is not a PNG or JPEG"},
		{"invoice/fonts/bold.ttf", "not a font", ": it is not a TrueType font"},
		{"invoice/fonts/Korean.OTF", "not a font", ": it is not a TrueType font"},
	} {
		root := folder(t, map[string]string{c.file: c.text})
		_, err := New(root)
		if err == nil || !strings.HasPrefix(err.Error(), filepath.Join(root, c.file)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q: got %v, want %q", c.file, c.text, err, c.want)
		}
	}
	if _, err := New(filepath.Join(t.TempDir(), "gone")); err == nil {
		t.Error("a folder that does not exist was accepted")
	}
}
