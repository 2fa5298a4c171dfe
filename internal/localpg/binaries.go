package localpg

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// oldestMajor is the oldest PostgreSQL that billd runs on.
const oldestMajor = 14

// layouts are the places where packages put PostgreSQL, often off PATH.
var layouts = []string{
	"/usr/lib/postgresql/*/bin",         // Debian, Ubuntu
	"/usr/pgsql-*/bin",                  // Red Hat, from postgresql.org
	"/usr/lib64/pgsql/postgresql-*/bin", // Red Hat, an earlier version kept for upgrades
	"/usr/libexec/postgresql*",          // Alpine
	"/opt/homebrew/opt/postgresql*/bin", // Homebrew
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/usr/local/pgsql/bin", // Built from source
	"/usr/bin",             // Red Hat, Arch
}

// A source is where PostgreSQL's programs come from.
type source struct {
	dirs     []string // Searched in order.
	download download
}

func systemSource(mirror string) source {
	return source{dirs: searchDirs(os.Getenv("PATH"), "/"), download: pinnedDownload(mirror)}
}

// searchDirs lists the folders of path, then each layout under root, newest first.
func searchDirs(path, root string) []string {
	dirs := slices.DeleteFunc(filepath.SplitList(path), func(dir string) bool { return !filepath.IsAbs(dir) })
	for _, layout := range layouts {
		matches, _ := filepath.Glob(filepath.Join(root, layout)) // The patterns are well formed.
		slices.Reverse(matches)
		dirs = append(dirs, matches...)
	}
	return dirs
}

// An installed program is one that runs and reports its version.
type installed struct {
	path  string
	major int
}

var versionLine = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// find returns the first copy of a program that acct can run and that suits,
// and otherwise the versions it passed over.
func (s source) find(ctx context.Context, acct account, name string, suits func(installed) bool) (path string, others []string) {
	for _, dir := range s.dirs {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); err != nil {
			continue
		}
		out, err := acct.command(ctx, path, "--version").Output()
		match := versionLine.FindSubmatch(out)
		if err != nil || match == nil {
			continue
		}
		major, _ := strconv.Atoi(string(match[1]))
		if suits(installed{path, major}) {
			return path, nil
		}
		if !slices.Contains(others, string(match[1])) {
			others = append(others, string(match[1]))
		}
	}
	return "", others
}

// serverDir is the folder of a postgres program, links followed, if initdb is there too.
func serverDir(postgres string) (string, bool) {
	real, err := filepath.EvalSymlinks(postgres)
	if err != nil {
		return "", false
	}
	dir := filepath.Dir(real)
	_, err = os.Stat(filepath.Join(dir, "initdb"))
	return dir, err == nil
}

// serverBinaries returns a folder with postgres and initdb of the data's major
// version, or of any supported one if dataMajor is 0.
func (s source) serverBinaries(ctx context.Context, acct account, dataMajor int, progress io.Writer) (string, error) {
	suits := func(major int) bool { return major == dataMajor || dataMajor == 0 && major >= oldestMajor }
	var dir string
	path, others := s.find(ctx, acct, "postgres", func(p installed) (complete bool) {
		dir, complete = serverDir(p.path)
		return complete && suits(p.major)
	})
	if path != "" {
		return dir, nil
	}
	if ctx.Err() != nil {
		return "", context.Cause(ctx)
	}

	problem := fmt.Sprintf("PostgreSQL %d or later is not installed", oldestMajor)
	if dataMajor != 0 {
		problem = fmt.Sprintf("the data needs PostgreSQL %d, which is not installed", dataMajor)
	}
	problem += foundNote(others)
	advice := "Install it with: " + installCommand(dataMajor)
	if !suits(s.download.major()) {
		return "", fmt.Errorf("%s. %s", problem, advice)
	}
	dir, err := s.download.binaries(ctx, acct, progress)
	if err != nil {
		return "", fmt.Errorf("%s, and could not be fetched: %w\n%s", problem, err, advice)
	}
	return dir, nil
}

func foundNote(versions []string) string {
	if len(versions) == 0 {
		return ""
	}
	return " (found version " + strings.Join(versions, ", ") + ")"
}

// installCommand installs a major version, or the system's own if major is 0.
func installCommand(major int) string {
	if runtime.GOOS == "darwin" {
		return fmt.Sprintf("brew install postgresql@%d", cmp.Or(major, pinnedDownload("").major()))
	}
	command := "apt-get install postgresql-#" // # stands for the version.
	if _, err := exec.LookPath("dnf"); err == nil {
		command = "dnf install postgresql#-server"
	} else if _, err := exec.LookPath("apk"); err == nil {
		command = "apk add postgresql#"
	}
	if os.Geteuid() != 0 {
		command = "sudo " + command
	}
	if major == 0 {
		return strings.NewReplacer("-#", "", "#", "").Replace(command)
	}
	return strings.ReplaceAll(command, "#", strconv.Itoa(major))
}
