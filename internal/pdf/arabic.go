package pdf

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// An Arabic letter's shape depends on its neighbours. Unicode has a presentation form for each
// shape, so choosing them needs none of a font's layout tables.

// A letter's forms are indexed by the sum of these: isolated, final, initial, medial.
const (
	joinsPrevious = 1
	joinsNext     = 2
)

const tatweel = '\u0640' // a bare joining stroke

// arabicForms lists the forms of each letter, and of lam with each alef. formLetters leads back
// from the form of a single letter.
var arabicForms, formLetters = func() (map[string][]rune, map[rune]rune) {
	forms, letters := map[string][]rune{}, map[rune]rune{}
	for _, span := range [][2]rune{{0xFE80, 0xFEFC}, {0xFB50, 0xFBB1}, {0xFBD3, 0xFBE9}, {0xFBFC, 0xFBFF}} {
		for form := span[0]; form <= span[1]; form++ {
			plain := norm.NFKC.String(string(form))
			forms[plain] = append(forms[plain], form)
			if runes := []rune(plain); len(runes) == 1 {
				letters[form] = runes[0]
			}
		}
	}
	return forms, letters
}()

// plainLetter returns the letter that r is a form of, or else r.
func plainLetter(r rune) rune {
	if letter, ok := formLetters[r]; ok {
		return letter
	}
	return r
}

func isArabic(r rune) bool { return r >= 0x600 && r <= 0x6FF }

// joinArabic puts each Arabic letter in the form that its neighbours call for, if the font has it.
func joinArabic(s string, font *unicodeFont) string {
	if !strings.ContainsFunc(s, isArabic) {
		return s
	}
	text := []rune(s)
	joined, open := make([]rune, 0, len(text)), false // open: the last letter reaches for this one
	for i := 0; i < len(text); i++ {
		r := text[i]
		if unicode.Is(unicode.Mn, r) {
			joined = append(joined, r)
			continue
		}
		forms, next := arabicForms[string(r)], nextLetter(text, i)
		if next < len(text) {
			if pair := arabicForms[string([]rune{r, text[next]})]; len(pair) == 2 && font.glyph(pair[1]) != nil {
				form := pair[0]
				if open {
					form = pair[joinsPrevious]
				}
				joined = append(append(joined, form), text[i+1:next]...)
				i, open = next, false
				continue
			}
		}
		shape := 0
		if open && len(forms) > joinsPrevious {
			shape += joinsPrevious
		}
		open = r == tatweel
		if len(forms) > joinsNext && next < len(text) && (text[next] == tatweel || len(arabicForms[string(text[next])]) > joinsPrevious) {
			shape, open = shape+joinsNext, true
		}
		if shape < len(forms) && font.glyph(forms[shape]) != nil {
			r = forms[shape]
		}
		joined = append(joined, r)
	}
	return string(joined)
}

// nextLetter returns the index after i, passing over vowel marks.
func nextLetter(text []rune, i int) int {
	for i++; i < len(text) && unicode.Is(unicode.Mn, text[i]); {
		i++
	}
	return i
}
