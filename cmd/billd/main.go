// Billd makes monthly invoices for telephone carriers.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
	exitHeld
)

// errHeld ends a command that did its work but left something for a person. It has already said what.
var errHeld = errors.New("some rows or accounts are held")

// usageError is a mistake in the command line that is found only once the command has started.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	// A run makes much short-lived garbage over a small live heap, so collecting less often is most of its tuning.
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(600)
		debug.SetMemoryLimit(320 << 20)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func execute(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) int {
	a := &app{in: in, out: out, errOut: errOut}
	defer a.close()
	root := a.rootCommand()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	switch _, misused := errors.AsType[usageError](err); {
	case err == nil:
		return exitDone
	case errors.Is(err, errHeld):
		return exitHeld
	case misused || !a.started:
		a.notef("billd: %v\nSee '%s --help'.", err, cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil:
		a.notef("billd: interrupted")
	default:
		a.notef("billd: %v", err)
	}
	return exitFailed
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "billd",
		Short: "Monthly invoices for telephone carriers",
		Long: "billd rates a month's calls under a carrier's filed tariff and issues PDF invoices.\n\n" +
			"Start with 'billd demo'. Exit status: 0 done, 1 failed, 2 wrong usage, 3 done but something is held for a person.",
		Version: version(), SilenceUsage: true, SilenceErrors: true,
		PersistentPreRunE: a.start,
	}
	root.SetIn(a.in)
	root.SetOut(a.out)
	root.SetErr(a.errOut)
	a.addSettings(root.PersistentFlags())
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Billing", []*cobra.Command{a.demoCommand(), a.importCommand(), a.runCommand(), a.rerunCommand(), a.invoicesCommand(), a.pdfCommand(), a.callsCommand(), a.accountCommand(), a.reportCommand(), a.mailCommand(), a.printCommand()}},
		{"Checking and mending", []*cobra.Command{a.heldCommand(), a.importsCommand(), a.undoCommand(), a.waiveCommand(), a.explainCommand(), a.verifyCommand()}},
		{"Prices", []*cobra.Command{a.quoteCommand(), a.tariffCommand(), a.compareCommand()}},
		{"Operation", []*cobra.Command{a.serveCommand(), a.workerCommand(), a.tokenCommand(), a.userCommand(), a.webhookCommand(), a.backupCommand(), a.restoreCommand(), a.purgeCommand(), a.versionCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	return root
}

// start runs once a command line is known to be well formed.
func (a *app) start(cmd *cobra.Command, _ []string) error {
	if err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups(), a.applySettings(cmd)); err != nil {
		return err
	}
	a.started = true
	return nil
}

// parentCommand groups subcommands. Given none, or one it lacks, it is wrong usage.
func parentCommand(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		return usagef("%s needs a subcommand", cmd.CommandPath())
	}}
	cmd.AddCommand(commands...)
	return cmd
}
