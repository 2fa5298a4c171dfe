// Package sheet reads a table as a person or a switch saved it, and gives its rows with typed cells.
package sheet

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// File is a named input that can be opened more than once.
type File struct {
	Name string // for messages

	path    string
	content *io.SectionReader
	spool   *os.File
}

// FromPath names a regular file. Each reader sees it as long as it was when that reader opened it.
func FromPath(path string) File { return File{Name: path, path: path} }

// FromBytes names content that is already in memory.
func FromBytes(name string, data []byte) File {
	return File{Name: name, content: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}
}

// FromStream copies a stream to a temporary file, which Close removes.
func FromStream(name string, stream io.Reader) (File, error) {
	spool, err := os.CreateTemp("", "billd-input-")
	if err != nil {
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	// Where an open file can be unlinked, even a killed process leaves no call records behind.
	os.Remove(spool.Name())
	file := File{Name: name, spool: spool}
	size, err := io.Copy(spool, limited(stream, StreamSize))
	if err != nil {
		file.Close()
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	file.content = io.NewSectionReader(spool, 0, size)
	return file, nil
}

// Content gives the bytes of a file that came from memory or a stream, and is nil for a path.
func (f File) Content() *io.SectionReader { return f.content }

// Close releases the temporary copy of a stream. It does nothing for other files.
func (f File) Close() error {
	if f.spool == nil {
		return nil
	}
	defer os.Remove(f.spool.Name())
	return f.spool.Close()
}

// Files is a list of inputs.
type Files []File

// Close closes every file.
func (files Files) Close() {
	for _, f := range files {
		f.Close()
	}
}

// Expand turns command-line paths into files. A folder gives the files under it in sorted order,
// without hidden ones, and "-" is stdin. Close the result when done.
func Expand(paths []string, stdin io.Reader) (Files, error) {
	var files Files
	for _, path := range paths {
		found, err := expandPath(path, stdin)
		if err != nil {
			files.Close()
			return nil, err
		}
		files = append(files, found...)
	}
	return files, nil
}

func expandPath(path string, stdin io.Reader) (Files, error) {
	if path == "-" {
		file, err := FromStream("standard input", stdin)
		return Files{file}, err
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return expandFolder(path, []os.FileInfo{info})
	case info.Mode().IsRegular():
		return Files{FromPath(path)}, nil
	}
	pipe, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer pipe.Close()
	file, err := FromStream(path, pipe)
	return Files{file}, err
}

// expandFolder follows links; parents keeps it out of a loop of them.
func expandFolder(folder string, parents []os.FileInfo) (Files, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var files Files
	for _, entry := range entries {
		if isHidden(entry.Name()) {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return nil, err
		case info.Mode().IsRegular():
			files = append(files, FromPath(path))
		case info.IsDir() && !slices.ContainsFunc(parents, func(p os.FileInfo) bool { return os.SameFile(p, info) }):
			inside, err := expandFolder(path, append(parents, info))
			if err != nil {
				return nil, err
			}
			files = append(files, inside...)
		}
	}
	return files, nil
}

// isHidden covers dot files, and what Office and Windows leave beside a document.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") ||
		strings.EqualFold(name, "Thumbs.db") || strings.EqualFold(name, "desktop.ini")
}
