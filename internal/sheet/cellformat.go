package sheet

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
)

// cellFormat is what a workbook's number format says a number means.
type cellFormat struct {
	date, clock, percent bool
	digits               int // of a format such as 00000
}

// builtInFormats stands in for the numbered formats of ECMA-376 that change a number's meaning.
var builtInFormats = map[int]string{
	9: "0%", 10: "0%", 14: "d", 15: "d", 16: "d", 17: "y", 18: "h", 19: "h", 20: "h", 21: "h", 22: "d h", 45: "s", 46: "h", 47: "s",
}

var (
	elapsedUnit   = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	formatLiteral = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|general|am/pm`)
)

func (w *workbook) readFormats(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	err := decodePart(w, part, &styles)
	formats := map[int]cellFormat{}
	for id, code := range builtInFormats {
		formats[id] = parseCellFormat(code)
	}
	for _, custom := range styles.Custom {
		formats[custom.ID] = parseCellFormat(custom.Code)
	}
	for _, style := range styles.Cells {
		w.formats = append(w.formats, formats[style.ID])
	}
	return err
}

func parseCellFormat(code string) cellFormat {
	code = formatLiteral.ReplaceAllString(elapsedUnit.ReplaceAllString(strings.ToLower(code), "h"), "")
	code, _, _ = strings.Cut(code, ";")
	f := cellFormat{clock: strings.ContainsAny(code, "hs"), percent: strings.Contains(code, "%")}
	f.date = strings.ContainsAny(code, "yd") || !f.clock && strings.Contains(code, "m")
	if strings.Trim(code, "0") == "" {
		f.digits = min(len(code), 30)
	}
	return f
}

var longestSerial = decimal.NewFromInt(100_000)

// spell writes a stored number in the form that the getters read without doubt.
func (f cellFormat) spell(stored string, epoch time.Time) string {
	// A workbook stores a binary float, of which 15 digits are meant: 19.989999999999998 is 19.99.
	binary, err := strconv.ParseFloat(strings.TrimSpace(stored), 64)
	if err != nil {
		return "#NUM!"
	}
	short := strconv.FormatFloat(binary, 'E', 14, 64)
	n, err := decimal.NewFromString(short)
	switch {
	case err != nil:
		return "#NUM!"
	case n.Abs().GreaterThanOrEqual(largestNumber):
		return short // its last digits are gone, and this spelling is refused as an id
	case f.percent:
		return n.Shift(2).String() + "%"
	case n.IsNegative() || !f.date && !f.clock:
		if n.IsInteger() && !n.IsNegative() {
			return padZeros(n.String(), f.digits)
		}
		return n.String()
	case n.GreaterThan(longestSerial):
		return epoch.AddDate(0, 0, int(min(n.IntPart(), 4_000_000))).Format(time.DateOnly)
	}
	span := serialSpan(n)
	switch {
	case f.date && !f.clock && n.IsInteger():
		return epoch.Add(span).Format(time.DateOnly)
	case f.date || span > 1000*24*time.Hour: // a whole date may be shown as a time of day
		return epoch.Add(span).Format("2006-01-02 15:04:05.99")
	}
	return fmt.Sprintf("%d:%s", span/time.Hour, epoch.Add(span).Format("04:05.99"))
}
