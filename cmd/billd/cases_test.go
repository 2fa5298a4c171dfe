package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billing"
	"github.com/billd/billd/internal/billtest"
	"github.com/billd/billd/internal/money"
	"github.com/billd/billd/internal/pgtest"
	"github.com/billd/billd/internal/store"
)

// Each case is a list of commands and the invoices they must give, summed by kind of line.
// The expected amounts were model-computed from the filings, apart from this code.
func TestWorkedCases(t *testing.T) {
	for _, dir := range billtest.Must(filepath.Glob("testdata/cases/*"))(t) {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			url := pgtest.URL(t)
			issued := map[[2]string]store.Invoice{}
			for _, cycle := range playSteps(t, url, dir) {
				for line := range strings.Lines(runOn(t, url, "invoices", cycle, "--json")) {
					var inv store.Invoice
					if billtest.Check(t, json.Unmarshal([]byte(line), &inv)); inv.Status == billing.Issued {
						issued[[2]string{inv.Account, cycle}] = inv
					}
				}
			}
			expected := billtest.Must(os.ReadFile(filepath.Join(dir, "expected.csv")))(t)
			rows := billtest.Must(csv.NewReader(bytes.NewReader(expected)).ReadAll())(t)
			if len(issued) != len(rows)-1 {
				t.Errorf("%d invoices, want %d", len(issued), len(rows)-1)
			}
			for _, row := range rows[1:] {
				checkInvoice(t, issued[[2]string(row[:2])], rows[0], row)
			}
			runOn(t, url, "verify")
		})
	}
}

// playSteps runs a case's commands, and returns the cycles they ran.
func playSteps(t *testing.T, url, dir string) (cycles []string) {
	for line := range strings.Lines(string(billtest.Must(os.ReadFile(filepath.Join(dir, "steps")))(t))) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		words := csv.NewReader(strings.NewReader(line))
		words.Comma = ' '
		args := billtest.Must(words.Read())(t)
		for i, arg := range args {
			if strings.HasSuffix(arg, ".csv") {
				args[i] = filepath.Join(dir, arg)
			}
		}
		if runOn(t, url, args...); args[0] == "run" {
			cycles = append(cycles, args[1])
		}
	}
	return slices.Compact(cycles)
}

func checkInvoice(t *testing.T, inv store.Invoice, header, row []string) {
	want := &store.Invoice{}
	for i, column := range header {
		if slices.Contains(billing.Kinds, billing.Kind(column)) && row[i] != "" {
			want.Lines = append(want.Lines, billing.Line{Kind: billing.Kind(column), Amount: billtest.Must(money.Parse(row[i]))(t)})
		}
	}
	amountDue, due := row[slices.Index(header, "amount_due")], row[slices.Index(header, "due")]
	if billtest.Totals(&inv) != billtest.Totals(want) || inv.AmountDue.String() != amountDue || inv.Due.String() != due {
		t.Errorf("%v: %s; %s due %s\nwant %s; %s due %s", row[:2], billtest.Totals(&inv), inv.AmountDue, inv.Due, billtest.Totals(want), amountDue, due)
	}
}
