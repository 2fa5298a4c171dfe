package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/civil"
	"github.com/billd/billd/internal/importer"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
	"github.com/billd/billd/internal/tariff"
	"github.com/billd/billd/tariffs"
)

func (a *app) tariffCommand() *cobra.Command {
	return parentCommand("tariff", "List, show, check and add tariffs",
		&cobra.Command{Use: "list", Short: "List the tariffs in the database", Args: cobra.NoArgs, RunE: a.withStore(a.listTariffs)},
		a.tariffShowCommand(), a.tariffCheckCommand(), a.tariffAddCommand(), a.tariffMoveCommand(),
		&cobra.Command{Use: "schema", Short: "Print the JSON Schema of a tariff file, for editors", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
			schema, err := tariff.Schema()
			if err == nil {
				_, err = a.out.Write(schema)
			}
			return err
		}})
}

// readTariff reads a tariff file, and its rate decks from beside it.
func readTariff(path string, findBase func(code string) (tariff.Source, error)) (tariff.Source, *tariff.Tariff, error) {
	file, err := os.Open(path)
	if err != nil {
		return tariff.Source{}, nil, err
	}
	defer file.Close()
	return importer.ReadTariff(path, file, func(deck string) (sheet.File, error) {
		if !filepath.IsAbs(deck) {
			deck = filepath.Join(filepath.Dir(path), deck)
		}
		return sheet.FromPath(deck), nil
	}, findBase)
}

func (a *app) listTariffs(ctx context.Context, s *store.Store, _ []string) error {
	versions, err := s.TariffVersions(ctx)
	if err != nil {
		return err
	}
	newest, err := s.Tariffs(ctx)
	if err != nil {
		return err
	}
	t := a.newTable("CODE", "CARRIER", "VERSION", "LATEST REVISION", "PRODUCTS", "FIRST CYCLE", "NOTE")
	for _, v := range versions {
		current := newest[v.Code]
		if v.Version != current.Version {
			continue
		}
		note := ""
		shipped, err := tariffs.Source(v.Code)
		switch {
		case current.Extends != "":
			note = "extends " + current.Extends
		case err == nil && !slices.ContainsFunc(versions, func(o store.TariffVersion) bool { return o.Digest == shipped.Digest() }):
			note = "this billd ships a newer file: billd tariff add --shipped " + v.Code
		}
		terms := current.Latest()
		t.row(v.Code, terms.Carrier.Name, v.Version, terms.Effective, len(terms.Products), current.FirstCycle, note)
	}
	return t.flush()
}

func (a *app) tariffShowCommand() *cobra.Command {
	var version int
	cmd := &cobra.Command{
		Use: "show CODE", Short: "Print a tariff's file, as the database has it", Args: exactArgs(1), ValidArgs: tariffs.Codes(),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			source, err := s.TariffSource(ctx, args[0], version)
			if err == nil {
				_, err = fmt.Fprint(a.out, source.Text)
			}
			return err
		}),
	}
	cmd.Flags().IntVar(&version, "version", 0, "an earlier version, as an invoice records it")
	return cmd
}

func (a *app) tariffCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Check a tariff file without storing it", Args: exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// Only a file that extends a carrier's own tariff needs the database.
			source, t, err := readTariff(args[0], func(code string) (tariff.Source, error) {
				if source, err := tariffs.Source(code); err == nil {
					return source, nil
				}
				s, err := a.openStore(cmd.Context())
				if err != nil {
					return tariff.Source{}, err
				}
				return s.TariffSource(cmd.Context(), code, 0)
			})
			if err == nil {
				a.printf("%s is a valid tariff: %s, with %s, %s and %s", args[0], t.Code,
					count(len(t.Latest().Products), "product"), count(len(t.Latest().Offers), "offer"), count(len(t.Revisions), "revision"))
				a.warnAll(importer.TariffWarnings(source, t))
			}
			return err
		},
	}
}

func (a *app) tariffAddCommand() *cobra.Command {
	var opts importer.Options
	var shipped bool
	cmd := &cobra.Command{
		Use: "add FILE", Short: "Store a tariff file as the next version of its code", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) (err error) {
			var source tariff.Source
			if shipped {
				source, err = tariffs.Source(args[0])
			} else {
				source, _, err = readTariff(args[0], importer.BaseFinder(ctx, s))
			}
			if err != nil {
				return err
			}
			opts.Actor = actor()
			added, err := importer.AddTariff(ctx, s, source, opts)
			switch {
			case err != nil:
				return err
			case added.Unchanged:
				a.printf("Version %d of tariff %s is already this file", added.Version, added.Code)
			default:
				a.printf("Tariff %s is now at version %d", added.Code, added.Version)
			}
			a.warnAll(added.Warnings)
			if added.Released > 0 {
				a.printf("%s can now be billed", count(added.Released, "held call"))
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&shipped, "shipped", false, "FILE is the code of a tariff that this billd ships")
	cmd.Flags().BoolVar(&opts.Correct, "correct", false, "allow a change to terms that invoices have used")
	return cmd
}

func (a *app) tariffMoveCommand() *cobra.Command {
	var from civil.Date
	var apply bool
	var opts importer.Options
	cmd := &cobra.Command{
		Use: "move CODE --from DATE", Short: "Move eligible services up the tariff's rate categories; a preview without --apply", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			opts.Actor, opts.DryRun = actor(), !apply
			changes, err := importer.MoveCategories(ctx, s, args[0], from, opts)
			if err != nil {
				return err
			}
			t, moved := a.newTable("ACCOUNT", "SERVICE", "FROM", "TO"), 0
			for _, c := range changes {
				if c.WhyNot != "" {
					t.row(c.Account, c.Service, c.From, "stays: "+c.WhyNot)
					continue
				}
				t.row(c.Account, c.Service, c.From, c.To)
				moved++
			}
			if err = t.flush(); apply {
				a.printf("%s moved, for calls from %s", count(moved, "service"), from)
			} else {
				a.printf("%s would move, for calls from %s. Nothing was changed; add --apply to move them.", count(moved, "service"), from)
			}
			return err
		}),
	}
	cmd.Flags().Var(dateFlag(&from), "from", "the first day of calls at the new rates")
	cmd.Flags().BoolVar(&apply, "apply", false, "make the change")
	cmd.Flags().BoolVar(&opts.Correct, "correct", false, "allow a date that invoices have already passed")
	requireFlags(cmd, "from")
	return cmd
}
