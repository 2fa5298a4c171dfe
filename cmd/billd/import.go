package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/cdr"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

func (a *app) importCommand() *cobra.Command {
	var kind importer.Kind
	var opts importer.Options
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "import KIND FILE...",
		Short: "Load accounts, services, calls, payments and other files",
		Long: "Load CSV, XLSX or switch files of one kind. A FILE can be a folder, or - for standard input.\n" +
			"Importing a file again changes nothing. The kinds and their columns, with * on those required:\n\n" + describeKinds(),
		Example: "  billd import accounts accounts.csv\n  billd import calls --time-zone UTC /var/log/asterisk/cdr-csv",
		Args: func(_ *cobra.Command, args []string) (err error) {
			if len(args) < 2 {
				return fmt.Errorf("expected a kind and a file, as: billd import accounts accounts.csv")
			}
			kind, err = importer.ParseKind(args[0])
			return err
		},
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (kinds []string, _ cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			for _, k := range importer.Kinds {
				kinds = append(kinds, string(k))
			}
			return kinds, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			files, err := sheet.Expand(args[1:], a.in)
			if err != nil {
				return err
			}
			defer files.Close()
			s, err := a.openStore(cmd.Context())
			if err != nil {
				return err
			}
			show, done := a.importProgress()
			opts.Actor, opts.Progress = actor(), show
			summaries, err := importer.Files(cmd.Context(), s, kind, files, opts)
			done()
			return cmp.Or(err, a.printSummaries(summaries, opts.DryRun, asJSON))
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&opts.DryRun, "dry-run", false, "only report what would happen")
	flags.BoolVar(&opts.Correct, "correct", false, "allow a change to what has already been billed")
	flags.BoolVar(&asJSON, "json", false, "print each file's summary as a line of JSON")
	addCallFileFlags(flags, "", &opts)
	return cmd
}

// addCallFileFlags adds the flags that say how to read files of calls, and returns their names.
func addCallFileFlags(flags *pflag.FlagSet, prefix string, opts *importer.Options) []string {
	flags.Var(zoneFlag(&opts.Zone), prefix+"time-zone", "the zone of times with no offset, as UTC or America/Chicago")
	flags.StringVar(&opts.Source, prefix+"source", "", "the `name` of the switch, if two use the same call ids")
	flags.Var(parsedFlag(&opts.Format, "format", cdr.ParseFormat), prefix+"format", fmt.Sprintf("one of %s; recognised by default", cdr.Formats))
	flags.Var(parsedFlag(&opts.Mapping, "file", cdr.LoadMapping), prefix+"mapping", "a mapping file, for any other layout of calls, or to strip an outside-line prefix")
	return []string{prefix + "time-zone", prefix + "source", prefix + "format", prefix + "mapping"}
}

func describeKinds() string {
	var text strings.Builder
	for _, kind := range importer.Kinds {
		line := fmt.Sprintf("  %-14s", kind)
		for _, column := range kind.Columns() {
			if len(line)+len(column.Name) > 96 {
				text.WriteString(line + "\n")
				line = strings.Repeat(" ", 16)
			}
			if line += " " + column.Name; column.Required {
				line += "*"
			}
		}
		text.WriteString(line + "\n")
	}
	return strings.TrimRight(text.String(), "\n")
}

func (a *app) printSummaries(summaries []importer.Summary, dryRun, asJSON bool) error {
	if len(summaries) == 0 {
		return nil
	}
	for _, s := range summaries {
		for _, warning := range s.Warnings {
			a.warnf("%s: %s", s.File, warning)
		}
		for _, example := range s.Examples {
			a.notef("%s", example)
		}
		switch {
		case asJSON:
			if err := printJSON(a, s); err != nil {
				return err
			}
		case s.Error == "":
			a.printf("%s: %s", s.File, s)
		}
		if s.Released > 0 && !asJSON {
			a.printf("%s can now be billed", count(s.Released, "held call"))
		}
	}
	if dryRun {
		a.notef("This was a dry run: nothing was stored.")
	}
	if !slices.ContainsFunc(summaries, func(s importer.Summary) bool { return s.Held > 0 }) {
		return nil
	}
	if !dryRun {
		a.notef("Held calls are kept. Those that lack a service or a price are tried again when it is imported. See: %s held", a.name())
	}
	return errHeld
}

// name is how to call billd again on the same database, in advice.
func (a *app) name() string {
	if a.demo {
		return "billd --demo"
	}
	return "billd"
}

func (a *app) importsCommand() *cobra.Command {
	var limit int
	cmd := &cobra.Command{
		Use: "imports", Short: "List the files that have been imported, newest first", Args: cobra.NoArgs,
		RunE: a.withStore(func(ctx context.Context, s *store.Store, _ []string) error {
			imports, err := s.FindImports(ctx, 0, max(limit, 0))
			if err != nil {
				return err
			}
			t := a.newTable("IMPORT", "WHEN", "KIND", "FILE", "ROWS")
			for _, i := range imports {
				rows := importer.Summary{Kind: importer.Kind(i.Kind), Counts: i.Counts}.String()
				if i.UndoneAt != nil {
					rows = "undone"
				}
				t.row(i.ID, i.At.Local().Format(time.DateTime), i.Kind, i.File, rows)
			}
			return t.flush()
		}),
	}
	cmd.Flags().IntVar(&limit, "limit", 50, "how many to list")
	return cmd
}

func (a *app) undoCommand() *cobra.Command {
	return &cobra.Command{
		Use: "undo IMPORT", Short: "Take back an import that no invoice has used", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			id, err := strconv.ParseInt(args[0], 10, 32)
			if err != nil {
				return usagef("%q is not an import's number; billd imports lists them", args[0])
			}
			undone, err := importer.Undo(ctx, s, int(id), actor())
			if err == nil {
				a.printf("Undid import %d, the %s of %s", id, undone.Kind, undone.File)
			}
			return err
		}),
	}
}
