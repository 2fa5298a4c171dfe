package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/billd/billd/internal/billtest"
)

var (
	codeBlock = regexp.MustCompile("(?s)```(sh|csv) ?(\\S*)\n(.*?)```")
	localLink = regexp.MustCompile(`(?:\]\(|src=")([^)"#:]+)[)"#]`)
)

// The README's commands run as written, on its own files and the private database.
func TestREADME(t *testing.T) {
	t.Parallel()
	dir, script := t.TempDir(), "set -e\n"
	for _, block := range codeBlock.FindAllStringSubmatch(string(billtest.Must(os.ReadFile("../../README.md"))(t)), -1) {
		if block[1] == "csv" {
			billtest.Check(t, os.WriteFile(filepath.Join(dir, block[2]), []byte(block[3]), 0o600))
		} else {
			// This test is part of the test command, and billd is already built.
			script += strings.NewReplacer("go test ./...", "", "go run ./cmd/billd", "billd").Replace(block[3])
		}
	}
	shell := exec.Command("sh", "-c", script)
	shell.Dir, shell.Env = dir, append(os.Environ(), "BILLD_DATABASE_URL=", "BILLD_DATA_DIR="+filepath.Join(dir, "data"))
	output, err := shell.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "5.27  Amount due") {
		t.Fatalf("%v: %s", err, output)
	}
	for _, pdf := range []string{"billd-demo/RRV-000001.pdf", "invoices/RRV-000001.pdf"} {
		billtest.Must(os.Stat(filepath.Join(dir, pdf)))(t)
	}
}

func TestLinksInTheDocsLeadToFiles(t *testing.T) {
	pages := []string{"../../README.md"}
	billtest.Check(t, filepath.WalkDir("../../docs", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".md") {
			pages = append(pages, path)
		}
		return err
	}))
	for _, page := range pages {
		for _, link := range localLink.FindAllStringSubmatch(string(billtest.Must(os.ReadFile(page))(t)), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}
