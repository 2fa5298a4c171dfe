package importer

import (
	"context"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/billd/billd/internal/fault"
	"github.com/billd/billd/internal/sheet"
	"github.com/billd/billd/internal/store"
)

// DropFolder imports the files of calls that appear or grow in a folder. It never moves or
// removes them: importing a file again adds only what is new.
type DropFolder struct {
	Store   *store.Store
	Path    string
	Options Options
	Log     *slog.Logger

	seen, taken map[string]fileState
}

type fileState struct {
	size     int64
	modified time.Time
	changes  int // looks in a row at which it had changed
}

// A switch's file may never be still, so one that keeps changing is imported after this many looks.
const patience = 10

// Watch looks at the folder at an interval until ctx ends.
func (d *DropFolder) Watch(ctx context.Context, interval time.Duration) {
	for {
		if err := d.Look(ctx); err != nil && ctx.Err() == nil {
			d.Log.Error("drop folder", "path", d.Path, "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}

// Look imports each file that has changed since it was last imported, and has not since the last look.
func (d *DropFolder) Look(ctx context.Context) error {
	now, err := d.list()
	if err != nil {
		return err
	}
	if d.taken == nil {
		d.taken = map[string]fileState{}
	}
	var ready []sheet.File
	for _, path := range slices.Sorted(maps.Keys(now)) {
		state, before := now[path], d.seen[path]
		if !state.same(before) {
			state.changes = before.changes + 1
			now[path] = state
		}
		if !state.same(d.taken[path]) && state.changes%patience == 0 {
			ready = append(ready, sheet.FromPath(path))
		}
	}
	if d.seen = now; len(ready) == 0 {
		return nil
	}
	summaries, err := Files(ctx, d.Store, Calls, ready, d.Options)
	if err != nil && fault.CodeOf(err) != fault.Invalid {
		return err
	}
	for _, s := range summaries {
		// A file that cannot be read is reported once, and tried again when it changes.
		if d.taken[s.File] = now[s.File]; s.Error != "" {
			d.Log.Error("file of calls refused", "file", s.File, "error", s.Error)
		} else {
			d.Log.Info("calls imported", "file", s.File, "summary", s.String())
		}
	}
	return nil
}

func (s fileState) same(o fileState) bool { return s.size == o.size && s.modified.Equal(o.modified) }

func (d *DropFolder) list() (map[string]fileState, error) {
	files := map[string]fileState{}
	err := filepath.WalkDir(d.Path+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		name := entry.Name()
		hidden := strings.HasPrefix(name, ".") && filepath.Clean(path) != filepath.Clean(d.Path)
		if hidden && entry.IsDir() {
			return filepath.SkipDir
		}
		unfinished := hidden || strings.HasSuffix(name, ".tmp") || strings.HasSuffix(name, ".part")
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && !unfinished {
			files[path] = fileState{size: info.Size(), modified: info.ModTime()}
		}
		return nil
	})
	return files, err
}
