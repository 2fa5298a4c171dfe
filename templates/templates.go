// Package templates embeds the wording, branding and pages that an operator can override.
package templates

import (
	"embed"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// FS holds every folder beside this file.
//
//go:embed */*
var FS embed.FS

// With lays the operator's folder over the embedded files: a file there hides the embedded
// one of the same path, and folders list the files of both. An empty name is no folder.
func With(overrides string) fs.FS {
	if overrides == "" {
		return FS
	}
	return overlay{os.DirFS(overrides)}
}

type overlay struct{ top fs.FS }

func (o overlay) Open(name string) (fs.File, error) {
	file, err := o.top.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return FS.Open(name)
	}
	return file, err
}

func (o overlay) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(o.top, name)
	if errors.Is(err, fs.ErrNotExist) {
		return FS.ReadDir(name)
	}
	if err != nil {
		return nil, err
	}
	embedded, _ := FS.ReadDir(name) // the folder may be the operator's alone
	entries = append(entries, embedded...)
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return slices.CompactFunc(entries, func(a, b fs.DirEntry) bool { return a.Name() == b.Name() }), nil
}
