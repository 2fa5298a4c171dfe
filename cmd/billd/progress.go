package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/billd/billd/internal/store"
)

// Progress that cannot be drawn is no reason to stop the work, so its errors are dropped.

const unknownLength = -1

// newBar returns nil unless standard error is a terminal.
func (a *app) newBar(length int) *progressbar.ProgressBar {
	if file, ok := a.errOut.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return nil
	}
	return progressbar.NewOptions(length, progressbar.OptionSetWriter(a.errOut), progressbar.OptionClearOnFinish(),
		progressbar.OptionSetWidth(30), progressbar.OptionThrottle(50*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
}

func (a *app) runProgress(req store.RunRequest) (show func(store.Run), done func()) {
	bar := a.newBar(100)
	if bar == nil {
		return nil, func() {}
	}
	return func(run store.Run) {
		bar.Describe(fmt.Sprintf("%s: %d of %d accounts billed, %d rendered", req.Cycle, run.Billed, run.Accounts, run.Rendered))
		_ = bar.Set(50 * (run.Billed + run.Rendered) / max(run.Accounts, 1))
	}, func() { _ = bar.Finish() }
}

// importProgress only counts, as the number of rows is not known until they have all been read.
func (a *app) importProgress() (show func(file string, calls int), done func()) {
	bar := a.newBar(unknownLength)
	if bar == nil {
		return nil, func() {}
	}
	return func(file string, calls int) {
		bar.Describe(fmt.Sprintf("%s: %s so far", filepath.Base(file), count(calls, "call")))
	}, func() { _ = bar.Finish() }
}
