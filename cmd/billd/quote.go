package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/explain"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

func (a *app) quoteCommand() *cobra.Command {
	var tariffFiles []string
	var numbersFile string
	cmd := &cobra.Command{
		Use: "quote FILE", Short: "Price calls with no database, and explain each price", Args: exactArgs(1),
		Long: "Price calls with no database, and print CSV: id,amount,explanation.\n" +
			"The file has the columns of calls, with tariff, product and time_zone in place of a service.",
		Example: "  printf 'id,tariff,product,start,seconds\\n1,rrv,mts,2025-01-21 10:00,125\\n' | billd quote -",
		RunE: func(_ *cobra.Command, args []string) error {
			quoter, err := newQuoter(tariffFiles, numbersFile)
			if err != nil {
				return err
			}
			files, err := sheet.Expand(args, a.in)
			if err != nil {
				return err
			}
			defer files.Close()
			if len(files) != 1 {
				return usagef("expected one file")
			}
			var held error
			err = quoter.Quote(files[0], a.out, func(cause error) {
				a.notef("%v", cause)
				held = errHeld
			})
			return cmp.Or(err, held)
		},
	}
	cmd.Flags().StringArrayVar(&tariffFiles, "tariff", nil, "a tariff `file` to use beside the shipped ones; may be repeated")
	cmd.Flags().StringVar(&numbersFile, "numbers", "", "a numbering table `file`")
	return cmd
}

func newQuoter(tariffFiles []string, numbersFile string) (q explain.Quoter, err error) {
	loaded, err := importer.ReadTariffs(tariffFiles, readTariff, tariffs.Source)
	if err != nil {
		return q, err
	}
	q.Tariff = func(code string) (t *tariff.Tariff, err error) {
		if t = loaded[code]; t == nil {
			t, err = tariffs.Load(code)
			loaded[code] = t
		}
		return t, err
	}
	if numbersFile != "" {
		q.Numbers, err = importer.ReadNumbers(sheet.FromPath(numbersFile))
	}
	return q, err
}
