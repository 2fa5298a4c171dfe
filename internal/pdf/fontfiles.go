package pdf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/image/font/sfnt"

	"github.com/billd/billd/templates"
)

var (
	fontsPath = path.Join(invoiceFolder, fontFolder)
	mainFonts = [...]string{regular: "regular.ttf", bold: "bold.ttf"}
)

// loadFaces gives each weight its fonts in the order that a character is sought: the operator's
// font of that weight, the built-in one, and then all of the operator's by name.
func loadFaces(overrides string) (faces [2]*face, err error) {
	names, added, err := loadAddedFonts(overrides)
	if err != nil {
		return faces, err
	}
	for w, helvetica := range [...]struct{ name, style string }{regular: {"Helvetica", ""}, bold: {"Helvetica-Bold", "B"}} {
		builtIn, err := layer{templates.FS, "templates"}.font(mainFonts[w])
		if err != nil {
			return faces, err
		}
		var fonts []*sfnt.Font
		if i := slices.Index(names, mainFonts[w]); i >= 0 {
			fonts = append(fonts, added[i])
		}
		font := &unicodeFont{fonts: append(append(fonts, builtIn), added...)}
		if faces[w], err = newFace(helvetica.name, helvetica.style, font); err != nil {
			return faces, err
		}
	}
	return faces, nil
}

func loadAddedFonts(overrides string) (names []string, fonts []*sfnt.Font, err error) {
	if overrides == "" {
		return nil, nil, nil
	}
	l := layer{os.DirFS(overrides), overrides}
	entries, err := fs.ReadDir(l.files, fontsPath)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("%s: %w", l.name(fontsPath), err)
	}
	// The kinds that cannot be used are read too, so that they are refused and not passed over.
	kinds := []string{".ttf", ".ttc", ".otf", ".otc", ".woff", ".woff2"}
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") || !slices.Contains(kinds, strings.ToLower(path.Ext(name))) {
			continue
		}
		font, err := l.font(name)
		if err != nil {
			return nil, nil, err
		}
		names, fonts = append(names, name), append(fonts, font)
	}
	return names, fonts, nil
}

func (l layer) font(name string) (font *sfnt.Font, err error) {
	file := path.Join(fontsPath, name)
	data, err := fs.ReadFile(l.files, file)
	if err == nil {
		font, err = parseFont(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", l.name(file), err)
	}
	return font, nil
}

// parseFont accepts a single font with TrueType outlines.
func parseFont(data []byte) (*sfnt.Font, error) {
	font, err := sfnt.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("it is not a TrueType font that billd can read: %w", err)
	}
	// sfnt also reads PostScript outlines, and tells them apart only by their curves.
	var buffer sfnt.Buffer
	for index := range font.NumGlyphs() {
		outline, _ := font.LoadGlyph(&buffer, sfnt.GlyphIndex(index), unitsPerEm, nil) // another glyph will tell
		for _, segment := range outline {
			switch segment.Op {
			case sfnt.SegmentOpQuadTo:
				return font, nil
			case sfnt.SegmentOpCubeTo:
				return nil, errors.New("it has PostScript (CFF) outlines; use a font with TrueType outlines")
			}
		}
	}
	return font, nil
}
