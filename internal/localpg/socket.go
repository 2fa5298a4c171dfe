package localpg

import (
	"os"
	"path/filepath"
	"strings"
)

const (
	port       = "5432" // Only names the socket: nothing listens on TCP.
	socketName = ".s.PGSQL." + port
	// maxSocketPath is the limit on macOS; Linux allows four bytes more.
	maxSocketPath = 103
)

// socketPath is a name for the socket's folder that clients can connect through.
type socketPath struct {
	dir     string
	linkDir string // A temporary folder that holds dir, if dir is a link.
}

// reachSocket returns dir itself or, if that is too long for a socket address
// or would be read as a list of hosts, a link to it in a private folder.
func reachSocket(dir string) (socketPath, error) {
	if usableSocketDir(dir) {
		return socketPath{dir: dir}, nil
	}
	temp := os.TempDir()
	if !usableSocketDir(filepath.Join(temp, "billd-4294967295", "s")) {
		temp = "/tmp"
	}
	linkDir, err := os.MkdirTemp(temp, "billd-")
	if err != nil {
		return socketPath{}, err
	}
	link := filepath.Join(linkDir, "s")
	return socketPath{dir: link, linkDir: linkDir}, os.Symlink(dir, link)
}

func usableSocketDir(dir string) bool {
	return filepath.IsAbs(dir) && !strings.Contains(dir, ",") &&
		len(filepath.Join(dir, socketName)) <= maxSocketPath
}

func (p socketPath) remove() {
	if p.linkDir != "" {
		os.RemoveAll(p.linkDir)
	}
}
