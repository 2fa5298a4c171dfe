package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// workbook is an XLSX file. Its sheets are streamed here because excelize's row iterator hides each
// cell's format, which tells a date from a number, and ends quietly at damaged XML, which loses rows.
type workbook struct {
	archive *zip.Reader
	sheets  []worksheet // the visible ones
	shared  []string
	formats []cellFormat // by style
	epoch   time.Time
}

type worksheet struct{ name, part string }

// Bounds on what one step of decoding holds in memory.
var (
	workbookPart = Limit{"XLSX styles and index size", 32 << 20, "bytes"}
	workbookRow  = Limit{"XLSX row size", 4 << 20, "bytes"}
)

func openWorkbook(content *io.SectionReader) (*workbook, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, fmt.Errorf("damaged XLSX: %w", err)
	}
	// The stated sizes can be trusted: archive/zip fails on a part that runs past its own.
	left := uint64(WorkbookSize.Max)
	for _, part := range archive.File {
		if part.UncompressedSize64 > left {
			return nil, &LimitError{WorkbookSize}
		}
		left -= part.UncompressedSize64
	}
	w := &workbook{archive: archive, epoch: epoch1900}
	if w.find("xl/workbook.xml") == nil {
		return nil, errors.New("this is a ZIP archive but not an XLSX workbook; unpack it, or save it as XLSX or CSV")
	}
	if err := w.readIndex(); err != nil {
		return nil, fmt.Errorf("cannot read the workbook: %w", err)
	}
	return w, nil
}

func (w *workbook) find(name string) *zip.File {
	for _, part := range w.archive.File {
		if strings.EqualFold(strings.ReplaceAll(part.Name, `\`, "/"), name) {
			return part
		}
	}
	return nil
}

// open needs no matching close: a part holds nothing but memory.
func (w *workbook) open(name string, limit Limit) (io.Reader, error) {
	part := w.find(name)
	if part == nil {
		return nil, fmt.Errorf("it has no part %q", name)
	}
	if part.UncompressedSize64 > uint64(limit.Max) {
		return nil, &LimitError{limit}
	}
	return part.Open()
}

func decodePart[T any](w *workbook, name string, into *T) error {
	part, err := w.open(name, workbookPart)
	if err != nil {
		return err
	}
	return xml.NewDecoder(part).Decode(into)
}

func (w *workbook) readIndex() error {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			Link  string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var index struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	err := errors.Join(decodePart(w, "xl/workbook.xml", &book), decodePart(w, "xl/_rels/workbook.xml.rels", &index))
	if book.Properties.Date1904 {
		w.epoch = epoch1904
	}
	parts := map[string]string{}
	for _, link := range index.Links {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		parts[link.ID] = part
		switch kind := path.Base(link.Type); {
		case err != nil || w.find(part) == nil:
		case kind == "sharedStrings" && w.shared == nil:
			err = w.readShared(part)
		case kind == "styles" && w.formats == nil:
			err = w.readFormats(part)
		}
	}
	for _, sheet := range book.Sheets {
		if sheet.State == "" || sheet.State == "visible" {
			w.sheets = append(w.sheets, worksheet{sheet.Name, parts[sheet.Link]})
		}
	}
	if err == nil && len(w.sheets) == 0 {
		return errors.New("it has no visible sheet")
	}
	return err
}

// richText is a string, whole or in runs of different fonts.
type richText struct {
	Text string   `xml:"t"`
	Runs []string `xml:"r>t"`
}

var escapedRune = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (t richText) String() string {
	s := t.Text + strings.Join(t.Runs, "")
	if strings.Contains(s, "_x") {
		s = escapedRune.ReplaceAllStringFunc(s, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern has checked it
			return string(rune(code))
		})
	}
	s, _ = repairText(strings.ReplaceAll(s, "\r\n", "\n"))
	return trim(s)
}

// elements streams the elements of one name from a part.
type elements struct {
	name    string
	input   *limitedReader
	decoder *xml.Decoder
}

func (w *workbook) elements(part, name string, limit Limit) (*elements, error) {
	content, err := w.open(part, limit)
	input := limited(content, workbookRow)
	return &elements{name, input, xml.NewDecoder(input)}, err
}

func nextElement[T any](e *elements, into *T) error {
	for {
		e.input.count = 0
		token, err := e.decoder.Token()
		if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == e.name {
			return e.decoder.DecodeElement(into, &start)
		}
	}
}

func (w *workbook) readShared(part string) error {
	items, err := w.elements(part, "si", WorkbookText)
	for err == nil {
		var item richText
		if err = nextElement(items, &item); err == nil {
			w.shared = append(w.shared, item.String())
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (w *workbook) scanner(sheet string) (scanner, error) {
	part := w.sheets[0].part
	for _, s := range w.sheets {
		if s.name == sheet {
			part = s.part
		}
	}
	rows, err := w.elements(part, "row", WorkbookSize)
	return &sheetScanner{workbook: w, rows: rows}, err
}

type sheetScanner struct {
	*workbook
	rows   *elements
	number int
}

type storedCell struct {
	Ref     string   `xml:"r,attr"`
	Type    string   `xml:"t,attr"`
	Style   uint     `xml:"s,attr"`
	Value   string   `xml:"v"`
	Formula *string  `xml:"f"`
	Inline  richText `xml:"is"`
}

func (s *sheetScanner) scan(line *Line) error {
	var row struct {
		Number int          `xml:"r,attr"`
		Cells  []storedCell `xml:"c"`
	}
	err := nextElement(s.rows, &row)
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	s.number = max(s.number+1, row.Number)
	*line = Line{Number: s.number, Cells: line.Cells[:0], numeric: line.numeric[:0]}
	if err == nil {
		err = s.place(line, row.Cells)
	}
	if err != nil {
		return fmt.Errorf("row %d of the workbook: %w", s.number, err)
	}
	return nil
}

func (s *sheetScanner) place(line *Line, cells []storedCell) error {
	column := 0
	for _, cell := range cells {
		if column++; cell.Ref != "" {
			column = columnOf(cell.Ref)
		}
		text, numeric, err := s.text(cell)
		if err != nil {
			return err
		}
		if text == "" {
			continue
		}
		if column <= len(line.Cells) {
			return fmt.Errorf("cell %q is out of place", cell.Ref)
		}
		if err := errors.Join(ColumnCount.Check(column), FieldSize.Check(len(text))); err != nil {
			return err
		}
		for len(line.Cells) < column {
			line.Cells, line.numeric = append(line.Cells, ""), append(line.numeric, false)
		}
		line.Cells[column-1], line.numeric[column-1] = text, numeric
	}
	return nil
}

// columnOf returns 28 for AB7.
func columnOf(ref string) (column int) {
	for i := 0; i < min(len(ref), 4) && ref[i] >= 'A' && ref[i] <= 'Z'; i++ {
		column = column*26 + int(ref[i]-'A') + 1
	}
	return column
}

// text returns a cell as a clean CSV file would spell it.
func (w *workbook) text(cell storedCell) (text string, numeric bool, err error) {
	switch {
	case cell.Type == "inlineStr":
		return cell.Inline.String(), false, nil
	case cell.Value == "" && cell.Formula != nil && cell.Type != "str":
		return "#N/A", false, nil // a formula that was saved without its result
	case cell.Value == "":
		return "", false, nil
	case cell.Type == "s":
		i, err := strconv.Atoi(cell.Value)
		if err != nil || i < 0 || i >= len(w.shared) {
			return "", false, fmt.Errorf("cell %q refers to text that the workbook lacks", cell.Ref)
		}
		return w.shared[i], false, nil
	case cell.Type == "b":
		return strings.ToUpper(strconv.FormatBool(cell.Value == "1" || cell.Value == "true")), false, nil
	case cell.Type != "" && cell.Type != "n":
		return richText{Text: cell.Value}.String(), false, nil
	}
	var format cellFormat
	if cell.Style < uint(len(w.formats)) {
		format = w.formats[cell.Style]
	}
	return format.spell(cell.Value, w.epoch), true, nil
}
