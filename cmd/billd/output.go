package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/billd/billd/internal/money"
)

// printable keeps text from a file from moving the cursor or changing the terminal.
func printable(text string, keep ...rune) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && !slices.Contains(keep, r) {
			return ' '
		}
		return r
	}, text)
}

// printf writes a line of the result.
func (a *app) printf(format string, args ...any) {
	fmt.Fprintln(a.out, printable(fmt.Sprintf(format, args...), '\n'))
}

// notef writes a line that is not part of the result.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.errOut, printable(fmt.Sprintf(format, args...), '\n'))
}

func (a *app) warnf(format string, args ...any) { a.notef("warning: "+format, args...) }

// printJSON writes one value on one line.
func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// table writes aligned columns. Call flush after the last row.
type table struct{ w *tabwriter.Writer }

func (a *app) newTable(headings ...any) table {
	t := table{tabwriter.NewWriter(a.out, 0, 0, 2, ' ', 0)}
	if len(headings) > 0 {
		t.row(headings...)
	}
	return t
}

func (t table) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(fmt.Sprint(cell))
	}
	fmt.Fprintln(t.w, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
}

func (t table) flush() error { return t.w.Flush() }

// right pads an amount, or its heading, so that the cents line up.
func right[T string | money.Cents](value T) string { return fmt.Sprintf("%11s", any(value)) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
