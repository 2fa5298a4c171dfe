package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/billd/billd/internal/store"
)

func (a *app) backupCommand() *cobra.Command {
	return &cobra.Command{
		Use: "backup FILE", Short: "Write the whole database to one file; other work can go on", Args: exactArgs(1),
		RunE: a.withStore(func(ctx context.Context, s *store.Store, args []string) error {
			var m store.Manifest
			if err := writePrivateFile(args[0], func(w io.Writer) (err error) {
				m, err = s.Backup(ctx, w)
				return err
			}); err != nil {
				return err
			}
			a.printf("%s backed up to %s", contentsOf(m), args[0])
			if m.Rows("accounts") == 0 {
				a.warnf("the database has no accounts; check that the settings name the right one")
			}
			return s.Audit(ctx, actor(), "backup", filepath.Base(args[0]), contentsOf(m))
		}),
	}
}

func contentsOf(m store.Manifest) string {
	return fmt.Sprintf("%s, %s and %s", count(m.Rows("accounts"), "account"), count(m.Rows("invoices"), "invoice"), count(m.Rows("calls"), "call record"))
}

func (a *app) restoreCommand() *cobra.Command {
	return &cobra.Command{
		Use: "restore FILE", Short: "Load a backup into a database that holds no data, and verify it", Args: exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			backup, err := a.openBackup(args[0])
			if err != nil {
				return err
			}
			s, err := a.openStore(cmd.Context())
			if err != nil {
				return err
			}
			foreign, err := s.Restore(cmd.Context(), backup, actor())
			if err != nil {
				return err
			}
			for _, table := range foreign {
				a.warnf("table %s is not billd's and was left out; its rows are in the backup, which is a ZIP file", table)
			}
			a.printf("%s restored, as of %s", contentsOf(backup.Manifest), backup.TakenAt.Format(time.RFC3339))
			return a.verifyCommand().RunE(cmd, nil)
		},
	}
}

// openBackup checks a backup, and keeps it open for the rest of the command.
func (a *app) openBackup(path string) (*store.BackupFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file; name the backup itself", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	a.closers = append(a.closers, func() { file.Close() })
	backup, err := store.ReadBackup(file, info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return backup, nil
}

// writePrivateFile gives path what write produces, for its owner alone. If anything fails, path stays as it was.
func writePrivateFile(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file; name a file to write", path)
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	file, err := os.CreateTemp(dir.Name(), "."+filepath.Base(path)+".partial-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(write(file), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return dir.Sync()
}
