// Package tariffs embeds the tariff files that billd ships.
package tariffs

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/billd/billd/internal/tariff"
)

//go:embed *.yaml
var files embed.FS

// Codes lists the shipped tariffs. Each file is named for its code.
func Codes() []string {
	names, _ := fs.Glob(files, "*.yaml")
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".yaml")
	}
	return names
}

// Source returns a shipped tariff's source.
func Source(code string) (tariff.Source, error) {
	text, err := files.ReadFile(code + ".yaml")
	if err != nil {
		return tariff.Source{}, fmt.Errorf("there is no tariff %q; billd ships %s", code, strings.Join(Codes(), ", "))
	}
	return tariff.Source{Name: code + ".yaml", Text: string(text)}, nil
}

// Load returns a shipped tariff.
func Load(code string) (*tariff.Tariff, error) {
	source, err := Source(code)
	if err != nil {
		return nil, err
	}
	return tariff.Load(source)
}
