package pdf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
)

const (
	invoiceFolder = "invoice"
	fontFolder    = "fonts"
	wordingFile   = "wording.yaml"
	brandFile     = "brand.yaml"
	maxRemitLines = 5
)

// theme is the wording and branding of one carrier's invoices.
type theme struct {
	words    wording
	color    color
	logo     *logo
	remitTo  []string
	messages []phrase
}

// layer is a templates folder.
type layer struct {
	files fs.FS
	root  string // as errors name it
}

func (l layer) name(file string) string { return filepath.Join(l.root, filepath.FromSlash(file)) }

// loadOverrides applies the operator's files to base, and returns the themes of single tariffs.
func loadOverrides(base *theme, root string) (map[string]*theme, error) {
	l := layer{os.DirFS(root), root}
	if _, err := os.ReadDir(root); err != nil {
		return nil, fmt.Errorf("templates folder: %w", err)
	}
	for _, file := range []string{wordingFile, brandFile} {
		within, _ := fs.Glob(l.files, "*/"+file) // the pattern is well formed
		for _, stray := range append(within, file) {
			folder := path.Dir(stray)
			if _, err := fs.Stat(l.files, stray); err == nil && folder != invoiceFolder && !strings.HasPrefix(stray, ".") {
				return nil, fmt.Errorf("%s: it belongs in %s", l.name(stray), l.name(path.Join(invoiceFolder, folder)))
			}
		}
	}
	if _, err := fs.Stat(l.files, invoiceFolder); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	codes, err := base.apply(l, invoiceFolder)
	if err != nil {
		return nil, err
	}
	byTariff := map[string]*theme{}
	for _, code := range codes {
		own := *base
		if _, err := own.apply(l, path.Join(invoiceFolder, code)); err != nil {
			return nil, err
		}
		byTariff[code] = &own
	}
	return byTariff, nil
}

// apply takes the settings in a folder's files, and returns the folders within it.
func (t *theme) apply(l layer, folder string) (within []string, err error) {
	entries, err := fs.ReadDir(l.files, folder)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", l.name(folder), err)
	}
	// First, so that brand.yaml has the last word.
	if i := slices.IndexFunc(entries, isLogo); i >= 0 {
		if t.logo, err = loadLogo(l, path.Join(folder, entries[i].Name())); err != nil {
			return nil, err
		}
	}
	for _, entry := range entries {
		name, file := entry.Name(), path.Join(folder, entry.Name())
		switch ext := strings.ToLower(path.Ext(name)); {
		case name == fontFolder || strings.HasPrefix(name, "."):
		case name == wordingFile:
			err = l.read(file, t.words.set)
		case name == brandFile:
			err = l.read(file, func(s setting) error { return t.setBrand(s, l, folder) })
		case ext == ".yaml" || ext == ".yml":
			err = fmt.Errorf("%s: billd reads only %s and %s here", l.name(file), wordingFile, brandFile)
		default:
			if info, err := fs.Stat(l.files, file); err == nil && info.IsDir() { // Stat follows links
				within = append(within, name)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return within, nil
}

func isLogo(entry fs.DirEntry) bool {
	return slices.Contains([]string{"logo.png", "logo.jpg", "logo.jpeg"}, strings.ToLower(entry.Name()))
}

// setting is one key of a YAML file.
type setting struct {
	key   string
	value ast.Node
}

// read passes each of a file's settings to set.
func (l layer) read(file string, set func(setting) error) error {
	data, err := fs.ReadFile(l.files, file)
	if err != nil {
		return fmt.Errorf("%s: %w", l.name(file), err)
	}
	fail := func(line int, cause error) error { return fmt.Errorf("%s:%d: %w", l.name(file), line, cause) }
	text := strings.ReplaceAll(strings.TrimPrefix(string(data), "\ufeff"), "\r\n", "\n")
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return fail(i+1, errors.New("this is not UTF-8 text; save the file as UTF-8"))
		}
	}
	parsed, err := parser.ParseBytes([]byte(text), 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		return fail(syntax.GetToken().Position.Line, errors.New(syntax.GetMessage()))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", l.name(file), err)
	}
	for _, doc := range parsed.Docs {
		if doc.Body == nil {
			continue
		}
		mapping, ok := doc.Body.(*ast.MappingNode)
		if !ok {
			return fail(doc.Body.GetToken().Position.Line, errors.New("expected lines of the form key: value"))
		}
		for _, pair := range mapping.Values {
			key := pair.Key.GetToken()
			if err := set(setting{key.Value, pair.Value}); err != nil {
				return fail(key.Position.Line, fmt.Errorf("%s: %w", key.Value, err))
			}
		}
	}
	return nil
}

func scalar(node ast.Node) (string, error) {
	switch n := node.(type) {
	case *ast.StringNode:
		return n.Value, nil
	case *ast.LiteralNode:
		return strings.TrimSpace(n.Value.Value), nil
	case *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode:
		return n.GetToken().Value, nil
	}
	return "", errors.New(`expected text; put it in quotes if it is empty, starts with # or {, or holds ": "`)
}

func scalars(node ast.Node) ([]string, error) {
	list, ok := node.(*ast.SequenceNode)
	if !ok {
		return nil, errors.New(`expected a list, as ["first", "second"]`)
	}
	texts := make([]string, len(list.Values))
	for i, item := range list.Values {
		var err error
		if texts[i], err = scalar(item); err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return texts, nil
}

func (t *theme) setBrand(s setting, l layer, folder string) (err error) {
	switch s.key {
	case "color":
		text, _ := scalar(s.value)
		t.color, err = parseColor(text)
	case "logo":
		var file string
		if file, err = scalar(s.value); file == "" {
			t.logo = nil
			return err
		}
		t.logo, err = loadLogo(l, path.Join(folder, file))
	case "remit_to":
		if t.remitTo, err = scalars(s.value); len(t.remitTo) > maxRemitLines {
			err = fmt.Errorf("it has %d lines, and the stub has room for %d", len(t.remitTo), maxRemitLines)
		}
	case "messages":
		t.messages, err = parseMessages(s.value)
	default:
		err = errors.New("there is no such key; there are color, logo, remit_to and messages")
	}
	return err
}

func parseMessages(node ast.Node) ([]phrase, error) {
	texts, err := scalars(node)
	if err != nil {
		return nil, err
	}
	messages := make([]phrase, len(texts))
	for i, text := range texts {
		if messages[i], err = parsePhrase(text, nil); err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return messages, nil
}

// color is 0xRRGGBB.
type color uint32

func parseColor(s string) (color, error) {
	digits, hashed := strings.CutPrefix(s, "#")
	rgb, err := strconv.ParseUint(digits, 16, 24)
	if err != nil || !hashed || len(digits) != 6 {
		return 0, errors.New(`expected # and six hex digits in quotes, as "#17466F"`)
	}
	return color(rgb), nil
}

func (c color) channels() [3]int { return [3]int{int(c >> 16), int(c >> 8 & 255), int(c & 255)} }

// mix returns the color that is a percentage of c, and the rest other.
func (c color) mix(percent int, other color) color {
	var mixed color
	for i, channel := range c.channels() {
		mixed = mixed<<8 | color((channel*percent+other.channels()[i]*(100-percent))/100)
	}
	return mixed
}

// readable darkens c until it can be read on white, and white on it.
func (c color) readable() color {
	for {
		if rgb := c.channels(); 299*rgb[0]+587*rgb[1]+114*rgb[2] <= 120_000 {
			return c
		}
		c = c.mix(90, 0)
	}
}
