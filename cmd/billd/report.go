package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/report"
)

// reportRequest is a report, and where and how to write it.
type reportRequest struct {
	name   string
	params report.Params
	format report.Format
	out    string
}

func (a *app) reportCommand() *cobra.Command {
	var r reportRequest
	cmd := &cobra.Command{
		Use: "report [NAME [CYCLE]]", Short: "Print a month-end report, or list them", Args: cobra.MaximumNArgs(2),
		Example: "  billd report register 2025-01\n  billd report aging --as-of 2025-02-28\n  billd report journal --from 2025-02-01 --to 2025-02-28 --out february.xlsx",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				if r != (reportRequest{}) {
					return usagef("name a report; billd report lists them")
				}
				return a.listReports()
			}
			if err := a.checkReport(&r, args); err != nil {
				return usageError{err}
			}
			return a.writeReport(cmd.Context(), r)
		},
	}
	flags := cmd.Flags()
	flags.Var(dateFlag(&r.params.AsOf), "as-of", "report on the end of this day (default today)")
	flags.Var(dateFlag(&r.params.From), "from", "the first day")
	flags.Var(dateFlag(&r.params.To), "to", "the last day")
	flags.StringVar(&r.params.Tariff, "tariff", "", "only this `tariff`")
	flags.Var(parsedFlag(&r.format, "format", report.ParseFormat), "format", "table, csv, xlsx or json (default by the file's ending, else table)")
	flags.StringVar(&r.out, "out", "", "the `file` to write")
	for _, r := range report.Catalogue {
		cmd.ValidArgs = append(cmd.ValidArgs, cobra.CompletionWithDesc(r.Name, r.Title))
	}
	return cmd
}

func (a *app) listReports() error {
	t := a.newTable("NAME", "TAKES", "SHOWS")
	for _, r := range report.Catalogue {
		t.row(r.Name, r.ParamWords(), r.Description)
	}
	return t.flush()
}

// checkReport completes a request from the arguments, and finds what is wrong with it before the database is opened.
func (a *app) checkReport(r *reportRequest, args []string) error {
	found, err := report.Find(args[0])
	if r.name = args[0]; err == nil && len(args) > 1 {
		r.params.Cycle, err = civil.ParseCycle(args[1])
	}
	if err != nil {
		return err
	}
	byEnding, known := report.FormatOfFile(r.out)
	switch {
	case r.format != "":
	case r.out == "":
		r.format = report.Aligned
	case known:
		r.format = byEnding
	default:
		return errors.New("give --format, or end the file's name in .txt, .csv, .xlsx or .json")
	}
	if file, ok := a.out.(*os.File); ok && r.format == report.XLSX && r.out == "" && term.IsTerminal(int(file.Fd())) {
		return errors.New("a workbook cannot be shown in a terminal; give --out FILE.xlsx")
	}
	return found.Check(r.params)
}

func (a *app) writeReport(ctx context.Context, r reportRequest) error {
	s, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	table, err := report.Build(ctx, s, r.name, r.params)
	if fault.CodeOf(err) == fault.Invalid {
		return usageError{err}
	} else if err != nil {
		return err
	}
	if r.format != report.Aligned || r.out != "" {
		if err := s.Audit(ctx, actor(), "download", table.FileName(r.format), count(len(table.Rows), "row")); err != nil {
			return err
		}
	}
	if r.out == "" {
		return table.Write(a.out, r.format)
	}
	// Reports name customers, so the file is not for every user of the machine.
	file, err := os.OpenFile(r.out, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return err
	}
	if err := errors.Join(table.Write(file, r.format), file.Close()); err != nil {
		return err
	}
	a.printf("%s written to %s", count(len(table.Rows), "row"), r.out)
	return nil
}
