package sheet

import (
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func checkRead(t *testing.T, data []byte) {
	got, _ := readAll(data)
	for _, row := range got.rows {
		if !utf8.ValidString(row) || strings.Contains(row, "\x00") {
			t.Errorf("unclean text %q", row)
		}
	}
	if !slices.IsSorted(got.lines) {
		t.Errorf("lines out of order: %v", got.lines)
	}
}

func FuzzFile(f *testing.F) {
	for _, data := range savedForms(f) {
		f.Add([]byte(data))
	}
	f.Add([]byte("account,name\nA1,\"Bob\nA2,Al\"\n"))
	f.Fuzz(checkRead)
}

// FuzzWorksheet puts its input inside a sound archive, where FuzzFile's changes would fail a checksum.
func FuzzWorksheet(f *testing.F) {
	workbook := typedWorkbook(f, false)
	rezip(workbook, dataSheet, func(s string) string { f.Add(s); return s })
	f.Fuzz(func(t *testing.T, xml string) {
		checkRead(t, []byte(rezip(workbook, dataSheet, func(string) string { return xml })))
	})
}

func FuzzCell(f *testing.F) {
	for _, seed := range []string{"$1,234.50", "(12,00)", "6.5%", "1e-5", "5-Jan-25", "13/1/2025 9:30 PM", "2025-01-05T09:30:00-07:00", "45662.5", "0:03:25.5", "2.08555E+09", `="02134"`, "Jan-25"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := OneRow("form", map[string]string{"v": text}, []Column{{Name: "v"}})
		if err != nil || !r.Next() {
			return
		}
		c := r.Row().Cell("v")
		c.Money()
		c.Percent()
		c.Decimal()
		c.Int()
		c.Date()
		c.Cycle()
		c.Flag()
		c.Number()
		if zip := c.ZIP(); zip != "" && len(zip) != 5 && len(zip) != 10 || c.Seconds() < 0 {
			t.Errorf("%q gave ZIP %q and %d seconds", text, zip, c.Seconds())
		}
		// Where both can read a time, billd agrees with the standard library.
		if want, err := time.Parse(time.RFC3339, text); err == nil {
			if got := c.Time(); !got.IsZero() && (got.Floating || got.At.Unix() != want.Unix()) {
				t.Errorf("%q gave %v", text, got)
			}
		} else {
			c.Time()
		}
	})
}
