package templates

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestWithLaysAFolderOverTheEmbeddedFiles(t *testing.T) {
	root := t.TempDir()
	if err := os.Mkdir(filepath.Join(root, "invoice"), 0o755); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"brand.yaml", "extra.yaml"} {
		if err := os.WriteFile(filepath.Join(root, "invoice", name), []byte("own"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	files := With(root)
	for name, own := range map[string]bool{"invoice/brand.yaml": true, "invoice/extra.yaml": true, "invoice/wording.yaml": false} {
		if text, err := fs.ReadFile(files, name); err != nil || (string(text) == "own") != own {
			t.Errorf("%s: got %.20q, %v; want the operator's: %v", name, text, err, own)
		}
	}
	names, err := fs.Glob(files, "invoice/*.yaml")
	if want := []string{"invoice/brand.yaml", "invoice/extra.yaml", "invoice/wording.yaml"}; err != nil || !slices.Equal(names, want) {
		t.Errorf("got %v, %v; want %v", names, err, want)
	}
}
