package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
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
type table struct {
	w    *tabwriter.Writer
	text *strings.Builder
	out  io.Writer
}

func (a *app) newTable(headings ...any) table {
	text := new(strings.Builder)
	t := table{tabwriter.NewWriter(text, 0, 0, 2, ' ', 0), text, a.out}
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
	fmt.Fprintln(t.w, strings.Join(texts, "\t"))
}

func (t table) flush() error {
	if err := t.w.Flush(); err != nil {
		return err
	}
	out := bufio.NewWriter(t.out)
	for line := range strings.Lines(t.text.String()) {
		fmt.Fprintln(out, strings.TrimRight(line, " \n"))
	}
	return out.Flush()
}

// right pads an amount, or its heading, so that the cents line up.
func right[T string | money.Cents](value T) string { return fmt.Sprintf("%11s", any(value)) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func (a *app) warnAll(warnings []string) {
	for _, text := range warnings {
		a.warnf("%s", text)
	}
}
