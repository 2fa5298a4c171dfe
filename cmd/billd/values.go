package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/billd/billd/internal/civil"
)

// parsed is a flag whose text is checked as the command line is read.
type parsed[T any] struct {
	into  *T
	kind  string
	text  string
	parse func(string) (T, error)
}

func parsedFlag[T any](into *T, kind string, parse func(string) (T, error)) pflag.Value {
	return &parsed[T]{into: into, kind: kind, parse: parse}
}

func (p *parsed[T]) String() string { return p.text }
func (p *parsed[T]) Type() string   { return p.kind }

func (p *parsed[T]) Set(text string) (err error) {
	p.text = text
	*p.into, err = p.parse(text)
	return err
}

func dateFlag(into *civil.Date) pflag.Value     { return parsedFlag(into, "date", civil.ParseDate) }
func zoneFlag(into **time.Location) pflag.Value { return parsedFlag(into, "zone", civil.Zone) }

// optionalFlag is a text flag for which empty differs from absent.
func optionalFlag(into **string, kind string) pflag.Value {
	return parsedFlag(into, kind, func(text string) (*string, error) { return &text, nil })
}

// cycleArg accepts exactly one argument, a cycle.
func cycleArg(into *civil.Cycle) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) (err error) {
		if len(args) != 1 {
			return fmt.Errorf("expected one cycle, as 2025-01, but got %s", count(len(args), "argument"))
		}
		*into, err = civil.ParseCycle(args[0])
		return err
	}
}

// exactArgs is cobra.ExactArgs, with a message that says which arguments.
func exactArgs(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("expected %s %s, but got %s", cmd.Parent().CommandPath(), cmd.Use, count(len(args), "argument"))
		}
		return nil
	}
}

// requireFlags marks flags that have just been defined as required.
func requireFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}
