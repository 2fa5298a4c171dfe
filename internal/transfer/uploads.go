package transfer

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"unicode"

	"github.com/billd/billd/internal/sheet"
)

// DefaultMaxUpload bounds the files of one request, in bytes.
const DefaultMaxUpload = 1 << 30

// UploadName makes a client's name for a file fit for messages, the list of imports and the audit log.
func UploadName(name string) string {
	const longest = 200
	runes := slices.DeleteFunc([]rune(name), func(r rune) bool { return !unicode.IsPrint(r) })
	return cmp.Or(string(runes[:min(len(runes), longest)]), "upload")
}

// Decks finds a tariff's rate decks among those uploaded with it, and never on the server's disk.
func Decks(uploaded sheet.Files) func(name string) (sheet.File, error) {
	return func(name string) (sheet.File, error) {
		if i := slices.IndexFunc(uploaded, func(f sheet.File) bool { return f.Name == path.Base(name) }); i >= 0 {
			return uploaded[i], nil
		}
		return sheet.File{}, errors.New("it was not uploaded; send it with the tariff as a deck, under its own file name")
	}
}
